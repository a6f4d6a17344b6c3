"""Which cells of the rain grid lie over each subbasin, and with what weight."""

import numpy as np
from numba import njit

from ffa.hydro.ground import Ground, interpolate
from ffa.hydro.ragged import Ragged, from_lengths

SAMPLES_PER_RAIN_CELL = 8
"""DEM cells are subdivided until about this many points lie along a rain cell's side."""


def footprints(
    label: np.ndarray, cell_km2: np.ndarray, ground: Ground, n: int
) -> tuple[Ragged, Ragged, np.ndarray]:
    """By subbasin: rain cells as (row, col), their shares of its area, and its centroid."""
    samples = max(1, round(SAMPLES_PER_RAIN_CELL * ground.cell_m / ground.rain_cell_m))
    box = np.tile(np.array([2**30, 2**30, -(2**30), -(2**30)]), (n, 1))
    moments = np.zeros((n, 3))
    nothing = from_lengths(np.zeros(n, np.int64), np.zeros(0))
    _sample(label, cell_km2, ground, samples, box, moments, nothing)
    heights, widths = (box[:, 2:] - box[:, :2] + 1).T
    areas = from_lengths(heights * widths, np.zeros((heights * widths).sum()))
    _sample(label, cell_km2, ground, samples, box, moments, areas)

    used = np.flatnonzero(areas.values)
    owner = np.searchsorted(areas.start, used, side="right") - 1
    cells = box[owner, :2] + np.stack(np.divmod(used - areas.start[owner], widths[owner]), axis=1)
    shares = areas.values[used] / moments[owner, 2]
    counts = np.bincount(owner, minlength=n)
    return (
        from_lengths(counts, cells.astype(np.int32)),
        from_lengths(counts, shares.astype(np.float32)),
        moments[:, :2] / moments[:, 2:],
    )


@njit(cache=True, nogil=True)
def _sample(
    label: np.ndarray,
    cell_km2: np.ndarray,
    ground: Ground,
    samples: int,
    box: np.ndarray,
    moments: np.ndarray,
    areas: Ragged,
) -> None:
    """With empty `areas`, find each subbasin's box and moments; then add up the areas in it."""
    start, values = areas
    rain_row, rain_col, spacing = ground.rain_row, ground.rain_col, ground.spacing
    stride = 1.0 / samples
    for row in range(label.shape[0]):
        for col in range(label.shape[1]):
            s = label[row, col]
            if s < 0:
                continue
            part_km2 = cell_km2[row, col] * stride * stride
            for i in range(samples):
                for j in range(samples):
                    down, right = row + (i + 0.5) * stride, col + (j + 0.5) * stride
                    y = interpolate(rain_row, spacing, down, right)
                    x = interpolate(rain_col, spacing, down, right)
                    r, c = int(np.floor(y)), int(np.floor(x))
                    if values.size:
                        width = box[s, 3] - box[s, 1] + 1
                        values[start[s] + (r - box[s, 0]) * width + c - box[s, 1]] += part_km2
                    else:
                        box[s, 0], box[s, 1] = min(box[s, 0], r), min(box[s, 1], c)
                        box[s, 2], box[s, 3] = max(box[s, 2], r), max(box[s, 3], c)
                        moments[s, 0] += part_km2 * y
                        moments[s, 1] += part_km2 * x
                        moments[s, 2] += part_km2
