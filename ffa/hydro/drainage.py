"""Where each cell of a DEM drains, and how much drains through it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.prefetch import prefetch

NOWHERE = -1
"""Downstream of a cell whose water leaves the land."""
NO_LAND = -2

_UNSEEN = -3
_SEED = -4
_CELL_BITS = np.uint64(31)
_CELLS_PER_BAND = 64


class Drainage(NamedTuple):
    """A D8 river network. Cells are numbered row by row."""

    n_cols: int
    downstream: np.ndarray
    order: np.ndarray
    """The land cells, each before the one it drains to."""
    cell_km2: np.ndarray
    upstream_km2: np.ndarray
    level_m: np.ndarray
    """The ground, or the water's surface once every hollow is full."""


def drain(elevation_m: np.ndarray, cell_km2: np.ndarray) -> Drainage:
    """Fill pits and take D8 directions, by priority flood (Wang and Liu 2006).

    Water leaves at the rim and beside NaN. The directions are pyflwdir's, which tests hold;
    this flood is several times faster, and its lakes are exactly level.
    """
    level_m = elevation_m.astype(np.float32, order="C") + np.float32(0)  # no negative zero
    # NumPy asks for large pages and numba does not, which shows where cells are met in any order.
    downstream, order = np.full(level_m.size, _UNSEEN, np.int32), np.empty(level_m.size, np.int32)
    _flood(level_m, downstream, order)
    upstream_km2 = np.zeros(level_m.size)
    order = order[: _accumulate(downstream, cell_km2.ravel(), order, upstream_km2)]
    n_cols = level_m.shape[1]
    return Drainage(n_cols, downstream, order, cell_km2.ravel(), upstream_km2, level_m.ravel())


@njit(cache=True, nogil=True, inline="always")
def _push(heap: np.ndarray, size: int, bits: int, is_seed: bool, cell: int) -> None:
    """One integer sorts by level, then puts seeds last, then sorts by place."""
    rank = np.uint64(np.int64(bits ^ (bits >> 31 & 0x7FFFFFFF)) + 2**31)
    key = (rank << np.uint64(1) | np.uint64(is_seed)) << _CELL_BITS | np.uint64(cell)
    _rise(heap, np.uint64(size), key)


@njit(cache=True, nogil=True, inline="always")
def _rise(heap: np.ndarray, at: np.uint64, key: np.uint64) -> None:
    """Put a key at the heap's free place `at`, or above it. The heap starts at 1."""
    one = np.uint64(1)
    while at > one and heap[at >> one] > key:
        heap[at] = heap[at >> one]
        at >>= one
    heap[at] = key


@njit(cache=True, nogil=True, inline="always")
def _pop(heap: np.ndarray, size: int) -> int:
    """The gap sinks to the bottom without a branch that could be mispredicted, then is filled."""
    one, last = np.uint64(1), np.uint64(size)
    top, at = heap[1], one
    while (at << one) + one < last:
        child = (at << one) + np.uint64(heap[(at << one) + one] < heap[at << one])
        heap[at], at = heap[child], child
    if at << one < last:
        heap[at], at = heap[at << one], at << one
    _rise(heap, at, heap[last])
    return int(np.int64(top & (one << _CELL_BITS) - one))


@njit(cache=True, nogil=True, inline="always")
def _band(level_m: float, lowest_m: float, bands_per_m: float) -> np.uint64:
    return np.uint64(np.int64((np.float64(level_m) - lowest_m) * bands_per_m))


