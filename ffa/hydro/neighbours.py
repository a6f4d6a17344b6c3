"""Finds each catchment's most similar neighbours (Voit et al. 2026, section 3.2)."""

from itertools import chain

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from ffa.hydro.ground import geocentric_m
from ffa.hydro.network import Network
from ffa.hydro.ragged import Ragged, from_lengths
from ffa.hydro.routing import catchment_hydrographs
from ffa.hydro.travel import BIN_S

NONE = -1
_BATCH = 2048


def descriptors(network: Network) -> np.ndarray:
    """The paper's nine descriptors, as `[catchment, descriptor]`."""
    start, ordinates = catchment_hydrographs(network)
    lengths = np.diff(start)
    peak = np.maximum.reduceat(ordinates, start[:-1])
    # Bins with equally many cells tie, and rounding must not choose between them.
    at_peak = np.flatnonzero(ordinates >= np.repeat(peak, lengths) * (1 - 1e-5))
    time_to_peak_s = (at_peak[np.searchsorted(at_peak, start[:-1])] - start[:-1] + 1) * BIN_S
    mean = np.add.reduceat(ordinates, start[:-1]) / lengths
    variance = np.add.reduceat((ordinates - np.repeat(mean, lengths)) ** 2, start[:-1]) / lengths
    area_km2 = network.catchment_km2()
    elevation_m = network.catchment_mean(network.elevation_m)
    relief_m2 = network.catchment_mean(network.elevation_squared_m2) - elevation_m**2
    return np.stack(
        [
            peak,
            time_to_peak_s,
            np.sqrt(variance),
            area_km2,
            network.catchment_mean(network.curve_number),
            elevation_m,
            np.sqrt(np.maximum(relief_m2, 0)),
            network.catchment_mean(network.slope),
            peak / area_km2,
        ],
        axis=1,
    )


def standardise(columns: np.ndarray) -> np.ndarray:
    """Zero mean and unit spread. A column that differs only by rounding counts for nothing."""
    spread = columns.std(axis=0)
    varies = spread > 1e-6 * np.abs(columns).max(axis=0)
    return np.where(varies, (columns - columns.mean(axis=0)) / np.where(varies, spread, 1), 0)


def match_neighbours(
    network: Network,
    usable: np.ndarray,
    domains_km: list[tuple[float, float]],
    count: int,
    allow_nested: bool,
) -> np.ndarray:
    """`[catchment, domain, neighbour]`, most similar first, and `NONE` where there are too few.

    A neighbour lies wholly between the domain's two distances from the catchment's outline.
    The network's outlines must be in (lon, lat). Only `usable` catchments have or are neighbours.
    """
    features = np.full((len(usable), 9), np.nan)
    features[usable] = standardise(descriptors(network)[usable])
    start, lonlat = network.outline
    outline = Ragged(start, geocentric_m(lonlat[:, 0], lonlat[:, 1]) / 1000)
    centre = np.add.reduceat(outline.values, start[:-1]) / outline.lengths[:, None]
    offsets = outline.values - np.repeat(centre, outline.lengths, axis=0)
    radius_km = np.maximum.reduceat(np.linalg.norm(offsets, axis=1), start[:-1])
    members = np.flatnonzero(usable)
    tree = KDTree(centre[members])
    chosen = np.full((len(centre), len(domains_km), count), NONE, np.int32)
    for domain, (inner_km, outer_km) in enumerate(domains_km):
        for low in range(0, len(members), _BATCH):
            batch = members[low : low + _BATCH]
            near = tree.query_ball_point(centre[batch], radius_km[batch] + outer_km)
            others = members[np.fromiter(chain(*near), np.int64)]
            candidates = from_lengths(np.array([len(found) for found in near]), others)
            chosen[batch, domain] = _choose(
                batch,
                candidates,
                features,
                network.size,
                outline,
                centre,
                radius_km,
                float(inner_km),
                float(outer_km),
                count,
                allow_nested,
            )
    return chosen


@njit(cache=True, nogil=True)
def _choose(
    batch: np.ndarray,
    candidates: Ragged,
    features: np.ndarray,
    size: np.ndarray,
    outline: Ragged,
    centre: np.ndarray,
    radius_km: np.ndarray,
    inner_km: float,
    outer_km: float,
    count: int,
    allow_nested: bool,
) -> np.ndarray:
    start, points = outline
    chosen = np.full((candidates.start.size - 1, count), NONE, np.int32)
    for row in range(len(chosen)):
        own = batch[row]
        others = candidates.values[candidates.start[row] : candidates.start[row + 1]]
        unlikeness = np.zeros(others.size)
        for index in range(others.size):
            for feature in range(features.shape[1]):
                unlikeness[index] += (
                    features[others[index], feature] - features[own, feature]
                ) ** 2
        ring = points[start[own] : start[own + 1]]
        found = 0
        for _ in range(others.size):
            best = np.argmin(unlikeness)
            other, unlikeness[best] = others[best], np.inf
            upstream = own - size[own] < other < own
            nested = upstream or other - size[other] < own < other
            if other == own or (nested and (inner_km > 0 or not allow_nested)):
                continue
            corners = points[start[other] : start[other + 1]]
            if upstream or _between(corners, ring, centre[own], radius_km[own], inner_km, outer_km):
                chosen[row, found] = other
                found += 1
                if found == count:
                    break
    return chosen


@njit(cache=True, nogil=True)
def _between(
    corners: np.ndarray,
    ring: np.ndarray,
    centre: np.ndarray,
    radius_km: float,
    inner_km: float,
    outer_km: float,
) -> bool:
    """Whether every corner is between the two distances from a ring that lies in this circle."""
    for corner in corners:
        to_centre_km = np.sqrt(_squared_distance(corner, centre, centre))
        if to_centre_km - radius_km > outer_km:
            return False
        if to_centre_km + radius_km > outer_km and not _within(corner, ring, outer_km):
            return False
        near = inner_km > 0 and to_centre_km - radius_km < inner_km
        if near and _within(corner, ring, inner_km):
            return False
    return True


@njit(cache=True, nogil=True)
def _within(point: np.ndarray, ring: np.ndarray, distance_km: float) -> bool:
    for side in range(len(ring) - 1):
        if _squared_distance(point, ring[side], ring[side + 1]) <= distance_km**2:
            return True
    return False


@njit(cache=True, nogil=True, inline="always", error_model="numpy")
def _squared_distance(point: np.ndarray, begin: np.ndarray, end: np.ndarray) -> float:
    """From a point to a straight line between two others."""
    along = length = direct = 0.0
    for axis in range(3):
        along += (point[axis] - begin[axis]) * (end[axis] - begin[axis])
        length += (end[axis] - begin[axis]) ** 2
        direct += (point[axis] - begin[axis]) ** 2
    share = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
    return direct - 2 * share * along + share * share * length
