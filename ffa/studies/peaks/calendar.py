"""The days of a study, by water year and season."""

from dataclasses import dataclass

import numpy as np

from ffa.io.tables.times import water_years
from ffa.stats.peak_status import MIXED, SUMMER, WINTER, YEAR


@dataclass(frozen=True)
class Calendar:
    """Whole water years. A day is a position from their start."""

    years: np.ndarray  # their names
    first_day: int  # since 1970
    year: np.ndarray  # [day]: a position in `years`
    season: np.ndarray  # [day]: SUMMER or WINTER
    days_of: np.ndarray  # [season, year, 366]: its days, filled up with -1

    def days(self, times: np.ndarray) -> np.ndarray:
        """The day of each time."""
        return times.astype("datetime64[D]").astype(np.int64) - self.first_day


def whole_years(first: int, last: int, start_month: int, summer_months: list[int]) -> Calendar:
    """The calendar of these water years."""
    start, stop = (
        np.datetime64(12 * (year - 1970 - (start_month > 1)) + start_month - 1, "M")
        for year in (int(first), int(last) + 1)
    )
    dates = np.arange(start, stop, dtype="datetime64[D]")
    year = water_years(dates, start_month) - first
    month = dates.astype("datetime64[M]").astype(np.int64) % 12 + 1
    season = np.where(np.isin(month, summer_months), SUMMER, WINTER)
    days_of = np.full((MIXED, last - first + 1, 366), -1)
    day = np.arange(len(dates))
    within = day - np.searchsorted(year, year)
    days_of[YEAR, year, within] = days_of[season, year, within] = day
    return Calendar(np.arange(first, last + 1), int(dates[0].astype(int)), year, season, days_of)
