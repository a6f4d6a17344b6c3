"""Runs the sets through the record, keeping the flow, and through scenarios, keeping its maxima."""

from dataclasses import dataclass

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.hydro.hbv.lanes import LANES
from ffa.hydro.hbv.model import Model, groups
from ffa.hydro.hbv.parameters import some
from ffa.hydro.weather.diagnostics import Tally
from ffa.hydro.weather.series import YearRule
from ffa.io.sources import TableSource
from ffa.stats.flow_scores import SCORES, Scorer, raise_maxima
from ffa.studies.continuous.calibration import Periods, Setup, target_of
from ffa.studies.continuous.forcing import read_record, to_m3s
from ffa.studies.continuous.scenarios import Scenario, Stored, stored

_GROUPS_A_UNIT = 8
"""So many share one pass through a scenario's weather."""


@dataclass(frozen=True)
class Ensemble:
    """The annual maxima of every set in every scenario."""

    records: list[Record]
    """Scenario by scenario, with one for each of `unit_groups`."""
    n_sets: int
    n_years: int
    """Of the longest scenario."""

    def peaks(self, group: slice) -> np.ndarray:
        """`[set, scenario, year]` in m3/s for one of the model's `groups`; NaN after a short scenario."""
        records = self.of_scenarios(group.start // LANES // _GROUPS_A_UNIT)
        peaks = np.full((group.stop - group.start, len(records), self.n_years), np.nan, np.float32)
        for scenario, record in enumerate(records):
            found = record.load(str(group.start))["peaks"]
            peaks[:, scenario, : found.shape[1]] = found
        return peaks

    def of_scenarios(self, unit: int = 0) -> list[Record]:
        """A record for each scenario."""
        return self.records[unit :: len(unit_groups(self.n_sets))]


def unit_groups(n_sets: int) -> list[list[slice]]:
    """The groups of sets that each unit of a scenario runs."""
    every = groups(n_sets)
    return [every[low : low + _GROUPS_A_UNIT] for low in range(0, len(every), _GROUPS_A_UNIT)]


def pooled(peaks: np.ndarray) -> np.ndarray:
    """`[set, year]` of all scenarios."""
    return peaks[:, ~np.isnan(peaks[0])]


def store_record(
    source: TableSource, files: object, columns: tuple[str, ...], area_km2: float
) -> Outcome:
    """The record's weather and flow. `files` ties the unit's key to their content."""
    observed = read_record(source, columns, area_km2)
    return Outcome(stored(observed.weather) | {"flow_mm": observed.flow_mm})


def simulate_record(
    record: Record, sets: Record, group: slice, setup: Setup, periods: Periods, area_km2: float
) -> Outcome:
    """The flow of a group of sets, their scores `[score, set, period]`, and their water balance."""
    weather, observed_mm = Stored(record).load(), record.load()["flow_mm"]
    model = Model(some(sets.load(), group), setup.catchment)
    scorers = [
        Scorer(target_of(observed_mm, p, weather.steps_a_day), LANES) for p in periods.values()
    ]
    flow, before_mm = np.empty((model.size, len(observed_mm)), np.float32), model.stored_mm()
    for steps, flow_mm in model.run(setup.evaporation.forcing(weather)):
        flow[:, steps] = flow_mm[:, : model.size].T * to_m3s(area_km2, weather.step_s)
        for scorer in scorers:
            scorer.add(steps, flow_mm)
    scores = np.empty((len(SCORES), model.size, len(periods)))
    for period, scorer in enumerate(scorers):
        found = scorer.scores()
        scores[..., period] = [found[name][: model.size] for name in SCORES]
    balance = {"evaporated_mm": model.evaporated_mm(), "stored_mm": model.stored_mm() - before_mm}
    return Outcome(in_part("flow", {"m3s": flow}) | {"scores": scores} | balance)


def simulate_scenario(
    scenario: Scenario,
    sets: Record,
    groups: list[slice],
    setup: Setup,
    rule: YearRule,
    area_km2: float,
) -> Outcome:
    """The annual maxima of some groups of sets, and the tally of the weather."""
    (years, pieces), values = scenario.open(rule), sets.load()
    models = [Model(some(values, group), setup.catchment) for group in groups]
    maxima_mm, tally = np.zeros((len(models), len(years.labels), LANES)), Tally(years)
    for weather in pieces:
        forcing, slots = setup.evaporation.forcing(weather), years.slots(weather)
        tally.add(weather)
        for model, maxima in zip(models, maxima_mm, strict=True):
            for steps, flow_mm in model.run(forcing):
                raise_maxima(flow_mm, slots[steps], maxima)
    arrays = tally.arrays()
    for group, model, maxima in zip(groups, models, maxima_mm, strict=True):
        peaks = maxima[:, : model.size].T * to_m3s(area_km2, years.step_s)
        arrays |= in_part(str(group.start), {"peaks": peaks.astype(np.float32)})
    return Outcome(arrays)
