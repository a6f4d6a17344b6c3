"""Agencies' formats, each known by its content. A new one is a module and a line here."""

from ffa.io.tables.agencies import dwd, ecad, ehyd, ghcn, gkd, grdc, nrfa, usgs
from ffa.io.tables.cells import Cells
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record
from ffa.io.tables.sources import Source

_HEAD_CHARACTERS = 200_000

_BY_TEXT = (
    (ghcn.SIGNATURE, ghcn.read),
    (usgs.SIGNATURE, usgs.read),
    (nrfa.MAXIMA_SIGNATURE, nrfa.read_maxima),
    (nrfa.SERIES_SIGNATURE, nrfa.read_series),
    (grdc.SIGNATURE, grdc.read),
    (gkd.SIGNATURE, gkd.read),
    (ehyd.SIGNATURE, ehyd.read),
)
# These are ordinary tables with telling headers, and stay known when saved from a spreadsheet.
_BY_HEADER = (dwd.read, ecad.read, usgs.read_table)


def read_by_text(source: Source, options: TableOptions) -> list[Record] | None:
    """The records of a file whose text is laid out in an agency's own way, or None."""
    if isinstance(source.content, str):
        for signature, read in _BY_TEXT:
            if signature.search(source.content, 0, _HEAD_CHARACTERS):
                return read(source.content, source.path, options)
    return None


def read_by_header(cells: Cells) -> list[Record] | None:
    """The records of a table with an agency's column names, or None."""
    return next((records for read in _BY_HEADER if (records := read(cells)) is not None), None)
