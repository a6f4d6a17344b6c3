"""Return levels of the GEV distribution, in NumPy alone. A shape above 0 is a heavy tail."""

import numpy as np
from numpy.typing import ArrayLike


def return_level(
    location: ArrayLike,
    scale: ArrayLike,
    shape: ArrayLike,
    zero_share: ArrayLike,
    return_period: ArrayLike,
) -> np.ndarray:
    """The level exceeded with probability 1 / `return_period` a year. The arguments broadcast.

    The distribution is F = p0 + (1 - p0) G, where p0 is `zero_share` and
    G(x) = exp(-(1 + shape (x - location) / scale) ** (-1 / shape)).
    With p0 above 0, no level is negative.
    """
    variate = reduced_variate(zero_share, checked_periods(return_period))
    with np.errstate(invalid="ignore"):
        level = np.asarray(location) + np.asarray(scale) * growth(shape, variate)
    dry = np.isneginf(variate) & ~np.isnan(np.add(location, scale) + np.asarray(shape))
    return np.where(dry | ((np.asarray(zero_share) > 0) & (level < 0)), 0.0, level)


def checked_periods(return_periods: ArrayLike) -> np.ndarray:
    """Return periods as floats, refusing those that name no probability."""
    try:
        periods = np.asarray(return_periods, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"Return periods must be numbers, not {return_periods!r}.") from None
    bad = periods[~(np.isfinite(periods) & (periods > 1))]
    if bad.size:
        raise ValueError(
            f"A return period must be finite and above 1 year, but one is {bad[0]:g}: "
            "the T-year level is exceeded with probability 1/T a year."
        )
    return periods


def reduced_variate(zero_share: ArrayLike, return_period: ArrayLike) -> np.ndarray:
    """Gumbel's variate -log(-log G) of a level; -inf where the level falls among the zeros."""
    with np.errstate(divide="ignore"):
        exceedance = 1 / (np.asarray(return_period) * (1 - np.asarray(zero_share, dtype=float)))
        return -np.log(-np.log1p(-np.minimum(exceedance, 1.0)))


def growth(shape: ArrayLike, variate: ArrayLike) -> np.ndarray:
    """(level - location) / scale at a reduced variate."""
    shape = np.asarray(shape, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(shape == 0, variate, np.expm1(shape * np.asarray(variate)) / shape)
