"""US Geological Survey: RDB files of annual peaks and of daily values."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.cells import Cells
from ffa.io.tables.header import to_cells
from ffa.io.tables.names import fold, listed
from ffa.io.tables.numbers import matches
from ffa.io.tables.options import TableOptions, column_option
from ffa.io.tables.records import Record, by_site, declared_values, reject, remark, site_names
from ffa.io.tables.rows import split_rows
from ffa.io.tables.times import water_years

SIGNATURE = re.compile(r"^agency_cd\tsite_no\t(?:peak_dt|datetime)\t", re.IGNORECASE | re.MULTILINE)

_WATER_YEAR_START = 10
# Peak qualification codes. The first group is no part of a systematic record of natural floods.
_LEFT_OUT = {
    "7": "marked as historic (code 7), from outside the systematic record,",
    "O": "marked as opportunistic (code O), from outside the systematic record,",
    "3": "caused by dam failure (code 3)",
}
_KEPT = {
    "1": "are daily means, not peaks (code 1)",
    "[48]": "are only bounds on the peak (code 4 or 8)",
    "[6C]": "are affected by regulation or urbanisation (code 6 or C)",
}
_UNITS = {"peak_va": "ft3/s", "gage_ht": "ft", "00060": "ft3/s", "00065": "ft", "00045": "in"}
_DAILY_COLUMN = re.compile(r"\w+?_(\d{5})(_\d{5})?")


def read(text: str, path: str, options: TableOptions) -> list[Record]:
    """The records of an RDB file, in which each site may have a header of its own."""
    starts = [match.start() for match in SIGNATURE.finditer(text)]
    options = replace(options, decimal=options.decimal or ".")
    records: list[Record] = []
    line = text.count("\n", 0, starts[0]) + 1
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        block = re.sub(r"(?m)^#.*", "", text[start:end])
        rows = split_rows(block, path, first_line=line, separator="\t")
        header, rows = rows.row(0), rows.select(slice(1, None))
        if len(rows) and rows.ends_mid_line and rows.widths[-1] < rows.widths[-2:].max():
            raise InputError(f"{path}, line {rows.lines[-1]}: is cut off.\nFetch the file again.")
        records += read_table(to_cells(rows, header, path, options)) or []
        line += block.count("\n")
    return records


def read_table(cells: Cells) -> list[Record] | None:
    """Peaks by water year, or a series, in ft3/s."""
    agency, site = cells.named("agency_cd"), cells.named("site_no")
    peak_date = cells.named("peak_dt")
    time = peak_date or cells.named("datetime")
    if agency is None or site is None or time is None:
        return None
    cells = cells.select(~matches(cells.column(agency), r"^#?\d+[sS]$"))  # the row of widths
    if not len(cells):
        raise InputError(f"{cells.path}: has a header but no rows.\nCheck the download.")
    record = _peaks(cells, time) if peak_date else _series(cells, time)
    return by_site(record, site_names(cells, site))


def _peaks(cells: Cells, date: str) -> Record:
    name = cells.require("value", "peak_va")
    # An unknown month or day is 00, or left off. A year alone is taken for the water year.
    written = cells.column(date)
    partial = matches(written, r"^\d{4}(-\d\d)?(-00)?$")
    whole = written
    for unknown, known in ((r"^(\d{4})(-00)*$", r"\1-01"), (r"^(\d{4}-\d\d)(-00)?$", r"\1-01")):
        whole = pc.replace_substring_regex(whole, unknown, known)
    times = cells.with_column(date, whole).times(date)
    record = Record(
        cells.path,
        "",
        declared_values(cells, name),
        cells.lines,
        np.where(partial, np.datetime64("NaT", "s"), times),
        water_years(times, _WATER_YEAR_START),
        _UNITS.get(fold(name)),
        _WATER_YEAR_START,
    )
    if (absent := np.isnan(record.values)).any():
        warn(
            f"{cells.path}: {absent.sum()} peak(s) have no value in '{name}' and count as "
            f"missing, the first in line {cells.lines[absent.argmax()]}. They may be large floods."
        )
    if (codes := cells.named("peak_cd")) is not None:
        for code, reason in _LEFT_OUT.items():
            record = reject(record, matches(cells.column(codes), code), reason)
        for code, reason in _KEPT.items():
            remark(record, matches(cells.column(codes), code), reason)
    return record


def _series(cells: Cells, time: str) -> Record:
    name = cells.require("value") if "value" in cells.options.columns else _flow_column(cells)
    # Words such as Ice and Eqp stand in place of a value.
    worded = matches(cells.column(name), r"^([A-Za-z]{3}|\*\*\*)$")
    if worded.any():
        words = pc.unique(cells.column(name).filter(worded)).to_pylist()
        warn(
            f"{cells.path}: {worded.sum()} value(s) are given as {listed(words)} and count as "
            f"missing, the first in line {cells.lines[worded.argmax()]}."
        )
        cells = cells.with_column(name, pc.if_else(worded, pa.scalar(""), cells.column(name)))
    record = Record(cells.path, "", declared_values(cells, name), cells.lines, cells.times(time))
    if (codes := cells.named(f"{name}_cd")) is not None:
        remark(record, matches(cells.column(codes), "^P"), "are provisional")
    parameter = _DAILY_COLUMN.fullmatch(name)
    return replace(record, units=_UNITS.get(parameter[1]) if parameter else None)


def _flow_column(cells: Cells) -> str:
    columns = [name for name in cells.header if _DAILY_COLUMN.fullmatch(name)]
    flows = [name for name in columns if name.endswith(("_00060_00003", "_00060"))]
    if len(flows) != 1:
        raise InputError(
            f"{cells.path}: has {len(flows)} columns of mean discharge among "
            f"{listed(columns or cells.header)}.\nName the column to use: {column_option('value')}."
        )
    return flows[0]
