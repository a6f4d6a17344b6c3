"""What sets scenarios beside the record: monthly means, spells, and annual maxima of rain."""

import numpy as np

from ffa.hydro.weather.generator import WET_MM, daily_rain_mm
from ffa.hydro.weather.series import DAY_S, Weather, Years

LONGEST_SPELL_DAYS = 30


def durations_s(step_s: int) -> list[int]:
    """An hour, or the step where steps make no hour; a day; and three days."""
    return sorted({3600 if 3600 % step_s == 0 else step_s, DAY_S, 3 * DAY_S})


class Tally:
    """Takes one series in pieces. A spell or a storm that spans two is cut."""

    def __init__(self, years: Years) -> None:
        self._years = years
        self.monthly = np.zeros((3, 12))
        """The number of days, and the sums of their rain and their mean temperature."""
        self.spells = np.zeros((2, LONGEST_SPELL_DAYS))
        """How many dry and wet ones last 1, 2, ... days. The last counts longer ones too."""
        self.rain_maxima = np.zeros((len(durations_s(years.step_s)), len(years.labels)))

    def add(self, piece: Weather) -> None:
        """Count its whole days."""
        weather = piece.whole_days()
        per_day, month, rain_mm = weather.steps_a_day, weather.dates().month, daily_rain_mm(weather)
        air_c = weather.air_c.reshape(-1, per_day).mean(axis=1)
        self.monthly += [np.bincount(month, values, 12) for values in (None, rain_mm, air_c)]
        wet = (rain_mm >= WET_MM).astype(int)
        starts = np.flatnonzero(np.diff(wet, prepend=-1))
        lengths = np.minimum(np.diff(starts, append=len(wet)), LONGEST_SPELL_DAYS)
        np.add.at(self.spells, (wet[starts], lengths - 1), 1)
        slots = self._years.slots(weather)[per_day - 1 :: per_day]
        for maxima, duration_s in zip(self.rain_maxima, durations_s(weather.step_s), strict=True):
            if duration_s < DAY_S:
                sums = _moving(weather.rain_mm, duration_s // weather.step_s)
                by_day = sums.reshape(-1, per_day).max(axis=1)
            else:
                by_day = _moving(rain_mm, duration_s // DAY_S)
            np.maximum.at(maxima, slots[slots >= 0], by_day[slots >= 0])

    def arrays(self) -> dict[str, np.ndarray]:
        """What has been counted."""
        return {"monthly": self.monthly, "spells": self.spells, "rain_maxima": self.rain_maxima}


def _moving(values: np.ndarray, width: int) -> np.ndarray:
    """The sums that end with each value."""
    return values if width == 1 else np.convolve(values, np.ones(width))[: len(values)]
