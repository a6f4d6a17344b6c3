"""What every kind of input comes to: maxima in mm/h, which a worker loads a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ffa.engine.records import Record
from ffa.engine.stages import Done, Stage
from ffa.io.grid import Grid
from ffa.studies.plans import Input


class Grids(Protocol):
    """Maxima on a grid."""

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """A window as `[row, col, duration, year]`."""


@dataclass(frozen=True)
class Sites:
    """Named places."""

    names: list[str]
    lonlat: np.ndarray | None
    regions: list[str] | None


@dataclass(frozen=True)
class Maxima:
    """An input that has been checked."""

    durations_h: np.ndarray
    n_observed: int
    """How many of the durations have maxima."""
    years: list[tuple[str, int]]
    places: Sites | Grid
    inputs: dict[str, Input]
    stages: list[Stage]
    """For sites, the last has one unit, whose `values` are `[site, duration, year]`."""
    grids: Callable[[Done, slice, slice], Grids] | None = None
    """For a grid: what a window is read from."""


@dataclass(frozen=True)
class SiteBlock:
    """Some sites."""

    record: Record
    at: np.ndarray
    names: list[str]

    @property
    def label(self) -> str:
        """For people."""
        return f"from {self.names[0]}"

    def load(self) -> np.ndarray:
        """`[site, duration, year]`."""
        return np.asarray(self.record.load()["values"][self.at])


@dataclass(frozen=True)
class CellBlock:
    """A window's cells, row by row."""

    grids: Grids
    rows: slice
    cols: slice

    @property
    def label(self) -> str:
        """For people."""
        return f"from row {self.rows.start}, column {self.cols.start}"

    @property
    def names(self) -> list[tuple[int, int]]:
        """Each cell's row and column."""
        cols = range(self.cols.start, self.cols.stop)
        return [(row, col) for row in range(self.rows.start, self.rows.stop) for col in cols]

    def load(self) -> np.ndarray:
        """`[cell, duration, year]`."""
        values = self.grids.read(self.rows, self.cols)
        return values.reshape(-1, *values.shape[2:])


Block = SiteBlock | CellBlock
