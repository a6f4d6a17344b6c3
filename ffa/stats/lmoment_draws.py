"""GEV fits by L-moments to many resamples at once, and the larger of two seasons' floods."""

import math
from typing import Any

import numpy as np
from numba import njit

from ffa.stats.estimators import gev_of_lmoments, lmoments
from ffa.stats.gev import return_level


def resample_counts(rng: np.random.Generator, size: int, resamples: int) -> np.ndarray:
    """How often each of `size` things is drawn, with replacement: `[resample, thing]`."""
    drawn = rng.integers(size, size=(resamples, size)) + size * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=resamples * size).reshape(resamples, size)


def drawn_lmoments(maxima: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`[5, draw]` of `maxima[year]`, each taken `counts[draw, year]` times. NaN is missing.

    The rows are the mean; L1, L2 and the L-skewness of the values above zero; the share of zeros.
    """
    order = np.argsort(maxima)[: np.count_nonzero(~np.isnan(maxima))]
    found = np.full((5, len(counts)), np.nan)
    sample = np.empty(int(counts.sum(axis=1).max()))
    _drawn_lmoments(maxima[order], np.ascontiguousarray(counts[:, order], np.int64), sample, found)
    return found


@njit(cache=True, nogil=True, error_model="numpy")
def _drawn_lmoments(
    ascending: np.ndarray, counts: np.ndarray, sample: np.ndarray, found: np.ndarray
) -> None:
    for draw in range(len(counts)):
        total = 0
        # A literal 0 would make numba compile `lmoments` a second time for it.
        n: Any = np.int64(0)
        for i in range(len(ascending)):
            total += counts[draw, i]
            for _ in range(counts[draw, i] if ascending[i] > 0 else 0):
                sample[n] = ascending[i]
                n += 1
        if n >= 3 and sample[n - 1] > sample[0]:
            found[1, draw], found[2, draw], found[3, draw] = lmoments(sample, n)
            found[0, draw], found[4, draw] = found[1, draw] * n / total, 1 - n / total


def gev_parameters(l1: np.ndarray, l2: np.ndarray, t3: np.ndarray) -> np.ndarray:
    """Location, scale and shape `[3, draw]`; NaN where no GEV has these L-moments."""
    parameters = np.empty((3, len(l1)))
    _gev_parameters(np.array([l1, l2, t3], np.float64), parameters)
    return parameters


@njit(cache=True, nogil=True)
def _gev_parameters(moments: np.ndarray, parameters: np.ndarray) -> None:
    for i in range(moments.shape[1]):
        found = gev_of_lmoments(moments[0, i], moments[1, i], moments[2, i])
        parameters[0, i], parameters[1, i], parameters[2, i] = found


def drawn_levels(fits: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Levels `[period, draw]`, none below zero, of location, scale, shape and zeros `[4, draw]`."""
    location, scale, shape, zero_share = fits
    return np.maximum(return_level(location, scale, shape, zero_share, periods[:, None]), 0.0)


def mixed_levels(one: np.ndarray, other: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """As `drawn_levels`, for the larger of two independent floods: F = F1 F2."""
    # The level lies above that of either alone, and below the point where both F reach the root.
    levels, above = (
        np.maximum(drawn_levels(one, each), drawn_levels(other, each))
        for each in (periods, -1 / np.expm1(np.log1p(-1 / periods) / 2))
    )
    _solve_mixed(np.array([one.T, other.T], order="C"), -np.log1p(-1 / periods), levels, above)
    return levels


@njit(cache=True, nogil=True, error_model="numpy")
def _rate(fit: np.ndarray, level: float) -> tuple[float, float]:
    """-log F, and its derivative by the level."""
    z, shape, zeros = (level - fit[0]) / fit[1], fit[2], fit[3]
    if shape * z <= -1:
        return (0.0 if shape < 0 else -np.log(zeros)), 0.0
    rate = math.exp(-math.log1p(shape * z) / shape if shape != 0 else -z)
    slope = -rate / (fit[1] * (1 + shape * z))
    if zeros == 0:
        return rate, slope
    wet = (1 - zeros) * math.exp(-rate)
    return -math.log(zeros + wet), slope * wet / (zeros + wet)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_mixed(
    fits: np.ndarray, targets: np.ndarray, levels: np.ndarray, above: np.ndarray
) -> None:
    for period in range(len(targets)):
        for draw in range(fits.shape[1]):
            level = low = levels[period, draw]
            high = above[period, draw]
            for _ in range(100 if high > low else 0):
                one, other = _rate(fits[0, draw], level), _rate(fits[1, draw], level)
                rate = one[0] + other[0]
                low, high = (level, high) if rate > targets[period] else (low, level)
                # The rate's logarithm is nearly straight, so Newton's steps on it are few.
                step = np.log(targets[period] / rate) * rate / (one[1] + other[1])
                if low <= level + step <= high:
                    level += step
                    if abs(step) <= 1e-6 * level:
                        break
                else:
                    level = (low + high) / 2
                    if high - low <= 1e-12 * high:
                        break
            levels[period, draw] = level
