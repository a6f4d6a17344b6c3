"""Whether the GEV fits (Anderson-Darling) and whether the years trend (Mann-Kendall)."""

import math

import numpy as np
from numba import njit

from ffa.stats.estimators import FAILED, NO_PARAMETERS, Parameters, estimate
from ffa.stats.likelihood import growth_terms, padded
from ffa.stats.resampling import uniform
from ffa.stats.samples import Samples

# Besag and Clifford's sequential test: simulate until this many records fit worse than the real
# one. Small p-values get up to MAX_RECORDS, and large ones cost little.
ENOUGH_WORSE = 25
MAX_RECORDS = 999
# The statistic's distribution has settled by this size, so longer records are simulated at it.
MAX_SIMULATED_VALUES = 400
# An L-moment fit can leave a value outside its support, which would make the statistic infinite.
LEAST_PROBABILITY = 1e-12


def anderson_darling(
    samples: Samples, parameters: np.ndarray, methods: np.ndarray, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A^2 of the floods, and its p-value from records drawn from the fit and fitted again.

    A pooled sample has no p-value: the simulated values would be independent, and its are not.
    """
    statistic, p_value = np.full((2, len(seeds)), np.nan)
    record = np.zeros(padded(MAX_SIMULATED_VALUES))
    _test_sites(
        samples.x, samples.n, samples.pooled, parameters, methods, seeds, record, statistic, p_value
    )
    return statistic, p_value


@njit(cache=True, nogil=True, error_model="numpy")
def _statistic(x: np.ndarray, n: int, fit: Parameters) -> float:
    location, scale, shape = fit
    total = 0.0
    for i in range(n):
        z = (x[i] - location) / scale
        variate = math.log1p(max(shape * z, -1.0)) / shape if shape != 0 else z
        tail = min(max(math.exp(-variate), LEAST_PROBABILITY), -math.log(LEAST_PROBABILITY))
        total += (2 * i + 1) * tail - (2 * (n - i) - 1) * math.log(-math.expm1(-tail))
    return total / n - n


@njit(cache=True, nogil=True, error_model="numpy")
def _test_sites(
    x: np.ndarray,
    n: np.ndarray,
    pooled: np.ndarray,
    parameters: np.ndarray,
    methods: np.ndarray,
    seeds: np.ndarray,
    record: np.ndarray,
    statistic: np.ndarray,
    p_value: np.ndarray,
) -> None:
    for site in range(len(n)):
        fit = (parameters[site, 0], parameters[site, 1], parameters[site, 2])
        if not fit[1] > 0:
            continue
        statistic[site] = _statistic(x[site], n[site], fit)
        if pooled[site]:
            continue
        size = min(n[site], MAX_SIMULATED_VALUES)
        records = worse = 0
        for attempt in range(MAX_RECORDS):
            # Sums of exponential spacings give the record already sorted (Renyi).
            tail = 0.0
            for i in range(size):
                tail -= math.log(uniform(seeds[site], attempt * size + i)) / (size - i)
                record[size - 1 - i] = growth_terms(fit[2], -math.log(tail))[0]
            refit, outcome = estimate(record, size, methods[site], NO_PARAMETERS)
            if outcome != FAILED:
                records += 1
                worse += _statistic(record, size, refit) >= statistic[site]
            if worse == ENOUGH_WORSE:
                break
        p_value[site] = worse / records if worse == ENOUGH_WORSE else (worse + 1) / (records + 1)


def mann_kendall(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kendall's tau-b of `series[site, year]` against time, and its two-sided p-value.

    The p-value is the normal approximation, corrected for ties and for continuity.
    """
    series = np.ascontiguousarray(series, dtype=np.float64)
    tau, p_value = np.full((2, len(series)), np.nan)
    tree = np.zeros(series.shape[1] + 1, dtype=np.int64)
    _mann_kendall(series, np.argsort(series, axis=1, kind="stable"), tree, tau, p_value)
    return tau, p_value


@njit(cache=True, nogil=True, error_model="numpy")
def _mann_kendall(
    series: np.ndarray, order: np.ndarray, tree: np.ndarray, tau: np.ndarray, p_value: np.ndarray
) -> None:
    for site in range(len(series)):
        for node in range(len(tree)):
            tree[node] = 0
        n = run = not_falling = tied = tie_variance = 0.0
        previous = math.nan
        # Visit the values in ascending order; a Fenwick tree counts the earlier years seen so far.
        for year in order[site]:
            value = series[site, year]
            if math.isnan(value):
                break
            run = run + 1 if value == previous else 0.0
            tied += run
            tie_variance += 6 * run * (run + 2)
            n, previous = n + 1, value
            node = year
            while node > 0:
                not_falling += tree[node]
                node -= node & -node
            node = year + 1
            while node < len(tree):
                tree[node] += 1
                node += node & -node
        pairs = n * (n - 1) / 2
        if pairs > tied:
            score = 2 * not_falling - tied - pairs
            variance = (n * (n - 1) * (2 * n + 5) - tie_variance) / 18
            tau[site] = score / math.sqrt(pairs * (pairs - tied))
            p_value[site] = math.erfc(max(abs(score) - 1, 0.0) / math.sqrt(2 * variance))
