"""Static rasters such as a DEM: one file or many tiles, read by window."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning
from rasterio.warp import reproject

from ffa.io import cf
from ffa.io.datasets import blamed_on, check_complete, first_bytes, is_dataset, open_dataset
from ffa.io.errors import InputError
from ffa.io.files import File, digest, filesystem, find_files, is_local
from ffa.io.grid import LONLAT, even_step, is_lonlat, parse_crs, transformer
from ffa.io.sources import GridSource

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Frame:
    """Where a raster's cells are."""

    crs: str
    transform: Affine
    shape: tuple[int, int]

    def window(self, rows: slice, cols: slice) -> "Frame":
        """A part of it."""
        moved = self.transform @ Affine.translation(cols.start, rows.start)
        return Frame(self.crs, moved, (rows.stop - rows.start, cols.stop - cols.start))

    def refined(self, factor: int) -> "Frame":
        """The same area, with each cell split into `factor` by `factor`."""
        shape = (self.shape[0] * factor, self.shape[1] * factor)
        return Frame(self.crs, self.transform @ Affine.scale(1 / factor), shape)

    def place(self, rows: Any, cols: Any, crs: str = LONLAT) -> tuple[np.ndarray, np.ndarray]:
        """(x, y) of places where cell `i` reaches from `i` to `i + 1`."""
        return transformer(self.crs, crs).transform(*(self.transform @ (cols, rows)))

    def locate(self, x: Any, y: Any, crs: str = LONLAT) -> tuple[np.ndarray, np.ndarray]:
        """Undo `place`."""
        cols, rows = ~self.transform @ transformer(crs, self.crs).transform(x, y)
        return rows, cols

    def samples(self, count: int, crs: str = LONLAT) -> tuple[np.ndarray, np.ndarray]:
        """(x, y) of `count` by `count` places, from corner to corner."""
        rows, cols = np.meshgrid(*(np.linspace(0, n, count) for n in self.shape), indexing="ij")
        return self.place(rows, cols, crs)

    def box_around(self, other: "Frame") -> np.ndarray:
        """The first row and column that `other` reaches here, and the ones after its last."""
        found = np.round(self.locate(*other.samples(9, self.crs), self.crs), 3).reshape(2, -1)
        found = found[:, np.isfinite(found).all(axis=0)]
        if not found.size:
            return np.zeros(4, int)
        return np.concatenate([np.floor(found.min(axis=1)), np.ceil(found.max(axis=1))]).astype(int)

    def overlap(self, other: "Frame", margin: int = 0) -> Window | None:
        """The cells that lie under `other`."""
        top, left, bottom, right = self.box_around(other).tolist()
        rows = slice(max(top - margin, 0), min(bottom + margin, self.shape[0]))
        cols = slice(max(left - margin, 0), min(right + margin, self.shape[1]))
        return (rows, cols) if rows.start < rows.stop and cols.start < cols.stop else None

    def lines_up(self, other: "Frame") -> bool:
        """Whether the cells of the two coincide."""
        corners = np.array([[0, other.shape[0]], [0, other.shape[1]]])
        found = (
            np.array(self.locate(*other.place(corners[0], corners[1], self.crs), self.crs))
            - corners
        )
        return bool(np.abs(found - np.round(found[:, :1])).max() < 0.01)


@dataclass(frozen=True)
class Tile:
    """One raster file."""

    file: File
    frame: Frame
    units: str
    variable: str | None = None
    placing: cf.Placing | None = None

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """A window as float32, with NaN where there is no data."""
        if self.placing is None:
            with open_raster(self.file.path) as raster:
                return read_band(raster, rows, cols).astype(np.float32, copy=False)
        with open_dataset(self.file, mask_and_scale=False) as dataset:
            field, placing = dataset[self.variable].variable.squeeze(), self.placing
            stored = cf.take(field, placing, placing.rows[::-1][rows], placing.cols[cols])
            return cf.unpack(stored, field.attrs, cf.fill_values(dataset, field), "float32")


@dataclass(frozen=True)
class Mosaic:
    """Tiles seen as one raster, on the grid of the finest. Where they overlap, the first counts."""

    tiles: tuple[Tile, ...]
    frame: Frame

    @property
    def fingerprint(self) -> str:
        """Changes with any tile."""
        return digest(*(f"{t.file.fingerprint} {t.frame} {t.variable}" for t in self.tiles))

    def read(self, frame: Frame, resampling: Resampling = Resampling.bilinear) -> np.ndarray:
        """The values on another raster's cells, with NaN where there is no data."""
        values = np.full(frame.shape, np.nan, np.float32)
        for tile in self.tiles:
            target = frame.overlap(tile.frame)
            if target is None:
                continue
            part = frame.window(*target)
            copies = tile.frame.lines_up(part)
            source = tile.frame.overlap(part, margin=0 if copies else 2)
            if source is None:
                continue
            found = tile.read(*source)
            if not copies or found.shape != part.shape:
                found = _warp(found, tile.frame.window(*source), part, resampling)
            np.copyto(values[target], found, where=np.isnan(values[target]))
        return values


