"""Synthetic hourly rain on a 1 km grid: fronts all year, showers and their clusters in summer.

Storms fall with equal chance everywhere, so the climate is uniform unless it is given a gradient.
Like radar, about a tenth of the hours are wet, the values are noisy, and they come in 0.1 mm.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit
from scipy import ndimage

from ffa.io.clock import REAL_CALENDAR, Clock
from ffa.io.grid import Grid, parse_crs
from ffa.io.rain.record import NO_MEMBER, Batches, Piece, Rain, Series
from ffa.synthetic.terrain import CORNER_M, CRS

CLOCK = Clock(REAL_CALENDAR, 3600, 0)
UNIT_MM = 0.1
_MOST_UNITS = 2000
_EPOCH_H = 240
"""Storms are drawn for so many hours at a time, each span from a seed of its own."""
YEAR_H = 8765.82
_YEAR_SPREAD = 0.09
"""Some years' storms are all stronger, which ties the maxima of distant places as in radar."""
_TEXTURE = 256
_PATCH_KM, _PATCH_SPREAD, _SPECKLE_SPREAD = 1.6, 0.4, 0.1
_BATCH_H = 32


@dataclass(frozen=True)
class _Family:
    """Storms come in spells, whose storms share their strength and their wind."""

    spells_per_epoch: float
    summer_bias: float
    spell_h: float
    storms_per_1000_km2: float
    radius_km: tuple[float, float]
    life_h: tuple[float, float]
    speed_km_h: float
    median_mm_h: float
    spell_spread: float
    storm_spread: float


# Set to resemble the annual maxima of RADKLIM, as `benchmarks.known_climate.radar` shows. That
# benchmark judges the method by this rain, so the method's errors are no reason to change it.
_FRONTS = _Family(2.2, -0.2, 40, 0.034, (55, 175), (5, 16), 12, 1.85, 0.18, 0.3)
_SHOWERS = _Family(0.7, 1.0, 6, 3.2, (4, 20), (1.1, 2.4), 8, 5.25, 0.35, 0.48)
_CLUSTERS = _Family(0.45, 1.0, 6, 0.16, (20, 55), (1.5, 3.5), 15, 6.1, 0.35, 0.35)
_FAMILIES = (_FRONTS, _SHOWERS, _CLUSTERS)


