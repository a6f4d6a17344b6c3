"""Mean rain over footprints, which may be moved over the rain by whole cells."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.routing import Model, largest

LEAST_COVER = 0.9
"""Rain is missing in a step when it is known over less than this share of a catchment."""
ABSENT = -1
"""The slot of a chunk that holds no data, or lies off the grid."""
DRY = -2
"""The slot of a chunk that holds only zeros."""

_BLIND = 1 - 1e-5
_LANES = 32


class Chunks(NamedTuple):
    """Some chunks of a rain field. Time is their fast axis, so sums over cells vectorise."""

    values: np.ndarray
    """`[slot, row, col, step]`, with sides that are a power of two. Negative or NaN is missing."""
    slot: np.ndarray
    """`[slab, chunk row, chunk col]`: where each chunk is in `values`."""
    slab_start: np.ndarray
    """The first step of each slab of chunks, and the step after the last."""
    scale_mm: np.ndarray
    """Millimetres per unit of `values`, by slab."""


@njit(cache=True, nogil=True, error_model="numpy")
def footprint_rain(
    model: Model,
    chunks: Chunks,
    first: int,
    last: int,
    shift_rows: int,
    shift_cols: int,
    start: int,
    stop: int,
    rain_mm: np.ndarray,
    lost: np.ndarray,
    gappy: np.ndarray,
    column: int,
) -> None:
    """Fill a row of `rain_mm` for each subbasin from `first` to `last`, from `column` on.

    The weights of the known cells are rescaled; with none, the rain is NaN. Where cells are
    missing, their share goes to `lost` and the subbasin's `gappy` is set: both must be clear.
    """
    values, slot, slab_start, scale_mm = chunks
    cell_start, cells = model.rain_cells
    shares = model.rain_shares
    side, n_steps = values.shape[1], values.shape[3]
    bits = 0
    while 1 << bits < side:
        bits += 1
    flat = values.reshape(-1)
    sums = np.empty(2 * n_steps, np.float32)
    gaps = np.uint64(n_steps)
    zero = np.float32(0)
    for slab in range(slab_start.size - 1):
        origin = slab_start[slab]
        begin, end = max(start, origin) - origin, min(stop, slab_start[slab + 1]) - origin
        if begin >= end:
            continue
        # Whole vectors are quicker than the exact span.
        low = np.uint64(begin // _LANES * _LANES)
        high = np.uint64(min(-(-end // _LANES) * _LANES, n_steps))
        at = np.uint64(column + origin + begin - start)
        for subbasin in range(first, last + 1):
            for step in range(low, high):
                sums[step] = zero
                sums[gaps + step] = zero
            absent = zero
            for cell in range(cell_start[subbasin], cell_start[subbasin + 1]):
                row, col = cells[cell, 0] + shift_rows, cells[cell, 1] + shift_cols
                share, place = shares[cell], ABSENT
                if 0 <= row >> bits < slot.shape[1] and 0 <= col >> bits < slot.shape[2]:
                    place = slot[slab, row >> bits, col >> bits]
                if place == ABSENT:
                    absent += share
                if place < 0:
                    continue
                offset = np.uint64(
                    ((place * side + (row & side - 1)) * side + (col & side - 1)) * n_steps
                )
                for step in range(low, high):
                    value = np.float32(flat[offset + step])
                    sums[step] += share * value if value >= 0 else zero
                    sums[gaps + step] += zero if value >= 0 else share
            out, scale = subbasin - first, scale_mm[slab]
            skipped = np.uint64(begin)
            for step in range(np.uint64(end - begin)):
                rain_mm[out, at + step] = sums[skipped + step] * scale
            if absent > 0 or largest(sums, n_steps + begin, n_steps + end) > 0:
                gappy[out] = True
                for step in range(np.uint64(end - begin)):
                    gap = absent + sums[gaps + skipped + step]
                    lost[out, at + step] = gap
                    rain_mm[out, at + step] /= 1 - gap if gap < _BLIND else np.nan


@njit(cache=True, nogil=True, error_model="numpy")
def judge_steps(
    area_km2: np.ndarray,
    rain_mm: np.ndarray,
    lost: np.ndarray,
    n_steps: int,
    missing: np.ndarray,
    mean_mm: np.ndarray,
) -> None:
    """For one catchment's rows: which steps are missing, and the mean rain on the known part."""
    known_km2 = np.zeros(n_steps)
    volume = np.zeros(n_steps)
    whole_km2 = 0.0
    for row in range(area_km2.size):
        whole_km2 += area_km2[row]
        for step in range(n_steps):
            part_km2 = area_km2[row] * (1 - lost[row, step])
            known_km2[step] += part_km2
            volume[step] += part_km2 * rain_mm[row, step] if rain_mm[row, step] > 0 else 0.0
    for step in range(n_steps):
        missing[step] = known_km2[step] < (LEAST_COVER - 1e-6) * whole_km2
        mean_mm[step] = np.nan if missing[step] else volume[step] / known_km2[step]


@njit(cache=True, nogil=True)
def mend_row(
    rain_mm: np.ndarray, missing: np.ndarray, mean_mm: np.ndarray, mended_mm: np.ndarray
) -> None:
    """A subbasin's rain as its catchment sees it: the catchment's mean where it has none itself."""
    for step in range(mended_mm.size):
        unseen = missing[step] or np.isnan(rain_mm[step])
        mended_mm[step] = mean_mm[step] if unseen else rain_mm[step]
