"""The cube of a continuous study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ffa.engine.records import Record
from ffa.hydro.hbv.model import groups
from ffa.hydro.hbv.parameters import PARAMETERS
from ffa.hydro.weather.series import DAY_S, REAL, Weather, Years, annual_maxima
from ffa.io.clock import EPOCH, duration_label
from ffa.stats.downsizing import vocabulary as words
from ffa.stats.flow_scores import SCORES
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.continuous.calibration import Periods
from ffa.studies.continuous.comparison import weather_variables
from ffa.studies.continuous.forcing import to_m3s
from ffa.studies.continuous.levels import SET, level_variables
from ffa.studies.continuous.scenarios import Stored
from ffa.studies.continuous.settings import Generated, Settings
from ffa.studies.continuous.simulation import Ensemble
from ffa.studies.plans import Draft
from ffa.studies.variables import (
    DISCHARGE,
    label_coordinate,
    period_coordinate,
    variable,
)

_LEAST_PERCENT = {"complete": MIN_COMPLETE_PERCENT, "with_gaps": 40}
_DISAGREES_P = 0.01


@dataclass(frozen=True)
class Results:
    """The records that a cube is made from, and what the plan knows of them."""

    record: Record
    sets: Record
    flows: list[Record]
    ensemble: Ensemble
    downsized: Record
    periods: Periods
    first_s: int
    scenario_names: list[str]
    year_labels: np.ndarray


def record_years(study: Settings, weather: Weather) -> Years:
    """Observations need no warm-up."""
    return study.year_rule().without_warm_up().years_of(weather)


def observed_peaks(study: Settings, weather: Weather, flow_mm: np.ndarray) -> np.ndarray:
    """`[sample, record year]` in m3/s."""
    years, flow = record_years(study, weather), flow_mm * to_m3s(study.area_km2, weather.step_s)
    return np.array(
        [annual_maxima(flow, years.slots(weather), years, p) for p in _LEAST_PERCENT.values()]
    )


def draft(study: Settings, results: Results) -> Draft:
    """The sets' own variables come in blocks."""
    weather, ensemble = Stored(results.record).load(), results.ensemble
    downsized, years = results.downsized.load(), record_years(study, weather)
    whole = _coordinates(study, results, weather, years) | _downsizing_variables(downsized)
    whole |= _record_variables(study, results, weather) | _parameter_variables(
        results.sets, weather.step_s
    )
    if study.scenarios is not None:
        generated = study.scenarios if isinstance(study.scenarios, Generated) else None
        whole |= weather_variables(weather, years, ensemble, generated)
    whole |= level_variables(study, ensemble, downsized, _caveats(results, whole))
    cube = xr.Dataset(whole)
    of_sets = cube[[name for name in cube.data_vars if SET in cube[name].dims]]
    warnings = results.downsized.summary()["warnings"]
    return Draft(
        _blocks(results, of_sets, weather), SET, ensemble.n_sets, cube.drop_dims(SET), warnings
    )


def _caveats(results: Results, found: dict[str, xr.Variable]) -> dict[str, bool]:
    """The flags that hold for every level."""
    kge = np.concatenate(
        [flow.load()["scores"][list(SCORES).index("kge")] for flow in results.flows]
    )
    p_values = found["rain_maximum_p"].values if "rain_maximum_p" in found else np.ones(1)
    return {
        "poor_fit": bool((np.median(kge, axis=0) < words.POOR_KGE).any()),
        "short_record": "tail_shape" in found
        and found["record_year"].size < words.SHORT_RECORD_YEARS,
        "weather_disagrees": bool((p_values < _DISAGREES_P).any()),
    }


def _blocks(results: Results, of_sets: xr.Dataset, weather: Weather) -> Iterator[xr.Dataset]:
    n_years = len(weather.rain_mm) * weather.step_s / DAY_S / 365.25
    for group, record in zip(groups(results.ensemble.n_sets), results.flows, strict=True):
        found, peaks = record.load(), results.ensemble.peaks(group)
        variables = {
            "simulated_flow": variable(
                (SET, "time"),
                record.load("flow")["m3s"],
                DISCHARGE,
                "flow under the record's weather",
            ),
            "annual_peak": variable(
                (SET, "scenario", "year"), peaks, DISCHARGE, "largest flow of the year"
            ),
            "mean_evaporation": variable(
                (SET,), found["evaporated_mm"] / n_years, "mm year-1", "evaporation in the record"
            ),
            "mean_storage_change": variable(
                (SET,),
                found["stored_mm"] / n_years,
                "mm year-1",
                "gain of all stores in the record",
            ),
        }
        if results.periods:
            for (name, meaning), values in zip(SCORES.items(), found["scores"], strict=True):
                variables[name] = variable((SET, "period"), values, "1", meaning)
        yield of_sets.isel({SET: group}).assign(variables)


