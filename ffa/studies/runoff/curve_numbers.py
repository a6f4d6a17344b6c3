"""Curve numbers on a DEM's cells, from a number, a raster, or land cover and soil."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.enums import Resampling

from ffa.io.errors import InputError
from ffa.io.files import digest
from ffa.io.polygons import Polygons, is_polygon_file, open_polygons
from ffa.io.rasters import Frame, Mosaic, open_mosaic
from ffa.io.sources import GridSource, TableSource
from ffa.studies.plans import Input
from ffa.studies.runoff.settings import SOIL_GROUPS, CurveNumberMaps

LEAST_COVER = 0.9
"""A subbasin has a curve number if this share of its area has one."""
_SAMPLE_M = 100.0
_MOST_SAMPLES = 2**24


@dataclass(frozen=True)
class Layer:
    """A map of numbers or classes."""

    label: str
    parts: Mosaic | tuple[Polygons, ...]

    @property
    def fingerprint(self) -> str:
        """Changes with its files."""
        if isinstance(self.parts, Mosaic):
            return self.parts.fingerprint
        return digest(*(f"{p.file.fingerprint} {p.column} {p.crs}" for p in self.parts))

    def classes(self, frame: Frame) -> tuple[np.ndarray, list[str]]:
        """For each cell, the index of its class or -1; and the classes."""
        if isinstance(self.parts, Mosaic):
            values = self.parts.read(frame, Resampling.nearest)
            found = np.unique(values[~np.isnan(values)])
            index = np.where(np.isnan(values), -1, np.searchsorted(found, values)).astype(np.int32)
            return index, [_class_name(value) for value in found]
        index, names = np.full(frame.shape, -1, np.int32), list[str]()
        for polygons in self.parts:
            drawn, attributes = polygons.read(frame)
            np.copyto(index, drawn + len(names), where=(index < 0) & (drawn >= 0))
            names += [_class_name(value) for value in attributes]
        return index, names

    def look_up(
        self, frame: Frame, known: dict[str, Any], wanted: np.ndarray, mend: str
    ) -> np.ndarray:
        """For each cell, what `known` gives for its class, or -1. Wanted cells must have no other."""
        index, names = self.classes(frame)
        for at in np.flatnonzero(np.bincount(index[wanted & (index >= 0)])):
            if names[at] and names[at] not in known:
                raise InputError(
                    f"{self.label}: it holds the class '{names[at]}', which is unknown.\n{mend}"
                )
        return np.array([known.get(name, -1) for name in names] + [-1], np.int16)[index]


@dataclass(frozen=True)
class CurveNumbers:
    """A number; or one layer of numbers; or a layer of land cover, with soil and a table."""

    number: float | None = None
    layer: Layer | None = None
    soil: Layer | str | None = None
    table: dict[str, list[float]] | None = None
    table_path: str = ""

    def read(self, frame: Frame, cell_m: float, wanted: np.ndarray) -> np.ndarray:
        """Each cell's mean curve number, or NaN. Only in `wanted` cells is a wrong one an error."""
        if self.layer is None:
            return np.full(frame.shape, self.number, np.float32)
        # A coarse DEM's cell holds many classes, so it is sampled at many points.
        factor = max(1, int(min(cell_m / _SAMPLE_M + 0.5, (_MOST_SAMPLES / wanted.size) ** 0.5)))
        fine, wanted = frame.refined(factor), wanted.repeat(factor, 0).repeat(factor, 1)
        numbers = self._by_class(fine, wanted) if self.table else self._as_given(fine, wanted)
        if factor == 1:
            return numbers
        blocks = numbers.reshape(frame.shape[0], factor, frame.shape[1], factor)
        known = np.sum(~np.isnan(blocks), axis=(1, 3))
        return np.nansum(blocks, axis=(1, 3)) / np.where(2 * known >= factor**2, known, np.nan)

    def _as_given(self, frame: Frame, wanted: np.ndarray) -> np.ndarray:
        assert self.layer is not None
        if isinstance(self.layer.parts, Mosaic):
            numbers = self.layer.parts.read(frame, Resampling.nearest)
        else:
            index, names = self.layer.classes(frame)
            values = [
                float(n) if re.fullmatch(r"[\d.]+", n) else -1 if n else np.nan for n in names
            ]
            numbers = np.array([*values, np.nan], np.float32)[index]
        numbers[numbers == 0] = np.nan  # the usual mark of a cell without data
        wrong = numbers[wanted & ((numbers < 1) | (numbers > 100))]
        if wrong.size:
            raise InputError(
                f"{self.layer.label}: it holds {wrong[0]:g}, and curve numbers run from 1 to 100.\n"
                "If that marks missing cells, declare it as the no-data value. For classes, use "
                "{land_cover, soil_group, table}."
            )
        return numbers

    def _by_class(self, frame: Frame, wanted: np.ndarray) -> np.ndarray:
        assert self.layer is not None and self.table is not None and self.soil is not None
        rows = {name: row for row, name in enumerate(self.table)}
        cover = self.layer.look_up(frame, rows, wanted, f"Add a row for it to {self.table_path}.")
        if isinstance(self.soil, str):
            soil: Any = SOIL_GROUPS.index(self.soil)
        else:
            # A dual group, such as B/D, is group D unless it is drained.
            groups = {"0": -1} | {f"{letter}/d": 3 for letter in "abc"}
            groups |= {name: at for at in range(4) for name in ("abcd"[at], str(at + 1))}
            soil = self.soil.look_up(frame, groups, wanted, "Soil groups are A to D, or 1 to 4.")
        numbers = np.pad(np.array(list(self.table.values()), "f4"), (0, 1), constant_values=np.nan)
        return np.asarray(numbers[cover, soil])


