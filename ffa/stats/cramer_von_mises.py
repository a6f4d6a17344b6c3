"""The Cramér-von Mises test of a GEV that was fitted by L-moments."""

import math

import numpy as np
from numba import njit

from ffa.stats.diagnostics import ENOUGH_WORSE, MAX_RECORDS
from ffa.stats.estimators import gev_of_lmoments, lmoments
from ffa.stats.likelihood import growth_terms
from ffa.stats.resampling import uniform


def cramer_von_mises(maxima: np.ndarray, seed: np.uint64) -> tuple[float, float]:
    """W^2 of the values above zero, and its p-value from records drawn from the fit and refitted.

    The tabulated p-value holds for parameters known beforehand, and would hardly ever reject.
    """
    floods = np.sort(maxima[maxima > 0]).astype(np.float64)
    if len(floods) < 4:
        return math.nan, math.nan
    return _test(floods, np.empty_like(floods), np.uint64(seed))


@njit(cache=True, nogil=True, error_model="numpy")
def _statistic(ascending: np.ndarray) -> tuple[float, float]:
    """W^2 against the sample's own fit, and that fit's shape."""
    n = len(ascending)
    l1, l2, t3 = lmoments(ascending, n)
    location, scale, shape = gev_of_lmoments(l1, l2, t3)
    if not scale > 0:
        return math.nan, math.nan
    total = 1 / (12 * n)
    for i in range(n):
        z = (ascending[i] - location) / scale
        variate = math.log1p(max(shape * z, -1.0)) / shape if shape != 0 else z
        total += (math.exp(-math.exp(-variate)) - (i + 0.5) / n) ** 2
    return total, shape


@njit(cache=True, nogil=True, error_model="numpy")
def _test(ascending: np.ndarray, record: np.ndarray, seed: np.uint64) -> tuple[float, float]:
    n = len(ascending)
    statistic, shape = _statistic(ascending)
    if math.isnan(statistic):
        return math.nan, math.nan
    worse = 0
    for records in range(1, MAX_RECORDS + 1):
        tail = 0.0
        for i in range(n):
            tail -= math.log(uniform(seed, records * n + i)) / (n - i)
            record[n - 1 - i] = growth_terms(shape, -math.log(tail))[0]
        worse += not _statistic(record)[0] < statistic
        if worse == ENOUGH_WORSE:
            return statistic, worse / records
    return statistic, (worse + 1) / (MAX_RECORDS + 1)
