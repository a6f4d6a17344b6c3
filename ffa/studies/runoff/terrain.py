"""A study's DEM: checked against the rain, and drained window by window."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ffa.hydro.drainage import Drainage, across_flats, downstream_of, drain
from ffa.hydro.ground import Ground, at_cells, geocentric_m
from ffa.hydro.land import Land, fill_voids, find_land
from ffa.hydro.network import Network, describe
from ffa.hydro.ragged import Ragged
from ffa.hydro.subbasins import split_basins
from ffa.io.errors import InputError
from ffa.io.grid import Grid, extent_label
from ffa.io.rain.record import Rain
from ffa.io.rasters import Frame, Mosaic, open_mosaic
from ffa.studies.plans import Input
from ffa.studies.runoff.curve_numbers import CurveNumbers, open_curve_numbers
from ffa.studies.runoff.settings import RunoffStudy

FOOT_M = 0.3048
_LATTICE_M = 2000.0
_LINE_CELLS = 48
_VOID_MARKS = (-999.0, -9999.0)
_HEIGHTS_M = (-11_000.0, 9_000.0)
_VOID_REACH_M = 6000.0
"""A window is read with this much around it, so that voids on its rim are seen whole."""

Box = tuple[int, int, int, int]
"""The first row and column, and the ones after the last."""


class Survey(NamedTuple):
    """A drained window of the DEM."""

    box: Box
    land: Land
    voids: np.ndarray
    ground: Ground
    drainage: Drainage


@dataclass(frozen=True)
class Terrain:
    """The DEM, with what lies on and over it."""

    label: str
    mosaic: Mosaic
    metres_per_unit: float
    sea_level_m: float | None
    curve_numbers: CurveNumbers
    rain_grid: Grid
    cell_m: float
    rain_cell_m: float

    @property
    def frame(self) -> Frame:
        """Where the DEM's cells are."""
        return self.mosaic.frame

    @property
    def spacing(self) -> int:
        """Cells between lattice points. Windows begin on them, so that all interpolate alike."""
        return max(1, int(_LATTICE_M / self.cell_m))

    @property
    def line_spacing(self) -> int:
        """Cells between the rows and columns on which a window may begin or end."""
        return self.spacing * -(-_LINE_CELLS // self.spacing)

    def around(self, core: Box, margins_m: np.ndarray) -> Box:
        """A window with at least these margins above, left of, below and right of a core."""
        reach = np.array(core) + np.array([-1, -1, 1, 1]) * np.ceil(margins_m / self.cell_m)
        lines = reach / self.line_spacing
        top, left = (np.floor(lines[:2]).clip(0) * self.line_spacing).astype(int).tolist()
        ends = np.minimum(np.ceil(lines[2:]) * self.line_spacing + 1, self.frame.shape)
        return top, left, int(ends[0]), int(ends[1])

    def cut_rims(self, box: Box) -> list[tuple[int, tuple[Any, Any]]]:
        """The sides of a window beyond which the DEM goes on: a bit for each, and its cells."""
        top, left, bottom, right = box
        is_cut = (top > 0, left > 0, bottom < self.frame.shape[0], right < self.frame.shape[1])
        whole = slice(None)
        rims = ((0, whole), (whole, 0), (-1, whole), (whole, -1))
        return [(1 << side, rims[side]) for side in range(4) if is_cut[side]]

    def elevations(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """A window in metres with its voids filled, and which cells those were."""
        top, left, bottom, right = box
        reach = int(_VOID_REACH_M / self.cell_m) + 2
        rows, cols = (
            slice(max(low - reach, 0), min(high + reach, n))
            for low, high, n in zip((top, left), (bottom, right), self.frame.shape, strict=True)
        )
        elevation_m = self.mosaic.read(self.frame.window(rows, cols))
        # Many files do not declare their mark for voids.
        is_void = (elevation_m == _VOID_MARKS[0]) | (elevation_m == _VOID_MARKS[1])
        elevation_m *= self.metres_per_unit
        is_void |= (elevation_m < _HEIGHTS_M[0]) | (elevation_m > _HEIGHTS_M[1])
        elevation_m[is_void] = np.nan
        voids = fill_voids(elevation_m, self.cell_m**2 / 1e6)
        inner = np.s_[
            top - rows.start : bottom - rows.start, left - cols.start : right - cols.start
        ]
        return np.ascontiguousarray(elevation_m[inner]), voids[inner]

    def survey(self, box: Box, lake_levels: Callable[[Box], np.ndarray]) -> Survey:
        """Read a window and find its rivers.

        Where the window cuts the DEM, its rim is raised to the level of the whole DEM's lakes.
        Otherwise a dammed river would drain backwards out of it, and look small below the dam.
        """
        elevation_m, voids = self.elevations(box)
        if rims := self.cut_rims(box):
            level_m = lake_levels(box)
            for _, rim in rims:
                elevation_m[rim] = np.fmax(elevation_m[rim], level_m[rim])
        land, ground = find_land(elevation_m, self.sea_level_m), self._ground(box)
        cell_km2 = at_cells(ground.area_km2, ground.spacing, *elevation_m.shape)
        return Survey(box, land, voids, ground, drain(land.elevation_m, cell_km2))

    def cut_sides(self, survey: Survey) -> np.ndarray:
        """For each cell, a bit for each side of the window beyond which its catchment may go on."""
        marked = np.zeros(survey.land.elevation_m.shape, np.uint8)
        for bit, rim in self.cut_rims(survey.box):
            marked[rim] |= np.uint8(bit)
        if not marked.any():
            return marked
        # Which way a flat drains depends on all of it.
        in_doubt = across_flats(survey.drainage, marked.ravel())
        return np.asarray(downstream_of(survey.drainage, in_doubt).reshape(marked.shape))

    def network(
        self, survey: Survey, is_mouth: np.ndarray, subbasin_km2: float
    ) -> tuple[Network, np.ndarray]:
        """The subbasins above these mouths, placed in (lon, lat); and their outlets' cells."""
        top, left, bottom, right = survey.box
        subbasins = split_basins(survey.drainage, is_mouth, subbasin_km2)
        window = self.frame.window(slice(top, bottom), slice(left, right))
        wanted = subbasins.label.reshape(window.shape) >= 0
        numbers = self.curve_numbers.read(window, self.cell_m, wanted)
        network = describe(survey.land, survey.ground, survey.drainage, subbasins, numbers)

        def lonlat(cells: np.ndarray) -> np.ndarray:
            return np.stack(self.frame.place(cells[:, 0] + top, cells[:, 1] + left), axis=1)

        outline = Ragged(network.outline.start, lonlat(network.outline.values))
        placed = network._replace(outlet=lonlat(network.outlet), outline=outline)
        return placed, network.outlet.astype(np.int64) + np.array([top, left])

    def _ground(self, box: Box) -> Ground:
        top, left, bottom, right = box
        rows, cols = np.meshgrid(
            *(
                np.arange(low, high + self.spacing, self.spacing)
                for low, high in ((top, bottom), (left, right))
            ),
            indexing="ij",
        )
        down_m, across_m = _cell_sides_m(self.frame, rows, cols)
        return Ground(
            self.spacing,
            self.cell_m,
            self.rain_cell_m,
            np.linalg.norm(across_m, axis=-1),
            np.linalg.norm(down_m, axis=-1),
            np.linalg.norm(np.cross(down_m, across_m), axis=-1) / 1e6,
            *self.rain_grid.locate(*self.frame.place(rows, cols)),
        )


def widened(margins_m: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Margins that have grown on each side whose bit is set in any of `sides`."""
    bits = int(np.bitwise_or.reduce(sides, axis=None))
    return margins_m * [1.6 if bits >> side & 1 else 1 for side in range(4)]


def open_terrain(
    study: RunoffStudy, rain: Rain, subbasin_km2: float
) -> tuple[Terrain, dict[str, Input]]:
    """Check the DEM and the curve numbers, from their headers."""
    source = study.terrain
    mosaic = open_mosaic(source)
    frame = mosaic.frame
    middle = np.array(frame.shape) / 2
    cell_m = float(np.linalg.norm(np.cross(*_cell_sides_m(frame, *middle))) ** 0.5)
    if cell_m**2 / 1e6 > subbasin_km2 / 2:
        raise InputError(
            f"{source.label}: its cells of {cell_m**2 / 1e6:.3g} km2 are too coarse for subbasins "
            f"of {subbasin_km2:g} km2.\nUse a finer DEM, or larger subbasins, as in  "
            f"catchments: {{subbasin_km2: {np.ceil(4 * cell_m**2 / 1e6):g}}}."
        )
    if min(rain.grid.shape) < 2:
        raise InputError(
            f"{rain.label}: with a single row or column, the size of its cells is unknown.\n"
            "Use rain on a grid that covers the terrain."
        )
    rain_cell_m = _check_overlap(mosaic, source.label, rain)
    in_feet = {
        bool(re.search(r"\b(ft|feet|foot)\b", source.units or t.units, re.I)) for t in mosaic.tiles
    }
    if len(in_feet) > 1:
        raise InputError(f"{source.label}: some tiles are in feet, and some not.\nConvert them.")
    curve_numbers, curve_input = open_curve_numbers(study.curve_number, frame)
    terrain = Terrain(
        source.label,
        mosaic,
        FOOT_M if in_feet.pop() else 1.0,
        source.sea_level_m,
        curve_numbers,
        rain.grid,
        cell_m,
        rain_cell_m,
    )
    description = (
        f"{source.label}: {frame.shape[0]} x {frame.shape[1]} cells of about {cell_m:.0f} m, "
        f"{extent_label(*frame.samples(9))}"
    )
    dem_input = Input(description, mosaic.fingerprint, mosaic.tiles[0].file.path)
    return terrain, {"terrain": dem_input, "curve_number": curve_input}


def _check_overlap(mosaic: Mosaic, label: str, rain: Rain) -> float:
    """Refuse rain that misses the terrain. Returns the side of a rain cell in metres."""
    grid = rain.grid
    rows, cols = np.meshgrid(*(np.linspace(0, n - 1, 16).astype(int) for n in grid.shape))
    lon, lat = grid.lonlat(rows, cols)
    samples = np.array([tile.frame.samples(16) for tile in mosaic.tiles])
    overlaps = grid.holds(samples[:, 0], samples[:, 1]).any()
    for tile in () if overlaps else mosaic.tiles:
        at = np.array(tile.frame.locate(lon, lat)).reshape(2, -1).T
        overlaps |= ((at >= 0) & (at <= tile.frame.shape)).all(axis=1).any()
    if not overlaps:
        raise InputError(
            f"{rain.label}: the rain ({grid.describe()}) misses the terrain of {label} "
            f"({extent_label(*mosaic.frame.samples(9))}).\nCheck that both are the right files. "
            "If a place is wrong, state that file's CRS, as in  {path: ..., crs: EPSG:25832}."
        )
    row, col = ((n - 1) // 2 for n in grid.shape)
    here, *beside = geocentric_m(
        *grid.lonlat(np.array([row, row + 1, row]), np.array([col, col, col + 1]))
    )
    return float(np.linalg.norm(np.cross(*(np.array(beside) - here))) ** 0.5)


def _cell_sides_m(
    frame: Frame, rows: np.ndarray, cols: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The vectors in space across one cell, downwards and to the right, centred on these places."""

    def at(down: float, right: float) -> np.ndarray:
        return geocentric_m(*frame.place(rows + down, cols + right))

    return at(0.5, 0) - at(-0.5, 0), at(0, 0.5) - at(0, -0.5)
