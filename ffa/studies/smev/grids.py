"""A smev study of a grid or an ensemble."""

from collections import Counter
from itertools import product

import numpy as np

from ffa.engine.records import Outcome, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import collected_warnings
from ffa.io.rain.archive import SIDE, chunk_range
from ffa.io.rain.chunks import DRY, ChunkPool
from ffa.io.rain.opening import open_record
from ffa.io.rain.record import Series
from ffa.stats.smev.storms import Scanner, StormRule, YearAxis, trimmed
from ffa.studies.plans import Plan, cube_stage
from ffa.studies.smev.cube import grid_draft, labels_of
from ffa.studies.smev.design import open_design
from ffa.studies.smev.fits import Block, fit_stages, tally_name
from ffa.studies.smev.settings import Settings, refuse_keys
from ffa.studies.years import Year, complete_years, rain_input

_TILE = 4 * SIDE
"""The side of the window that one unit scans."""
_BLOCK_ROWS = 16

Window = tuple[slice, slice]


def plan(study: Settings) -> Plan:
    """Check the headers, and list the stages."""
    refuse_keys(study.rain.label, "grids", study.rain, "columns", "dayfirst", "decimal", "sheet")
    refuse_keys(study.rain.label, "grids", study, "sites", "ungauged", "density")
    with collected_warnings() as warnings:
        rain = open_record(study.rain)
        rules = study.rules(rain.clock.step_s)
        years = complete_years(rain, study, study.min_years)
        inputs = {"rain": rain_input(rain)}
        design = open_design(study, inputs)
    whole = slice(0, rain.grid.shape[0]), slice(0, rain.grid.shape[1])
    tiles = _split(whole, _TILE, _TILE)
    windows = [
        (t, part) for t, tile in enumerate(tiles) for part in _split(tile, _BLOCK_ROWS, SIDE)
    ]
    windows.sort(key=lambda entry: (entry[1][0].start, entry[1][1].start))
    axis = YearAxis(
        member=np.array([list(rain.members).index(year.member) for year in years]),
        origin=np.array([year.seasons[0][0] for year in years]),
        n_steps=np.array([year.n_steps for year in years]),
        group=np.arange(len(years)),
        step_s=rain.clock.step_s,
    )
    # Sums reach back over New Year only if the months on both sides of it count.
    around = {study.year_start_month, (study.year_start_month - 2) % 12 + 1}
    back = rules[-1].window - 1 if study.months is None or around <= set(study.months) else 0

    def year_units(_: Done) -> list[Unit]:
        units = []
        for year in years:
            series = rain.members[year.member].during(year.seasons[0][0] - back, year.stop)
            shared = {"series": series, "year": year, "rules": rules, "back": back}
            units += [Unit(year.label, shared | {"tile": tile}) for tile in tiles]
        return units

    def blocks(done: Done) -> list[Block]:
        return [Block(done["storms"][t :: len(tiles)], _part(w), w) for t, w in windows]

    def results(done: Done) -> dict[str, object]:
        labels = labels_of(study, done, [(year.member, year.number) for year in years], design)
        places = {"grid": rain.grid, "windows": [window for _, window in windows]}
        return places | {"labels": labels, "done": dict(done), "step_s": rain.clock.step_s}

    stages = [
        Stage("storms", tally_tile, year_units),
        *fit_stages(study, blocks, axis, compare=False),
        cube_stage(study, inputs, warnings, grid_draft, results),
    ]
    return Plan(inputs, stages, warnings)


def _split(window: Window, *sides: int) -> list[Window]:
    rows, cols = (
        [slice(low, min(low + side, span.stop)) for low in range(span.start, span.stop, side)]
        for span, side in zip(window, sides, strict=True)
    )
    return list(product(rows, cols))


def _part(window: Window) -> str:
    return f"row {window[0].start}, column {window[1].start}"


def tally_tile(
    series: Series, year: Year, tile: Window, rules: list[StormRule], back: int
) -> Outcome:
    """One year's storms in a window, in a part for each block."""
    origin, stop = year.seasons[0][0], year.seasons[-1][1]
    spans = [(origin - back, year.seasons[0][1]), *year.seasons[1:]]
    chunks = list(product(*map(chunk_range, tile)))
    scanners = {at: [Scanner(SIDE**2, stop - origin, rule) for rule in rules] for at in chunks}
    pool = ChunkPool(series, origin - back, stop, len(chunks), count_from=origin)
    wanted = np.zeros(pool.slot.shape[1:], bool)
    wanted[tuple(np.transpose(chunks))] = True
    for start, end in spans:
        first_slab, last_slab = pool.slab_of(np.array([start, end - 1])).tolist()
        for slab in range(first_slab, last_slab + 1):
            pool.free_before(slab)
            pool.load(slab, wanted)
            begins, ends = pool.slab_start[slab : slab + 2].tolist()
            low, high = max(start, begins), min(end, ends)
            for (row, col), of_chunk in scanners.items():
                slot = pool.slot[slab, row, col]
                for scanner in of_chunk:
                    if slot == DRY:
                        scanner.feed_dry(low - origin, high - low)
                    elif slot >= 0:
                        values = pool.values[slot].reshape(SIDE**2, -1)
                        steps = slice(low - begins, high - begins)
                        scanner.feed(values, steps, low - origin, pool.scale_mm[slab])
    arrays: dict[str, np.ndarray] = {}
    for rows, cols in _split(tile, _BLOCK_ROWS, SIDE):
        top, height, width = rows.start % SIDE, rows.stop - rows.start, cols.stop - cols.start
        for scanner in scanners[rows.start // SIDE, cols.start // SIDE]:
            tally = trimmed(scanner.tally.reshape(SIDE, SIDE, -1)[top : top + height, :width])
            named = {tally_name(scanner.rule): tally.reshape(height * width, -1)}
            arrays |= in_part(_part((rows, cols)), named)
    return Outcome(arrays, {"masked": Counter(pool.masked)})
