"""The plain MEV, for comparison: a Weibull for each year, F(x) = mean of F_j(x)^n_j."""

import numpy as np
from scipy.special import gamma

from ffa.stats.smev.storms import Storms
from ffa.stats.smev.weibull import annual_probability, return_levels

THRESHOLD_MM = 1.0
_MIN_STORMS = 3
_HALVINGS = 40


def fit_years(storms: Storms) -> np.ndarray:
    """`[site, year, parameter]` of the excesses over 1 mm, by probability-weighted moments.

    A year with under three such storms, or with all alike, is NaN and left out of the mean.
    """
    depth_mm = np.sort(storms.depth_mm)[..., ::-1].astype(float)
    n = (depth_mm >= THRESHOLD_MM * (1 - 1e-6)).sum(axis=2)
    excess_mm = np.maximum(depth_mm - THRESHOLD_MM, 0)
    with np.errstate(all="ignore"):
        mean = excess_mm.sum(axis=2) / n
        weighted = (excess_mm * np.arange(depth_mm.shape[2])).sum(axis=2) / (n * (n - 1))
        shape = np.log(2) / np.log(mean / (2 * weighted))
        fits = np.stack([mean / gamma(1 + 1 / shape), shape, n], axis=-1)
    is_fitted = (n >= _MIN_STORMS) & (shape > 0) & (shape < 1e6) & (fits[..., 0] > 0)
    return np.where(is_fitted[..., None], fits, np.nan)


def probability(years: np.ndarray, depth_mm: np.ndarray) -> np.ndarray:
    """That a year's maximum stays under `depth_mm[site, :]`, given the fits of `fit_years`."""
    excess_mm = np.maximum(depth_mm - THRESHOLD_MM, 0)
    total, count = np.zeros(depth_mm.shape), np.isfinite(years[..., 0]).sum(axis=1, keepdims=True)
    batch = max(1, 2**22 // depth_mm.size)
    for low in range(0, years.shape[1], batch):
        total += np.nansum(annual_probability(years[:, low : low + batch], excess_mm[:, None]), 1)
    return np.where((count > 0) & np.isfinite(depth_mm), total / np.maximum(count, 1), np.nan)


def levels(years: np.ndarray, return_periods: np.ndarray) -> np.ndarray:
    """`[site, period]`, by bisection between the least and the greatest of the years' own levels."""
    own = THRESHOLD_MM + return_levels(years, return_periods)
    low, high = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        is_low = probability(years, middle) < 1 - 1 / return_periods
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.asarray(high)
