"""True sizes and places of a raster's cells, whatever its projection.

They change slowly, so they are given on a coarse lattice of cell corners and interpolated.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

# The WGS 84 ellipsoid.
EQUATOR_RADIUS_M = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3


class Ground(NamedTuple):
    """Fields at every `spacing`-th cell corner of a raster, starting at its first corner."""

    spacing: int
    cell_m: float
    """The usual side of a cell. It is that of the whole DEM, so that all tiles choose alike."""
    rain_cell_m: float
    width_m: np.ndarray
    height_m: np.ndarray
    area_km2: np.ndarray
    rain_row: np.ndarray
    """Place on the rain grid, where cell `i` reaches from `i` to `i + 1`."""
    rain_col: np.ndarray


def geocentric_m(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points in space, as `[..., 3]`. Over 100 km, a chord is within 2 m of the ground distance."""
    lon, lat = np.radians(lon), np.radians(lat)
    normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    return np.stack(
        [
            normal_m * np.cos(lat) * np.cos(lon),
            normal_m * np.cos(lat) * np.sin(lon),
            normal_m * (1 - ECCENTRICITY_SQUARED) * np.sin(lat),
        ],
        axis=-1,
    )


@njit(cache=True, nogil=True, inline="always")
def interpolate(field: np.ndarray, spacing: int, row: float, col: float) -> float:
    """A lattice field at a place of the raster, where cell `i` reaches from `i` to `i + 1`."""
    y, x = row * (1.0 / spacing), col * (1.0 / spacing)
    i, j = int(y), int(x)
    upper = field[i, j] + (x - j) * (field[i, j + 1] - field[i, j])
    lower = field[i + 1, j] + (x - j) * (field[i + 1, j + 1] - field[i + 1, j])
    return upper + (y - i) * (lower - upper)


@njit(cache=True, nogil=True)
def at_cells(field: np.ndarray, spacing: int, n_rows: int, n_cols: int) -> np.ndarray:
    """A lattice field at the centre of every cell."""
    cells = np.empty((n_rows, n_cols), np.float32)
    # The sums are those of `interpolate`, with each lattice row spread over the columns just once.
    lines = np.empty((len(field), n_cols))
    for col in range(n_cols):
        x = (col + 0.5) * (1.0 / spacing)
        j = int(x)
        for i in range(len(field)):
            lines[i, col] = field[i, j] + (x - j) * (field[i, j + 1] - field[i, j])
    for row in range(n_rows):
        y = (row + 0.5) * (1.0 / spacing)
        upper, lower, share = lines[int(y)], lines[int(y) + 1], y - int(y)
        for col in range(n_cols):
            cells[row, col] = upper[col] + share * (lower[col] - upper[col])
    return cells
