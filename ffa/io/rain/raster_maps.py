"""Rain as a GeoTIFF or an ESRI ASCII grid per step, with the time in its name."""

import posixpath
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import MemoryFile

from ffa.io.datasets import blamed_on
from ffa.io.errors import InputError
from ffa.io.grid import Grid
from ffa.io.rain import radolan
from ffa.io.rain.maps import MapHeader
from ffa.io.rain.record import PACKED_MISSING
from ffa.io.rain.scan import rain_units
from ffa.io.rasters import Frame, raster_frame, read_band
from ffa.io.sources import RainSource

MAGIC = re.compile(rb"II[*+]\x00|MM\x00[*+]|\s*ncols\s", re.I)
_STAMP = re.compile(
    r"(?<!\d)([12]\d{3})[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_.T ]?(\d\d)(?:[-_.:h]?(\d\d)(?:[-_.:]?00)?)?)?(?!\d)"
)
_RADOLAN_NAME = re.compile(r"(RW|SF)[-_](2017\.002_)?\d{8}[-_]\d{4}\.asc", re.I)
_RADOLAN_STEPS_S = {"RW": 3600, "SF": 86400}
_DAY_S = 86400


@dataclass(frozen=True)
class RasterDecoder:
    """The first band, as GDAL reads it."""

    dtype: str
    flips: tuple[int, ...]

    def __call__(self, content: bytes, label: str) -> np.ndarray:
        """See `Decoder`."""
        with _opened(content, label) as raster:
            if self.dtype == "int16":
                band = raster.read(1, masked=True).clip(PACKED_MISSING + 1, 2**15 - 1)
                values = band.astype(np.int16).filled(PACKED_MISSING)
            else:
                whole = slice(0, raster.height), slice(0, raster.width)
                values = read_band(raster, *whole).astype(self.dtype)
        return np.flip(values, self.flips)


def read_header(
    head: bytes, content: Callable[[], bytes], label: str, source: RainSource
) -> MapHeader | None:
    """See `HeaderReader`."""
    if not MAGIC.match(head):
        return None
    name = posixpath.basename(label.rsplit(" > ", 1)[-1])
    end_s, step_s = _time_in(name, label)
    with _opened(content(), label) as raster:
        if raster.count != 1 or not raster.transform.is_rectilinear or raster.transform.b:
            raise InputError(
                f"{label}: expected one band on an upright grid.\nSave a file per step, north up."
            )
        flips = tuple(
            a for a, size in enumerate((raster.transform.e, raster.transform.a)) if size < 0
        )
        dwd = _RADOLAN_NAME.match(name)
        corner_m = radolan.CORNERS_M.get(raster.shape, (np.inf, np.inf))
        if dwd and np.allclose(raster.bounds[:2], corner_m, rtol=0, atol=1):
            # The agency's grids carry neither a CRS nor units; its format description gives both.
            is_whole = raster.dtypes[0] == "int32"
            units = rain_units(source.units, "0.1 mm" if is_whole else None, label, "the grid")
            grid = radolan.radolan_grid(raster.shape, source.crs or radolan.PROJECTION)
            decoder = RasterDecoder("int16" if is_whole else "float32", flips)
            return MapHeader(decoder, grid, end_s, _RADOLAN_STEPS_S[dwd[1].upper()], units)
        declared = raster.units[0] or raster.tags(1).get("units") or raster.tags().get("units")
        units = rain_units(source.units, declared, label, "the raster")
        grid = _grid(raster_frame(raster, source.crs, label))
        if np.can_cast(raster.dtypes[0], np.int16) and not raster.offsets[0]:
            decoder, packing = RasterDecoder("int16", flips), raster.scales[0]
        else:
            is_narrow = np.can_cast(raster.dtypes[0], np.float32)
            decoder, packing = RasterDecoder("float32" if is_narrow else "float64", flips), 1.0
    return MapHeader(decoder, grid, end_s, step_s, units, packing)


def _time_in(name: str, label: str) -> tuple[int, int | None]:
    """The step's end, and its length if a date alone names a whole day."""
    stamps = {}
    for found in _STAMP.finditer(name):
        year, month, day, hour, minute = (int(part or 0) for part in found.groups())
        try:
            day_s = int(datetime(year, month, day, tzinfo=UTC).timestamp())
        except ValueError:
            continue
        if found[4] is None:
            stamps[day_s + _DAY_S] = _DAY_S
        elif hour <= 24 and minute < 60:
            stamps[day_s + 3600 * hour + 60 * minute] = 0
    if len(stamps) != 1:
        raise InputError(
            f"{label}: its name holds {'several times' if stamps else 'no time'}.\nName it for the "
            "step's end, as in rain_2021-07-14T1850.tif, or for the day, as in rain_2021-07-14.tif."
        )
    end_s, step_s = stamps.popitem()
    return end_s, step_s or None


@lru_cache(maxsize=8)
def _grid(frame: Frame) -> Grid:
    transform = frame.transform
    y = transform.f + transform.e * (np.arange(frame.shape[0]) + 0.5)
    x = transform.c + transform.a * (np.arange(frame.shape[1]) + 0.5)
    return Grid(np.sort(x), np.sort(y), frame.crs)


@contextmanager
def _opened(content: bytes, label: str) -> Iterator[Any]:
    with blamed_on(label), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with MemoryFile(content) as memory, memory.open(driver=["GTiff", "AAIGrid"]) as raster:
            yield raster
