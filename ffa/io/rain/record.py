"""A rain record: which file holds which steps. It holds no rain itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ffa.io.clock import Clock
from ffa.io.files import digest
from ffa.io.grid import Grid

PACKED_MISSING = -32768
NO_MEMBER = ""
_NOISE_MM = 1e-4
"""Climate models leave negative rain this small as rounding noise. It counts as dry."""

Batches = Iterator[tuple[int, np.ndarray]]


class Frames(Protocol):
    """The maps in one file, in its own units, turned to lie on the record's grid."""

    @property
    def path(self) -> str:
        """The file, for messages."""

    @property
    def fingerprint(self) -> str:
        """Changes whenever the values may have."""

    @property
    def dtype(self) -> str:
        """`int16` with `PACKED_MISSING`, or `float32` or `float64` with NaN."""

    def read(self, first: int, count: int, rows: slice, cols: slice) -> Batches:
        """Arrays `[map, row, col]` in any order, each with its first map's place after `first`."""


@dataclass(frozen=True)
class Piece:
    """Consecutive steps of one member, which are consecutive maps of one file."""

    frames: Frames
    member: str
    start: int
    stop: int
    first_map: int
    scale_mm: float
    """Millimetres in a step, per unit of the file."""

    def within(self, start: int, stop: int) -> "Piece":
        """The part that lies in these steps, of which there must be some."""
        start, stop = max(start, self.start), min(stop, self.stop)
        return replace(self, start=start, stop=stop, first_map=self.first_map + start - self.start)


@dataclass(frozen=True)
class Series:
    """One member's pieces, in order and without overlap. It is all that a worker needs."""

    clock: Clock
    shape: tuple[int, int]
    pieces: tuple[Piece, ...]
    is_rain: bool = True
    """If not, no value is taken for impossible."""

    @cached_property
    def _edges(self) -> np.ndarray:
        return np.array([(piece.start, piece.stop) for piece in self.pieces]).reshape(-1, 2).T

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any of its rain."""
        marks = (
            f"{p.frames.fingerprint} {p.start} {p.stop} {p.first_map} {p.scale_mm!r}"
            for p in self.pieces
        )
        return digest(f"{self.clock} {self.is_rain}", *marks)

    def during(self, start: int, stop: int) -> "Series":
        """Just these steps."""
        starts, stops = self._edges
        found = self.pieces[np.searchsorted(stops, start, "right") : np.searchsorted(starts, stop)]
        return replace(self, pieces=tuple(piece.within(start, stop) for piece in found))

    def count_steps(self, start: int, stop: int) -> int:
        """How many of these steps are in some file."""
        return int(np.diff(np.clip(self._edges, start, stop), axis=0).sum())

    def read(self, piece: Piece, rows: slice, cols: slice) -> Iterator[tuple[int, np.ndarray, int]]:
        """A piece's batches: the first step, the file's values, and how many were masked."""
        most = most_rain_mm(self.clock.step_s) / piece.scale_mm
        is_unchecked = self.is_rain and not getattr(piece.frames, "is_checked", False)
        for offset, values in piece.frames.read(
            piece.first_map, piece.stop - piece.start, rows, cols
        ):
            noise = _NOISE_MM / piece.scale_mm
            checked = _masked(values, most, noise) if is_unchecked else (values, 0)
            yield piece.start + offset, *checked

    def read_mm(
        self, start: int, stop: int, rows: slice, cols: slice, dtype: str
    ) -> tuple[np.ndarray, dict[str, int]]:
        """`[step, row, col]` with NaN where missing, and the count of masked values by file."""
        shape = (stop - start, rows.stop - rows.start, cols.stop - cols.start)
        depths_mm, masked = np.full(shape, np.nan, dtype), dict[str, int]()
        for piece in self.during(start, stop).pieces:
            for step, values, count in self.read(piece, rows, cols):
                depths_mm[step - start : step - start + len(values)] = to_mm(values, piece.scale_mm)
                if count:
                    masked[piece.frames.path] = masked.get(piece.frames.path, 0) + count
        return depths_mm, masked


@dataclass(frozen=True)
class Rain:
    """Gridded rain from any source."""

    label: str
    grid: Grid
    clock: Clock
    members: dict[str, Series]
    """By name; under `NO_MEMBER` for rain that is no member of an ensemble."""
    given_units: tuple[str, float] = ("mm", 1.0)
    """The first file's units, and the millimetres in a step that one of them comes to."""

    @property
    def pieces(self) -> list[Piece]:
        """Those of all members."""
        return [piece for series in self.members.values() for piece in series.pieces]

    @property
    def span(self) -> tuple[int, int]:
        """The first step, and the one after the last."""
        return min(p.start for p in self.pieces), max(p.stop for p in self.pieces)

    @property
    def fingerprint(self) -> str:
        """Changes with any of its rain."""
        marks = (f"{name} {series.fingerprint}" for name, series in self.members.items())
        return digest(self.grid.fingerprint, *marks)


def most_rain_mm(step_s: int) -> float:
    """The envelope of the world's record point rainfalls, 422 mm x hours^0.475 (Jennings 1950)."""
    return float(422 * (step_s / 3600) ** 0.475)


def masked_message(masked: dict[str, int], step_s: int) -> str:
    """Tell of values that cannot be rain."""
    first, *more = masked
    return (
        f"{first}{f' (and {len(more)} more files)' if more else ''}: {sum(masked.values()):,} "
        f"values are negative or above the world record of {most_rain_mm(step_s):.0f} mm in a "
        "step, and count as missing. If they are many, check the units."
    )


def exact_dtype(pieces: Sequence[Piece]) -> str:
    """The float type that holds these pieces' millimetres without loss."""
    return "float32" if all(piece.frames.dtype == "float32" for piece in pieces) else "float64"


def common_packing(pieces: Sequence[Piece]) -> float | None:
    """The one scale, if all pieces are whole multiples of it."""
    scales = {piece.scale_mm if piece.frames.dtype == "int16" else None for piece in pieces}
    return scales.pop() if len(scales) == 1 else None


def to_mm(values: np.ndarray, scale_mm: float) -> np.ndarray:
    """A file's values in millimetres, with NaN where missing."""
    if values.dtype == np.int16:
        return np.where(values == PACKED_MISSING, np.nan, values * scale_mm)
    return values if scale_mm == 1 else values * scale_mm


def _masked(values: np.ndarray, most: float, noise: float) -> tuple[np.ndarray, int]:
    if values.dtype == np.int16:
        # Negating leaves PACKED_MISSING as it is, and makes every other negative value positive.
        if values.max() <= most and np.negative(values).max() <= 0:
            return values, 0
        wrong = (values != PACKED_MISSING) & ((values < 0) | (values > most))
        return np.where(wrong, np.int16(PACKED_MISSING), values), int(wrong.sum())
    if not (np.fmin.reduce(values, None) < 0 or np.fmax.reduce(values, None) > most):
        return values, 0
    wrong = (values < -noise) | (values > most)
    return np.where(wrong, np.nan, np.maximum(values, 0)), int(wrong.sum())