def _coordinates(
    study: Settings, results: Results, weather: Weather, years: Years
) -> dict[str, xr.Variable]:
    times_s = results.first_s + np.arange(len(weather.rain_mm)) * weather.step_s
    time_attrs = {
        "standard_name": "time",
        "long_name": "time of the forcing's row",
        "units": EPOCH,
        "calendar": REAL,
    }
    return {
        "return_period": period_coordinate(study.return_periods),
        "selection": label_coordinate(
            "selection", words.SELECTIONS, "how three sets were chosen, or full for the ensemble"
        ),
        "band": label_coordinate(
            "band", words.BANDS, "5, 50 and 95 % of the parameter uncertainty"
        ),
        "evaluation": label_coordinate("evaluation", words.EVALUATIONS, "test of the methods"),
        "scenario": label_coordinate("scenario", results.scenario_names, "weather scenario"),
        "year": variable(
            ("year",),
            results.year_labels.astype(np.int32),
            "1",
            "year of the scenario, named by its end",
        ),
        "record_year": variable(
            ("record_year",),
            years.labels.astype(np.int32),
            "1",
            "year of the record, named by its end",
        ),
        "time": xr.Variable("time", times_s, time_attrs),
        "area_km2": variable((), study.area_km2, "km2", "area of the catchment"),
        "time_step": variable((), weather.step_s / 3600, "h", "step of the model"),
    }


def _record_variables(
    study: Settings, results: Results, weather: Weather
) -> dict[str, xr.Variable]:
    """None, unless some flow was observed."""
    flow_mm = results.record.load()["flow_mm"]
    if not results.periods:
        return {}
    scored = np.zeros((len(results.periods), len(flow_mm)), np.int8)
    for row, steps in zip(scored, results.periods.values(), strict=True):
        row[steps] = ~np.isnan(flow_mm[steps])
    shares = " or ".join(map(str, _LEAST_PERCENT.values()))
    return {
        "period": label_coordinate("period", results.periods, "part of the record"),
        "sample": label_coordinate(
            "sample", _LEAST_PERCENT, f"years with {shares} % of their flow"
        ),
        "scored": variable(
            ("period", "time"), scored, "1", "whether the step counts in the scores"
        ),
        "observed_flow": variable(
            ("time",), flow_mm * to_m3s(study.area_km2, weather.step_s), DISCHARGE, "observed flow"
        ),
        "observed_peak": variable(
            ("sample", "record_year"),
            observed_peaks(study, weather, flow_mm),
            DISCHARGE,
            "largest observed flow of the year",
        ),
        "expected_peak": variable(
            ("sample", "band", "record_year"),
            results.downsized.load()["expected"],
            DISCHARGE,
            "5, 50 and 95 % points at that year's rank, in simulated records as long as the observed",
        ),
    }


def _downsizing_variables(downsized: dict[str, np.ndarray]) -> dict[str, xr.Variable]:
    chosen = _with_full(downsized["chosen"] + 1, -1).astype(np.int32)
    times = _with_full(downsized["times_chosen"], 0).astype(np.int32)
    return (
        {
            "times_chosen": variable(
                (SET, "selection", "band"),
                times.transpose(2, 0, 1),
                "1",
                "scenarios that choose the set, each on its own",
            ),
            "chosen_set": variable(
                ("selection", "band"), chosen, "1", "the set that stands for the band; -1 for none"
            ),
        }
        | {
            name: variable(("selection",), _with_full(downsized[name], np.nan), "1", meaning)
            for name, meaning in words.BIASES.items()
        }
        | {
            name: variable(
                ("selection", "evaluation"), _with_full(downsized[name].T, np.nan), "1", meaning
            )
            for name, meaning in words.CRITERIA.items()
        }
    )


def _parameter_variables(record: Record, step_s: int) -> dict[str, xr.Variable]:
    sets, (size, unit) = record.load(), duration_label(step_s).split()
    step = unit if size == "1" else f"({size} {unit})"
    numbers = np.arange(1, len(sets["FC"]) + 1, dtype=np.int32)
    return {SET: variable((SET,), numbers, "1", "number of the parameter set")} | {
        name: variable((SET,), sets[name], about.units.format(step=step), about.meaning)
        for name, about in PARAMETERS.items()
        if name in sets
    }


def _with_full(by_method: np.ndarray, blank: float) -> np.ndarray:
    """With a row for the selection `full`, which chooses nothing."""
    return np.concatenate([by_method, np.full_like(by_method[:1], blank)])
