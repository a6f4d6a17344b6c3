"""Gauge records from any tables, as one frame."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ffa.io.clock import duration_label
from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.tables.agencies import read_by_header, read_by_text
from ffa.io.tables.layouts import read_plain
from ffa.io.tables.merging import merge_annual, merge_dated
from ffa.io.tables.names import listed
from ffa.io.tables.options import NO_OPTIONS, TableOptions, column_option
from ffa.io.tables.records import Record
from ffa.io.tables.sources import open_sources
from ffa.io.tables.spacing import Kind, common_spacing, fitting_start_month
from ffa.io.tables.times import water_years
from ffa.io.tables.units import in_common_units

_OUR_COLUMNS = ("site", "time", "value", "year", "month", "day", "hour", "minute", "duration_h")
_DURATION = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]?(min|h|d)(?:ute|r|our|ay)?s?", re.IGNORECASE)
_SECONDS = {"min": 60, "h": 3600, "d": 86_400}


@dataclass(frozen=True)
class Gauges:
    """The values of one or more sites."""

    values: pd.DataFrame
    """A float64 column for each site, NaN where missing, on a sorted index without repeats."""
    kind: Kind
    """`series` by time, without rows for absent steps; `maxima` by year; or `peaks` by time,
    which are irregular and may be several a year."""
    units: str | None = None
    step: pd.Timedelta | None = None
    """The commonest spacing of a series. That of calendar months is 31 days."""
    dates: pd.DataFrame | None = None
    """When each of the maxima occurred, where the tables say."""
    year_start_month: int | None = None
    """Of maxima whose years the reader worked out from dates. A year is named by its end."""


def read_gauges(files: Sequence[File], options: TableOptions = NO_OPTIONS) -> Gauges:
    """A series or annual maxima, whichever the files hold, in any layout or agency format."""
    records = _read_records(files, options)
    durations = {record.duration_h for record in records}
    if len(durations) > 1:
        raise InputError(
            f"{records[0].path}: holds maxima of {len(durations)} durations, which are not one "
            "sample.\nUse an idf study, or keep the rows of one duration."
        )
    return _assemble(records, options)


def read_durations(
    files: Sequence[File], options: TableOptions = NO_OPTIONS
) -> dict[float, Gauges]:
    """Maxima by duration in hours: long with `duration_h`, or wide with columns like `5min`."""
    groups: dict[float, list[Record]] = {}
    for record in _read_records(files, options, by_duration=True):
        if record.duration_h is None:
            raise InputError(
                f"{record.path}: gives no durations.\nName columns like 5min, 1h and 2d, or name "
                "the column of hours: `columns: {duration_h: NAME}`."
            )
        groups.setdefault(record.duration_h, []).append(record)
    empty = [hours for hours, records in groups.items() if _is_empty(records)]
    for hours in empty if len(empty) < len(groups) else []:
        warn(
            f"{groups.pop(hours)[0].path}: every value of the duration "
            f"{duration_label(round(hours * 3600))} is missing, so it was left out."
        )
    return {hours: _assemble(groups[hours], options) for hours in sorted(groups)}


def warn_of_irregular_peaks(label: str) -> None:
    """For those who take annual maxima from `peaks` without counting their months."""
    warn(
        f"{label}: the dates are irregular, so the rows were taken for peaks. "
        "Nothing shows whether a year is complete, and a year without a row is missing."
    )


def _read_records(
    files: Sequence[File], options: TableOptions, *, by_duration: bool = False
) -> list[Record]:
    if not files:
        raise InputError("No table was given.\nName a file, or several with a glob.")
    if unknown := [name for name in options.columns if name not in _OUR_COLUMNS]:
        raise InputError(
            f"{files[0].path}: `columns` has {listed(unknown)}, but takes {listed(_OUR_COLUMNS)}."
            "\nPut our name first and the file's second, as in `columns: {value: flow}` or "
            "--columns value=flow."
        )
    records: list[Record] = []
    named_by_stem: dict[str, str] = {}
    for file in files:
        for source in open_sources(file):
            found = read_by_text(source, options)
            if found is None:
                cells = source.cells(options)
                found = read_by_header(cells)
            if found is None and by_duration and (columns := _duration_columns(cells.header)):
                found = [
                    replace(record, duration_h=hours)
                    for name, hours in columns.items()
                    for record in read_plain(cells.with_value(name), source.stem, alone=False)
                ]
            if found is None:
                found = read_plain(cells, source.stem, alone=len(files) == 1 and source.is_whole)
                if found[0].site == source.stem:
                    _warn_of_namesakes(named_by_stem, source.stem, source.path)
            records += found
    return records


def _duration_columns(header: Sequence[str]) -> dict[str, float]:
    return {
        name: float(match[1].replace(",", ".")) * _SECONDS[match[2].lower()] / 3600
        for name in header
        if (match := _DURATION.fullmatch(name))
    }


def _warn_of_namesakes(paths: dict[str, str], stem: str, path: str) -> None:
    if paths.setdefault(stem, path) != path:
        warn(
            f"{path}: was joined with {paths[stem]} as the one site '{stem}'. If they are two "
            "sites, give the files different names."
        )


def _is_empty(records: list[Record]) -> bool:
    return all(np.isnan(record.values).all() for record in records)


def _assemble(records: list[Record], options: TableOptions) -> Gauges:
    if _is_empty(records):
        raise InputError(
            f"{records[0].path}: every value is missing.\n"
            f"Check the file, or name another column: {column_option('value')}."
        )
    records, units = in_common_units(records, options.units)
    dated = [record for record in records if record.years is None]
    annual = [record for record in records if record.years is not None]
    if dated:
        spacing = common_spacing(dated)
        if spacing.kind == "maxima":
            annual += _with_years(dated)
        elif annual:
            raise InputError(
                f"{annual[0].path}: holds annual maxima, but {dated[0].path} has {spacing}.\n"
                "Read them separately."
            )
        elif spacing.kind == "series":
            step = pd.Timedelta(seconds=spacing.step_s)
            return Gauges(merge_dated(dated), "series", units, step)
        else:
            return Gauges(merge_dated(dated), "peaks", units)
    values, dates = merge_annual(annual)
    months = {record.year_start_month for record in annual}
    start_month = months.pop() if len(months) == 1 else None
    return Gauges(values, "maxima", units, dates=dates, year_start_month=start_month)


def _with_years(records: list[Record]) -> list[Record]:
    month = fitting_start_month(records)
    if month != 1:
        warn(
            f"{records[0].path}: some calendar years have two peaks, so years were taken to start "
            f"in {calendar.month_name[month]} and named by their end. Add a column 'year' to "
            "count them otherwise."
        )
    return [
        replace(record, years=water_years(record.times, month), year_start_month=month)
        for record in records
        if record.times is not None
    ]
