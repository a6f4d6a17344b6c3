"""Tells land from sea and from holes in a DEM."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

LARGEST_VOID_KM2 = 25.0
"""A larger hole is not filled: the catchments around it count as cut by the DEM's edge."""
COAST_HEIGHT_M = 10.0
"""Land this low beside cells without data is a coast, since many DEMs leave the sea out."""

_EIGHT_WAYS = np.ones((3, 3), bool)


class Land(NamedTuple):
    """A DEM that is ready to be drained."""

    elevation_m: np.ndarray
    """NaN at sea and outside the DEM."""
    at_edge: np.ndarray
    """Cells beside which the land goes on, but the DEM does not."""
    sea: np.ndarray


def find_land(elevation_m: np.ndarray, sea_level_m: float | None) -> Land:
    """Remove the sea, in place: low ground that is joined to the DEM's outside."""
    unknown = np.isnan(elevation_m)
    rim = np.ones_like(unknown)
    rim[1:-1, 1:-1] = False
    beside_unknown = ndimage.maximum_filter(unknown, 3) if unknown.any() else unknown
    sea = np.zeros_like(unknown)
    at_edge = rim | beside_unknown
    if sea_level_m is not None:
        low = elevation_m <= sea_level_m
        if (low & at_edge).any():
            labels, _ = ndimage.label(low, _EIGHT_WAYS)
            sea = np.isin(labels, np.unique(labels[low & at_edge]))
        at_edge = rim | (beside_unknown & (elevation_m > sea_level_m + COAST_HEIGHT_M))
        elevation_m[sea] = np.nan
    return Land(elevation_m, at_edge, sea)


def fill_voids(elevation_m: np.ndarray, cell_km2: float) -> np.ndarray:
    """Give each small inner hole the height of the nearest known cell, in place; and mark them."""
    unknown = np.isnan(elevation_m)
    filled = np.zeros_like(unknown)
    if not unknown.any():
        return filled
    labels, _ = ndimage.label(unknown, _EIGHT_WAYS)
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), start=1):
        if 0 in (rows.start, cols.start) or rows.stop == len(labels):
            continue
        if cols.stop == labels.shape[1]:
            continue
        box = np.s_[rows.start - 1 : rows.stop + 1, cols.start - 1 : cols.stop + 1]
        void = labels[box] == label
        if void.sum() <= max(LARGEST_VOID_KM2 / cell_km2, 1):
            nearest = ndimage.distance_transform_edt(
                unknown[box], return_distances=False, return_indices=True
            )
            elevation_m[box][void] = elevation_m[box][tuple(nearest)][void]
            filled[box] |= void
    return filled
