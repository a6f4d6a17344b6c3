"""The bootstrap over years and over gauges of Bartens and Haberlandt (2021), section 2.4.

It is of one statistic, such as the 100-year level, whose model is peak = daily / (x . b).
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ffa.stats.intervals import MIN_USABLE_SHARE
from ffa.stats.regression import products, solve

SAMPLES = ("observed", "daily", "all_gauges", "nested")
"""The preprint's IPF-bs, MDF-bs, p/V-full and p/V-bs-bs."""
ERROR_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_DRAWS_AT_ONCE = 20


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
    weights = _refits(design[in_fit], ratio, np.vstack([np.ones(len(in_fit)), gauge_counts]))
    levels = np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])
    ends = np.full((len(daily), len(SAMPLES), 3), np.nan)
    errors = np.full((len(daily), len(SAMPLES), len(ERROR_QUANTILES)), np.nan)
    gauges_width = np.full(len(daily), np.nan)
    for site, truth in enumerate(observed):
        usable = (daily[site] > 0) & np.isfinite(design[site]).all(axis=1)
        is_observed = np.isfinite(truth).any()
        draws = np.flatnonzero(usable & (truth > 0) if is_observed else usable)
        if len(draws) < MIN_USABLE_SHARE * len(usable):
            continue
        # Single precision halves the time of the sorts, which is nearly all of the time.
        peaks = np.empty((len(draws), weights.shape[2]), np.float32)
        _apply(daily[site].copy(), design[site].copy(), weights, draws, least_divisor, peaks)
        nested = np.sort(peaks[:, 1:], axis=1)
        low, middle, high = _quantiles(nested, levels).T
        gauges_width[site] = np.mean((high - low) / middle)
        samples = (truth[draws, None], daily[site, draws, None], peaks[:, :1], nested)
        for index, sample in enumerate(samples):
            ends[site, index] = _quantiles(np.sort(sample, axis=None), levels)
            if is_observed:
                ratios = np.sort(sample / truth[draws, None].astype(sample.dtype), axis=None)
                errors[site, index] = 100 * (_quantiles(ratios, np.array(ERROR_QUANTILES)) - 1)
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


@njit(cache=True, nogil=True, error_model="numpy")
def _apply(
    daily: np.ndarray,
    design: np.ndarray,
    weights: np.ndarray,
    draws: np.ndarray,
    least_divisor: float,
    peaks: np.ndarray,
) -> None:
    divisor = np.empty(weights.shape[2])
    for row, draw in enumerate(draws):
        divisor[:] = 0.0
        for term in range(weights.shape[1]):
            value = design[draw, term]
            for resample in range(len(divisor)):
                divisor[resample] += value * weights[draw, term, resample]
        mean = daily[draw]
        for resample in range(len(divisor)):
            peaks[row, resample] = mean / min(max(divisor[resample], least_divisor), 1.0)


def _quantiles(ascending: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """NumPy's linear quantiles along a last axis that is sorted already."""
    position = levels * (ascending.shape[-1] - 1)
    below, above = (ascending[..., end(position).astype(int)] for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (position % 1))
