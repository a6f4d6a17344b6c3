"""Synthetic hourly river flow, whose daily means and instantaneous peaks are both known."""

import numpy as np
from scipy.signal import lfilter

_STORMS_A_YEAR = 55
_SLOW_H = 30 * 24


def hourly_flow_m3s(
    rng: np.random.Generator, days: np.ndarray, area_km2: float, permeability: float
) -> np.ndarray:
    """`[day, hour]`: random storms through two quick reservoirs in series, and a slow one.

    Summer storms are shorter, and less of their rain runs off. A larger or more permeable
    catchment (0 to 1) answers more slowly.
    """
    hours = 24 * len(days)
    starts = rng.integers(hours, size=rng.poisson(_STORMS_A_YEAR * len(days) / 365.25))
    season = 2 * np.pi * (days[starts // 24].astype(np.int64) % 365.25 - 15) / 365.25
    winter = (1 + np.cos(season)) / 2
    lengths_h = 1 + rng.poisson(2 + 16 * winter)
    depths_mm = 9 * rng.weibull(0.85, len(starts)) * (0.6 + 0.4 * winter)
    wet = np.repeat(starts - np.cumsum(lengths_h) + lengths_h, lengths_h) + np.arange(
        lengths_h.sum()
    )
    runoff_mm = np.bincount(wet, np.repeat(depths_mm / lengths_h, lengths_h), hours)[:hours]
    quick_h = 1.6 * area_km2**0.27 * (0.5 + 1.5 * permeability) * rng.lognormal(0, 0.15)
    slow_share = 0.25 + 0.4 * permeability
    quick_mm = _reservoir(_reservoir(runoff_mm, quick_h), quick_h)
    flow_mm = (1 - slow_share) * quick_mm + slow_share * _reservoir(runoff_mm, _SLOW_H)
    return np.asarray(flow_mm * area_km2 / 3.6).reshape(len(days), 24)


def _reservoir(inflow: np.ndarray, storage_h: float) -> np.ndarray:
    kept = np.exp(-1 / storage_h)
    return np.asarray(lfilter([1 - kept], [1, -kept], inflow, zi=[kept * inflow.mean()])[0])
