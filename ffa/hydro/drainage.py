"""Where each cell of a DEM drains, and how much drains through it."""

from typing import NamedTuple

import numpy as np
from numba import njit

NOWHERE = -1
"""Downstream of a cell whose water leaves the land."""
NO_LAND = -2

_UNSEEN = -3
_SEED = -4
_CELL_BITS = np.uint64(31)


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
    downstream = _flood(level_m)
    order, upstream_km2 = _accumulate(downstream, cell_km2.ravel())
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


@njit(cache=True, nogil=True)
def _flood(level_m: np.ndarray) -> np.ndarray:
    """Raise hollows in place. Each cell drains to the first neighbour that the flood reaches."""
    n_rows, n_cols = level_m.shape
    levels = level_m.reshape(-1)
    bits = levels.view(np.int32)
    downstream = np.full(levels.size, _UNSEEN, np.int32)
    heap = np.empty(levels.size + 2, np.uint64)
    size = 0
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
                        size += 1
                        _push(heap, size, bits[cell], True, cell)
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
                    size += 1
                    _push(heap, size, bits[other], False, i * n_cols + j)
                downstream[other] = cell
    return downstream


@njit(cache=True, nogil=True)
def _accumulate(downstream: np.ndarray, cell_km2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    done = 255
    waiting = np.zeros(downstream.size, np.uint8)
    for target in downstream:
        if target >= 0:
            waiting[target] += 1
    order = np.empty(downstream.size, np.int32)
    # Float32 areas add up exactly in float64, so the sums do not depend on the order.
    upstream_km2 = np.zeros(downstream.size)
    count = 0
    for source in range(downstream.size):
        cell = source
        while cell >= 0 and waiting[cell] == 0 and downstream[cell] != NO_LAND:
            waiting[cell] = done
            order[count] = cell
            count += 1
            upstream_km2[cell] += cell_km2[cell]
            target = downstream[cell]
            if target >= 0:
                upstream_km2[target] += upstream_km2[cell]
                waiting[target] -= 1
            cell = target
    return order[:count], upstream_km2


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
