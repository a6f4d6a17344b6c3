"""Weather without gaps, and the dates and years of its steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ffa.stats.years import MIN_COMPLETE_PERCENT

DAY_S = 86_400
PIECE_DAYS = 3650
"""Long series are worked through in pieces, so that memory does not grow with them."""
REAL, NO_LEAP = "proleptic_gregorian", "noleap"
_MONTH_DAYS = {
    NO_LEAP: (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "all_leap": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "360_day": (30,) * 12,
}
CALENDARS = (REAL, *_MONTH_DAYS)


@dataclass(frozen=True)
class Dates:
    """Of some days."""

    year: np.ndarray
    month: np.ndarray  # from 0
    day: np.ndarray  # from 0

    @property
    def day_of_year(self) -> np.ndarray:
        """From 0 to 364, as in a year of 365 days. February's further days repeat its 28th."""
        lengths = np.array(_MONTH_DAYS[NO_LEAP])
        return (lengths.cumsum() - lengths)[self.month] + np.minimum(
            self.day, lengths[self.month] - 1
        )


def dates_of(days: np.ndarray, calendar: str) -> Dates:
    """Days are counted from the start of 1970."""
    if calendar == REAL:
        stamps = days.astype("datetime64[D]")
        months = stamps.astype("datetime64[M]")
        year, month = np.divmod(months.astype(np.int64), 12)
        return Dates(1970 + year, month, (stamps - months).astype(np.int64))
    lengths = np.array(_MONTH_DAYS[calendar])
    year, day = np.divmod(days, lengths.sum())
    month = np.repeat(np.arange(12), lengths)[day]
    return Dates(1970 + year, month, day - (lengths.cumsum() - lengths)[month])


@dataclass(frozen=True)
class Weather:
    """Consecutive steps, which divide a day, counted from the start of 1970."""

    calendar: str
    step_s: int
    start: int
    rain_mm: np.ndarray
    air_c: np.ndarray
    pet_mm: np.ndarray
    """Zero where it is not given."""

    @property
    def steps_a_day(self) -> int:
        """1 for daily weather."""
        return DAY_S // self.step_s

    @property
    def stop(self) -> int:
        """The step after the last."""
        return self.start + len(self.rain_mm)

    def dates(self) -> Dates:
        """Of each day that has a step."""
        first, last = self.start // self.steps_a_day, (self.stop - 1) // self.steps_a_day
        return dates_of(np.arange(first, last + 1), self.calendar)

    def by_step(self, by_day: np.ndarray) -> np.ndarray:
        """Values of those days, for each step."""
        skip = self.start % self.steps_a_day
        return np.repeat(by_day, self.steps_a_day)[skip : skip + len(self.rain_mm)]

    def whole_days(self) -> "Weather":
        """Without a day at either end that lacks some steps."""
        per_day = self.steps_a_day
        return self._during(self.start + -self.start % per_day, self.stop - self.stop % per_day)

    def pieces(self) -> Iterator["Weather"]:
        """`PIECE_DAYS` at a time, cut at midnight. The last also takes what is left over."""
        size, midnight = PIECE_DAYS * self.steps_a_day, self.start - self.start % self.steps_a_day
        edges = [self.start, *range(midnight + size, self.stop - size, size), self.stop]
        return (self._during(start, stop) for start, stop in pairwise(edges))

    def _during(self, start: int, stop: int) -> "Weather":
        kept = slice(start - self.start, stop - self.start)
        parts = (self.rain_mm[kept], self.air_c[kept], self.pet_mm[kept])
        return Weather(self.calendar, self.step_s, start, *parts)


@dataclass(frozen=True)
class Years:
    """The years that count, and the steps that belong to them."""

    labels: np.ndarray
    """Named by their end."""
    n_steps: np.ndarray
    """In each one's chosen months, if it is complete."""
    step_s: int
    first_step: int
    first_day: int
    slot_of_day: np.ndarray

    def slots(self, weather: Weather) -> np.ndarray:
        """For each step, its year's place among the labels, or -1."""
        low = weather.start // weather.steps_a_day - self.first_day
        high = (weather.stop - 1) // weather.steps_a_day - self.first_day
        slots = weather.by_step(self.slot_of_day[low : high + 1])
        slots[: max(self.first_step - weather.start, 0)] = -1
        return slots


@dataclass(frozen=True)
class YearRule:
    """What a year is, and how much of a series only warms the model up."""

    start_month: int = 1
    months: tuple[int, ...] = tuple(range(1, 13))
    warm_up_days: int = 0

    def years(self, calendar: str, step_s: int, start: int, stop: int) -> Years:
        """Those that have 90 % of their steps in a span, after the warm-up."""
        per_day = DAY_S // step_s
        first_step = start + self.warm_up_days * per_day
        days = np.arange(start // per_day - 366, stop // per_day + 367)
        dates = dates_of(days, calendar)
        label = dates.year + (dates.month + (13 - self.start_month) % 12) // 12
        index, is_chosen = label - label[0], np.isin(dates.month + 1, self.months)
        present = np.diff(np.clip(np.append(days, days[-1] + 1) * per_day, first_step, stop))
        n_present = np.bincount(index, present * is_chosen)
        n_steps = np.bincount(index, is_chosen).astype(np.int64) * per_day
        counts = (100 * n_present >= MIN_COMPLETE_PERCENT * n_steps) & (n_present > 0)
        slot = np.where(is_chosen & counts[index], (np.cumsum(counts) - 1)[index], -1)
        labels = label[0] + np.flatnonzero(counts)
        return Years(
            labels, n_steps[counts], step_s, first_step, int(days[0]), slot.astype(np.int32)
        )

    def years_of(self, weather: Weather) -> Years:
        """Those of a whole series."""
        return self.years(weather.calendar, weather.step_s, weather.start, weather.stop)

    def without_warm_up(self) -> "YearRule":
        """For what was observed."""
        return replace(self, warm_up_days=0)


def annual_maxima(
    values: np.ndarray, slots: np.ndarray, years: Years, least_percent: int
) -> np.ndarray:
    """By year, with NaN where too few of the values are known."""
    counted = (slots >= 0) & ~np.isnan(values)
    maxima = np.full(len(years.labels), np.nan)
    np.fmax.at(maxima, slots[counted], values[counted])
    n_known = np.bincount(slots[counted], minlength=len(maxima))
    return np.where(100 * n_known >= least_percent * years.n_steps, maxima, np.nan)
