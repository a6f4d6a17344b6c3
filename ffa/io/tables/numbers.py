"""Cells of text to numbers: decimal marks, thousands and missing codes."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.options import SAY_DECIMAL

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nat", "null", "none", "nd"}
    | {"-", "--", "---", "–", "—", ".", "?", "m", "missing", "nodata", "no data", "k.a.", "lücke"}
)
_SPREADSHEET_ERROR = r"^#[A-Z/0]+[!?]$"

# Codes that no measurement comes near, and codes that a level or a temperature could take.
_SURE_CODES = r"-(9{3,}(\.9+)?|8888|7777|32768|32767)"
_LIKELY_CODES = (-99.0, -99.9, -99.99, -99.999)
_FILL_MAGNITUDE = 1e19  # NetCDF and Fortran fill values start at 1e20

Describe = Callable[[int], str]
"""Names a cell for a message: its file, line, column and text."""


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+)"
    return rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_SPELLING = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_EITHER_WAY = r"^[-+]?([1-9]\d{0,2}[.,]\d{3}|\d+)$"


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Whether each cell matches a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def is_missing(cells: pa.Array) -> np.ndarray:
    """Whether each cell is empty, or holds a word for a missing value."""
    words = pa.array(sorted(MISSING_WORDS))
    return pc.is_in(pc.utf8_lower(cells), words).to_numpy(zero_copy_only=False)


def is_number(cells: pa.Array) -> np.ndarray:
    """Whether each cell is a number, under one decimal mark or the other."""
    return matches(_plain(cells), "|".join(_SPELLING.values()))


def parse_numbers(
    cells: pa.Array,
    describe: Describe,
    *,
    decimal: str | None,
    separator: str,
    table: Iterable[pa.Array] = (),
) -> np.ndarray:
    """Cells as floats, NaN where missing. The rest of the `table` may settle the decimal mark."""
    cells = pc.if_else(is_missing(cells), None, cells)
    if decimal == "." or (decimal is None and separator == ","):
        try:
            return _finite(cells, describe)
        except pa.ArrowInvalid:
            pass  # not all are plain numbers, so look closer
    cells = _plain(cells.fill_null(""))
    missing = matches(cells, f"^$|{_SPREADSHEET_ERROR}")
    fits = {mark: matches(cells, pattern) | missing for mark, pattern in _SPELLING.items()}
    if not (either := fits["."] | fits[","]).all():
        raise InputError(
            f"{describe(int(either.argmin()))} is not a number ({(~either).sum()} such cell(s)).\n"
            "Mend it, or leave it empty if the value is missing."
        )
    mark = decimal or _find_mark(cells, fits, describe, separator, table)
    if not fits[mark].all():
        raise InputError(
            f"{describe(int(fits[mark].argmin()))} is not a number with '{mark}' as the decimal "
            f"mark.\nUse one mark throughout. {SAY_DECIMAL}"
        )
    if (errors := matches(cells, _SPREADSHEET_ERROR)).any():
        warn(
            f"{describe(int(errors.argmax()))} is a spreadsheet's error; {errors.sum()} such "
            "cell(s) count as missing."
        )
    for thousands in ("," if mark == "." else ".", " ", "'", "’"):
        cells = pc.replace_substring(cells, thousands, "")
    return _finite(pc.if_else(missing, None, pc.replace_substring(cells, ",", ".")), describe)


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Whether each value of a column is a code for a missing one, such as -999."""
    coded = np.abs(values) > _FILL_MAGNITUDE
    low = np.unique(values[values <= -999])
    if len(low):
        sure = matches(pc.cast(pa.array(low), pa.string()), f"^{_SURE_CODES}$")
        coded |= np.isin(values, low[sure])
    return coded | stands_apart(np.where(coded, np.nan, values), _LIKELY_CODES)


def stands_apart(values: np.ndarray, codes: Iterable[float], factor: float = 2) -> np.ndarray:
    """Whether each value is one of some codes, and `factor` times beyond all true values."""
    coded = np.isin(values, list(codes))
    if not coded.any():
        return coded
    others = values[~coded & ~np.isnan(values)]
    low, high = others.min(initial=0), others.max(initial=0)
    return coded & ((values < factor * low) | (values > factor * high))


def _plain(cells: pa.Array) -> pa.Array:
    """Cells with ASCII in place of typographic minus signs, spaces and full-width digits."""
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    # Normalising would also turn a footnote's raised digit into a digit of the number.
    cells = pc.replace_substring_regex(cells, r"\p{No}", "*")
    return pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")


def _finite(cells: pa.Array, describe: Describe) -> np.ndarray:
    values = np.array(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"{describe(int(infinite.argmax()))} is infinite.\n"
            "Mend it, or leave it empty if the value is missing."
        )
    return values


def _find_mark(
    cells: pa.Array,
    fits: dict[str, np.ndarray],
    describe: Describe,
    separator: str,
    table: Iterable[pa.Array],
) -> str:
    marked = matches(cells, "[.,]")
    if not (fits["."].all() and fits[","].all()):
        return "." if fits["."].sum() >= fits[","].sum() else ","
    if not marked.any():
        return "."
    # Every marked cell is like 1,234. Other columns may show which mark the table uses.
    shown = set()
    for column in table:
        telling = column.filter(~matches(column, _EITHER_WAY))
        point, comma = (matches(telling, _SPELLING[mark]) for mark in ".,")
        shown |= {mark for mark, only in ((".", point > comma), (",", comma > point)) if only.any()}
    if len(shown) == 1:
        return shown.pop()
    ambiguous = (
        f"{describe(int(marked.argmax()))} is ambiguous: its mark may set off decimals or "
        "thousands, and no other cell tells."
    )
    if not matches(cells, ",").any():
        if separator == ",":
            return "."
        # Signs of points between thousands are semicolons, numbers kept as text in a workbook,
        # and whole numbers among the marked ones, as in 950 and 1.020.
        if separator not in (";", "") and not matches(cells, r"^[-+]?[1-9]\d{0,2}$").any():
            warn(f"{ambiguous} It was read as a decimal point. {SAY_DECIMAL}")
            return "."
    raise InputError(f"{ambiguous}\n{SAY_DECIMAL}")
