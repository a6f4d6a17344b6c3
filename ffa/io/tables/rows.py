"""Text to rows of trimmed cells, whatever separates them."""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn

SAMPLE_ROWS = 400
BLANKS = " "
"""As a separator, any run of spaces and tabs."""

_SAMPLE_CHARACTERS = 2**20
_BLOCK_CHARACTERS = 2**19
_BLOCK_CELLS = 2**14
_LEADING_NOTES = re.compile(r"(?:[ \t]*(?:(?:#|```|\"?sep=).*)?\n)*", re.IGNORECASE)
# Below the header a bare `#` is no comment: it may begin a site's name, or `#N/A`.
_LATER_NOTE = re.compile(r"^(?:#(?:[ #].*)?|```)$", re.MULTILINE)
_HIDDEN_ROW = re.compile(r"^#[ #].*[,;\t] *\d.*", re.MULTILINE)


@dataclass(frozen=True)
class Rows:
    """Rows of any width, held as one array of cells so that big tables are cut up in bulk."""

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    separator: str = ""
    """Empty for a workbook."""
    comment: str = ""
    """The last comment above the rows, which may be their header."""
    ends_mid_line: bool = False

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        """One row, up to its last filled cell."""
        cells: list[str] = self.cells.slice(self.starts[index], self.widths[index]).to_pylist()
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def column(self, index: int) -> pa.Array:
        """One column, empty in rows too short to have it."""
        present = index < self.widths
        return self.cells.take(pa.array(self.starts + index, mask=~present)).fill_null("")

    def select(self, which: np.ndarray | slice) -> "Rows":
        """Some of the rows."""
        return replace(
            self, starts=self.starts[which], widths=self.widths[which], lines=self.lines[which]
        )

    def filled(self, first_column: int = 0) -> np.ndarray:
        """Whether each row has a filled cell, from a column on."""
        if not len(self.cells):
            return np.zeros(len(self), bool)
        # Arrow's offsets count the bytes before each cell.
        before = np.frombuffer(self.cells.buffers()[1], np.int32)[self.cells.offset :]
        first = self.starts + np.minimum(first_column, self.widths)
        return before[self.starts + self.widths] > before[first]


def collect_rows(numbered: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> Rows:
    """Rows from lists of cells, each with its line number. Empty rows are left out."""
    blocks = []
    cells: list[str] = []
    widths, lines = array("i"), array("i")
    for line, row in numbered:
        cells.extend(row)
        widths.append(len(row))
        lines.append(line)
        if len(cells) > _BLOCK_CELLS:  # as Python strings, cells take ten times the memory
            blocks.append(pa.array(cells, pa.string()))
            cells.clear()
    trimmed = pc.utf8_trim_whitespace(pa.concat_arrays([*blocks, pa.array(cells, pa.string())]))
    return _filled_rows(trimmed, np.array(widths, np.int32), np.array(lines, np.int32), separator)


def split_rows(text: str, path: str, *, first_line: int = 1, separator: str | None = None) -> Rows:
    """The rows of a text, without comments and empty rows."""
    notes = match.group() if (match := _LEADING_NOTES.match(text)) else ""
    text = text[len(notes) :]
    first_line += notes.count("\n")
    if "\n#" in text or "\n```" in text:
        if hidden := _HIDDEN_ROW.findall(text):
            warn(f"{path}: {len(hidden)} row(s) are commented out, the first '{hidden[0][:60]}'.")
        text = _LATER_NOTE.sub("", text)
    separator = separator or _find_separator(text)
    if '"' in text:
        rows = collect_rows(_quoted_rows(text, path, first_line, separator), separator)
    else:
        cells, counts = zip(*_plain_blocks(text, separator), strict=True)
        widths = np.concatenate(counts)
        lines = np.arange(first_line, first_line + len(widths), dtype=np.int32)
        rows = _filled_rows(pa.concat_arrays(cells), widths, lines, separator)
    comments = [line.strip()[1:] for line in notes.split("\n") if line.strip().startswith("#")]
    return replace(
        rows, comment=comments[-1] if comments else "", ends_mid_line=not text.endswith("\n")
    )


def _filled_rows(cells: pa.Array, widths: np.ndarray, lines: np.ndarray, separator: str) -> Rows:
    rows = Rows(cells, np.cumsum(widths, dtype=np.int32) - widths, widths, lines, separator)
    return rows.select(rows.filled())


def _plain_blocks(text: str, separator: str) -> Iterator[tuple[pa.Array, np.ndarray]]:
    """The cells and the width of each line, in blocks small enough for the processor's cache."""
    start = 0
    while start <= len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        lines = pc.split_pattern(pa.array([text[start:end]], pa.string()), "\n").flatten()
        if separator == BLANKS:
            split = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        else:
            split = pc.split_pattern(lines, separator)
        yield pc.utf8_trim_whitespace(split.flatten()), np.diff(split.offsets.to_numpy())
        start = end + 1


def _quoted_rows(
    text: str, path: str, first_line: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    if separator == BLANKS:
        text = re.sub(r"(?m) +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            # A stray quote would swallow the rows up to the next one, and their values with them.
            spans_lines = reader.line_num > done + 1
            if spans_lines and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error
            yield first_line + done, row
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f'{path}, line {first_line + done}: a quotation mark (") is not closed on its line.\n'
            "Close it or take it out."
        ) from None


def _holds_rows(cell: str, separator: str) -> bool:
    mark = re.escape(separator)
    return bool(re.search(rf"\n.*(\d{mark}|{mark} *-?\d)", cell))


def _find_separator(text: str) -> str:
    """The separator in most rows. The comma comes last, since it may be the decimal mark."""
    sample = re.sub(r'"[^"\n]*"', "x", text[:_SAMPLE_CHARACTERS])
    lines = [line for line in sample.split("\n") if line.strip()][:SAMPLE_ROWS]
    # Titles lie above the table, so the later lines speak for it.
    body = lines[len(lines) // 2 :]
    body = [line for line in body if re.search(r"\d", line)] or body
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in body) < len(body):
            continue
        if separator == "\t" and all(re.search(r"[;,]\t|\t[;,]", line) for line in body):
            continue  # the tabs only pad
        if separator == "," and all(re.fullmatch(r"[^,]*\d +-?\d+(,\d+)?", x) for x in body):
            continue  # `1923 4,03`
        return separator
    return BLANKS if any(len(line.split()) > 1 for line in body) else ","
