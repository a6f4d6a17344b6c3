"""SMEV in plain Python, step by step from its rules, and small inputs for it."""

import numpy as np
import pandas as pd
import xarray as xr


def events_mm(rain_mm, window, gap):
    """Each storm's largest moving sum, among the windows that hold one of its wet steps."""
    rain_mm = np.nan_to_num(np.asarray(rain_mm, float))
    sums = np.convolve(rain_mm, np.ones(window))[: len(rain_mm)]
    wet = np.flatnonzero(rain_mm >= 0.0999999)
    storms = np.split(wet, np.flatnonzero(np.diff(wet) > gap) + 1) if len(wet) else []
    return np.array([max(sums[step : step + window].max() for step in storm) for storm in storms])


def fit(events, n_years, censoring=0.9, skip=()):
    """Scale, shape and storms a year."""
    x = np.sort(events)
    ranks = np.arange(int(censoring * len(x) + 1e-9), len(x))
    ranks = ranks[~np.isin(x[ranks], skip)]
    slope, intercept = np.polyfit(
        np.log(-np.log(1 - (ranks + 1) / (len(x) + 1))), np.log(x[ranks]), 1
    )
    return np.exp(intercept), 1 / slope, len(x) / n_years


def level_mm(scale, shape, n, period):
    return scale * (-np.log(1 - (1 - 1 / period) ** (1 / n))) ** (1 / shape)


def parameters(cube):
    return np.stack([cube[name].values for name in ("scale", "shape", "storms_per_year")], -1)


def showers(seed, n_years, step="1D", sites=(), wet=0.25):
    """Independent steps from 2001 on, stamped at their start."""
    time = pd.date_range("2001", str(2001 + n_years), freq=step, inclusive="left")
    rng, shape = np.random.default_rng(seed), (len(time), *sites)
    depth_mm = 4 * rng.weibull(0.8, shape) * (rng.random(shape) < wet)
    dims = ("time", "site", "member")[: len(shape)]
    return xr.DataArray(depth_mm.astype("f4"), {"time": time}, dims, attrs={"units": "mm"})
