"""One site's values from one file: what every layout and format is read into."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.cells import Cells
from ffa.io.tables.names import tidy
from ffa.io.tables.numbers import is_missing, matches, missing_codes

_WHOLE = r"^\d+\.0$"


@dataclass(frozen=True)
class Record:
    """Values in the file's order. They are annual maxima if `years` is given."""

    path: str
    site: str
    values: np.ndarray
    lines: np.ndarray
    times: np.ndarray | None = None
    years: np.ndarray | None = None
    units: str | None = None
    year_start_month: int | None = None
    duration_h: float | None = None

    def select(self, rows: np.ndarray) -> "Record":
        """Some of the values."""
        return replace(
            self,
            values=self.values[rows],
            lines=self.lines[rows],
            times=None if self.times is None else self.times[rows],
            years=None if self.years is None else self.years[rows],
        )


def group_rows(labels: pa.Array) -> Iterator[tuple[str, np.ndarray]]:
    """Each label with its rows, in order of first appearance."""
    coded = pc.dictionary_encode(labels)
    codes = coded.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return zip(coded.dictionary.to_pylist(), groups, strict=True)


def by_site(record: Record, sites: pa.Array) -> list[Record]:
    """A long table's record, split by the site of each row."""
    return [replace(record.select(rows), site=site) for site, rows in group_rows(sites)]


def site_names(cells: Cells, column: str) -> pa.Array:
    """A column of site names, none of which may be empty."""
    names = cells.column(column)
    empty = pc.equal(names, "").to_numpy(zero_copy_only=False)
    if empty.any():
        raise InputError(
            f"{cells.path}, line {cells.lines[empty.argmax()]}: column '{column}' names no site "
            f"({empty.sum()} such row(s)).\nName the site in every row."
        )
    # A column of numbers with a gap in it leaves pandas and spreadsheets as 2001.0.
    if matches(names[:1], _WHOLE).all() and matches(names, _WHOLE).all():
        return pc.utf8_slice_codeunits(names, 0, -2)
    if pc.all(pc.string_is_ascii(names)).as_py():
        return names
    coded = pc.dictionary_encode(names)
    return pa.array([tidy(name) for name in coded.dictionary.to_pylist()]).take(coded.indices)


def declared_values(cells: Cells, column: str) -> np.ndarray:
    """A column of a format that declares its missing code, so that the code needs no warning."""
    values = cells.numbers(column, codes=False)
    values[missing_codes(values)] = np.nan
    return values


def reject(record: Record, rejected: np.ndarray, reason: str) -> Record:
    """The record without some values. The warning gives the largest, which may be the flood."""
    rejected = rejected & ~np.isnan(record.values)
    if not rejected.any():
        return record
    largest = np.flatnonzero(rejected)[record.values[rejected].argmax()]
    warn(
        f"{record.path}: {rejected.sum()} value(s) {reason} were left out; the largest is "
        f"{record.values[largest]:g}, in line {record.lines[largest]}."
    )
    return replace(record, values=np.where(rejected, np.nan, record.values))


def remark(record: Record, marked: np.ndarray, reason: str) -> None:
    """Warn of values that are kept but need care."""
    marked = marked & ~np.isnan(record.values)
    if marked.any():
        warn(
            f"{record.path}: {marked.sum()} value(s) {reason}, the first in line "
            f"{record.lines[marked.argmax()]}. They were kept."
        )


def has_values(column: pa.Array) -> bool:
    """Whether a column has a cell that is not missing."""
    return not is_missing(column).all()
