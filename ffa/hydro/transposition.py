"""Where a catchment's footprint goes to meet a neighbour's storm."""

from typing import NamedTuple

import numpy as np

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
