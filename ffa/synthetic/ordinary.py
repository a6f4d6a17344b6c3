"""Synthetic daily rain whose ordinary events follow a known distribution."""

from collections.abc import Callable

import numpy as np

_DAYS_A_YEAR = 365.25
_SLOT_DAYS = 4
"""Each storm has a slot of its own: up to three wet days, and then a dry one."""
_LEAST_MM = 0.1


def daily_rain(
    rng: np.random.Generator,
    n_days: int,
    storms_per_year: np.ndarray,
    depth_mm: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """`[site, day]`, with at most 91 storms a year.

    `depth_mm` turns probabilities of exceedance `[site, slot]` into the storms' largest days. One
    under 0.1 mm is raised to that, so that it is still a storm.
    """
    shape = len(storms_per_year), -(-n_days // _SLOT_DAYS)
    occurs = rng.random(shape) < storms_per_year[:, None] * _SLOT_DAYS / _DAYS_A_YEAR
    peak_mm = np.maximum(depth_mm(1 - rng.random(shape)), _LEAST_MM) * occurs
    shares = np.zeros((*shape, _SLOT_DAYS))
    shares[..., :3] = np.maximum(rng.uniform(-0.6, 0.9, (*shape, 3)), 0)
    shares[..., 1] = 1
    return (peak_mm[..., None] * shares).reshape(shape[0], -1)[:, :n_days]


def weibull_rain(rng: np.random.Generator, n_days: int, parameters: np.ndarray) -> np.ndarray:
    """`daily_rain` for a scale in mm, a shape and the storms a year, as `[site, parameter]`."""
    scale_mm, shape, n = parameters.T
    return daily_rain(
        rng, n_days, n, lambda p: scale_mm[:, None] * (-np.log(p)) ** (1 / shape[:, None])
    )
