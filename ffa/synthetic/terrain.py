"""Synthetic hill country, whose valleys are cut by its own rivers."""

import numpy as np
from affine import Affine
from numba import njit
from rasterio.io import MemoryFile
from scipy import ndimage

from ffa.hydro.drainage import drain
from ffa.io.files import write_bytes

CRS = "EPSG:3035"
CORNER_M = (4_000_000.0, 2_700_000.0)
"""The south-west corner of the synthetic rain. The place is arbitrary."""


def synthetic_terrain(n_rows: int, n_cols: int, cell_m: float, seed: int) -> np.ndarray:
    """Heights in metres: rivers found on fractal noise, then graded by slope ~ area^-0.45."""
    rng = np.random.default_rng([seed, 1])
    noise = np.zeros((n_rows, n_cols), np.float32)
    for wavelength_m in 40_000 / 2.0 ** np.arange(8):
        noise += (
            _smooth_noise(rng, noise.shape, wavelength_m / cell_m) * (wavelength_m / 1000) ** 0.7
        )
    # Without a tilt, much of the noise would be one filled hollow.
    noise += 0.6 * cell_m / 1000 * np.abs(np.arange(n_rows) - 0.4 * n_rows)[:, None]
    noise += 0.3 * cell_m / 1000 * np.arange(n_cols, dtype=np.float32)
    drainage = drain(noise, np.full(noise.shape, cell_m**2 / 1e6, np.float32))
    steepness = np.exp(0.5 * _smooth_noise(rng, noise.shape, 25_000 / cell_m)).ravel()
    slope = np.minimum(0.035 * steepness * drainage.upstream_km2**-0.45, 0.3)
    heights_m = _graded(drainage.downstream, drainage.order, slope * cell_m).reshape(noise.shape)
    return np.asarray(ndimage.gaussian_filter(heights_m, 0.6) + 100)


def write_terrain(path: str, heights_m: np.ndarray, cell_m: float, margin_km: float) -> None:
    """As a GeoTIFF that lies `margin_km` inside the synthetic rain's south-west corner."""
    west_m, south_m = (corner + 1000 * margin_km for corner in CORNER_M)
    n_rows, n_cols = heights_m.shape
    transform = Affine(cell_m, 0, west_m, 0, -cell_m, south_m + n_rows * cell_m)
    with MemoryFile() as memory:
        with memory.open(
            "GTiff", n_cols, n_rows, 1, CRS, transform, "float32", tiled=True
        ) as raster:
            raster.write(heights_m, 1)
            raster.update_tags(description="synthetic terrain")
        write_bytes(path, memory.read())


def _smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], cells: float) -> np.ndarray:
    """Normal values every so many cells, joined linearly."""
    field = rng.standard_normal([int(n / cells) + 2 for n in shape], np.float32)
    for axis, n in enumerate(shape):
        share, below = np.modf(np.arange(n, dtype=np.float32) / np.float32(cells))
        low, high = (field.take(below.astype(int) + side, axis) for side in (0, 1))
        field = low + np.expand_dims(share, 1 - axis) * (high - low)
    return field


@njit(cache=True, nogil=True)
def _graded(downstream: np.ndarray, order: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    heights_m = np.zeros(downstream.size, np.float32)
    for cell in order[::-1]:
        if downstream[cell] >= 0:
            heights_m[cell] = heights_m[downstream[cell]] + rise_m[cell]
    return heights_m
