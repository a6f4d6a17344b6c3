"""The stages that let a DEM too large for one worker be drained in windows, exactly.

They find how high the whole DEM's hollows fill, along every line on which a window may end.
"""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.drainage import drain
from ffa.hydro.spills import OUTSIDE, passes, pit_basins, spill_levels
from ffa.studies.runoff.terrain import Box, Terrain

TILE_CELLS = 2560
"""The longest side of a tile, without its margin."""


@dataclass(frozen=True)
class Lakes:
    """A DEM's tiles, and for more than one, the record of its lakes' levels."""

    cores: list[Box]
    line_spacing: int
    record: Record | None

    def levels(self, box: Box) -> np.ndarray:
        """A window's levels, which are known on its lines and NaN between them."""
        assert self.record is not None
        level_m = np.full((box[2] - box[0], box[3] - box[1]), np.nan, np.float32)
        for tile, core in enumerate(self.cores):
            if not (
                core[0] < box[2] and core[1] < box[3] and core[2] > box[0] and core[3] > box[1]
            ):
                continue
            lines = self.record.load(str(tile))
            for axis, (name, turned) in enumerate((("rows", level_m), ("cols", level_m.T))):
                found = lines[name]
                at = core[axis] - box[axis] + self.line_spacing * np.arange(len(found))
                along = core[1 - axis] - box[1 - axis] + np.arange(found.shape[1])
                inside = [
                    (index >= 0) & (index < n)
                    for index, n in zip((at, along), turned.shape, strict=True)
                ]
                turned[np.ix_(at[inside[0]], along[inside[1]])] = found[np.ix_(*inside)]
        return level_m


def tile_cores(terrain: Terrain, margin_m: float = 0, side: int | None = None) -> list[Box]:
    """Even tiles over the DEM, but none where it has no file."""
    frame, spacing = terrain.frame, terrain.line_spacing
    # With a fine DEM the margins are wide, and tiles smaller than them would only repeat work.
    side = side or max(TILE_CELLS, int(margin_m / terrain.cell_m))
    edges = [
        sorted(
            {
                n,
                *(np.linspace(0, n, -(-n // side), False) // spacing * spacing)
                .astype(int)
                .tolist(),
            }
        )
        for n in frame.shape
    ]
    files = np.array([frame.box_around(tile.frame) for tile in terrain.mosaic.tiles])
    return [
        (top, left, bottom, right)
        for (top, bottom), (left, right) in product(*map(pairwise, edges))
        if ((files[:, :2] < (bottom, right)) & (files[:, 2:] > (top, left))).all(axis=1).any()
    ]


def label_of(core: Box) -> str:
    """A tile, for people."""
    return f"rows {core[0]}-{core[2]}, columns {core[1]}-{core[3]}"


def stages(terrain: Terrain, cores: list[Box]) -> list[Stage]:
    """None, if the DEM is one tile."""
    if len(cores) == 1:
        return []
    tiles = [Unit(label_of(core), {"terrain": terrain, "core": core}) for core in cores]
    return [
        Stage("hollows", flood_tile, lambda _: tiles),
        Stage("lakes", join_tiles, lambda done: [Unit("all", {"tiles": done["hollows"]})]),
    ]


def found(done: Done, terrain: Terrain, cores: list[Box]) -> Lakes:
    """What those stages leave for later ones."""
    return Lakes(cores, terrain.line_spacing, done["lakes"][0] if len(cores) > 1 else None)


def flood_tile(terrain: Terrain, core: Box) -> Outcome:
    """A tile's passes, and its basins and levels along the lines. It shares its rim with the next."""
    n_rows, n_cols = terrain.frame.shape
    box = (core[0], core[1], min(core[2] + 1, n_rows), min(core[3] + 1, n_cols))
    elevation_m, _ = terrain.elevations(box)
    drainage = drain(elevation_m, np.ones_like(elevation_m))
    basin, level_m = pit_basins(drainage), drainage.level_m.reshape(elevation_m.shape)
    # Where the DEM ends, the outside lies next to the tile.
    ends = np.array([[box[0] == 0, box[2] == n_rows], [box[1] == 0, box[3] == n_cols]], int)
    pairs, passes_m = passes(
        np.pad(basin, ends, constant_values=OUTSIDE), np.pad(level_m, ends, constant_values=np.nan)
    )
    on_rim = np.ones(basin.shape, bool)
    on_rim[1:-1, 1:-1] = False
    rows, cols = np.nonzero(on_rim & (basin != OUTSIDE))
    arrays = {
        "pairs": pairs,
        "passes_m": passes_m,
        "rim_cell": (rows + box[0]) * n_cols + cols + box[1],
        "rim_basin": basin[rows, cols],
        "rim_m": level_m[rows, cols],
    }
    lines = slice(None, None, terrain.line_spacing)
    for name, values in (("basin", basin), ("level_m", level_m)):
        arrays |= in_part(name, {"rows": values[lines], "cols": values.T[lines]})
    return Outcome(arrays, {"basins": int(basin.max()) + 1})


def join_tiles(tiles: list[Record]) -> Outcome:
    """A part for each tile, with the true levels along its lines."""
    first = np.cumsum([0] + [tile.summary()["basins"] for tile in tiles])

    def overall(basin: np.ndarray, tile: int) -> np.ndarray:
        return np.where(basin == OUTSIDE, OUTSIDE, basin + first[tile])

    parts = [tile.load() for tile in tiles]
    for tile, part in enumerate(parts):
        part |= {name: overall(part[name], tile) for name in ("pairs", "rim_basin")}
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(whole["rim_cell"], kind="stable")
    shared = np.flatnonzero(np.diff(whole["rim_cell"][order]) == 0)
    joins = whole["rim_basin"][order][np.stack([shared, shared + 1], axis=1)]
    spill_m = spill_levels(
        np.concatenate([whole["pairs"], joins]),
        np.concatenate([whole["passes_m"], whole["rim_m"][order][shared]]),
        int(first[-1]),
    )
    arrays: dict[str, np.ndarray] = {}
    for tile, record in enumerate(tiles):
        basin, level_m = record.load("basin"), record.load("level_m")
        lines = {
            name: np.maximum(level_m[name], spill_m[overall(basin[name], tile)]) for name in basin
        }
        arrays |= in_part(str(tile), lines)
    return Outcome(arrays)