@njit(cache=True, nogil=True)
def _bands(levels: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Even bands of level: where they start, how many fit a metre, and the cells below each."""
    lowest_m, highest_m = np.inf, -np.inf
    for level_m in levels:
        lowest_m = level_m if level_m < lowest_m else lowest_m
        highest_m = level_m if level_m > highest_m else highest_m
    n_bands = levels.size // _CELLS_PER_BAND + 1
    bands_per_m = (n_bands - 1) / (highest_m - lowest_m) if highest_m > lowest_m else 0.0
    counts = np.zeros(n_bands + 1, np.int32)
    for level_m in levels:
        if not np.isnan(level_m):
            counts[_band(level_m, lowest_m, bands_per_m) + np.uint64(1)] += 1
    for band in range(n_bands):
        counts[band + 1] += counts[band]
    return lowest_m, bands_per_m, counts


@njit(cache=True, nogil=True)
def _flood(level_m: np.ndarray, downstream: np.ndarray, waiting: np.ndarray) -> None:
    """Raise hollows in place. Each cell drains to the first neighbour that the flood reaches.

    Only the shore's cells in the band of level that is being flooded are in the heap, which keeps
    it small. The others wait, unsorted, in their band's stretch of `waiting`; seeds as `~cell`.
    """
    n_rows, n_cols = level_m.shape
    levels = level_m.reshape(-1)
    bits = levels.view(np.int32)
    lowest_m, bands_per_m, start = _bands(levels)
    stop = start.copy()
    for row in range(n_rows):
        for col in range(n_cols):
            is_land = not np.isnan(level_m[row, col])
            if is_land and 0 < row < n_rows - 1 and 0 < col < n_cols - 1:
                continue
            reach = 0 if is_land else 1
            for i in range(max(row - reach, 0), min(row + reach + 1, n_rows)):
                for j in range(max(col - reach, 0), min(col + reach + 1, n_cols)):
                    cell = i * n_cols + j
                    if np.isnan(levels[cell]):
                        downstream[cell] = NO_LAND
                    elif downstream[cell] == _UNSEEN:
                        downstream[cell] = _SEED
                        own = _band(levels[cell], lowest_m, bands_per_m)
                        waiting[stop[own]] = ~cell
                        stop[own] += 1
    heap = np.empty(levels.size + 2, np.uint64)
    size, last = 0, levels.size - 1
    for band in range(np.uint64(start.size - 1)):
        for entry in waiting[start[band] : stop[band]]:
            cell = max(entry, ~entry)
            for near in (max(cell - n_cols, 0), cell, min(cell + n_cols, last)):
                prefetch(levels, near)
                prefetch(downstream, near)
        for entry in waiting[start[band] : stop[band]]:
            cell = max(entry, ~entry)
            size += 1
            _push(heap, size, bits[cell], entry < 0, cell)
        while size:
            cell = _pop(heap, size)
            size -= 1
            if downstream[cell] == _SEED:
                downstream[cell] = NOWHERE
            row, col = divmod(cell, n_cols)
            for i in range(max(row - 1, 0), min(row + 2, n_rows)):
                for j in range(max(col - 1, 0), min(col + 2, n_cols)):
                    other = np.uint64(i * n_cols + j)
                    if downstream[other] > _UNSEEN:
                        continue
                    if downstream[other] == _UNSEEN:
                        levels[other] = max(levels[other], levels[cell])
                        own = _band(levels[other], lowest_m, bands_per_m)
                        if own == band:
                            size += 1
                            _push(heap, size, bits[other], False, i * n_cols + j)
                        else:
                            waiting[stop[own]] = other
                            stop[own] += 1
                    downstream[other] = cell


@njit(cache=True, nogil=True)
def _accumulate(
    downstream: np.ndarray, cell_km2: np.ndarray, order: np.ndarray, upstream_km2: np.ndarray
) -> int:
    """Fill `order` and add up the areas. Returns the number of land cells."""
    done = 255
    waiting = np.zeros(downstream.size, np.uint8)
    for target in downstream:
        if target >= 0:
            waiting[target] += 1
    count = 0
    for source in range(downstream.size):
        cell = source
        while cell >= 0 and waiting[cell] == 0 and downstream[cell] != NO_LAND:
            waiting[cell] = done
            order[count] = cell
            count += 1
            # Float32 areas add up exactly in float64, so the sums do not depend on the order.
            upstream_km2[cell] += cell_km2[cell]
            target = downstream[cell]
            if target >= 0:
                upstream_km2[target] += upstream_km2[cell]
                waiting[target] -= 1
            cell = target
    return count


@njit(cache=True, nogil=True)
def downstream_of(drainage: Drainage, marked: np.ndarray) -> np.ndarray:
    """For each cell, the bits that are set in `marked` at it or anywhere upstream."""
    downstream, reached = drainage.downstream, marked.copy()
    for cell in drainage.order:
        if reached[cell] and downstream[cell] >= 0:
            reached[downstream[cell]] |= reached[cell]
    return reached


@njit(cache=True, nogil=True)
def across_flats(drainage: Drainage, marked: np.ndarray) -> np.ndarray:
    """Spread bits from marked cells over the flats that they are part of, and one cell further."""
    level_m, n_cols = drainage.level_m, drainage.n_cols
    spread, shore = marked.copy(), marked.copy()
    pending = [cell for cell in range(marked.size) if marked[cell]]
    while pending:
        cell = pending.pop()
        row, col = divmod(cell, n_cols)
        for i in range(max(row - 1, 0), min(row + 2, marked.size // n_cols)):
            for j in range(max(col - 1, 0), min(col + 2, n_cols)):
                other = i * n_cols + j
                shore[other] |= spread[cell]
                if level_m[other] == level_m[cell] and spread[cell] & ~spread[other]:
                    spread[other] |= spread[cell]
                    pending.append(other)
    return shore


@njit(cache=True, nogil=True)
def first_reached(drainage: Drainage, outlet: np.ndarray) -> np.ndarray:
    """For each cell, the index of the first of these cells that its water reaches, or -1."""
    downstream, order = drainage.downstream, drainage.order
    label = np.full(downstream.size, -1, np.int32)
    for index in range(outlet.size):
        label[outlet[index]] = index
    for position in range(order.size - 1, -1, -1):
        cell = order[position]
        if label[cell] < 0 and downstream[cell] >= 0:
            label[cell] = label[downstream[cell]]
    return label


@njit(cache=True, nogil=True)
def find_mouths(drainage: Drainage, least_km2: float, most_km2: float) -> np.ndarray:
    """The last cells of rivers before they leave the land or come to drain `most_km2`."""
    downstream, upstream_km2 = drainage.downstream, drainage.upstream_km2
    is_mouth = np.zeros(downstream.size, np.bool_)
    for cell in range(downstream.size):
        if least_km2 <= upstream_km2[cell] < most_km2:
            is_mouth[cell] = downstream[cell] < 0 or upstream_km2[downstream[cell]] >= most_km2
    return is_mouth
