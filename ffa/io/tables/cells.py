"""A table of text cells that knows where each came from."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from ffa.io.errors import InputError, warn
from ffa.io.tables.names import ALIASES, fold, listed, without_note
from ffa.io.tables.numbers import Describe, missing_codes, parse_numbers
from ffa.io.tables.options import TableOptions, column_option
from ffa.io.tables.times import parse_times, parse_years


@dataclass(frozen=True)
class Cells:
    """Columns of trimmed text under a header. Methods take a column's name in the header."""

    path: str
    header: tuple[str, ...]
    columns: tuple[pa.Array, ...]
    lines: np.ndarray
    """Each row's line in the file, or its row in a sheet, counted from 1."""
    options: TableOptions
    separator: str = ","
    """What parted the cells, which hints at the decimal mark. Empty for a workbook."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, ours: str, *others: str) -> str | None:
        """The column that the options give for our name, or that has it or a usual other name."""
        if ours in self.options.columns:
            return self._mapped(ours)
        taken = {self.named(theirs) for theirs in self.options.columns.values()}
        for wanted in (*ALIASES.get(ours, (ours,)), *others):
            name = self.named(wanted)
            if name is None and ours in ("time", "year", "lon", "lat"):
                name = next((x for x in self.header if without_note(x) == wanted), None)
            if name is not None and name not in taken:
                return name
        return None

    def require(self, ours: str, *others: str) -> str:
        """As `find`, but a column that is not there is an error."""
        name = self.find(ours, *others)
        if name is None:
            raise InputError(
                f"{self.path}: has no column '{ours}', only {listed(self.header)}.\n"
                f"Name the one to use: {column_option(ours)}."
            )
        return name

    def named(self, name: str) -> str | None:
        """The column of this name, whatever its letter case and punctuation."""
        if name in self._positions:
            return name
        return self._by_folded_name.get(fold(name).replace("_", ""))

    def column(self, name: str) -> pa.Array:
        """A column's cells, as an Arrow array."""
        positions = self._positions[name]
        if len(positions) > 1:
            raise InputError(
                f"{self.path}: {len(positions)} columns are named '{name}'.\n"
                "Give each a name of its own."
            )
        return self.columns[positions[0]]

    def text(self, name: str) -> list[str]:
        """A column's cells, as they are written."""
        return self.column(name).to_pylist()

    def numbers(self, name: str, *, codes: bool = True) -> np.ndarray:
        """A column as floats, NaN where missing. With `codes`, so is -999, with a warning."""
        return self.matrix([name], codes=codes)[0]

    def matrix(self, names: Sequence[str], *, codes: bool = True) -> np.ndarray:
        """As `numbers` for several columns, with a row of the result for each."""
        describe = self.describer(*names)
        values = parse_numbers(
            pa.concat_arrays([self.column(name) for name in names]),
            describe,
            decimal=self.options.decimal,
            separator=self.separator,
            table=self.columns,
        ).reshape(len(names), len(self))
        if codes:
            mask_codes(values, np.array([missing_codes(column) for column in values]), describe)
        return values

    def times(self, name: str) -> np.ndarray:
        """A column as `datetime64[s]`. Every cell must hold a date."""
        return parse_times(self.column(name), self.describer(name), dayfirst=self.options.dayfirst)

    def years(self, name: str) -> np.ndarray:
        """A column as whole years. Every cell must hold one."""
        return parse_years(self.column(name), self.describer(name))

    def select(self, keep: np.ndarray) -> "Cells":
        """The rows where `keep` is true."""
        columns = tuple(column.filter(keep) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[keep])

    def with_column(self, name: str, cells: pa.Array) -> "Cells":
        """The table with other cells in one column."""
        pairs = zip(self.header, self.columns, strict=True)
        return replace(self, columns=tuple(cells if x == name else old for x, old in pairs))

    def with_value(self, name: str) -> "Cells":
        """The table as if the options named this column for the values."""
        columns = {**self.options.columns, "value": name}
        return replace(self, options=replace(self.options, columns=columns))

    def describer(self, *names: str) -> Describe:
        """A function that names a cell for a message, by its place in these columns end to end."""

        def describe(index: int) -> str:
            column, row = divmod(index, len(self))
            text = self.column(names[column])[row].as_py()[:60]
            return f"{self.path}, line {self.lines[row]}: '{text}' in column '{names[column]}'"

        return describe

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            positions.setdefault(name, []).append(position)
        return positions

    @cached_property
    def _by_folded_name(self) -> dict[str, str]:
        return {fold(name).replace("_", ""): name for name in reversed(self.header)}

    def _mapped(self, ours: str) -> str:
        theirs = self.options.columns[ours]
        name = self.named(theirs)
        if name is None:
            near = difflib.get_close_matches(theirs, self.header, n=1)
            hint = f"Did you mean '{near[0]}'? " if near else ""
            raise InputError(
                f"{self.path}: has no column '{theirs}', only {listed(self.header)}.\n"
                f"{hint}Name one of them: {column_option(ours)}."
            )
        return name


def mask_codes(values: np.ndarray, coded: np.ndarray, describe: Describe) -> None:
    """Set coded values to NaN, in place, and say how many there were."""
    if coded.any():
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
        warn(
            f"{describe(int(coded.argmax()))} was taken for a missing-value code; "
            f"{coded.sum()} cell(s) with {codes} count as missing."
        )
        values[coded] = np.nan
