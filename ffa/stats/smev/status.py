"""The names of SMEV's statuses, flags and methods, and what they mean in plain words."""

from collections.abc import Mapping

import numpy as np

MIN_TAIL_STORMS = 10
"""Fewer points above the censoring threshold make no line worth extending."""
USUAL_SHAPES = (0.25, 4)

# Both are stored by position, so new ones go at the end. The first five statuses are the GEV's.
STATUS_SENTENCES = {
    "ok": "A distribution was fitted.",
    "no_data": "There are no values.",
    "too_short": "There are too few complete years.",
    "constant": "The largest storms are all alike.",
    "not_converged": "The interpolated parameters cannot be those of rain.",
    "few_storms": f"Fewer than {MIN_TAIL_STORMS} storms lie above the censoring threshold.",
}
OK, NO_DATA, TOO_SHORT, CONSTANT, NOT_CONVERGED, FEW_STORMS = range(len(STATUS_SENTENCES))

FLAG_SENTENCES = {
    "fails_test": (
        "Under 90 % of the annual maxima lie in the band that the fit predicts, so the Weibull "
        "tail is in doubt; compare with the GEV."
    ),
    "below_threshold": "A level lies among the censored storms, which the fit does not describe.",
    "durations_cross": "A level is lower than that of a shorter duration, so one of them is off.",
    "far_from_gauges": "The nearest gauge is farther than the leave-one-out errors vouch for.",
    "beyond_elevations": "The place lies well above or below every gauge.",
    "unusual_shape": (
        f"The shape lies outside {USUAL_SHAPES[0]} to {USUAL_SHAPES[1]}, unlike that of rain; look "
        "for capped or false values."
    ),
}

COMPARISONS = ("uncensored", "mev", "gev")
INTERPOLATIONS = ("nearest", "idw", "kriging", "kriging_joint", "kriging_elevation")
PARAMETERS = ("scale", "shape", "storms_per_year")


def flag_bit(name: str) -> int:
    """The bit that stands for a flag."""
    return 1 << list(FLAG_SENTENCES).index(name)


def as_flags(marked: Mapping[str, np.ndarray]) -> np.ndarray:
    """Bit masks from a boolean array for each of some flags."""
    return np.asarray(sum(flag_bit(name) * where for name, where in marked.items()), np.uint8)
