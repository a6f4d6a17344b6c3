"""eHYD, of Austria's Hydrographic Service: CSV downloads of flow, stage or rain."""

import re

import pyarrow.compute as pc

from ffa.io.tables.agencies.preamble import required, split_at, stated
from ffa.io.tables.header import to_cells
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record
from ffa.io.tables.rows import split_rows
from ffa.io.tables.units import usual_spelling

SIGNATURE = re.compile(r'^"?HZB-Nummer:', re.IGNORECASE | re.MULTILINE)


def read(text: str, path: str, options: TableOptions) -> list[Record]:
    """A series under the file's own labels, which mark the start of each step."""
    preamble, _ = split_at(text[:20_000].rpartition("\n")[0], "Werte:", path)
    # The line `Werte:` becomes a comment, so that lines keep their numbers.
    rest = "#" + text[len(preamble) :]
    rows = split_rows(rest, path, first_line=preamble.count("\n") + 1)
    cells = to_cells(rows, ("time", "value", "remark"), path, options.for_format(rest))
    name = cells.require("value")
    # `Lücke`, a gap, in whichever code page.
    cells = cells.with_column(name, pc.replace_substring_regex(cells.column(name), "^L.+cke$", ""))
    site = required(preamble, "HZB-Nummer", path, "the station's number")
    units = stated(preamble, "Einheit")
    units = usual_spelling(units.strip("[]")) if units else None
    return [Record(path, site, cells.numbers(name), cells.lines, cells.times("time"), units=units)]
