"""Mean rain over footprints, which may be moved over the rain by whole cells."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.routing import Model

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
    sums = np.empty(n_steps, np.float32)
    most_cells = 0
    for subbasin in range(first, last + 1):
        most_cells = max(most_cells, cell_start[subbasin + 1] - cell_start[subbasin])
    offsets, weights = np.empty(most_cells + 3, np.uint64), np.empty(most_cells + 3, np.float32)
    for slab in range(slab_start.size - 1):
        origin = slab_start[slab]
        begin, end = max(start, origin) - origin, min(stop, slab_start[slab + 1]) - origin
        if begin >= end:
            continue
        # Whole vectors are quicker than the exact span.
        low, high = begin // _LANES * _LANES, min(-(-end // _LANES) * _LANES, n_steps)
        at, skipped = np.uint64(column + origin + begin - start), np.uint64(begin)
        for subbasin in range(first, last + 1):
            count, absent = 0, np.float32(0)
            for cell in range(cell_start[subbasin], cell_start[subbasin + 1]):
                row, col = cells[cell, 0] + shift_rows, cells[cell, 1] + shift_cols
                place = ABSENT
                if 0 <= row >> bits < slot.shape[1] and 0 <= col >> bits < slot.shape[2]:
                    place = slot[slab, row >> bits, col >> bits]
                if place == ABSENT:
                    absent += shares[cell]
                elif place != DRY:
                    inner = (row & side - 1) * side + (col & side - 1)
                    offsets[count] = (place * side * side + inner) * n_steps
                    weights[count] = shares[cell]
                    count += 1
            _weighted_sums(flat, offsets, weights, count, low, high, sums)
            out, scale, unknown = subbasin - first, scale_mm[slab], 0
            for step in range(np.uint64(end - begin)):
                rain_mm[out, at + step] = sums[skipped + step] * scale
                unknown += np.isnan(sums[skipped + step])
            if not (unknown or absent > 0):
                continue
            gappy[out] = True
            for step in range(np.uint64(end - begin)):
                total, gap = sums[skipped + step], absent
                if np.isnan(total):
                    total = np.float32(0)
                    for cell in range(count):
                        value = np.float32(flat[offsets[cell] + skipped + step])
                        total += weights[cell] * value if value >= 0 else np.float32(0)
                        gap += np.float32(0) if value >= 0 else weights[cell]
                lost[out, at + step] = gap
                rain_mm[out, at + step] = total * scale / (1 - gap) if gap < _BLIND else np.nan


@njit(cache=True, nogil=True, inline="always")
def _depth(stored: float) -> float:
    return np.float32(stored) if stored >= 0 else np.float32(np.nan)  # type: ignore[return-value]


@njit(cache=True, nogil=True, inline="always")
def _weighted_sums(
    flat: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    count: int,
    low: int,
    high: int,
    sums: np.ndarray,
) -> None:
    """NaN where any cell is missing. Cells are added in their order, whatever the chunks are."""
    for step in range(np.uint64(low), np.uint64(high)):
        sums[step] = 0
    # Four cells a pass keep the sums in registers. The last is repeated without weight.
    for spare in range(count, -(-count // 4) * 4):
        offsets[spare], weights[spare] = offsets[count - 1], 0
    for cell in range(0, count, 4):
        a, b, c, d = offsets[cell], offsets[cell + 1], offsets[cell + 2], offsets[cell + 3]
        wa, wb, wc, wd = weights[cell], weights[cell + 1], weights[cell + 2], weights[cell + 3]
        for step in range(np.uint64(low), np.uint64(high)):
            half = sums[step] + wa * _depth(flat[a + step]) + wb * _depth(flat[b + step])
            sums[step] = half + wc * _depth(flat[c + step]) + wd * _depth(flat[d + step])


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
    known_km2, volume = np.zeros(n_steps, np.float32), np.zeros(n_steps, np.float32)
    whole_km2, zero = 0.0, np.float32(0)
    for row in range(area_km2.size):
        whole_km2 += area_km2[row]
        own_km2 = np.float32(area_km2[row])
        for step in range(np.uint64(n_steps)):
            part_km2 = own_km2 - own_km2 * lost[row, step]
            known_km2[step] += part_km2
            volume[step] += part_km2 * rain_mm[row, step] if rain_mm[row, step] > 0 else zero
    for step in range(n_steps):
        missing[step] = known_km2[step] < (LEAST_COVER - 1e-6) * whole_km2
        mean_mm[step] = np.nan if missing[step] else volume[step] / known_km2[step]


@njit(cache=True, nogil=True)
def mend_row(
    rain_mm: np.ndarray, missing: np.ndarray, mean_mm: np.ndarray, mended_mm: np.ndarray
) -> None:
    """A subbasin's rain as its catchment sees it: the catchment's mean where it has none itself."""
    for step in range(mended_mm.size):
        own_mm, overall_mm = rain_mm[step], mean_mm[step]
        mended_mm[step] = overall_mm if missing[step] | np.isnan(own_mm) else own_mm
