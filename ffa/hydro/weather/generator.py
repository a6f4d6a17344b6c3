"""A weather generator for one catchment, after the ideas of GWEX (Evin et al. 2018)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from ffa.hydro.weather.amounts import Amounts, fit_amounts
from ffa.hydro.weather.analogues import choose_analogues
from ffa.hydro.weather.series import NO_LEAP, PIECE_DAYS, Weather, dates_of

WET_MM = 0.2
FEWEST_DAYS, FEWEST_WET_DAYS = 730, 50
_HARMONICS = 3
_PRIOR_DAYS = 2
"""Each month's figures lean on the whole year's by as much as this many days."""
_ALMOST_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Generator:
    """What was fitted to a record, and the record's whole days."""

    record: Weather
    wet_chance: np.ndarray  # [month, 2 * wet two days ago + wet yesterday]
    mean_mm: np.ndarray  # [month, wet neighbours]: above the threshold, on wet days
    amounts: Amounts
    rain_memory: np.ndarray  # [month]: the correlation of consecutive wet days' normal scores
    seasons_c: np.ndarray  # the coefficients of the harmonics
    air_c: np.ndarray  # [3, month]: the anomaly's constant, its slope on log(1 + rain), the spread
    air_memory: np.ndarray  # [month]

    def generate(self, rng: np.random.Generator, first_day: int, n_days: int) -> Iterator[Weather]:
        """Weather in years of 365 days, a piece at a time."""
        from scipy.special import ndtr

        # The chain runs a day ahead, since a day's depth depends on both its neighbours.
        wet, scores = np.zeros(2, np.int64), np.zeros((2, 1))
        for start in range(first_day, first_day + n_days, PIECE_DAYS):
            size = min(PIECE_DAYS, first_day + n_days - start)
            dates = dates_of(np.arange(start, start + size + 1), NO_LEAP)
            month, day = dates.month[:-1], dates.day_of_year[:-1]
            wet = _chain(self.wet_chance[dates.month[1:]], rng.random(size), wet[-2:])
            memory = np.array([self.rain_memory[month], self.air_memory[month]])
            scores = _remember(memory, rng.standard_normal((2, size)), scores[:, -1].copy())
            depth = self.amounts.quantile(np.minimum(ndtr(scores[0]), _ALMOST_ONE))
            rain_mm = wet[1:-1] * (WET_MM + self.mean_mm[month, wet[:-2] + wet[2:]] * depth)
            constant, slope, spread = self.air_c[:, month]
            air_c = _harmonics(day) @ self.seasons_c + constant + spread * scores[1]
            yield self._in_steps(rng, start, day, rain_mm, air_c + slope * np.log1p(rain_mm))

    def _in_steps(
        self,
        rng: np.random.Generator,
        first_day: int,
        day: np.ndarray,
        rain_mm: np.ndarray,
        air_c: np.ndarray,
    ) -> Weather:
        """Wet days follow days of like rain, and dry ones days of like temperature."""
        record, per_day = self.record, self.record.steps_a_day
        rain, air, pet = (
            x.reshape(-1, per_day) for x in (record.rain_mm, record.air_c, record.pet_mm)
        )
        sums, means, seen_day = rain.sum(axis=1), air.mean(axis=1), record.dates().day_of_year
        like, factor, wet = np.empty(len(day), np.int64), np.ones(len(day)), rain_mm > 0
        for seen, values, here, wanted in (
            (sums >= WET_MM, sums, wet, rain_mm),
            (sums < WET_MM, means, ~wet, air_c),
        ):
            pool = np.flatnonzero(seen if seen.any() else sums == sums.min())
            like[here] = pool[
                choose_analogues(rng, values[pool], seen_day[pool], wanted[here], day[here])
            ]
        factor[wet] = rain_mm[wet] / sums[like[wet]]
        parts = (
            rain[like] * factor[:, None],
            air[like] + (air_c - means[like])[:, None],
            pet[like],
        )
        return Weather(NO_LEAP, record.step_s, first_day * per_day, *(x.ravel() for x in parts))


def daily_rain_mm(whole_days: Weather) -> np.ndarray:
    """The sum of each day."""
    return whole_days.rain_mm.reshape(-1, whole_days.steps_a_day).sum(axis=1)


