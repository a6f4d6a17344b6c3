"""Traces the outline of every catchment."""

import numpy as np
import shapely
from numba import njit

from ffa.hydro.ragged import Ragged, from_lengths

_PINCH = 0.05
"""Where two cells touch at a corner only, the outline passes this far from it, in cells."""


def outlines(label: np.ndarray, size: np.ndarray, tolerance_cells: float) -> Ragged:
    """Closed, simple rings of (row, col), within `tolerance_cells` of the cells' edges."""
    points, lengths = _trace(label, size)
    if not len(size):
        return from_lengths(lengths, points)
    exact = shapely.linestrings(points, indices=np.repeat(np.arange(len(size)), lengths))
    rings = shapely.simplify(exact, tolerance_cells, preserve_topology=False)
    broken = ~shapely.is_simple(rings) | (shapely.get_num_points(rings) < 4)
    rings[broken] = shapely.simplify(exact[broken], tolerance_cells, preserve_topology=True)
    return from_lengths(shapely.get_num_points(rings), shapely.get_coordinates(rings))


@njit(cache=True, nogil=True, inline="always")
def _holds(label: np.ndarray, row: int, col: int, first: int, last: int) -> bool:
    inside = 0 <= row < label.shape[0] and 0 <= col < label.shape[1]
    return inside and first <= label[row, col] <= last


@njit(cache=True, nogil=True)
def _trace(label: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walk along cell edges with the catchment on the right, and note every turn."""
    n_cols = label.shape[1]
    first_cell = np.full(size.size, label.size)
    for row in range(label.shape[0] - 1, -1, -1):
        for col in range(n_cols - 1, -1, -1):
            if label[row, col] >= 0:
                first_cell[label[row, col]] = row * n_cols + col
    turns = [0.0][:0]
    lengths = np.zeros(size.size, np.int64)
    for last in range(size.size):
        first = last - size[last] + 1
        top, left = divmod(first_cell[first : last + 1].min(), n_cols)
        before = len(turns)
        turns.extend((float(top), float(left)))
        row, col, down, right = top, left, 0, 1
        while True:
            row, col = row + down, col + right
            # The two cells ahead of this corner, on the walker's left and right.
            on_left = _holds(
                label, row + (down - right - 1) // 2, col + (right + down - 1) // 2, first, last
            )
            on_right = _holds(
                label, row + (down + right - 1) // 2, col + (right - down - 1) // 2, first, last
            )
            if on_left:
                gap = 0.0 if on_right else _PINCH
                turns.extend((row - gap * (down + right), col + gap * (down - right)))
                down, right = -right, down
            elif not on_right:
                turns.extend((float(row), float(col)))
                down, right = right, -down
            if row == top and col == left:
                break
        lengths[last] = (len(turns) - before) // 2
    points = np.empty((len(turns) // 2, 2))
    for index in range(len(points)):
        points[index, 0], points[index, 1] = turns[2 * index], turns[2 * index + 1]
    return points, lengths
