"""Baseflow of daily mean flow, by the smoothed minima of the Institute of Hydrology (1980)."""

import math

import numpy as np
from numba import njit

BLOCK_DAYS = 5
TURNING_FACTOR = 0.9


@njit(cache=True, nogil=True)
def baseflow(flow_m3s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The baseflow of each day, and whether the day is a turning point.

    Blocks start anew after each gap. The baseflow is NaN before a stretch's first turning point
    and after its last, so nothing is ever drawn across a gap.
    """
    days = len(flow_m3s)
    base_m3s, is_turning = np.full(days, np.nan), np.zeros(days, np.bool_)
    start = 0
    while start < days:
        stop = start
        while stop < days and not math.isnan(flow_m3s[stop]):
            stop += 1
        _separate(flow_m3s[start:stop], base_m3s[start:stop], is_turning[start:stop])
        start = stop + 1
    return base_m3s, is_turning


@njit(cache=True, nogil=True)
def _separate(flow_m3s: np.ndarray, base_m3s: np.ndarray, is_turning: np.ndarray) -> None:
    before = middle = previous = -1
    for first in range(0, len(flow_m3s) - BLOCK_DAYS + 1, BLOCK_DAYS):
        after = first
        for day in range(first + 1, first + BLOCK_DAYS):
            if flow_m3s[day] < flow_m3s[after]:
                after = day
        if before >= 0 and TURNING_FACTOR * flow_m3s[middle] <= min(
            flow_m3s[before], flow_m3s[after]
        ):
            is_turning[middle], base_m3s[middle] = True, flow_m3s[middle]
            if previous >= 0:
                slope = (flow_m3s[middle] - flow_m3s[previous]) / (middle - previous)
                for day in range(previous + 1, middle):
                    base_m3s[day] = min(
                        slope * (day - previous) + flow_m3s[previous], flow_m3s[day]
                    )
            previous = middle
        before, middle = middle, after
