"""Gewässerkundlicher Dienst Bayern: CSV downloads of flow, stage or rain."""

import re

from ffa.io.errors import InputError
from ffa.io.tables.agencies.preamble import required, split_at
from ffa.io.tables.header import to_cells
from ffa.io.tables.numbers import matches
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record, remark
from ffa.io.tables.units import usual_spelling

SIGNATURE = re.compile(r'^"?Messstellen-Nr\.:', re.IGNORECASE | re.MULTILINE)

_UNITS = re.compile(r"\[(.+?)\]")


def read(text: str, path: str, options: TableOptions) -> list[Record]:
    """The mean of each step, or the column that the options name, such as `Maximum`."""
    preamble, rows = split_at(text, r"Datum\b", path)
    header, rows = rows.row(0), rows.select(slice(1, None))
    units = _UNITS.findall(preamble + " ".join(header))
    if "mittelwert" in map(str.lower, header):
        # Daily files name the quantity in the header too, above no column.
        header = [name for name in header if not _UNITS.search(name)]
    if len(header) < 2 or (len(rows) and rows.ends_mid_line and rows.widths[-1] < len(header)):
        raise InputError(f"{path}: is cut off in its last line.\nFetch the file again.")
    cells = to_cells(rows, header, path, options.for_format(text[len(preamble) :]))
    name = cells.require("value", "mittelwert", header[1])
    record = Record(
        path,
        required(preamble, r"Messstellen-Nr\.", path, "the station's number"),
        cells.numbers(name),
        cells.lines,
        cells.times(header[0]),
        units=usual_spelling(units[-1]) if units else None,
    )
    remark(record, matches(cells.columns[-1], "(?i)^Rohdaten"), "are unchecked (Rohdaten)")
    return [record]
