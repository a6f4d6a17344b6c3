"""The stage that simulates one year of one tile: its own peaks, and its storms moved elsewhere."""

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Unit
from ffa.hydro.floods import Events, annual_peaks, event_depths, event_spans
from ffa.hydro.losses import Losses
from ffa.hydro.network import from_arrays
from ffa.hydro.routing import build_model
from ffa.hydro.transposition import footprint_boxes, worst_placement
from ffa.io.rain.chunks import ChunkPool, chunks_under
from ffa.io.rain.record import Rain, Series
from ffa.studies.runoff.feeding import lead_steps, run_events, subbasin_rainfall
from ffa.studies.years import Year


def tile_years(done: Done, rain: Rain, years: list[Year], losses: Losses) -> list[Unit]:
    """A unit gets only the rain that it reads, so other years' rain is not in its key."""
    (pairing,) = done["neighbours"]
    layout = pairing.summary()
    shared = {name: layout[name] for name in ("history_steps", "slabs", "after_s", "block_size")}
    units = []
    for year in years:
        start = year.seasons[0][0] - layout["history_steps"]
        series = rain.members[year.member].during(start, year.stop)
        arguments = {"pairing": pairing, "series": series, "year": year, "losses": losses} | shared
        units += [
            Unit(f"{year.label}, tile {tile}", arguments | {"tile": tile})
            for tile in range(layout["tiles"])
        ]
    return units


def simulate_year(
    pairing: Record,
    tile: int,
    series: Series,
    year: Year,
    losses: Losses,
    history_steps: int,
    slabs: int,
    after_s: int,
    block_size: int,
) -> Outcome:
    """Annual and counterfactual peaks, in a part for each block of catchments that they are for."""
    plan = pairing.load(f"tile{tile}")
    network, usable = from_arrays(plan), plan["usable"]
    target, source, pair, shift = (plan[name] for name in ("target", "source", "pair", "shift"))
    own = np.arange(len(usable))
    boxes = footprint_boxes(network)
    reached = np.concatenate([boxes[own], boxes[target[pair]] + np.tile(shift, 2)])
    start = year.seasons[0][0] - history_steps
    slots = int(chunks_under(reached, series.shape).sum()) * slabs
    pool = ChunkPool(series, start, year.stop, slots, count_from=year.seasons[0][0])

    in_place = build_model(network.take(own), losses)
    end = min(year.seasons[-1][1] + after_s // losses.step_s + 1, year.stop)
    rainfall = subbasin_rainfall(pool, in_place, boxes[own], start, end)
    factual = annual_peaks(in_place, rainfall, start, np.array(year.seasons))
    factual.peak_m3_s[~usable] = np.nan
    masked = dict(pool.masked)

    first, stop = event_spans(factual.peak_bin, plan["before_s"], after_s, losses.step_s, year.stop)
    rain_mm = event_depths(in_place, rainfall, first - start, stop - start)
    del rainfall
    has_storm = ~np.isnan(factual.peak_m3_s[source[pair]])
    pair, shift = pair[has_storm], shift[has_storm]
    events = Events(target[pair], shift, first[source[pair]], stop[source[pair]])
    floods, _ = run_events(pool, build_model(network, losses), boxes, events, lead_steps(losses))
    kept = worst_placement(pair, floods.peak_m3_s)

    members = plan["members"]
    annual = {"catchment": members[own], "rain_mm": rain_mm, **factual._asdict()}
    moved = {
        "target": members[target[pair[kept]]],
        "source": members[source[pair[kept]]],
        "moved_m3_s": floods.peak_m3_s[kept],
        "moved_bin": floods.peak_bin[kept],
        "moved_rain_mm": floods.rain_mm[kept].astype(np.float32),
        "shift": shift[kept],
    }
    arrays: dict[str, np.ndarray] = {}
    for name, columns in (("annual", annual), ("moved", moved)):
        types = [(key, column.dtype, column.shape[1:]) for key, column in columns.items()]
        rows = np.rec.fromarrays(list(columns.values()), types)
        # The first column is the catchment that a row is for, and they are in its order.
        blocks, firsts = np.unique(rows[types[0][0]] // block_size, return_index=True)
        for block, part in zip(blocks, np.split(rows, firsts[1:]), strict=False):
            arrays |= in_part(f"block{block}", {name: part})
    return Outcome(arrays, {"masked": masked})
