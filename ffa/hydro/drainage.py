"""Where each cell of a DEM drains, and how much drains through it."""

from typing import NamedTuple

import numpy as np
from numba import njit

NOWHERE = -1
"""Downstream of a cell whose water leaves the land."""
NO_LAND = -2

# pyflwdir's D8 codes, as steps in rows and columns.
_D8_STEPS = {
    1: (0, 1),
    2: (1, 1),
    4: (1, 0),
    8: (1, -1),
    16: (0, -1),
    32: (-1, -1),
    64: (-1, 0),
    128: (-1, 1),
}


class Drainage(NamedTuple):
    """A D8 river network. Cells are numbered row by row."""

    n_cols: int
    downstream: np.ndarray
    order: np.ndarray
    """The land cells, each before the one it drains to."""
    cell_km2: np.ndarray
    upstream_km2: np.ndarray


def drain(elevation_m: np.ndarray, cell_km2: np.ndarray) -> Drainage:
    """Fill pits and take D8 directions, by priority flood (Wang and Liu 2006)."""
    from pyflwdir.dem import fill_depressions

    n_cols = elevation_m.shape[1]
    _, codes = fill_depressions(elevation_m, nodata=np.nan)
    offset = np.zeros(256, np.int32)
    for code, (rows, cols) in _D8_STEPS.items():
        offset[code] = rows * n_cols + cols
    steps = offset[codes.ravel()]
    downstream = np.arange(codes.size, dtype=np.int32) + steps
    downstream[steps == 0] = NOWHERE
    downstream[np.isnan(elevation_m).ravel()] = NO_LAND
    order, upstream_km2 = _accumulate(downstream, cell_km2.ravel())
    return Drainage(n_cols, downstream, order, cell_km2.ravel(), upstream_km2)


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
def find_mouths(drainage: Drainage, least_km2: float, most_km2: float) -> np.ndarray:
    """The last cells of rivers before they leave the land or come to drain `most_km2`."""
    downstream, upstream_km2 = drainage.downstream, drainage.upstream_km2
    is_mouth = np.zeros(downstream.size, np.bool_)
    for cell in range(downstream.size):
        if least_km2 <= upstream_km2[cell] < most_km2:
            is_mouth[cell] = downstream[cell] < 0 or upstream_km2[downstream[cell]] >= most_km2
    return is_mouth
