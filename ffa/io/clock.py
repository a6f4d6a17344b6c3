"""Time steps in any CF calendar, counted as whole numbers."""

from dataclasses import dataclass

import cftime
import numpy as np

from ffa.io.errors import InputError

EPOCH = "seconds since 1970-01-01 00:00:00"
REAL_CALENDAR = "proleptic_gregorian"
_ALIASES = {
    "standard": REAL_CALENDAR,
    "gregorian": REAL_CALENDAR,
    "365_day": "noleap",
    "366_day": "all_leap",
}
_DATETIME64_LIMIT_S = 2**63 // 10**9


@dataclass(frozen=True)
class Clock:
    """Step `i` begins `offset_s + i * step_s` seconds after the start of 1970."""

    calendar: str
    step_s: int
    offset_s: int

    def begin_s(self, step: np.ndarray | int) -> np.ndarray:
        """When steps begin, in seconds since 1970."""
        return np.asarray(self.offset_s + np.asarray(step, np.int64) * self.step_s)

    def first_step(self, year: int, month: int = 1) -> int:
        """The first step whose middle lies in this month. Months may run on past 12."""
        year, month = year + (month - 1) // 12, (month - 1) % 12 + 1
        day = cftime.datetime(year, month, 1, calendar=self.calendar, has_year_zero=True)
        seconds = int(cftime.date2num(day, EPOCH, self.calendar, has_year_zero=True))
        return -((self.offset_s + self.step_s // 2 - seconds) // self.step_s)

    def year_of(self, step: int) -> int:
        """The calendar year that holds a step's middle."""
        middle_s = int(self.begin_s(step)) + self.step_s // 2
        return int(cftime.num2date(middle_s, EPOCH, self.calendar, has_year_zero=True).year)

    def label(self, step: int) -> str:
        """A step's end, for people."""
        return time_label(int(self.begin_s(step + 1)), self.calendar)


def time_label(seconds: int, calendar: str) -> str:
    """Seconds since 1970 as a date and time."""
    return str(cftime.num2date(seconds, EPOCH, calendar).strftime("%Y-%m-%d %H:%M"))


def duration_label(seconds: int) -> str:
    """A time step, for people."""
    for unit_s, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds % unit_s == 0:
            return f"{seconds // unit_s} {unit}"
    return f"{seconds} s"


def fits_datetime64(seconds: np.ndarray, calendar: str) -> bool:
    """Whether NumPy's dates can hold these times."""
    return calendar == REAL_CALENDAR and bool((np.abs(seconds) < _DATETIME64_LIMIT_S).all())


def dates(seconds: np.ndarray, calendar: str) -> np.ndarray:
    """Seconds since 1970 as NumPy dates where those can hold them, and otherwise as cftime's."""
    if fits_datetime64(seconds, calendar):
        return seconds.astype("datetime64[s]").astype("datetime64[ns]")
    return np.asarray(cftime.num2date(seconds, EPOCH, calendar))


def decode_times(
    values: np.ndarray, units: str, calendar: str, path: str
) -> tuple[np.ndarray, str]:
    """CF times as seconds since 1970, with the calendar's one name."""
    calendar = calendar.lower()
    if units.lower().startswith(("month", "year")):
        raise InputError(
            f"{path}: its times count in {units.split()[0]}, so it holds monthly or yearly values, "
            "in which single storms are averaged away.\nUse rain with a step of a day or less."
        )
    try:
        zero, one = cftime.date2num(cftime.num2date([0, 1], units, calendar), EPOCH, calendar)
    except ValueError as error:
        if not units.startswith("nanoseconds "):
            raise InputError(
                f"{path}: its times, in '{units}' and the calendar '{calendar}', cannot be read "
                f"({error}).\nGive them CF units, such as 'hours since 2000-01-01'."
            ) from None
        return decode_times(values // 10**9, units.removeprefix("nano"), calendar, path)
    seconds = float(zero) + values.astype(np.float64) * round(one - zero, 6)
    if not np.isfinite(seconds).all() or np.abs(seconds).max(initial=0) > 1e12:
        raise InputError(f"{path}: some of its times are missing.\nRemove those steps.")
    # Fractions of days, above all in float32, are some seconds off.
    grain_s = 60 if values.dtype.kind == "f" else 1
    return np.rint(seconds / grain_s).astype(np.int64) * grain_s, _ALIASES.get(calendar, calendar)
