"""Finds the columns that say when, in a plain table, and reads them."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.cells import Cells
from ffa.io.tables.names import ALIASES, fold, listed
from ffa.io.tables.numbers import matches
from ffa.io.tables.options import column_option
from ffa.io.tables.rows import SAMPLE_ROWS
from ffa.io.tables.times import compose, is_date, is_year, month_numbers

_PARTS = ("year", "month", "day", "hour", "minute", "doy")
_MOST_SUMMARY_ROWS = 8
_MOST_ROWS_A_YEAR = 2
"""On average, in a table of annual maxima with repeats."""


@dataclass(frozen=True)
class Dating:
    """The names of the columns that say when, by our name for each."""

    columns: dict[str, str]

    @property
    def key(self) -> str:
        """The column that every row of data fills."""
        return self.columns.get("year") or self.columns["time"]


def find_dating(cells: Cells) -> Dating:
    """The time column, or the year and any finer parts; by name, or else by content."""
    found = {ours: name for ours in ("time", *_PARTS) if (name := cells.find(ours)) is not None}
    if "time" in cells.options.columns and "year" not in cells.options.columns:
        found.pop("year", None)
    if "time" in found and found["time"] == found.get("hour"):
        del found["time" if "year" in found and "day" in found else "hour"]
    if "hour" in found and _mostly(is_date(_sample(cells, found["hour"]))):
        found["time"] = found.pop("hour")
    if "time" not in found and "year" not in found:
        found = _by_content(cells)
    elif "year" not in found and _mostly(is_year(_sample(cells, found["time"]))):
        found["year"] = found.pop("time")
    return Dating(found)


def without_summaries(cells: Cells, dating: Dating) -> Cells:
    """The table without the totals and means that spreadsheets have below it."""
    keys = cells.column(dating.key)[-_MOST_SUMMARY_ROWS - 1 :]
    dated = np.flatnonzero(matches(keys, r"^[^\pL]*\d|\d\d?\W+\d{4}"))
    count = len(keys) - 1 - dated[-1] if len(dated) else 0
    if not count:
        return cells
    warn(
        f"{cells.path}: {count} row(s) at the end have no date in column '{dating.key}' and were "
        f"left out, from line {cells.lines[-count]}."
    )
    return cells.select(np.arange(len(cells)) < len(cells) - count)


def read_dating(
    cells: Cells, dating: Dating, groups: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Each row's time and year. Years are given only if each of the `groups` has a row a year."""
    found = dating.columns
    if "year" not in found:
        return _times(cells, found), None
    years = cells.years(found["year"])
    annual = len(cells) <= _MOST_ROWS_A_YEAR * len(pd.unique(groups * 10**7 + years))
    if "time" in found:
        if not annual:
            return _times(cells, found), None
        # The year is all that a fit needs, so a date that is absent or unclear is no fault.
        with contextlib.suppress(InputError):
            if is_date(cells.column(found["time"])).all():
                return _times(cells, found), years
        return None, years
    if not found.keys() & {"month", "doy"}:
        return None, years
    # Beside a month, a plain year is the calendar's, and two water years may peak in it.
    is_water_year = fold(found["year"]).startswith(("w", "hydro", "abfluss"))
    if annual and is_water_year:
        return None, years
    if is_water_year:
        raise InputError(
            f"{cells.path}: '{found['year']}' is a water year, so it does not date the rows.\n"
            f"Add a column of dates: {column_option('time')}."
        )
    return _from_parts(cells, found, years), None


def _sample(cells: Cells, name: str) -> pa.Array:
    return cells.column(name)[:SAMPLE_ROWS]


def _mostly(truths: np.ndarray) -> bool:
    return bool(2 * truths.sum() > len(truths))


def _by_content(cells: Cells) -> dict[str, str]:
    named = {cells.named(theirs) for theirs in cells.options.columns.values()}
    for position, name in enumerate(cells.header):
        if name in named or fold(name) in ALIASES["site"]:
            continue
        sample = _sample(cells, name)
        # Bare digits are dates or years only in the first column; elsewhere they may be values.
        if _mostly(is_date(sample) & (matches(sample, r"\D") | (position == 0))):
            clock = cells.find("hour")
            return {"time": name} | ({"hour": clock} if clock and clock != name else {})
        if position == 0 and len(cells.header) > 1 and _are_years_in_order(sample):
            return {"year": name}
    raise InputError(
        f"{cells.path}: has no column of dates or years, only {listed(cells.header)}.\n"
        f"Name the dates ({column_option('time')}) or the years ({column_option('year')})."
    )


def _are_years_in_order(sample: pa.Array) -> bool:
    years = sample.filter(is_year(sample))
    if len(years) < 0.9 * len(sample):
        return False
    steps = np.diff([int(year[:4]) for year in years.to_pylist()])
    return _mostly(np.abs(steps) == 1)


def _times(cells: Cells, found: dict[str, str]) -> np.ndarray:
    name = found["time"]
    dates = cells.column(name)
    if "hour" in found and not matches(dates[:SAMPLE_ROWS], r":|^\d{10}").any():
        joined = pc.binary_join_element_wise(dates, _clock(cells, found), " ")
        cells = cells.with_column(name, pc.utf8_trim_whitespace(joined))
    return cells.times(name)


def _clock(cells: Cells, found: dict[str, str]) -> pa.Array:
    """The time of day as 14:30, from that, from 1430, or from hours and minutes."""
    clock = cells.column(found["hour"])
    if matches(clock, r"^\d{3,4}$").any():
        clock = pc.if_else(matches(clock, r"^\d+$"), pc.utf8_lpad(clock, 4, "0"), clock)
        return pc.replace_substring_regex(clock, r"^(\d\d)(\d\d)$", r"\1:\2")
    if "minute" in found:
        minutes = pc.utf8_lpad(cells.column(found["minute"]), 2, "0")
        return pc.binary_join_element_wise(clock, minutes, ":")
    return clock


def _from_parts(cells: Cells, found: dict[str, str], years: np.ndarray) -> np.ndarray:
    def whole(ours: str) -> np.ndarray:
        values = cells.numbers(found[ours], codes=False)
        return np.where((values % 1 == 0) & (np.abs(values) < 400), values, 0).astype(np.int64)

    ones = np.ones_like(years)
    if "doy" in found and not found.keys() >= {"month", "day"}:
        parts = ["doy"]
        days = compose(years, ones, ones) + (whole("doy") - 1).astype("timedelta64[D]")
        impossible = days.astype("datetime64[Y]").astype(np.int64) + 1970 != years
    else:
        parts = [ours for ours in ("month", "day") if ours in found]
        months = month_numbers(cells.column(found["month"]))
        days = compose(years, months, whole("day") if "day" in found else ones)
        impossible = np.isnat(days)
    if impossible.any():
        row = int(impossible.argmax())
        given = ", ".join(f"{x} '{cells.column(found[x])[row]}'" for x in ("year", *parts))
        raise InputError(
            f"{cells.path}, line {cells.lines[row]}: {given} is not in the calendar.\n"
            "Mend the date."
        )
    if "hour" not in found:
        return days
    dates = pc.cast(pa.array(days.astype("datetime64[D]")), pa.string())
    return _times(cells.with_column(found["year"], dates), found | {"time": found["year"]})
