"""Maxima by duration from gridded rain, a year and a tile at a time."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, product
from math import isqrt

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import warn
from ffa.io.rain.archive import SIDE, SLAB_STEPS, Slab, chunk_range
from ffa.io.rain.chunks import DRY, ChunkPool
from ffa.io.rain.opening import open_record
from ffa.io.rain.record import Series, masked_message
from ffa.stats.moving_sums import MovingMaxima
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.idf.blocks import Maxima
from ffa.studies.idf.durations import per_mm_h, steps_of
from ffa.studies.idf.settings import Settings
from ffa.studies.years import Year, complete_years, rain_input

_TILE_BYTES = 2**29
_STRIP_ROWS = 16

Window = tuple[slice, slice]


@dataclass(frozen=True)
class TakenGrids:
    """See `Grids`."""

    tiles: list[tuple[Window, list[Record]]]
    """Each with a record for every year."""
    per_mm_h: np.ndarray

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """See `Grids`."""
        shape = (rows.stop - rows.start, cols.stop - cols.start, len(self.per_mm_h))
        values = np.empty((*shape, len(self.tiles[0][1])))
        for (tile_rows, tile_cols), records in self.tiles:
            in_cols, out_cols = _shared(tile_cols, cols)
            first = max(tile_rows.start, rows.start // _STRIP_ROWS * _STRIP_ROWS)
            for low in range(first, min(tile_rows.stop, rows.stop), _STRIP_ROWS):
                in_rows, out_rows = _shared(slice(low, low + _STRIP_ROWS), rows)
                for year, record in enumerate(records):
                    values[out_rows, out_cols, :, year] = record.load(str(low))["mm"][
                        in_rows, in_cols
                    ]
        return np.asarray(values * self.per_mm_h[:, None])


def _shared(one: slice, other: slice) -> Window:
    """What two spans have in common, counted from the start of each."""
    low, high = max(one.start, other.start), min(one.stop, other.stop)
    return slice(low - one.start, high - one.start), slice(low - other.start, high - other.start)


def open_rain_grids(study: Settings) -> Maxima:
    """Check the headers, and list the years."""
    rain = open_record(study.source)
    years, step_s = complete_years(rain, study, study.min_years), rain.clock.step_s
    steps = steps_of(study, step_s)
    side = SIDE * max(1, isqrt(_TILE_BYTES // (4 * (SLAB_STEPS + steps[-1]))) // SIDE)
    spans = ([slice(low, min(low + side, n)) for low in range(0, n, side)] for n in rain.grid.shape)
    tiles: list[Window] = list(product(*spans))

    def units(_: Done) -> list[Unit]:
        return [
            Unit(
                year.label,
                {
                    "series": rain.members[year.member].during(
                        year.seasons[0][0] - steps[-1] + 1, year.stop
                    ),
                    "year": year,
                    "tile": tile,
                    "steps": steps,
                },
            )
            for year in years
            for tile in tiles
        ]

    def grids(done: Done, *window: slice) -> TakenGrids:
        touched = [
            (tile, done["maxima"][at :: len(tiles)])
            for at, tile in enumerate(tiles)
            if all(a.start < b.stop and b.start < a.stop for a, b in zip(tile, window, strict=True))
        ]
        return TakenGrids(touched, per_mm_h(study, steps, step_s))

    def tally(done: Done) -> list[Unit]:
        return [Unit("all", {"records": done["maxima"], "label": rain.label, "step_s": step_s})]

    return Maxima(
        np.array(steps) * step_s / 3600,
        len(steps),
        [(year.member, year.number) for year in years],
        rain.grid,
        {"rain": rain_input(rain)},
        [Stage("maxima", take_maxima, units), Stage("gaps", tell_of_gaps, tally)],
        grids,
    )


def take_maxima(series: Series, year: Year, tile: Window, steps: list[int]) -> Outcome:
    """One year's largest sums, in a part for each strip of rows. A window is dated by its last step."""
    chunks = list(product(*map(chunk_range, tile)))
    shape = (*(span.stop - span.start for span in tile), len(steps))
    largest_mm, n_windows = np.full(shape, np.nan, np.float32), np.zeros(shape, np.int64)
    # An archive gives single chunks, which stay in the cache. Other files are read once, for all.
    is_archive = all(isinstance(piece.frames, Slab) for piece in series.pieces)
    masked = Counter[str]()
    for season, group in product(
        year.seasons, [[one] for one in chunks] if is_archive else [chunks]
    ):
        for (row, col), found in _sweep(series, season, group, steps, masked).items():
            top, left = row * SIDE - tile[0].start, col * SIDE - tile[1].start
            at = np.s_[top : top + SIDE, left : left + SIDE]
            largest_mm[at] = np.fmax(largest_mm[at], found.largest)
            n_windows[at] += found.n_windows
    is_incomplete = 100 * n_windows < MIN_COMPLETE_PERCENT * year.n_steps
    largest_mm[is_incomplete] = np.nan
    arrays: dict[str, np.ndarray] = {}
    for low in range(0, len(largest_mm), _STRIP_ROWS):
        arrays |= in_part(str(tile[0].start + low), {"mm": largest_mm[low : low + _STRIP_ROWS]})
    return Outcome(
        arrays, {"masked": masked, "dropped": int(np.sum(is_incomplete & (n_windows > 0)))}
    )


def _sweep(
    series: Series,
    season: tuple[int, int],
    chunks: list[tuple[int, ...]],
    steps: list[int],
    masked: Counter[str],
) -> dict[tuple[int, ...], MovingMaxima]:
    start, stop = season[0] - steps[-1] + 1, season[1]
    series = series.during(start, stop)
    pool = ChunkPool(series, start, stop, len(chunks))
    wanted = np.zeros(pool.slot.shape[1:], bool)
    wanted[tuple(np.transpose(chunks))] = True
    sums = {
        at: MovingMaxima(steps, tuple(np.minimum(SIDE, series.shape - SIDE * np.array(at))))
        for at in chunks
    }
    for slab, (origin, end) in enumerate(pairwise(pool.slab_start.tolist())):
        pool.load(slab, wanted)
        span = (max(start - origin, 0), season[0] - origin, min(end, stop) - origin)
        for at, found in sums.items():
            slot = pool.slot[slab][at]
            values = (
                pool.values[slot]
                if slot >= 0
                else np.full_like(pool.values[0], 0 if slot == DRY else -1)
            )
            found.add(values, pool.scale_mm[slab], *span)
        pool.free_before(slab + 1)
    masked += pool.masked
    return sums


def tell_of_gaps(records: list[Record], label: str, step_s: int) -> Outcome:
    """Warn once of what all the years have left out."""
    summaries = [record.summary() for record in records]
    if masked := sum((Counter(summary["masked"]) for summary in summaries), Counter[str]()):
        warn(masked_message(masked, step_s))
    if dropped := sum(summary["dropped"] for summary in summaries):
        warn(
            f"{label}: {dropped:,} maxima of single cells are left out, since under "
            f"{MIN_COMPLETE_PERCENT} % of their year's windows are complete."
        )
    return Outcome()
