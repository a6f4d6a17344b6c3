"""Holds the chunks of rain that a kernel needs next, whatever files they come from."""

from collections import Counter
from itertools import pairwise

import numpy as np
from numba import njit

from ffa.io.rain.archive import SIDE, SLAB_STEPS, Slab, decode_chunk, dry_chunk
from ffa.io.rain.record import PACKED_MISSING, Piece, Series, common_packing, to_mm

# The same marks as the kernels' in `ffa.hydro.areal_rain`.
ABSENT = -1
DRY = -2
_KEPT_BYTES = 2**28
"""Fetched chunks are kept, still compressed, up to this much: a second pass reads them again."""
_BATCH_STEPS = 32


class ChunkPool:
    """Slots of `[row, col, step]`, filled on request and freed as time moves on."""

    def __init__(
        self,
        series: Series,
        start: int,
        stop: int,
        slots: int,
        storage: tuple[str, float] | None = None,
        count_from: int | None = None,
    ) -> None:
        """Slabs follow the files'. With `storage`, a type and its scale, there is just one.

        Masked values before the step `count_from` are not counted: they are another year's.
        """
        self.series, self._count_from = series, start if count_from is None else count_from
        edges = [start, stop] if storage else _slab_edges(series, start, stop, self._count_from)
        self.slab_start = np.array(edges)
        self._pieces = [series.during(*span).pieces for span in pairwise(self.slab_start.tolist())]
        scales = [common_packing(pieces) if pieces else 1.0 for pieces in self._pieces]
        is_packed = None not in scales
        dtype = storage[0] if storage else "int16" if is_packed else "float32"
        self.scale_mm = np.array(
            [storage[1]] if storage else scales if is_packed else [1.0] * len(scales)
        )
        self.values = np.empty((slots, SIDE, SIDE, SLAB_STEPS), dtype)
        n_chunks = (-(-n // SIDE) for n in series.shape)
        self.slot = np.full((len(scales), *n_chunks), ABSENT, np.int32)
        self.masked: Counter[str] = Counter()
        """How many values that cannot be rain were met, by file."""
        self._free = list(range(slots))[::-1]
        self._kept: dict[tuple[int, int, int], bytes] = {}
        self._kept_bytes = 0
        self._missing = self.values.dtype.type(PACKED_MISSING if dtype == "int16" else np.nan)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The values, each chunk's slot, each slab's first step and its scale."""
        return self.values, self.slot, self.slab_start, self.scale_mm.astype(np.float32)

    def slab_of(self, step: np.ndarray) -> np.ndarray:
        """The slab that holds each step."""
        return np.searchsorted(self.slab_start, step, "right") - 1

    def free_before(self, slab: int) -> None:
        """Give up all chunks of earlier slabs."""
        earlier = self.slot[:slab]
        self._free += earlier[earlier >= 0].tolist()[::-1]
        earlier[...] = ABSENT

    def load(self, slab: int, wanted: np.ndarray) -> None:
        """Bring in a slab's chunks where `wanted`, a mask of chunk rows and columns, says so."""
        chunks = [
            (row, col) for row, col in np.argwhere(wanted & (self.slot[slab] == ABSENT)).tolist()
        ]
        pieces = self._pieces[slab]
        if not chunks or not pieces:
            return
        stored = self.stored_as_is(slab)
        if stored is None:
            self._convert(slab, pieces, chunks)
            return
        contents = {at: self._kept.get((slab, *at)) for at in chunks}
        new = [at for at, content in contents.items() if content is None]
        for at, content in zip(new, stored.fetch(new), strict=True):
            contents[at] = content
            if self._kept_bytes < _KEPT_BYTES:
                self._kept[slab, *at] = content
                self._kept_bytes += len(content)
        for (row, col), found in contents.items():
            assert found is not None
            if found == dry_chunk(stored.dtype):
                self.slot[slab, row, col] = DRY
            else:
                self.slot[slab, row, col] = self._free.pop()
                decode_chunk(found, self.values[self.slot[slab, row, col]])

    def stored_as_is(self, slab: int) -> Slab | None:
        """The archive's slab, if its chunks are just what this slab's must be."""
        pieces, origin = self._pieces[slab], self.slab_start[slab]
        frames = pieces[0].frames
        if not isinstance(frames, Slab) or frames.dtype != self.values.dtype.name:
            return None
        alike = all(
            piece.frames == frames
            and piece.start - piece.first_map == origin
            and piece.scale_mm == self.scale_mm[slab]
            for piece in pieces
        )
        return frames if alike else None

    def _convert(self, slab: int, pieces: tuple[Piece, ...], chunks: list[tuple[int, int]]) -> None:
        """Read the window around the chunks, and turn it so that time is the fast axis."""
        places = np.array([(row, col, self._free.pop()) for row, col in chunks])
        self.slot[slab, places[:, 0], places[:, 1]] = places[:, 2]
        low, high = places[:, :2].min(axis=0), places[:, :2].max(axis=0) + 1
        rows, cols = map(
            slice, (low * SIDE).tolist(), np.minimum(high * SIDE, self.series.shape).tolist()
        )
        places[:, :2] = (places[:, :2] - low) * SIDE
        origin = int(self.slab_start[slab])
        # Single maps wait here, so that each cell's steps are written a cache line at a time.
        waiting = np.empty(
            (_BATCH_STEPS, rows.stop - rows.start, cols.stop - cols.start), self.values.dtype
        )
        first = count = 0
        seen = np.zeros(SLAB_STEPS, bool)
        for piece in pieces:
            for step, values, masked in self.series.read(piece, rows, cols):
                if masked and origin >= self._count_from:
                    self.masked[piece.frames.path] += masked
                if self.values.dtype != np.int16:
                    values = to_mm(values, piece.scale_mm)
                seen[step - origin : step - origin + len(values)] = True
                for at, one_map in enumerate(values, step - origin):
                    if count == _BATCH_STEPS or at != first + count:
                        _turn(waiting[:count], first, places, self.values, self._missing)
                        first, count = at, 0
                    waiting[count] = one_map
                    count += 1
        _turn(waiting[:count], first, places, self.values, self._missing)
        for begin, end in runs(~seen):
            for slot in places[:, 2]:
                self.values[slot, :, :, begin:end] = self._missing


def runs(marked: np.ndarray) -> list[tuple[int, int]]:
    """The start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def chunks_under(boxes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A mask of the chunks that boxes of first row, first column, last row and last column touch."""
    n_rows, n_cols = (-(-n // SIDE) for n in shape)
    top, left = np.clip(boxes[:, :2] // SIDE, 0, (n_rows, n_cols)).T
    bottom, right = np.clip(boxes[:, 2:] // SIDE + 1, 0, (n_rows, n_cols)).T
    corners = np.zeros((n_rows + 1) * (n_cols + 1), np.int64)
    for row, col, sign in (
        (top, left, 1),
        (top, right, -1),
        (bottom, left, -1),
        (bottom, right, 1),
    ):
        corners += sign * np.bincount(row * (n_cols + 1) + col, minlength=corners.size)
    return corners.reshape(n_rows + 1, -1).cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0


def _slab_edges(series: Series, start: int, stop: int, otherwise: int) -> list[int]:
    """Slabs that cover the steps, and begin where an archive's do, or else at `otherwise`."""
    stored = sorted({p.start - p.first_map for p in series.pieces if isinstance(p.frames, Slab)})
    stored = stored or [otherwise]
    anchors = stored if stored and stored[0] <= start else [start, *stored]
    edges = [e for low, high in pairwise([*anchors, stop]) for e in range(low, high, SLAB_STEPS)]
    return [*edges, stop]


@njit(cache=True, nogil=True)
def _turn(
    maps: np.ndarray, first: int, places: np.ndarray, slots: np.ndarray, missing: float
) -> None:
    """Copy `[step, row, col]` into slots from step `first` on. Cells off the grid are missing."""
    n_steps, n_rows, n_cols = maps.shape
    offset = np.uint64(first)
    line = np.empty((_BATCH_STEPS, SIDE), slots.dtype)
    for top, left, slot in places:
        width = np.uint64(min(SIDE, n_cols - left))
        for row in range(SIDE):
            if width < SIDE or top + row >= n_rows:
                line[:] = missing
            if top + row < n_rows:
                for step in range(n_steps):
                    for col in range(width):
                        line[step, col] = maps[step, top + row, np.uint64(left) + col]
            for col in range(SIDE):
                for step in range(np.uint64(n_steps)):
                    slots[slot, row, col, offset + step] = line[step, col]
