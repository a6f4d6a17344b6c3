"""Ordinary kriging in local neighbourhoods, with a spherical variogram (Webster and Oliver 2007).

Places are points in space, in km, so distances hold at any latitude and across the date line.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

_EQUATOR_KM, _ECCENTRICITY_SQUARED = 6378.137, 6.69437999014e-3  # WGS 84
_LAGS = 12
_RANGES = np.geomspace(0.25, 2, 16)
"""As shares of the longest lag. A shorter range cannot be told from a nugget, and would paint
each gauge's error of sampling as a spot around it."""
_LEAST_NUGGET = 0.01
"""As a share of the sill. It keeps the equations regular where gauges stand close together."""


def in_space_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """`[..., 3]` on the ellipsoid. Straight lines are within 0.1 % of geodesics up to 950 km."""
    east, north = np.radians(lon), np.radians(lat)
    radius = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    ring, height = radius * np.cos(north), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack([ring * np.cos(east), ring * np.sin(east), height], axis=-1)


@dataclass(frozen=True)
class Variogram:
    """Half the mean squared difference between two distinct sites, by their distance."""

    nugget: float
    partial_sill: float
    range_km: float

    def __call__(self, distance_km: np.ndarray) -> np.ndarray:
        """nugget + partial sill (1.5 h - 0.5 h^3), where h is distance over range, at most 1."""
        h = np.minimum(distance_km / self.range_km, 1)
        return np.asarray(self.nugget + self.partial_sill * h * (1.5 - 0.5 * h * h))


def fit_variogram(tree: KDTree, values: np.ndarray, reach_km: float) -> Variogram:
    """Least squares over twelve lags up to `reach_km`, each weighted by its number of pairs."""
    one, other = tree.query_pairs(reach_km, output_type="ndarray").T
    distance_km = np.linalg.norm(tree.data[one] - tree.data[other], axis=1)
    lag = np.minimum(distance_km / reach_km * _LAGS, _LAGS - 1).astype(int)
    pairs = np.bincount(lag)
    lag_km, semivariance = (
        np.bincount(lag, summed)[pairs > 0] / pairs[pairs > 0]
        for summed in (distance_km, (values[one] - values[other]) ** 2 / 2)
    )
    weight, fits = np.sqrt(pairs[pairs > 0]), []
    for range_km in reach_km * _RANGES:
        design = np.column_stack([weight, weight * Variogram(0, 1, range_km)(lag_km)])
        (nugget, sill), misfit = nnls(design, weight * semivariance)
        fits.append((misfit, nugget, sill, range_km))
    _, nugget, sill, range_km = min(fits)
    return Variogram(max(nugget, _LEAST_NUGGET * sill, 1e-12), sill, range_km)


@dataclass(frozen=True)
class Neighbourhood:
    """The gauges nearest to each of some places, nearest first."""

    index: np.ndarray  # [place, neighbour]
    offset_km: np.ndarray  # [place, neighbour, 3]

    @cached_property
    def distance_km(self) -> np.ndarray:
        """`[place, neighbour]`."""
        return np.asarray(np.linalg.norm(self.offset_km, axis=2))

    @cached_property
    def _between_km(self) -> np.ndarray:
        squared = self.distance_km**2
        products = self.offset_km @ np.ascontiguousarray(self.offset_km.swapaxes(1, 2))
        return np.asarray(np.sqrt(np.abs(squared[:, None] + squared[..., None] - 2 * products)))

    def mean(self, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The weighted mean at each place of `values[gauge, ...]`."""
        return np.asarray(np.einsum("pn,pn...->p...", weights, values[self.index]))

    def inverse_distance(self, power: float) -> np.ndarray:
        """Weights that fall with distance. A place at a gauge takes that gauge's value."""
        distance_km = np.maximum(self.distance_km, 1e-9)
        weights = (distance_km[:, :1] / distance_km) ** power
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def kriging(self, variogram: Variogram) -> tuple[np.ndarray, np.ndarray]:
        """The weights, and the variance of the error against a new gauge at each place."""
        n_places, n = self.index.shape
        system, target = np.ones((n_places, n + 1, n + 1)), np.ones((n_places, n + 1))
        sill = variogram.nugget + variogram.partial_sill
        system[:, :n, :n] = variogram(self._between_km) / sill
        system[:, range(n + 1), range(n + 1)] = 0
        target[:, :n] = variogram(self.distance_km) / sill
        solved = np.linalg.solve(system, target[..., None])[..., 0]
        return solved[:, :n], sill * (solved * target).sum(axis=1)


def around(tree: KDTree, places_km: np.ndarray | None, count: int) -> Neighbourhood:
    """The neighbours of places; with None, of each gauge, which is no neighbour to itself."""
    skipped, at_km = (1, tree.data) if places_km is None else (0, places_km)
    _, index = tree.query(at_km, range(1 + skipped, min(count + skipped, tree.n) + 1))
    return Neighbourhood(index, tree.data[index] - at_km[:, None])
