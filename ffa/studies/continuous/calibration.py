"""The ensemble of parameter sets: given, or calibrated by independent runs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.hbv.calibration import Ranges, calibrate, free_names
from ffa.hydro.hbv.model import Catchment
from ffa.hydro.hbv.parameters import RECESSIONS, Sets, searched_range
from ffa.hydro.weather.evaporation import Evaporation
from ffa.hydro.weather.series import DAY_S
from ffa.io.errors import InputError
from ffa.stats.flow_scores import FEWEST_PEAKS, Target
from ffa.stats.seeds import site_seeds
from ffa.studies.continuous.forcing import Observed
from ffa.studies.continuous.parameters import Wanted
from ffa.studies.continuous.scenarios import RECORD, Stored
from ffa.studies.continuous.settings import Settings

Periods = dict[str, slice]
"""The steps of the record that are scored together."""


@dataclass(frozen=True)
class Setup:
    """The model, but for its parameters."""

    catchment: Catchment
    evaporation: Evaporation


def scored_periods(study: Settings, observed: Observed) -> Periods:
    """Those that have observed flow after the warm-up."""
    weather, flow_mm = observed.weather, observed.flow_mm
    start, stop = study.warm_up_days * weather.steps_a_day, len(flow_mm)
    known = start + np.flatnonzero(~np.isnan(flow_mm[start:]))
    if study.parameters is not None:
        return {RECORD: slice(start, stop)} if len(known) else {}
    if not len(known):
        raise InputError(
            f"{study.forcing.label}: has no observed flow after a warm-up of {study.warm_up_days} days, "
            "so nothing can be calibrated.\nAdd a column q_mm or q_m3s, or name it with  columns:;  "
            "lower  warm_up_days:;  or give  parameters:."
        )
    validation = study.calibration.validation
    if isinstance(validation, date):
        split = (validation - date(1970, 1, 1)).days * DAY_S // weather.step_s - weather.start
        if not known[0] < split <= known[-1]:
            raise InputError(
                f"{study.forcing.label}: after the warm-up, it has no observed flow on one side of "
                f"{validation}.\nMend  calibration: {{validation: ...}}."
            )
    else:
        kept_back = int(validation * len(known))
        split = int(known[-kept_back]) if kept_back else stop
    periods = {"calibration": slice(start, split), "validation": slice(split, stop)}
    return {name: steps for name, steps in periods.items() if steps.start < steps.stop}


def target_of(flow_mm: np.ndarray, steps: slice, steps_a_day: int) -> Target:
    """The flow of some steps alone."""
    scored = np.full(len(flow_mm), np.nan)
    scored[steps] = flow_mm[steps]
    return Target(scored, steps_a_day)


def calibration_stages(
    study: Settings, observed: Observed, setup: Setup, wanted: Wanted, steps: slice
) -> list[Stage]:
    """A unit for each set, and one that gathers them."""
    peaks = target_of(observed.flow_mm, steps, observed.weather.steps_a_day).peaks
    if len(peaks) < FEWEST_PEAKS or not np.ptp(peaks):
        raise InputError(
            f"{study.forcing.label}: the calibration period has {len(set(peaks))} different flood "
            f"peak(s), and the objective needs {FEWEST_PEAKS}.\nGive more observed flow, lower  "
            "warm_up_days:  or  calibration: {validation: ...},  or give  parameters:."
        )
    shared = {
        "setup": setup,
        "steps": steps,
        "ranges": _ranges(study, wanted, observed.weather.step_s),
        "evaluations": study.calibration.evaluations,
    }
    names = [f"set {number + 1}" for number in range(study.calibration.sets)]
    seeds = dict(zip(names, site_seeds(study.seed, names).tolist(), strict=True))

    def runs(done: Done) -> list[Unit]:
        return [Unit(n, shared | {"record": done[RECORD][0], "seed": s}) for n, s in seeds.items()]

    return [Stage("calibration", calibrate_set, runs), sets_stage(lambda done: done["calibration"])]


def sets_stage(parts: Callable[[Done], list[Sets] | list[Record]]) -> Stage:
    """The stage that leaves all sets in one record."""
    return Stage("sets", gather_sets, lambda done: [Unit("all", {"parts": parts(done)})])


def calibrate_set(
    record: Record, setup: Setup, steps: slice, ranges: Ranges, evaluations: int, seed: int
) -> Outcome:
    """One run of the optimiser."""
    weather = Stored(record).load()
    target = target_of(record.load()["flow_mm"], steps, weather.steps_a_day)
    forcing = setup.evaporation.forcing(weather)[: steps.stop]
    return Outcome(calibrate(forcing, target, setup.catchment, ranges, evaluations, seed))


def gather_sets(parts: list[Sets] | list[Record]) -> Outcome:
    """One after the other."""
    sets = [part.load() if isinstance(part, Record) else part for part in parts]
    return Outcome({name: np.concatenate([one[name] for one in sets]) for name in sets[0]})


def _ranges(study: Settings, wanted: Wanted, step_s: int) -> Ranges:
    given = study.calibration.ranges
    if idle := [name for name in given if name not in wanted]:
        raise InputError(
            f"calibration.ranges: {', '.join(idle)} would have no effect in this study.\nLeave them "
            "out. CET needs  evaporation:  with t_c, and those of height need  elevation_bands:."
        )
    ranges = {
        name: given.get(name) or searched_range(name, step_s) or (default or 0, default or 0)
        for name, default in wanted.items()
    }
    for at, name in enumerate(RECESSIONS):
        if any(ranges[name][1] < ranges[slower][0] for slower in RECESSIONS[at:]):
            raise InputError(
                f"calibration.ranges: that of {name} leaves no sets with K0 > K1 > K2.\nWiden it."
            )
    if not free_names(ranges):
        raise InputError("calibration.ranges: all are fixed.\nGive the set as  parameters:.")
    return ranges