def fit_generator(weather: Weather, tail_shape: float | None = None) -> Generator:
    """It needs `FEWEST_DAYS` whole days, and `FEWEST_WET_DAYS` wet ones."""
    from scipy.special import ndtri

    record = weather.whole_days()
    dates, rain_mm = record.dates(), daily_rain_mm(record)
    month, wet = dates.month, rain_mm >= WET_MM
    wet_chance = _monthly_means(wet[2:], month[2:], 2 * wet[:-2] + wet[1:-1], 4)

    neighbours = np.convolve(wet, [1, 0, 1], "same")[wet]
    depths = rain_mm[wet] - WET_MM
    by_neighbours = _leaning_means(depths, neighbours, np.full(3, depths.mean()))
    expected = np.bincount(month[wet], by_neighbours[neighbours], 12)
    prior_mm = _PRIOR_DAYS * depths.mean()
    by_month = (np.bincount(month[wet], depths, 12) + prior_mm) / (expected + prior_mm)
    mean_mm = np.outer(by_month, by_neighbours)
    means = mean_mm[month[wet], neighbours]
    scores = np.full(len(wet), np.nan)
    scores[wet] = ndtri((np.argsort(np.argsort(depths / means)) + 0.5) / len(depths))

    daily_c = record.air_c.reshape(-1, record.steps_a_day).mean(axis=1)
    harmonics = _harmonics(dates.day_of_year)
    seasons_c = np.linalg.lstsq(harmonics, daily_c)[0]
    anomaly, air_c = daily_c - harmonics @ seasons_c, np.zeros((3, 12))
    design = np.column_stack([np.ones(len(wet)), np.log1p(rain_mm)])
    for number in range(12):
        here, season = month == number, _season(month, number)
        slope = np.linalg.lstsq(design[season], anomaly[season])[0][1]
        rest = anomaly[here] - slope * design[here, 1]
        air_c[:, number] = rest.mean(), slope, rest.std()
    constant, slope, spread = air_c[:, month]
    air_scores = (anomaly - constant - slope * design[:, 1]) / np.maximum(spread, 1e-9)
    amounts = fit_amounts(depths, means, len(wet) / 365.25, tail_shape)
    rain_memory, air_memory = _memory(scores, month), _memory(air_scores, month)
    return Generator(
        record, wet_chance, mean_mm, amounts, rain_memory, seasons_c, air_c, air_memory
    )


def _leaning_means(values: np.ndarray, kind: np.ndarray, prior: np.ndarray) -> np.ndarray:
    sums, counts = np.bincount(kind, values, len(prior)), np.bincount(kind, minlength=len(prior))
    return (sums + _PRIOR_DAYS * prior) / (counts + _PRIOR_DAYS)


def _monthly_means(values: np.ndarray, month: np.ndarray, kind: np.ndarray, n: int) -> np.ndarray:
    yearly = _leaning_means(values, kind, np.full(n, values.mean()))
    return _leaning_means(values, month * n + kind, np.tile(yearly, 12)).reshape(12, n)


def _season(month: np.ndarray, middle: int) -> np.ndarray:
    return (month - middle + 1) % 12 <= 2


def _memory(scores: np.ndarray, month: np.ndarray) -> np.ndarray:
    """The correlation of consecutive days, in the three months around each."""
    pairs = np.array([scores[:-1], scores[1:]])
    known, found = ~np.isnan(pairs).any(axis=0), np.zeros(12)
    for number in range(12):
        before, after = pairs[:, known & _season(month[1:], number)]
        found[number] = before @ after / ((before @ before + after @ after) / 2 + _PRIOR_DAYS)
    return found


def _harmonics(day_of_year: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi / 365 * np.outer(day_of_year, np.arange(_HARMONICS + 1))
    return np.hstack([np.cos(angles), np.sin(angles[:, 1:])])


@njit(cache=True, nogil=True)
def _chain(chances: np.ndarray, draws: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The two days before, and then a wet or dry day for each draw."""
    wet = np.empty(len(draws) + 2, np.int64)
    wet[0], wet[1] = before[0], before[1]
    for day in range(len(draws)):
        wet[day + 2] = draws[day] < chances[day, 2 * wet[day] + wet[day + 1]]
    return wet


@njit(cache=True, nogil=True)
def _remember(memory: np.ndarray, noise: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Rows of standard normal values, each correlated with the one before."""
    for row in range(len(noise)):
        value = last[row]
        for day in range(noise.shape[1]):
            kept = memory[row, day]
            value = kept * value + np.sqrt(1 - kept * kept) * noise[row, day]
            noise[row, day] = value
    return noise
