"""The stage that numbers the catchments, finds their neighbours, and shares out the work.

A neighbour's storm is read where it fell, with the catchment's footprint laid over it. So the
work on a pair goes to the tile of the neighbour, which has that rain at hand and knows its peaks.
"""

from collections.abc import Iterator

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.hydro import network as networks
from ffa.hydro.areal_rain import LEAST_COVER
from ffa.hydro.losses import Losses
from ffa.hydro.neighbours import NONE, match_neighbours
from ffa.hydro.network import Network
from ffa.hydro.ragged import from_lengths
from ffa.hydro.routing import catchment_hydrographs
from ffa.hydro.transposition import footprint_boxes, place
from ffa.hydro.travel import BIN_S
from ffa.io.errors import InputError, warn
from ffa.io.rain.archive import SIDE, SLAB_STEPS
from ffa.studies.counterfactual.settings import Event, Neighbours
from ffa.studies.runoff import curve_numbers
from ffa.studies.runoff.feeding import WARM_UP_DAYS, lead_steps, slabs_spanned

TILE_BYTES = 350 * 2**20
"""The most that a tile's subbasin rain for a year may take, and likewise its chunks."""
_BLOCKS = 64
_BLOCK_SIZES = (256, 4096)


def pair_up(
    tiles: list[Record],
    terrain: str,
    rain_shape: tuple[int, int],
    neighbours: Neighbours,
    placement: str,
    event: Event,
    losses: Losses,
) -> Outcome:
    """A part for each tile of the `peaks` stage, and one for each block of the `fit` stage."""
    network = _whole_network(tiles, terrain)
    usable = _usable(network, rain_shape, terrain)
    chosen = match_neighbours(
        network, usable, neighbours.domains_km, neighbours.count, neighbours.nested
    )
    n = len(usable)
    before_s = catchment_hydrographs(network).lengths * BIN_S + round(event.before_h * 3600)
    event_steps = int((before_s.max() + event.after_h * 3600) // losses.step_s) + 2
    history_steps = event_steps + -(-WARM_UP_DAYS * 86400 // losses.step_s)
    slabs = slabs_spanned(event_steps + lead_steps(losses))

    # A neighbour in two domains is simulated once.
    catchment, _, _ = np.nonzero(chosen != NONE)
    pairs = np.unique(catchment * n + chosen[chosen != NONE])
    block_size = int(np.clip(n // _BLOCKS, *_BLOCK_SIZES))
    arrays, tile_of = dict[str, np.ndarray](), np.zeros(n, np.int64)
    groups = list(_tiles(network, usable, 366 * 86400 // losses.step_s + history_steps, slabs))
    for tile, own in enumerate(groups):
        tile_of[own] = tile
    pairs = pairs[np.argsort(tile_of[pairs % n], kind="stable")]
    by_tile = from_lengths(np.bincount(tile_of[pairs % n], minlength=len(groups)), pairs)
    sources: list[set[int]] = [set() for _ in range(0, n, block_size)]
    for tile, own in enumerate(groups):
        target, source = np.divmod(by_tile.row(tile), n)
        arrays |= in_part(f"tile{tile}", _tile_plan(network, own, target, source, placement))
        arrays |= in_part(f"tile{tile}", {"usable": usable[own], "before_s": before_s[own]})
        for block in np.unique(np.concatenate([own, target]) // block_size):
            sources[block].add(tile)

    described = {
        "neighbour": chosen,
        "area_km2": network.catchment_km2(),
        "curve_number": network.catchment_mean(network.curve_number),
        "cut_by_edge": network.cut_by_edge(),
        "outlet": network.outlet,
        "downstream": network.downstream(),
    }
    for block, low in enumerate(range(0, n, block_size)):
        arrays |= in_part(
            f"block{block}", {k: v[low : low + block_size] for k, v in described.items()}
        )
    arrays |= {"outline_start": network.outline.start, "outline": network.outline.values}
    summary = {
        "catchments": n,
        "tiles": len(groups),
        "block_size": block_size,
        "block_tiles": [sorted(found) for found in sources],
        "history_steps": history_steps,
        "slabs": slabs,
        "after_s": round(event.after_h * 3600),
    }
    return Outcome(arrays, summary)


def _whole_network(tiles: list[Record], terrain: str) -> Network:
    """All tiles' basins, in an order that keeps neighbours close and does not depend on the tiles."""
    summaries = [tile.summary() for tile in tiles]
    if voids := sum(summary["voids"] for summary in summaries):
        warn(f"{terrain}: {voids:,} cells without a height were filled from the nearest known one.")
    if sea_km2 := sum(summary["sea_km2"] for summary in summaries):
        warn(
            f"{terrain}: {sea_km2:,.3g} km2 at or below sea level reach the DEM's edge, and count as "
            "sea. If they are land, set  terrain: {path: ..., sea_level_m: null}."
        )
    parts = [arrays for tile in tiles if (arrays := tile.load())]
    if not parts:
        raise InputError(
            f"{terrain}: no river on it drains half of subbasin_km2.\nUse a larger DEM or smaller "
            "subbasins, and check that it holds heights above sea level."
        )
    network = networks.join([networks.from_arrays(arrays) for arrays in parts])
    mouths = network.mouths()
    row, col = np.concatenate([arrays["outlet_cell"] for arrays in parts])[mouths].T
    z_order = sum(((row >> bit & 1) << 1 | col >> bit & 1) << 2 * bit for bit in range(30))
    return network.take(network.subbasins_of(mouths[np.argsort(z_order)]))


def _usable(network: Network, rain_shape: tuple[int, int], terrain: str) -> np.ndarray:
    """The catchments that lie under the rain grid and have curve numbers."""
    start, cells = network.rain_cells
    on_grid = ((cells >= 0) & (cells < rain_shape)).all(axis=1)
    cover = np.add.reduceat(network.rain_shares.values * on_grid, start[:-1], dtype=np.float64)
    has_rain = network.catchment_mean(cover) >= LEAST_COVER - 1e-6
    lacks_number = network.curve_number_cover < curve_numbers.LEAST_COVER
    has_numbers = network.catchment_mean(lacks_number) == 0
    for good, cause, mend in (
        (has_rain, "lie outside the rain grid", "Use rain that covers the terrain"),
        (
            has_rain & has_numbers | ~has_rain,
            "lack curve numbers",
            "Use maps that cover the terrain",
        ),
    ):
        if not (good & has_rain).any():
            raise InputError(f"{terrain}: all its catchments {cause}, wholly or in part.\n{mend}.")
        if not good.all():
            warn(
                f"{terrain}: {(~good).sum():,} catchments {cause}, wholly or in part, and get no levels."
            )
    if patched := int(((network.curve_number_cover < 1 - 1e-6) & ~lacks_number).sum()):
        warn(
            f"{terrain}: {patched:,} subbasins have small gaps in their curve numbers, and take "
            "the mean of the rest."
        )
    return np.asarray(has_rain & has_numbers)


def _tiles(
    network: Network, usable: np.ndarray, year_steps: int, slabs: int
) -> Iterator[np.ndarray]:
    """The subbasins of groups of whole basins, halved until a worker can hold their rain."""
    boxes, mouths = footprint_boxes(network), network.mouths()
    halo = int((boxes[:, 2:] - boxes[:, :2]).max())
    mouths = mouths[network.catchment_mean(usable)[mouths] > 0]
    pending = [mouths]
    while pending:
        group = pending.pop()
        extent = boxes[group, 2:].max(axis=0) - boxes[group, :2].min(axis=0)
        chunk_bytes = np.prod((extent + halo) // SIDE + 1) * slabs * SIDE**2 * SLAB_STEPS * 2
        series_bytes = int(network.size[group].sum()) * year_steps * 8
        is_small = series_bytes <= TILE_BYTES and (
            chunk_bytes <= TILE_BYTES or extent.max() <= halo + SIDE
        )
        if is_small or len(group) == 1:
            yield network.subbasins_of(np.sort(group))
            continue
        group = group[np.argsort(network.centroid[group, extent.argmax()], kind="stable")]
        sizes = np.cumsum(network.size[group])
        half = int(np.clip(np.searchsorted(sizes, sizes[-1] / 2), 1, len(group) - 1))
        pending += [group[half:], group[:half]]


def _tile_plan(
    network: Network, own: np.ndarray, target: np.ndarray, source: np.ndarray, placement: str
) -> dict[str, np.ndarray]:
    """A tile's own subbasins, then those of the other catchments that get its storms."""
    guests = np.setdiff1d(network.subbasins_of(np.unique(target)), own)
    members = np.concatenate([own, guests])
    local = network.take(members)
    local = local._replace(outline=from_lengths(np.zeros(len(members), np.int64), np.zeros((0, 2))))
    order = np.argsort(members)
    target, source = (
        order[np.searchsorted(members, ids, sorter=order)] for ids in (target, source)
    )
    placements = place(
        local, target, local.catchment_centroid()[source], placement == "every_subbasin"
    )
    return local.to_arrays() | {
        "members": members,
        "target": target,
        "source": source,
        "pair": placements.pair.astype(np.int32),
        "shift": placements.shift,
    }
