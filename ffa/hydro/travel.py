"""Travel times and unit hydrographs, from the velocity field of Maidment et al. (1996)."""

import numpy as np
from numba import njit

from ffa.hydro.drainage import Drainage
from ffa.hydro.ragged import Ragged, from_lengths
from ffa.hydro.subbasins import Subbasins, area_sums

BIN_S = 900
"""The time step of every hydrograph."""

# As Voit and Heistermann (2024) set them.
MEAN_VELOCITY_M_S = 0.1
SLOWEST_M_S = 0.06
FASTEST_M_S = 3.0


@njit(cache=True, nogil=True)
def slopes(
    elevation_m: np.ndarray, width_m: np.ndarray, height_m: np.ndarray, label: np.ndarray
) -> np.ndarray:
    """The gradient within subbasins, by Horn (1981). What is not land counts as level with a cell."""
    n_rows, n_cols = elevation_m.shape
    slope = np.zeros((n_rows, n_cols), np.float32)
    for row in range(n_rows):
        for col in range(n_cols):
            if label[row, col] < 0:
                continue
            across = along = 0.0
            for i in range(max(row - 1, 0), min(row + 2, n_rows)):
                for j in range(max(col - 1, 0), min(col + 2, n_cols)):
                    rise_m = elevation_m[i, j] - elevation_m[row, col]
                    if not np.isnan(rise_m):
                        across += (j - col) * (2 if i == row else 1) * rise_m
                        along += (i - row) * (2 if j == col else 1) * rise_m
            across /= 8 * width_m[row, col]
            along /= 8 * height_m[row, col]
            slope[row, col] = np.sqrt(across * across + along * along)
    return slope


def unit_hydrographs(
    drainage: Drainage,
    subbasins: Subbasins,
    slope: np.ndarray,
    width_m: np.ndarray,
    height_m: np.ndarray,
) -> tuple[Ragged, np.ndarray]:
    """Each subbasin's shares of area by bin of travel time, and its delay to the mouth in bins."""
    n = len(subbasins.outlet)
    root = np.sqrt(slope.ravel() * drainage.upstream_km2.astype(np.float32))
    area_km2, integral, _ = area_sums(subbasins.label, drainage.cell_km2, root, n)
    travel_s, lag_s, longest_s = _travel_times(
        drainage, subbasins, root, integral / area_km2, width_m.ravel(), height_m.ravel()
    )
    lengths = (longest_s // BIN_S).astype(np.int64) + 1
    binned = from_lengths(lengths, np.zeros(lengths.sum()))
    _add_areas(binned, subbasins.label, travel_s, drainage.cell_km2)
    delay = np.zeros(n, np.int32)
    for subbasin in np.flatnonzero(subbasins.parent >= 0)[::-1]:
        delay[subbasin] = delay[subbasins.parent[subbasin]] + round(lag_s[subbasin] / BIN_S)
    return Ragged(binned.start, binned.values / np.repeat(area_km2, lengths)), delay


@njit(cache=True, nogil=True)
def _travel_times(
    drainage: Drainage,
    subbasins: Subbasins,
    root: np.ndarray,
    mean_root: np.ndarray,
    width_m: np.ndarray,
    height_m: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Seconds from each cell to its outlet, from each outlet to the next, and the longest."""
    downstream, order, label = drainage.downstream, drainage.order, subbasins.label
    outlet = subbasins.outlet
    travel_s = np.zeros(label.size, np.float32)
    lag_s, longest_s = np.zeros(outlet.size), np.zeros(outlet.size)
    for position in range(order.size - 1, -1, -1):
        cell = order[position]
        subbasin, target = label[cell], downstream[cell]
        if subbasin < 0 or target < 0:
            continue
        if abs(target - cell) == 1:
            length_m = width_m[cell]
        elif abs(target - cell) == drainage.n_cols:
            length_m = height_m[cell]
        else:
            length_m = np.sqrt(width_m[cell] ** 2 + height_m[cell] ** 2)
        relative = root[cell] / mean_root[subbasin] if mean_root[subbasin] > 0 else 1.0
        velocity_m_s = min(max(MEAN_VELOCITY_M_S * relative, SLOWEST_M_S), FASTEST_M_S)
        onward_s = length_m / velocity_m_s + travel_s[target]
        if cell == outlet[subbasin]:
            lag_s[subbasin] = onward_s
        else:
            travel_s[cell] = onward_s
            longest_s[subbasin] = max(longest_s[subbasin], travel_s[cell])
    return travel_s, lag_s, longest_s


@njit(cache=True, nogil=True)
def _add_areas(
    binned: Ragged, label: np.ndarray, travel_s: np.ndarray, cell_km2: np.ndarray
) -> None:
    start, values = binned
    for cell in range(label.size):
        if label[cell] >= 0:
            values[start[label[cell]] + int(travel_s[cell]) // BIN_S] += cell_km2[cell]