def open_mosaic(source: GridSource) -> Mosaic:
    """Look at every tile's header."""
    tiles = tuple(_open_tile(file, source) for file in source.files())
    finest = min(
        (tile.frame for tile in tiles), key=lambda frame: _cell_size(frame, tiles[0].frame)
    )
    boxes = np.array([finest.box_around(tile.frame) for tile in tiles])
    (top, left), (bottom, right) = boxes[:, :2].min(0).tolist(), boxes[:, 2:].max(0).tolist()
    return Mosaic(tiles, finest.window(slice(top, bottom), slice(left, right)))


@contextmanager
def open_raster(path: str) -> Iterator[Any]:
    """Any raster that GDAL reads. Whatever goes wrong while reading it is put down to the file."""
    with blamed_on(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with rasterio.open(path, opener=None if is_local(path) else filesystem(path)) as raster:
            yield raster


def read_band(raster: Any, rows: slice, cols: slice) -> np.ndarray:
    """A window of the first band, unpacked, with NaN where there is no data."""
    band = raster.read(1, window=((rows.start, rows.stop), (cols.start, cols.stop)), masked=True)
    values = band.astype(np.result_type(band.dtype, np.float32)).filled(np.nan)
    if (raster.scales[0], raster.offsets[0]) != (1, 0):
        values = values * raster.scales[0] + raster.offsets[0]
    return np.asarray(values)


def raster_frame(raster: Any, stated_crs: str | None, path: str) -> Frame:
    """Where an open raster lies."""
    if raster.transform.is_identity:
        raise InputError(f"{path}: the raster is not georeferenced.\nExport it as a GeoTIFF.")
    if not (stated_crs or raster.crs):
        raise InputError(
            f"{path}: the raster has no coordinate reference system, so it cannot be placed.\n"
            "State it, as in  {path: ..., crs: EPSG:4326}."
        )
    frame = Frame(
        parse_crs(stated_crs or raster.crs.to_wkt(), path), raster.transform, raster.shape
    )
    lon, lat = frame.samples(2)
    if not np.isfinite(lon).all() or np.abs(lat).max() > 91:
        raise InputError(
            f"{path}: in its coordinate reference system, the raster lies off the Earth.\n"
            "State the right one with  crs:."
        )
    if is_lonlat(frame.crs) and lon.min() >= 180:
        return Frame(frame.crs, Affine.translation(-360, 0) @ frame.transform, frame.shape)
    return frame


def _open_tile(file: File, source: GridSource) -> Tile:
    file = file.fingerprinted()
    if is_dataset(file, first_bytes(file)):
        with open_dataset(file) as dataset:
            check_complete(file, dataset)
            return _dataset_tile(file, dataset, source)
    with open_raster(file.path) as raster:
        if raster.count != 1:
            raise InputError(
                f"{file.path}: the raster has {raster.count} bands.\nSave the right one by itself."
            )
        if is_local(file.path):  # a VRT's sources, a world file or a .prj may change alone
            parts = find_files(name for name in raster.files if not name.startswith("/vsi"))
            file = File(file.path, digest(file.fingerprint, *(part.fingerprint for part in parts)))
        return Tile(file, raster_frame(raster, source.crs, file.path), raster.units[0] or "")


def _dataset_tile(file: File, dataset: xr.Dataset, source: GridSource) -> Tile:
    field = cf.choose_variable(dataset, source.variable, 2, file.path)
    grid, placing = cf.read_grid(dataset, field, source.crs, file.path)
    if field.squeeze().ndim != 2 or min(grid.shape) < 2:
        raise InputError(
            f"{file.path}: '{field.name}' is not one map: its sizes are {dict(field.sizes)}.\n"
            "Check that it is the right file."
        )
    width, height = even_step(grid.x), even_step(grid.y)
    if grid.crs is None or width is None or height is None:
        raise InputError(
            f"{file.path}: '{field.name}' is not on an even grid with a coordinate reference "
            "system.\nState  crs:,  or resample it."
        )
    transform = Affine(width, 0, grid.x[0] - width / 2, 0, -height, grid.y[-1] + height / 2)
    units = str(field.attrs.get("units", ""))
    return Tile(file, Frame(grid.crs, transform, grid.shape), units, str(field.name), placing)


def _cell_size(frame: Frame, reference: Frame) -> float:
    """In cells of the reference, and rounded so that of tiles alike the first is taken."""
    x, y = frame.place(np.array([0, 1, 0]), np.array([0, 0, 1]), reference.crs)
    corners = np.array(reference.locate(x, y, reference.crs))
    return round(abs(float(np.linalg.det(corners[:, 1:] - corners[:, :1]))), 3)


def _warp(values: np.ndarray, source: Frame, target: Frame, resampling: Resampling) -> np.ndarray:
    warped = np.full(target.shape, np.nan, np.float32)
    reproject(
        values,
        warped,
        src_transform=source.transform,
        src_crs=source.crs,
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=target.crs,
        dst_nodata=np.nan,
        resampling=resampling,
    )
    return warped
