"""The bootstrap over years and over gauges of Bartens and Haberlandt (2021), section 2.4.

It is of one statistic, such as the 100-year level, whose model is peak = daily / (x . b).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from ffa.stats.intervals import MIN_USABLE_SHARE
from ffa.stats.regression import products, solve
from ffa.stats.sorted_rows import joint_quantiles, row_quantiles

SAMPLES = ("observed", "daily", "all_gauges", "nested")
"""The preprint's IPF-bs, MDF-bs, p/V-full and p/V-bs-bs."""
ERROR_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_DRAWS_AT_ONCE = 20
# The sites of a batch share each read of the coefficients, which are too many for the cache.
_SITES_AT_ONCE = 8


@dataclass(frozen=True)
class Indices:
    """Arrays by site and sample. Error and overlap are NaN without observed peaks."""

    lower: np.ndarray
    upper: np.ndarray
    width: np.ndarray  # equation 8
    error_percent: np.ndarray  # equation 9, with a last axis of ERROR_QUANTILES
    overlap_percent: np.ndarray  # equation 10; 0 for intervals that lie apart
    gauges_width: np.ndarray  # [site]: the mean width over gauges alone (p/V-bs-mean)


def nested_bootstrap(
    daily: np.ndarray,
    observed: np.ndarray,
    design: np.ndarray,
    in_fit: np.ndarray,
    gauge_counts: np.ndarray,
    *,
    least_divisor: float,
    confidence: float,
) -> Indices:
    """Refit the model for every resample of years and of gauges, and apply it at every site.

    Args:
        daily: The statistic of daily means `[site, draw]`, a draw being a resample of years.
        observed: That of the observed peaks in the same years, or NaN.
        design: The terms x, `[site, draw, term]`.
        in_fit: The positions of the sites that the model is fitted to.
        gauge_counts: How often each of those is drawn, `[resample, gauge]`.
        least_divisor: x . b is held between this and 1.
        confidence: Of the intervals.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = daily[in_fit] / observed[in_fit]
    of_all = _refits(design[in_fit], ratio, np.ones((1, len(in_fit))))[..., 0]
    weights = _refits(design[in_fit], ratio, 1.0 * gauge_counts)
    levels = np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])
    error_levels = np.array(ERROR_QUANTILES)
    ends = np.full((len(daily), len(SAMPLES), 3), np.nan)
    errors = np.full((len(daily), len(SAMPLES), len(ERROR_QUANTILES)), np.nan)
    gauges_width = np.full(len(daily), np.nan)
    is_observed = np.isfinite(observed).any(axis=1)
    usable = (daily > 0) & np.isfinite(design).all(axis=2)
    usable &= (observed > 0) | ~is_observed[:, None]
    for site, nested in _sorted_peaks(daily, design, weights, usable, least_divisor):
        draws = usable[site]
        low, middle, high = row_quantiles(nested, levels).T
        gauges_width[site] = np.mean((high - low) / middle)
        truth, own = observed[site, draws], daily[site, draws]
        divisor = np.clip(np.sum(design[site] * of_all, axis=1)[draws], least_divisor, 1)
        samples = np.array([truth, own, own / divisor])
        ends[site, :-1] = row_quantiles(np.sort(samples), levels)
        ends[site, -1] = joint_quantiles(nested, np.ones(len(own)), levels)
        if is_observed[site]:
            errors[site, :-1] = 100 * (row_quantiles(np.sort(samples / truth), error_levels) - 1)
            errors[site, -1] = 100 * (joint_quantiles(nested, 1 / truth, error_levels) - 1)
    lower, median, upper = np.moveaxis(ends, -1, 0)
    shared = np.minimum(upper, upper[:, :1]) - np.maximum(lower, lower[:, :1])
    spanned = np.maximum(upper, upper[:, :1]) - np.minimum(lower, lower[:, :1])
    overlap = 100 * np.maximum(shared, 0) / spanned
    return Indices(lower, upper, (upper - lower) / median, errors, overlap, gauges_width)


def _refits(design: np.ndarray, ratio: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Coefficients `[draw, term, resample]`."""
    gauges, draws, terms = design.shape
    weights = np.empty((draws, terms, len(counts)))
    for first in range(0, draws, _DRAWS_AT_ONCE):
        some = slice(first, first + _DRAWS_AT_ONCE)
        sums = counts @ products(design[:, some], ratio[:, some]).reshape(gauges, -1)
        weights[some] = solve(sums.reshape(len(counts), -1, terms, terms + 1)).transpose(1, 2, 0)
    return weights


def _sorted_peaks(
    daily: np.ndarray,
    design: np.ndarray,
    weights: np.ndarray,
    usable: np.ndarray,
    least_divisor: float,
) -> Iterator[tuple[int, np.ndarray]]:
    """Each site that has enough draws, with its peaks `[usable draw, resample]` in ascending rows.

    The next batch overwrites them. Single precision halves the time of the sorts.
    """
    sites = np.flatnonzero(usable.mean(axis=1) >= MIN_USABLE_SHARE)
    peaks = np.empty((_SITES_AT_ONCE, len(weights), weights.shape[2]), np.float32)
    for first in range(0, len(sites), _SITES_AT_ONCE):
        some = sites[first : first + _SITES_AT_ONCE]
        arrays = np.ascontiguousarray(daily[some]), np.ascontiguousarray(design[some])
        _apply(*arrays, weights, least_divisor, np.empty(weights.shape[2]), peaks)
        for site, rows in zip(some, peaks, strict=False):
            kept = rows if usable[site].all() else rows[usable[site]]
            kept.sort(axis=1)
            yield site, kept


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _apply(
    daily: np.ndarray,
    design: np.ndarray,
    weights: np.ndarray,
    least_divisor: float,
    divisor: np.ndarray,
    peaks: np.ndarray,
) -> None:
    draws, terms, resamples = weights.shape
    for draw in range(draws):
        for site in range(len(daily)):
            for term in range(terms):
                value = design[site, draw, term]
                for resample in range(resamples):
                    before = divisor[resample] if term else 0.0
                    divisor[resample] = before + value * weights[draw, term, resample]
            mean = daily[site, draw]
            for resample in range(resamples):
                held = min(max(divisor[resample], least_divisor), 1.0)
                peaks[site, draw, resample] = mean / held
