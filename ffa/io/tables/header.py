"""Finds the table among titles, notes and rows of units."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.cells import Cells
from ffa.io.tables.names import ALIASES, fold, tidy, without_note
from ffa.io.tables.numbers import MISSING_WORDS
from ffa.io.tables.options import TableOptions
from ffa.io.tables.rows import BLANKS, SAMPLE_ROWS, Rows, split_rows

MAX_COLUMNS = 100_000

# A number or a date, however it is spelt.
_DATUM = re.compile(
    r"[-+−]?[.,]?\d[\d\s.,:/'’+\-TZeE]*(?:[AP]M|UTC)?"
    r"|(?:\d{1,2}[-. ]*)?[^\W\d]{3,9}[-. ]+(?:\d{1,2},? )?\d{4}(?: [\d:]+)?"
)
_UNIT = re.compile(r"[(\[].*[)\]]|-|[cm]?m|in|ft|cfs|°C|.*/[shd]|(?i:units?|y+\W?m+\W?d+.*)")
_KEY_NAMES = frozenset((*ALIASES["time"], *ALIASES["year"], "lon", "lat", "value"))


def find_table(rows: Rows, path: str, options: TableOptions) -> Cells:
    """The table in some rows, under its header. Without one, columns are `column 1` and so on."""
    if not len(rows):
        raise InputError(f"{path}: is empty.\nCheck the export or the download that made it.")
    if rows.widths.max() > MAX_COLUMNS:
        raise InputError(f"{path}: has over {MAX_COLUMNS:,} columns.\nSplit it into several files.")
    # Fewer rows tell as much where they are very wide.
    count = min(len(rows), SAMPLE_ROWS, max(30, 20_000 // int(rows.widths.max())))
    head = [rows.row(i) for i in range(count)]
    at, start = _locate(head, path, rows.lines, options)
    header = _commented_header(rows, path) if at is None else head[at]
    body = _without_footer(rows.select(slice(start, None)), path)
    if not len(body):
        raise InputError(f"{path}: has a header but no rows.\nCheck the export that made it.")
    if header:
        body = _without_repeats(body, header)
        if _has_row_names(body, header):
            header = ["", *header]
    width = int(body.widths[0]) if at is None else max(len(header), int(rows.widths[at]))
    header = header or [f"column {i + 1}" for i in range(width)]
    _check_short_rows(body, len(header), path)
    return to_cells(body, [*header, *[""] * (width - len(header))], path, options)


def to_cells(rows: Rows, header: Sequence[str], path: str, options: TableOptions) -> Cells:
    """Rows under a known header. Short rows are padded, and long ones are an error."""
    if not len(rows):
        raise InputError(f"{path}: has a header but no rows.\nCheck the export that made it.")
    named = max(i + 1 for i, name in enumerate(header) if name)
    # A decimal comma among commas spills into the empty column of a closing separator too.
    width = named if rows.separator == "," else len(header)
    if rows.widths.max() > width and (long := rows.filled(width)).any():
        first = int(long.argmax())
        row = rows.row(first)
        raise InputError(
            f"{path}, line {rows.lines[first]}: '{rows.separator.join(row)[:80]}' has {len(row)} "
            f"cells, but the header has {width}.\nName every column, and put quotes around a "
            "cell that holds the separator, such as a number with a decimal comma."
        )
    columns = [(tidy(name), rows.column(i)) for i, name in enumerate(header[:width])]
    kept = [(name, cells) for name, cells in columns if name or pc.max(cells).as_py()]
    return Cells(
        path,
        tuple(name for name, _ in kept),
        tuple(cells for _, cells in kept),
        rows.lines,
        options,
        rows.separator,
    )


def _locate(
    head: list[list[str]], path: str, lines: np.ndarray, options: TableOptions
) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    body = [row for row in head[len(head) // 2 :] if any(map(_is_datum, row))]
    if not body:
        return 0, 1
    width = Counter(map(len, body)).most_common(1)[0][0]
    numeric = [i for i in range(width) if _is_numeric([row[i] for row in body if i < len(row)])]
    if not numeric:
        return 0, 1
    # A mapped name that is a number, such as a site's, could as well be a value.
    keys = _KEY_NAMES | {fold(name) for name in options.columns.values() if not _is_datum(name)}

    def is_named(row: list[str]) -> bool:
        names = (without_note(row[i]) for i in numeric if not _is_datum(row[i]))
        return len(row) >= width and not keys.isdisjoint(names)

    def is_data(row: list[str]) -> bool:
        return len(row) > numeric[0] and _is_datum(row[numeric[0]]) and not is_named(row)

    named = [i for i, row in enumerate(head) if is_named(row)]
    # A header too short for its rows is still the header; that fault is for later to judge.
    named = named or [
        i
        for i, row in enumerate(head[:-1])
        if len(row) > 1 and not keys.isdisjoint(map(fold, row)) and not any(map(_is_datum, row))
        if is_data(head[i + 1])
    ]
    if named:
        start = next((i for i in range(named[0], len(head)) if is_data(head[i])), len(head))
        at = max(i for i in named if i < start)
        if _is_units(head[at]) and at - 1 in named:
            at -= 1
    else:
        starts = (
            i
            for i, row in enumerate(head)
            if is_data(row) and len(head[max(i - 1, 0)]) >= min(width, len(row) + 1)
        )
        start = next(starts, 0)
        # No row of data may end up as the header, even one that lacks its first number.
        while start > 1 and (is_data(head[start - 1]) or _lacks_only(head[start - 1], numeric[0])):
            start -= 1
        if start == 0 or len(head[start - 1]) == 1 < width:
            return None, start
        at = start - 2 if start > 1 and _is_units(head[start - 1]) else start - 1
    lost = [i for i in range(at) if len(head[i]) >= width and all(map(_is_datum, head[i]))]
    if lost:
        warn(
            f"{path}: {len(lost)} row(s) of numbers above the header in line {lines[at]} were "
            f"left out, the first in line {lines[lost[0]]}."
        )
    below = at + 1
    while below < start and not any(map(_is_datum, head[below])):
        if any(cell[:1].isdigit() for cell in head[below][numeric[0] : numeric[0] + 1]):
            break  # a row of data with faults, such as `1990*,12*`, and no row of units
        below += 1
    return at, below


def _is_datum(cell: str) -> bool:
    return bool(_DATUM.fullmatch(cell))


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING_WORDS]
    return 2 * sum(map(_is_datum, filled)) > len(filled)


def _is_units(row: list[str]) -> bool:
    return 2 * sum(not cell or bool(_UNIT.fullmatch(cell)) for cell in row) >= len(row)


def _lacks_only(row: list[str], column: int) -> bool:
    is_missing = len(row) <= column or row[column].lower() in MISSING_WORDS
    return is_missing and (any(map(_is_datum, row)) or not _is_units(row))


def _commented_header(rows: Rows, path: str) -> list[str]:
    """The header where it is a comment, as NumPy writes it."""
    comment = split_rows(rows.comment, path, separator=rows.separator or None)
    names = comment.row(0) if len(comment) else []
    is_header = not _KEY_NAMES.isdisjoint(map(without_note, names))
    return names if is_header and len(names) == rows.widths[0] else []


def _without_footer(rows: Rows, path: str) -> Rows:
    """The rows without the lines of prose that follow a table."""
    end = len(rows)
    while end > 1 and rows.widths[0] > 1 and len(rows) - end < 20:
        row = rows.row(end - 1)
        is_prose = len(row) == 1 or (rows.separator == BLANKS and len(row) != rows.widths[0])
        if not is_prose or not re.match(r"\W*[^\W\d]+\W+\w", " ".join(row)):
            break
        end -= 1
    if end < len(rows):
        warn(
            f"{path}: {len(rows) - end} line(s) of text below the table were left out, from line "
            f"{rows.lines[end]} ('{' '.join(rows.row(end))[:60]}')."
        )
    return rows.select(slice(end))


def _without_repeats(rows: Rows, header: list[str]) -> Rows:
    """The rows without copies of the header, which joined files have."""
    same = np.arange(len(rows))
    for i, name in enumerate(header):
        same = same[pc.equal(rows.select(same).column(i), name).to_numpy(zero_copy_only=False)]
        if not len(same):
            return rows
    return rows.select(np.delete(np.arange(len(rows)), same))


def _has_row_names(rows: Rows, header: list[str]) -> bool:
    """Whether rows start with a number that has no name in the header, as R writes them."""
    first = [rows.row(i)[0] for i in range(min(len(rows), 20))]
    counted = first == [str(i + 1) for i in range(len(first))]
    is_wider = (rows.widths == len(header) + 1).all()
    # A closing separator widens the rows too, but leaves the last cell empty.
    return counted and bool(header[0]) and bool(is_wider and rows.filled(len(header)).any())


def _check_short_rows(rows: Rows, width: int, path: str) -> None:
    short = np.flatnonzero(rows.widths < width)
    if not len(short) or not rows.separator:
        return
    first = int(short[0])
    fault = (
        f"{path}, line {rows.lines[first]}: '{rows.separator.join(rows.row(first))[:80]}' has "
        f"{rows.widths[first]} of {width} cells"
    )
    if first == len(rows) - 1 and rows.ends_mid_line:
        raise InputError(f"{fault}, so the file is cut off.\nFetch it again, or mend the line.")
    if rows.separator == BLANKS and width > 2:
        raise InputError(
            f"{fault}, and spaces do not show which are missing.\nWrite NA for a missing value."
        )
    warn(f"{fault}. In {len(short)} such row(s), the last cells count as missing.")
