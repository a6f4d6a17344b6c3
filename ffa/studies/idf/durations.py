"""Which durations a study has, and how its input becomes intensities in mm/h."""

import numpy as np

from ffa.io.clock import duration_label
from ffa.io.errors import InputError
from ffa.io.units import RainUnits, parse_rain_units
from ffa.stats.idf.screening import screen
from ffa.stats.idf.vocabulary import flag_bit
from ffa.studies.idf.settings import Settings

_USUAL_MINUTES = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 4320)
_LONGEST_H = 30 * 24


def steps_of(study: Settings, step_s: int) -> list[int]:
    """The length of each duration that is taken from rain."""
    if study.durations_h is None:
        return sorted({1, *(60 * m // step_s for m in _USUAL_MINUTES if 60 * m % step_s == 0)})
    steps = np.array(study.durations_h) * 3600 / step_s
    # A third of an hour is usually written with a few digits only.
    for hours in np.array(study.durations_h)[np.abs(steps - steps.round()) > 0.005 * steps.round()]:
        raise InputError(
            f"{study.source.label}: its step is {duration_label(step_s)}, and {hours:g} h is no "
            "whole number of them.\nChange  durations_h:."
        )
    if max(study.durations_h) > _LONGEST_H:
        raise InputError(
            f"{study.source.label}: {max(study.durations_h):g} h is over 30 days, which is no "
            "storm.\nGive  durations_h:  in hours."
        )
    return sorted(set(steps.round().astype(int).tolist()))


def per_mm_h(study: Settings, steps: list[int], step_s: int) -> np.ndarray:
    """What turns each duration's largest sum into an intensity."""
    n = np.array(steps)
    # Weiss (1964): the mean ratio of a sliding window's maximum to that of n fixed steps.
    correction = n / (n - 1 / 8) if study.fixed_step_correction else 1
    return np.asarray(correction * 3600 / (n * step_s))


def with_further(observed_h: list[float], study: Settings) -> np.ndarray:
    """The durations of ready maxima, and those of the study that are not among them."""
    further = [
        h for h in study.durations_h or [] if not np.isclose(observed_h, h, rtol=0.005).any()
    ]
    return np.array(sorted({*observed_h, *further}))


def stated_units(units: str | None, label: str, key: str) -> RainUnits:
    """Units that the study or the file's format gives."""
    parsed = parse_rain_units(units) if units else None
    if parsed is None:
        cause = f"'{units}' are no units of rain" if units else "it has no units"
        raise InputError(
            f"{label}: {cause}, so depths cannot be told from intensities.\n"
            f"State them:  {key}: {{path: ..., units: mm}}  or  units: mm/h."
        )
    return parsed


def to_mm_h(units: RainUnits, duration_h: float) -> float:
    """What one unit of a ready maximum comes to."""
    return units.depth_mm / duration_h if units.per_s is None else units.mm_per_step(3600)


def check_units(maxima_mm_h: np.ndarray, durations_h: np.ndarray, label: str) -> None:
    """Refuse maxima `[site, duration, year]` that are mostly impossible in their stated units."""
    flags = np.bitwise_or.reduce(screen(maxima_mm_h, durations_h)[1], axis=1)
    years = np.sum(np.sum(maxima_mm_h > 0, axis=1) > 1)
    causes = {
        "depth_falls": "longer durations have less rain, so these look like intensities",
        "intensity_rises": "longer durations are more intense, so these look like depths",
        "above_record": "there are depths above the world record",
    }
    for name, cause in causes.items():
        if np.count_nonzero(flags & flag_bit(name)) > years / 2 > 0:
            raise InputError(
                f"{label}: in most years, {cause}.\nCheck  units:  (mm for depths, mm/h for "
                "intensities), and that the durations are in hours."
            )
