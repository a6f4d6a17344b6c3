"""Synthetic annual maxima by site and duration, with known distributions and shared storms.

Each year has a storm of random strength at every node of a lattice, for every duration. A storm
reaches the sites around it and the durations near its own, and a maximum is the strongest that
reaches it. With weights that add up to one, every maximum follows its GEV exactly.
"""

from dataclasses import dataclass

import numpy as np

from ffa.stats.gev import growth
from ffa.stats.idf.curves import levels_mm_h, location_and_scale

DURATIONS_H = (1.0, 3.0, 6.0, 12.0, 24.0, 48.0)
SIDE_KM = 300.0
_NODES = 13
# Showers are small, and long rains are wide.
_RADIUS_KM_AT_1_H, _RADIUS_EXPONENT = 15.0, 0.45
_REACH_IN_LOG_DURATION = 1.2
_BATCH_YEARS = 50


@dataclass(frozen=True)
class Region:
    """Sites, and the true distributions of their maxima."""

    durations_h: np.ndarray
    places_km: np.ndarray  # [site, 2]
    parameters: np.ndarray  # [site, 7]
    shape: np.ndarray  # [site, duration]

    def true_levels_mm_h(self, periods: np.ndarray) -> np.ndarray:
        """`[site, duration, period]`."""
        return levels_mm_h(self.parameters, self.shape, 0.0, self.durations_h, periods)

    def maxima_mm_h(self, years: int, rng: np.random.Generator) -> np.ndarray:
        """`[site, duration, year]`. The few that contradict another duration are raised to agree."""
        axis_km = np.linspace(0, SIDE_KM, _NODES)
        nodes_km = np.stack(np.meshgrid(axis_km, axis_km), axis=-1).reshape(-1, 2)
        apart_km = np.linalg.norm(self.places_km[:, None] - nodes_km, axis=-1)
        radius_km = _RADIUS_KM_AT_1_H * self.durations_h**_RADIUS_EXPONENT
        in_space = np.exp(-0.5 * (apart_km[:, None] / radius_km[:, None]) ** 2)
        in_space /= in_space.sum(axis=2, keepdims=True)
        logs = np.log(self.durations_h)
        in_time = np.exp(-0.5 * ((logs[:, None] - logs) / _REACH_IN_LOG_DURATION) ** 2)
        in_time /= in_time.sum(axis=1, keepdims=True)

        strongest = []
        for low in range(0, years, _BATCH_YEARS):
            count = min(_BATCH_YEARS, years - low)
            strength = 1 / rng.exponential(size=(count, 1, *in_space.shape[1:]))
            at_site = (strength * in_space).max(axis=3)
            strongest.append((at_site[:, :, None] * in_time).max(axis=3))
        location, scale = location_and_scale(self.parameters, self.durations_h)
        maxima = location + scale * growth(self.shape, np.log(np.concatenate(strongest)))
        maxima = np.maximum.accumulate(maxima * self.durations_h, axis=2) / self.durations_h
        return np.moveaxis(np.maximum.accumulate(maxima[..., ::-1], axis=2)[..., ::-1], 0, -1)


def draw_region(
    sites: int,
    rng: np.random.Generator,
    shapes: tuple[float, float] = (0.2, 0.05),
    shape_spread: float = 0.03,
) -> Region:
    """Sites whose shape runs between `shapes` from 1 h to 48 h, with a spread between them."""
    durations_h = np.array(DURATIONS_H)
    by_duration = np.interp(np.log(durations_h), np.log([1, 48]), shapes)
    shape = by_duration + shape_spread * rng.standard_normal((sites, 1))
    parameters = np.column_stack(
        [
            rng.normal(3.2, 0.25, sites),
            rng.lognormal(np.log(5.0), 0.15, sites),
            shape.mean(axis=1),
            rng.normal(0.68, 0.03, sites),
            rng.lognormal(np.log(0.1), 0.3, sites),
            np.zeros((sites, 2)),
        ]
    )
    return Region(durations_h, rng.uniform(0, SIDE_KM, (sites, 2)), parameters, shape)
