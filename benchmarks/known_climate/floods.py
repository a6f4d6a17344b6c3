"""A study's annual and counterfactual peaks, for as many synthetic years as are wanted."""

from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.known_climate.feeding import Feed
from ffa.hydro.areal_rain import footprint_rain
from ffa.hydro.floods import Events, annual_peaks, empty_rainfall, event_floods, event_spans
from ffa.hydro.neighbours import NONE, match_neighbours
from ffa.hydro.network import Network, from_arrays
from ffa.hydro.routing import build_model, catchment_hydrographs
from ffa.hydro.transposition import footprint_boxes, place, worst_placement
from ffa.hydro.travel import BIN_S
from ffa.studies.counterfactual import catchments
from ffa.studies.counterfactual.settings import Settings
from ffa.studies.runoff import lakes
from ffa.studies.runoff.feeding import lead_steps
from ffa.studies.runoff.terrain import open_terrain
from ffa.synthetic.demos import SEED
from ffa.synthetic.demos import counterfactual as demo
from ffa.synthetic.storms import CLOCK, YEAR_H, Climate

DEMO_RAIN_SHAPE = (demo.RAIN_CELLS, demo.RAIN_CELLS)


@dataclass(frozen=True)
class Region:
    """A study's catchments, and their neighbours in its first domain."""

    study: Settings
    network: Network
    neighbour: np.ndarray


def open_region(keys: dict[str, Any], rain_shape: tuple[int, int]) -> Region:
    """Delineate a study's terrain, which must be one tile, under synthetic rain of this shape."""
    study = Settings.model_validate({"kind": "counterfactual", "output": "unused"} | keys)
    rain = Climate(SEED, rain_shape).rain(2001, 1)
    terrain, _ = open_terrain(study, rain, study.catchments.subbasin_km2)
    tiling = lakes.found({}, terrain, lakes.tile_cores(terrain))
    (tile,) = catchments.tiles(terrain, study.catchments, tiling)
    network = from_arrays(catchments.delineate(**tile.arguments).arrays)
    choice, everywhere = study.neighbours, np.ones(len(network.size), bool)
    chosen = match_neighbours(network, everywhere, choice.domains_km, choice.count, choice.nested)
    return Region(study, network, chosen[:, 0])


def demo_region(**changes: Any) -> Region:
    """The region of `ffa demo`, with these keys of its study changed."""
    with TemporaryDirectory() as folder:
        keys = demo.write(folder).study | {"terrain": f"{folder}/{demo.TERRAIN}"}
        return open_region(keys | changes, DEMO_RAIN_SHAPE)


def mean_years(first: int, stop: int) -> np.ndarray:
    """Rows of first step and step after. Calendars end in 9999, so these are of mean length."""
    edges = np.rint(YEAR_H * np.arange(first, stop + 1)).astype(np.int64)
    return np.column_stack([edges[:-1], edges[1:]])


def simulate(
    region: Region, climate: Climate, years: np.ndarray, placements: tuple[str, ...] = ()
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Peaks in m3/s by `[catchment, year]`, and each placement's `[catchment, neighbour, year]`."""
    network, event = region.network, region.study.event
    losses = region.study.losses.in_steps(CLOCK.step_s)
    model, lead, n = build_model(network, losses), lead_steps(losses), len(network.size)
    before_s = catchment_hydrographs(network).lengths * BIN_S + round(event.before_h * 3600)
    history = lead + int(before_s.max()) // CLOCK.step_s + 2

    target, rank = np.nonzero(region.neighbour != NONE)
    source = region.neighbour[target, rank]
    centres = network.catchment_centroid()[source]
    placed = {
        name: place(network, target, centres, name == "every_subbasin") for name in placements
    }
    boxes = footprint_boxes(network)
    reached = [boxes[target[pair]] + np.tile(shift, 2) for pair, shift in placed.values()]
    feed = Feed(climate, np.concatenate([boxes, *reached]), history + int(np.diff(years).max()))

    own = np.empty((n, len(years)), np.float32)
    moved = {name: np.full((*region.neighbour.shape, len(years)), np.nan, "f4") for name in placed}
    for year, (start, stop) in enumerate(years.tolist()):
        origin = start - history
        chunks, rainfall = feed.chunks(origin, stop), empty_rainfall(n, stop - origin)
        footprint_rain(model, chunks, 0, n - 1, 0, 0, origin, stop, *rainfall, 0)
        factual = annual_peaks(model, rainfall, origin, np.array([[start, stop]]))
        own[:, year] = factual.peak_m3_s
        spans = event_spans(factual.peak_bin, before_s, event.after_h * 3600, CLOCK.step_s, stop)
        for name, (pair, shift) in placed.items():
            events = Events(target[pair], shift, *(ends[source[pair]] for ends in spans))
            no_hydrographs = np.empty((len(pair), 0), np.float32)
            peaks = event_floods(model, chunks, events, lead, no_hydrographs).peak_m3_s
            moved[name][target, rank, year] = peaks[worst_placement(pair, peaks)]
    return own, moved
