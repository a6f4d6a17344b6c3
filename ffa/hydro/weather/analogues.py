"""A generated day takes its hours and its evaporation from an observed day like it."""

import numpy as np

_PERIODS = 24
_WITHIN_DAYS = 22
_FEWEST = 10
_NEAREST = 6


def choose_analogues(
    rng: np.random.Generator,
    observed: np.ndarray,
    observed_day: np.ndarray,
    wanted: np.ndarray,
    wanted_day: np.ndarray,
) -> np.ndarray:
    """For each wanted value, one of the nearest observed ones at that time of the year."""
    chosen, period = np.empty(len(wanted), np.int64), wanted_day * _PERIODS // 365
    draws, order = rng.random(len(wanted)), np.argsort(observed, kind="stable")
    day_in_order = observed_day[order]
    for number in np.unique(period):
        apart = np.abs(day_in_order - (number + 0.5) * 365 / _PERIODS)
        apart = np.minimum(apart, 365 - apart)
        pool = order[apart <= _WITHIN_DAYS]
        if len(pool) < _FEWEST:
            pool = order[apart <= np.sort(apart)[:_FEWEST][-1]]
        here, width = period == number, min(_NEAREST, len(pool))
        first = np.searchsorted(observed[pool], wanted[here]) - width // 2
        chosen[here] = pool[
            np.clip(first, 0, len(pool) - width) + (draws[here] * width).astype(int)
        ]
    return chosen
