"""Where a catchment's footprint goes to meet a neighbour's storm."""

from typing import NamedTuple

import numpy as np

from ffa.hydro.areal_rain import LEAST_COVER
from ffa.hydro.network import Network


class Placements(NamedTuple):
    """Shifts of footprints, grouped by the pair of catchment and neighbour that they serve."""

    pair: np.ndarray
    shift: np.ndarray


def place(
    network: Network, catchment: np.ndarray, storm_centre: np.ndarray, every_subbasin: bool
) -> Placements:
    """Whole cells from each catchment's centroid, and from its subbasins' too, to the storm."""
    pair = np.arange(len(catchment))
    shift = shifts(network.catchment_centroid()[catchment], storm_centre)
    if not every_subbasin:
        return Placements(pair, shift)
    more = np.repeat(pair, network.size[catchment])
    more_shift = shifts(network.centroid[network.subbasins_of(catchment)], storm_centre[more])
    pair, shift = np.concatenate([pair, more]), np.concatenate([shift, more_shift])
    order = np.lexsort((shift[:, 1], shift[:, 0], pair))
    pair, shift = pair[order], shift[order]
    is_new = np.ones(len(pair), bool)
    is_new[1:] = (np.diff(pair) != 0) | np.diff(shift, axis=0).any(axis=1)
    return Placements(pair[is_new], shift[is_new])


def shifts(centroid: np.ndarray, storm_centre: np.ndarray) -> np.ndarray:
    """Whole rows and columns from centroids to storm centres."""
    # Where DEM and rain share a grid, exact halves are common; rounding error must not tip them.
    return np.rint(np.round(storm_centre - centroid, 4)).astype(np.int32)


def footprint_boxes(network: Network) -> np.ndarray:
    """Each catchment's first row and column on the rain grid, and its last row and column."""
    start, cells = network.rain_cells
    low, high = np.minimum.reduceat(cells, start[:-1]), np.maximum.reduceat(cells, start[:-1])
    subbasins = network.subbasins_of(np.arange(len(network.size)))
    firsts = np.cumsum(network.size) - network.size
    return np.hstack(
        [np.minimum.reduceat(low[subbasins], firsts), np.maximum.reduceat(high[subbasins], firsts)]
    )


def worst_placement(pair: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """For each pair, the placement with the largest peak, or else one that is missing.

    The largest of the placements that happen to be known would be too low.
    """
    if not len(pair):
        return np.zeros(0, np.int64)
    firsts = np.flatnonzero(np.diff(pair, prepend=-1))
    worst = np.repeat(np.maximum.reduceat(peak, firsts), np.diff(firsts, append=len(pair)))
    hits = np.flatnonzero((peak == worst) | np.isnan(peak))
    return hits[np.searchsorted(hits, firsts)]


def storm_centre(
    network: Network, total_mm: np.ndarray, corner: np.ndarray, reach: int
) -> np.ndarray:
    """The wettest cell within `reach` cells of a network's one river, as (row, col).

    `total_mm` is a window of the rain grid that begins at `corner`, with NaN where any step is
    missing. A cell is preferred if the catchment has rain wherever this cell is put on it:
    the wettest of all often lies at the radar's rim.
    """
    from scipy.signal import correlate

    cells = network.rain_cells.values
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    footprint = np.zeros(high - low)
    areas_km2 = network.rain_shares.values * np.repeat(network.area_km2, network.rain_cells.lengths)
    np.add.at(footprint, tuple((cells - low).T), areas_km2 / areas_km2.sum())
    # Entry (i, j) is the known share of a footprint whose last row and column are there.
    cover = correlate(np.isfinite(total_mm).astype(float), footprint, method="fft")
    is_safe = np.ones(total_mm.shape, bool)
    for row, col in shifts(network.centroid, np.array([0.5, 0.5])) + high - 1:
        is_safe &= cover[row:, col:][: len(total_mm), : total_mm.shape[1]] >= LEAST_COVER
    centres = np.moveaxis(np.indices(total_mm.shape), 0, -1) + corner + 0.5
    is_near = np.linalg.norm(centres - network.catchment_centroid()[-1], axis=-1) <= max(reach, 1)
    ranked = np.lexsort((np.nan_to_num(total_mm, nan=-1).ravel(), is_safe.ravel(), is_near.ravel()))
    return np.asarray(centres.reshape(-1, 2)[ranked[-1]])
