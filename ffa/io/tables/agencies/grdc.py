"""Global Runoff Data Centre: station files, with `Value` or with `Original` and `Calculated`."""

import re

import numpy as np

from ffa.io.errors import warn
from ffa.io.tables.agencies.preamble import required, split_at, stated
from ffa.io.tables.header import find_table
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record, declared_values, reject
from ffa.io.tables.units import usual_spelling

SIGNATURE = re.compile(r'^"?# *GRDC-No', re.IGNORECASE | re.MULTILINE)

_NOT_RECOMMENDED = 99


def read(text: str, path: str, options: TableOptions) -> list[Record]:
    """Discharge: GRDC's corrected value where there is one, and else the provider's."""
    preamble, rows = split_at(text, "YYYY-MM-DD", path)
    cells = find_table(rows, path, options.for_format(text[len(preamble) :]))
    values = declared_values(cells, cells.require("value", "original"))
    if "value" not in options.columns and (name := cells.named("calculated")) is not None:
        corrected = declared_values(cells, name)
        values = np.where(np.isnan(corrected), values, corrected)
    promised = stated(preamble, "Data lines") or ""
    if promised.isdecimal() and int(promised) > len(cells):
        warn(f"{path}: should have {promised} rows, but has {len(cells)}. Is it cut off?")
    site = required(preamble, r"GRDC-No\.?", path, "the station's number")
    units = usual_spelling(required(preamble, "Unit(?: of measure)?", path, "the units"))
    record = Record(path, site, values, cells.lines, cells.times(cells.header[0]), units=units)
    if (flag := cells.named("flag")) is not None:
        rejected = declared_values(cells, flag) == _NOT_RECOMMENDED
        record = reject(record, rejected, "whose use the provider does not recommend")
    return [record]
