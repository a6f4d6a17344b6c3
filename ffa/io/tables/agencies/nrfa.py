"""The UK's National River Flow Archive: `.AM` files of annual maxima, and daily flow as CSV."""

import re

import numpy as np
import pyarrow as pa

from ffa.io.errors import InputError, warn
from ffa.io.tables.agencies.preamble import required, split_at, stated
from ffa.io.tables.header import to_cells
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record, declared_values, reject
from ffa.io.tables.rows import Rows, split_rows
from ffa.io.tables.times import month_numbers, water_years
from ffa.io.tables.units import usual_spelling

MAXIMA_SIGNATURE = re.compile(r"^ *\[STATION NUMBER\]", re.IGNORECASE | re.MULTILINE)
SERIES_SIGNATURE = re.compile(r'^"?database\W+id\W+nrfa', re.IGNORECASE | re.MULTILINE)

_WATER_YEAR_START = 10
_WATER_DAY_START = np.timedelta64(9, "h")


def read_maxima(text: str, path: str, options: TableOptions) -> list[Record]:
    """Peaks in m3/s by water year, without the rejected years."""
    station, values = (_section(text, name, path) for name in ("STATION NUMBER", "AM Values"))
    if not station or not values:
        raise InputError(f"{path}: has no station number or no [AM Values].\nFetch it again.")
    cells = to_cells(values, ("date", "flow", "stage"), path, options)
    name = cells.require("value", "flow")
    times = cells.times("date")
    # The water year turns at 09:00. A date without a time already names its water day.
    is_timed = (times != times.astype("datetime64[D]")).any()
    start_month = _start_month(text, path)
    years = water_years(times - _WATER_DAY_START if is_timed else times, start_month)
    units = {"flow": "m3/s", "stage": "m"}.get(name)
    flows = declared_values(cells, name)
    record = Record(path, station.row(0)[0], flows, cells.lines, times, years, units, start_month)
    rejected = np.zeros(len(cells), bool)
    if ranges := _section(text, "AM Rejected", path):
        spans = to_cells(ranges, ("first", "last"), path, options)
        # The archive names a water year by its start, and we by its end.
        named = years - (start_month > 1)
        for first, last in zip(spans.years("first"), spans.years("last"), strict=True):
            rejected |= (named >= first) & (named <= last)
    record = reject(record, rejected, "of years that the archive rejects")
    return [reject(record, flows < 0, "below zero") if name == "flow" else record]


def read_series(text: str, path: str, options: TableOptions) -> list[Record]:
    """A series in the units that its preamble gives."""
    preamble, rows = split_at(text, r"\d", path)
    cells = to_cells(rows, ("date", "value", "flag"), path, options)
    times = cells.times("date")
    last = stated(preamble, r"data\W+last") or ""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", last) and str(times.max())[:10] < last:
        warn(f"{path}: should run to {last}, but ends on {str(times.max())[:10]}. Is it cut off?")
    site = required(preamble, r"station\W+id", path, "the station's number")
    units = usual_spelling(required(preamble, r"dataType\W+units", path, "the units"))
    values = declared_values(cells, cells.require("value"))
    return [Record(path, site, values, cells.lines, times, units=units)]


def _section(text: str, name: str, path: str) -> Rows | None:
    start = re.search(rf"(?im)^ *\[{name}\].*\n?", text)
    if start is None:
        return None
    end = re.compile(r"(?im)^ *\[(END\])?").search(text, start.end())
    if end is None or not end[1]:
        raise InputError(f"{path}: [{name}] has no [END], so the file is cut off.\nFetch it again.")
    first_line = text.count("\n", 0, start.end()) + 1
    return split_rows(text[start.end() : end.start()], path, first_line=first_line, separator=",")


def _start_month(text: str, path: str) -> int:
    kind = re.search(r"(?im)^ *Year Type *,([^,\n]*),? *(\w*)", text)
    if kind is None:
        return _WATER_YEAR_START
    month = 1 if "calendar" in kind[1].lower() else int(month_numbers(pa.array([kind[2]]))[0])
    if not 1 <= month <= 12:
        raise InputError(f"{path}: '{kind[0]}' names no month.\nWrite: Year Type,Water Year,Oct")
    return month