@dataclass(frozen=True)
class Climate:
    """Synthetic rain, made when it is read. Any window of any hours is the same each time."""

    seed: int
    shape: tuple[int, int]
    gradient_per_100_km: float = 0.0
    """Rain grows eastwards by this share."""
    path: str = ""
    dtype: str = "int16"

    @property
    def fingerprint(self) -> str:
        """See `Frames`."""
        return repr(self)

    def rain(self, first_year: int, n_years: int) -> Rain:
        """Whole years, as a record."""
        start, stop = CLOCK.first_step(first_year), CLOCK.first_step(first_year + n_years)
        y, x = (
            corner + 1000 * (np.arange(n) + 0.5)
            for corner, n in zip(CORNER_M[::-1], self.shape, strict=True)
        )
        series = Series(CLOCK, self.shape, (Piece(self, NO_MEMBER, start, stop, start, UNIT_MM),))
        return Rain("synthetic rain", Grid(x, y, parse_crs(CRS, "")), CLOCK, {NO_MEMBER: series})

    def read(self, first: int, count: int, rows: slice, cols: slice) -> Batches:
        """See `Frames`. A map's number is its hour since 1970."""
        epochs = range(first // _EPOCH_H - 1, (first + count) // _EPOCH_H + 2)
        storms = np.concatenate([self.storms(epoch) for epoch in epochs])
        east_km = np.arange(cols.start, cols.stop) + 0.5 - self.shape[1] / 2
        gain = (np.exp(self.gradient_per_100_km * east_km / 100) / UNIT_MM).astype(np.float32)
        for offset in range(0, count, _BATCH_H):
            maps = np.zeros(
                (min(_BATCH_H, count - offset), rows.stop - rows.start, len(gain)), np.int16
            )
            _draw(storms, _texture(self.seed), gain, first + offset, rows.start, cols.start, maps)
            yield offset, maps

    def storms(self, epoch: int) -> np.ndarray:
        """A row per storm: hour, life, y, x, the two speeds, radius, intensity, texture offset."""
        rng = np.random.default_rng([self.seed, 2, epoch % 2**32])
        years = (epoch + 0.5) * _EPOCH_H / YEAR_H
        summer = -np.cos(2 * np.pi * (years - 0.05))
        wetness = _wetness(self.seed, int(np.floor(years)))
        found = [np.zeros((0, 9))]
        for family in _FAMILIES:
            # Storms that begin off the grid must reach it as often as others leave it.
            reach_km = family.radius_km[1] + family.speed_km_h * family.life_h[1] / 2
            sides_km = np.array(self.shape) + 2 * reach_km
            for _ in range(
                rng.poisson(family.spells_per_epoch * (1 + family.summer_bias * summer))
            ):
                n = rng.poisson(family.storms_per_1000_km2 * sides_km.prod() / 1000)
                heading, speed = rng.normal(0.3, 0.7), family.speed_km_h * rng.uniform(0.2, 1)
                spell_mm_h = wetness * family.median_mm_h * rng.lognormal(0, family.spell_spread)
                columns = (
                    (epoch + rng.random()) * _EPOCH_H + rng.uniform(0, family.spell_h, n),
                    rng.uniform(*family.life_h, n),
                    rng.uniform(0, sides_km[0], n) - reach_km,
                    rng.uniform(0, sides_km[1], n) - reach_km,
                    np.full(n, speed * np.sin(heading)),
                    np.full(n, speed * np.cos(heading)),
                    rng.uniform(*family.radius_km, n),
                    spell_mm_h * rng.lognormal(0, family.storm_spread, n),
                    rng.integers(0, _TEXTURE**2, n),
                )
                found.append(np.stack(columns, axis=1))
        return np.concatenate(found)


@lru_cache(maxsize=8)
def _wetness(seed: int, year: int) -> float:
    return np.random.default_rng([seed, 4, year % 2**32]).lognormal(0, _YEAR_SPREAD)


@lru_cache(maxsize=2)
def _texture(seed: int) -> np.ndarray:
    """Patches and speckle with a mean of 1, twice side by side so that rows need no wrapping."""
    rng = np.random.default_rng([seed, 3])
    noise, speckle = rng.standard_normal((2, _TEXTURE, _TEXTURE))
    patches = ndimage.gaussian_filter(noise, _PATCH_KM, mode="wrap")
    field = np.exp(_PATCH_SPREAD * patches / patches.std() + _SPECKLE_SPREAD * speckle)
    return np.tile(field / field.mean(), 2).astype(np.float32)


@njit(cache=True, nogil=True)
def _draw(
    storms: np.ndarray,
    texture: np.ndarray,
    gain: np.ndarray,
    first: int,
    top: int,
    left: int,
    maps: np.ndarray,
) -> None:
    n_steps, n_rows, n_cols = maps.shape
    zero, half = np.float32(0), np.float32(0.5)
    for middle_h, life_h, y_km, x_km, north, east, radius_km, mm_h, patch in storms:
        begin, end = int(np.ceil(middle_h - life_h / 2)), int(np.ceil(middle_h + life_h / 2))
        for hour in range(max(begin, first), min(end, first + n_steps)):
            age_h = hour - middle_h
            y, x = y_km + north * age_h, x_km + east * age_h
            peak = np.float32(mm_h * (1 - (2 * age_h / life_h) ** 2))
            low, high = (
                max(int(x - radius_km) - 1, left),
                min(int(x + radius_km) + 1, left + n_cols),
            )
            for row in range(
                max(int(y - radius_km) - 1, top), min(int(y + radius_km) + 1, top + n_rows)
            ):
                rest = np.float32(1 - ((row + 0.5 - y) / radius_km) ** 2)
                line = texture[(row - int(y) + int(patch) // _TEXTURE + 3 * hour) % _TEXTURE]
                out = maps[hour - first, row - top]
                at = np.uint64((low - int(x) + int(patch)) % _TEXTURE)
                base, scale, centre = (
                    np.uint64(low - left),
                    np.float32(1 / radius_km),
                    np.float32(x - 0.5),
                )
                for i in range(np.uint64(max(high - low, 0) if rest > 0 else 0)):
                    away = (np.float32(np.int32(low + np.int64(i))) - centre) * scale
                    inside = max(rest - away * away, zero)
                    units = peak * inside * inside * line[at + i] * gain[base + i] + half
                    out[base + i] = min(out[base + i] + np.int32(units), _MOST_UNITS)
