"""SMEV's parameters between gauges, with errors learnt from leaving each gauge out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from ffa.stats.kriging import Neighbourhood, Variogram, around, fit_variogram
from ffa.stats.smev import status
from ffa.stats.smev.weibull import return_levels
from ffa.stats.status import DESIGN_PERIOD

MIN_GAUGES = 3
MIN_VARIOGRAM_GAUGES = 10
_FAR_SPACINGS = 3
_ELEVATION_MARGIN_M = 200
_BATCH = 1024


@dataclass(frozen=True)
class Network:
    """Gauges at distinct places, with their fits for one duration."""

    places_km: np.ndarray  # [gauge, 3]
    elevation_m: np.ndarray
    parameters: np.ndarray  # [gauge, parameter]
    count: int = 16
    """How many of the nearest gauges inform a place."""
    power: float = 2.0

    def subset(self, gauges: np.ndarray) -> "Network":
        """Some of the gauges, with nothing learnt from the others."""
        arrays = (a[gauges] for a in (self.places_km, self.elevation_m, self.parameters))
        return Network(*arrays, count=self.count, power=self.power)  # type: ignore[misc]

    @property
    def methods(self) -> tuple[str, ...]:
        """Those that these gauges allow."""
        if len(self.parameters) < MIN_VARIOGRAM_GAUGES:
            return status.INTERPOLATIONS[:2]
        has_relief = np.ptp(self.elevation_m) > 0  # False with any NaN
        return status.INTERPOLATIONS if has_relief else status.INTERPOLATIONS[:-1]

    @cached_property
    def tree(self) -> KDTree:
        """Finds the nearest gauges."""
        return KDTree(self.places_km)

    @cached_property
    def others(self) -> Neighbourhood:
        """Each gauge's neighbours."""
        return around(self.tree, None, self.count)

    @property
    def far_km(self) -> float:
        """Three times the usual distance from a gauge to the next."""
        return _FAR_SPACINGS * float(np.median(self.others.distance_km[:, 0]))

    def _variogram(self, values: np.ndarray) -> Variogram:
        # Only the lags that occur within a neighbourhood bear on its weights.
        return fit_variogram(self.tree, values, 2 * np.median(self.others.distance_km[:, -1]))

    @cached_property
    def _own_variograms(self) -> list[Variogram]:
        return [self._variogram(values) for values in self.parameters.T]

    @cached_property
    def _linear(self) -> np.ndarray:
        """ln C and 1/w, in which a level's logarithm is linear; ln n; and that logarithm."""
        scale, shape, n = self.parameters.T
        level = return_levels(self.parameters, [DESIGN_PERIOD])[:, 0]
        return np.column_stack([np.log(scale), 1 / shape, np.log(n), np.log(level)])

    @cached_property
    def _joint_variogram(self) -> Variogram:
        return self._variogram(self._linear[:, 3])

    @cached_property
    def _drift(self) -> tuple[np.ndarray, np.ndarray, float, Variogram]:
        """Slopes per metre, the same without each gauge, their variance, and what they leave.

        They come from how each gauge differs from its neighbours, so that a trend across the
        region is not put down to its hills.
        """
        weights = self.others.inverse_distance(1)
        rise_m = self.elevation_m - self.others.mean(weights, self.elevation_m)
        change = self._linear - self.others.mean(weights, self._linear)
        squares, products = rise_m[:, None] ** 2, rise_m[:, None] * change
        slope = products.sum(axis=0) / squares.sum()
        without = (products.sum(axis=0) - products) / np.maximum(squares.sum() - squares, 1e-9)
        variance = np.var(change[:, 3] - slope[3] * rise_m, ddof=1) / squares.sum()
        residual = self._linear[:, 3] - slope[3] * self.elevation_m
        return slope, without, float(variance), self._variogram(residual)

    def estimate(self, method: str, near: Neighbourhood, elevation_m: np.ndarray) -> np.ndarray:
        """`[place, parameter]`, NaN where they cannot be those of rain."""
        return self.with_spread(method, near, elevation_m, needed=False)[0]

    def with_spread(
        self, method: str, near: Neighbourhood, elevation_m: np.ndarray, needed: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and how the error of a level's logarithm varies from place to place."""
        variance = np.ones(len(near.index))
        if method == "kriging_elevation":
            slope, without, slope_variance, variogram = self._drift
            weights, variance = near.kriging(variogram)
            rise_m = elevation_m - near.mean(weights, self.elevation_m)
            drift = rise_m[:, None] * (without if near is self.others else slope)
            found = _from_linear(near.mean(weights, self._linear) + drift)
            variance = variance + slope_variance * rise_m**2
        elif method == "kriging_joint":
            weights, variance = near.kriging(self._joint_variogram)
            found = _from_linear(near.mean(weights, self._linear))
        else:
            found = self._as_published(method, near)
            if needed and "kriging" in self.methods:
                variance = near.kriging(self._joint_variogram)[1]
        # Negative weights, or a drift carried far, can leave the range of all gauges.
        low, high = status.USUAL_SHAPES
        is_sound = ((found > 0) & np.isfinite(found)).all(axis=1, keepdims=True)
        is_sound &= (found[:, 1:2] >= low) & (found[:, 1:2] <= high)
        return np.where(is_sound, found, np.nan), np.sqrt(variance)

    def _as_published(self, method: str, near: Neighbourhood) -> np.ndarray:
        if method == "nearest":
            return self.parameters[near.index[:, 0]]
        if method == "idw":
            return near.mean(near.inverse_distance(self.power), self.parameters)
        each = zip(self._own_variograms, self.parameters.T, strict=True)
        return np.column_stack([near.mean(near.kriging(own)[0], values) for own, values in each])

    def errors(self, method: str, periods: np.ndarray) -> np.ndarray:
        """Each gauge's `relative_errors`, when it is estimated from the others."""
        found = self.estimate(method, self.others, self.elevation_m)
        return relative_errors(found, self.parameters, periods)

    def calibration(self, method: str, periods: np.ndarray) -> np.ndarray:
        """By period, the factor that makes the spreads as large as the leave-one-out errors."""
        found, spread = self.with_spread(method, self.others, self.elevation_m)
        missed = np.log1p(relative_errors(found, self.parameters, periods)[:, 3:])
        return np.asarray(np.sqrt(np.nanmean((missed / spread[:, None]) ** 2, axis=0)))


def _from_linear(linear: np.ndarray) -> np.ndarray:
    return np.column_stack([np.exp(linear[:, 0]), 1 / linear[:, 1], np.exp(linear[:, 2])])


def relative_errors(found: np.ndarray, at_site: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """`[gauge, quantity]`: (found - at site) / at site, for the parameters and then the levels."""
    one, other = (np.hstack([fit, return_levels(fit, periods)]) for fit in (found, at_site))
    return np.asarray(one / other - 1)


def best_method(networks: list[Network], methods: list[str]) -> str:
    """The one with the least leave-one-out error of the 100-year level, over all durations."""

    def squared_error(method: str) -> float:
        errors = [network.errors(method, np.array([DESIGN_PERIOD]))[:, 3] for network in networks]
        return float(np.nan_to_num(np.mean(np.concatenate(errors) ** 2), nan=np.inf))

    return min(methods, key=squared_error)


@dataclass(frozen=True)
class Interpolation:
    """One method on one network, ready for any places."""

    network: Network
    method: str
    periods: np.ndarray
    calibration: np.ndarray  # [period]
    at_site_error: np.ndarray  # [gauge, period]: of the logarithm of a gauge's own level
    confidence: float | None
    far_km: float

    def at(self, places_km: np.ndarray, elevation_m: np.ndarray) -> dict[str, np.ndarray]:
        """Arrays by place, under the cube's names. A place of NaN gets the status `no_data`."""
        known = np.flatnonzero(np.isfinite(places_km).all(axis=1))
        parameters = np.full((len(places_km), 3), np.nan)
        error = np.full((len(places_km), len(self.periods)), np.nan)
        distance_km = np.full(len(places_km), np.nan)
        for low in range(0, len(known), _BATCH):
            some = known[low : low + _BATCH]
            near = around(self.network.tree, places_km[some], self.network.count)
            parameters[some], spread = self.network.with_spread(
                self.method, near, elevation_m[some]
            )
            # No place is known better than the gauges around it know themselves.
            floor = near.mean(near.inverse_distance(2), self.at_site_error)
            error[some] = np.fmax(spread[:, None] * self.calibration, floor)
            distance_km[some] = near.distance_km[:, 0]
        levels, heights_m = return_levels(parameters, self.periods), self.network.elevation_m
        tail = np.nan if self.confidence is None else (1 + self.confidence) / 2
        reach = np.exp(stdtrit(len(heights_m) - 1, tail) * error)
        beyond_m = np.maximum(
            np.fmin.reduce(heights_m) - elevation_m, elevation_m - np.fmax.reduce(heights_m)
        )
        flags = {
            "far_from_gauges": distance_km > self.far_km,
            "beyond_elevations": beyond_m > _ELEVATION_MARGIN_M,
        }
        faults = [np.isnan(distance_km), np.isnan(parameters[:, 0])]
        return dict(zip(status.PARAMETERS, parameters.T, strict=True)) | {
            "return_level": levels,
            "return_level_lower": levels / reach,
            "return_level_upper": levels * reach,
            "gauge_distance_km": distance_km,
            "status": np.select(faults, [status.NO_DATA, status.NOT_CONVERGED]).astype(np.int8),
            "flags": status.as_flags(flags),
        }