def open_curve_numbers(
    setting: float | GridSource | CurveNumberMaps, terrain: Frame
) -> tuple[CurveNumbers, Input]:
    """Check the setting's files."""
    if isinstance(setting, float):
        return CurveNumbers(setting), Input(f"{setting:g} everywhere", str(setting), None)
    if isinstance(setting, GridSource):
        layer = _open_layer(setting, terrain)
        return CurveNumbers(layer=layer), Input(
            layer.label, layer.fingerprint, setting.files()[0].path
        )
    cover, table = _open_layer(setting.land_cover, terrain), _read_table(setting.table)
    soil = setting.soil_group
    soil_layer = soil if isinstance(soil, str) else _open_layer(soil, terrain)
    description = (
        f"{cover.label} on soil {getattr(soil_layer, 'label', soil)}, by {setting.table.label}"
    )
    fingerprint = digest(
        cover.fingerprint, getattr(soil_layer, "fingerprint", str(soil)), str(table)
    )
    return (
        CurveNumbers(None, cover, soil_layer, table, setting.table.label),
        Input(description, fingerprint, setting.land_cover.files()[0].path),
    )


def _open_layer(source: GridSource, terrain: Frame) -> Layer:
    files = source.files()
    if all(map(is_polygon_file, files)):
        return Layer(
            source.label, tuple(open_polygons(f, source.variable, source.crs) for f in files)
        )
    mosaic = open_mosaic(source)
    if terrain.overlap(mosaic.frame) is None:
        raise InputError(
            f"{source.label}: this map lies outside the terrain.\nCheck that it is the right one, "
            "and its coordinate reference system."
        )
    return Layer(source.label, mosaic)


def _read_table(source: TableSource) -> dict[str, list[float]]:
    from ffa.io.tables import read_cells

    file, *more = source.files()
    if more:
        raise InputError(f"{source.label}: the table of curve numbers is one file.\nName just one.")
    cells = read_cells(file, source.options())
    columns = []
    for group in SOIL_GROUPS:
        named = [name for name in cells.header if re.search(rf"(^|[\W_]|cn){group}$", name, re.I)]
        if group in source.columns:
            named = [cells.require(group)]
        if len(named) != 1:
            raise InputError(
                f"{file.path}: {len(named)} columns are named for soil group {group}.\nName them "
                f"A, B, C and D, or state  columns: {{{group}: NAME}}."
            )
        columns += named
    others = [name for name in cells.header if name not in columns]
    if not others:
        raise InputError(f"{file.path}: no column names the land cover.\nAdd one, as the first.")
    names = map(_class_name, cells.text(cells.find("land_cover") or others[0]))
    table: dict[str, list[float]] = {}
    for line, name, row in zip(cells.lines, names, cells.matrix(columns).T.tolist(), strict=True):
        if not all(1 <= number <= 100 for number in row) or table.setdefault(name, row) != row:
            raise InputError(
                f"{file.path}, line {line}: the class '{name}' has {row}.\nGive each class one "
                "row, with four curve numbers from 1 to 100."
            )
    return table


def _class_name(value: Any) -> str:
    """One spelling for 211, 211.0 and '211', and for 'Forest' and 'forest'. Empty if missing."""
    try:
        return "" if value is None or np.isnan(float(value)) else f"{float(value):.9g}"
    except ValueError:
        return str(value).strip().casefold()
