"""NOAA's GHCN-Daily `.dly` files: fixed width, a line for each month and element."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError
from ffa.io.tables.cells import Cells
from ffa.io.tables.names import listed
from ffa.io.tables.numbers import matches
from ffa.io.tables.options import TableOptions, column_option
from ffa.io.tables.records import Record, by_site, declared_values, reject
from ffa.io.tables.times import compose

_START = r"[A-Z]{2}[\w-]{9}\d{4}(?:0[1-9]|1[0-2])[A-Z][A-Z\d*]{3}"
_DAY = r"[ \d-]{4}\d[ -~]{3}"
SIGNATURE = re.compile(rf"\A\s*{_START}{_DAY}")

_DAYS = 31
_START_WIDTH, _DAY_WIDTH = 21, 8
_WIDTH = _START_WIDTH + _DAYS * _DAY_WIDTH


def read(text: str, path: str, options: TableOptions) -> list[Record]:
    """Rain in mm by station. A trace is 0, and what failed a quality check is missing."""
    # Editors trim the last day's blank flags.
    lines = pc.utf8_rtrim_whitespace(
        pc.split_pattern(pa.array([text], pa.string()), "\n")[0].values
    )
    filled = matches(lines, ".")
    lines = pc.utf8_rpad(lines, _WIDTH)
    if (broken := filled & ~matches(lines, rf"^{_START}({_DAY}){{{_DAYS}}}$")).any():
        raise InputError(
            f"{path}, line {broken.argmax() + 1}: is not a whole month of GHCN-Daily, so the file "
            "is cut off or corrupt.\nFetch it again."
        )
    element = options.columns.get("value", "PRCP").upper()
    elements = pc.utf8_slice_codeunits(lines, 17, _START_WIDTH)
    rows = np.flatnonzero(pc.equal(elements, element).to_numpy(zero_copy_only=False))
    if not len(rows):
        present = pc.unique(elements.filter(filled)).to_pylist()
        raise InputError(
            f"{path}: has no element {element}, only {listed(present)}.\n"
            f"Name one of them: {column_option('value')}."
        )
    letters = np.array(lines.take(rows).to_pylist(), f"S{_WIDTH}").view("S1").reshape(-1, _WIDTH)
    year, month = (_field(letters[:, a:b]).astype(np.int64) for a, b in ((11, 15), (15, 17)))
    times = compose(year[:, None], month[:, None], np.arange(_DAYS) + 1)
    real = ~np.isnat(times)
    row_of_day = np.nonzero(real)[0]
    days = letters[:, _START_WIDTH:].reshape(-1, _DAYS, _DAY_WIDTH)[real]
    numbers = pc.ascii_trim_whitespace(pa.array(_field(days[:, :5])).cast(pa.string()))
    cells = Cells(path, (element,), (numbers,), rows[row_of_day] + 1, options)
    is_rain = element == "PRCP"
    values = declared_values(cells, element) / (10 if is_rain else 1)
    record = Record(path, "", values, cells.lines, times[real], units="mm" if is_rain else None)
    record = reject(record, days[:, 6] != b" ", "that failed GHCN's quality checks")
    record = reject(record, days[:, 5] == b"P", "that are missing and only presumed zero")
    return by_site(record, pc.utf8_slice_codeunits(lines, 0, 11).take(rows[row_of_day]))


def _field(letters: np.ndarray) -> np.ndarray:
    """Columns of single letters as one column of words."""
    return np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0]
