"""Outlines, and maps of classes or numbers, that come as polygons."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from rasterio.features import rasterize

from ffa.io.datasets import blamed_on
from ffa.io.errors import InputError
from ffa.io.files import File, digest, filesystem, find_files, is_local, read_bytes
from ffa.io.grid import LONLAT, parse_crs, transformer
from ffa.io.rasters import Frame

_ENDINGS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".zip")


@dataclass(frozen=True)
class Polygons:
    """One attribute of a polygon file."""

    file: File
    column: str
    crs: str

    def read(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the index of the value at its centre or -1; and the values."""
        from pyogrio.raw import read

        x, y = frame.samples(9, self.crs)
        with blamed_on(self.file.path):
            _, _, shapes, (values,) = read(
                _source(self.file), columns=[self.column], bbox=(x.min(), y.min(), x.max(), y.max())
            )
        to_frame = transformer(self.crs, frame.crs).transform
        shapes = shapely.transform(shapely.from_wkb(shapes), to_frame, interleaved=False)
        drawn = [
            (shape, index)
            for index, shape in enumerate(shapes)
            if shape is not None and not shape.is_empty
        ]
        index = np.full(frame.shape, -1, np.int32)
        if drawn:
            rasterize(drawn, out=index, transform=frame.transform)
        return index, values


def is_polygon_file(file: File) -> bool:
    """Whether a file's name is that of a vector format."""
    return file.name.lower().endswith(_ENDINGS)


def open_polygons(file: File, column: str | None, stated_crs: str | None) -> Polygons:
    """Look at a polygon file's header."""
    from pyogrio import read_info

    with blamed_on(file.path):
        info = read_info(_source(file))
    names = [str(name) for name in info["fields"]]
    chosen = [name for name in names if column is None or name.lower() == column.lower()]
    if "Polygon" not in str(info["geometry_type"]) and info["geometry_type"] != "Unknown":
        raise InputError(
            f"{file.path}: it holds {info['geometry_type']} shapes, not polygons.\n"
            "Check that it is the right file."
        )
    if len(chosen) != 1:
        cause = f"it has no attribute '{column}'" if column else "it has several attributes or none"
        raise InputError(f"{file.path}: {cause}.\nState  variable:  as one of {', '.join(names)}.")
    crs = _crs(file, stated_crs or info["crs"])
    if file.name.lower().endswith(".shp"):  # the attributes lie in a file beside it
        endings = (".dbf", ".DBF", ".prj", ".PRJ")
        beside = filter(filesystem(file.path).exists, (file.path[:-4] + end for end in endings))
        marks = (part.fingerprint for part in find_files(beside))
        file = File(file.path, digest(file.fingerprint, *marks))
    return Polygons(file, chosen[0], crs)


def read_outline(file: File, stated_crs: str | None) -> shapely.Geometry:
    """All of a file's polygons as one shape, in longitude and latitude."""
    from pyogrio.raw import read

    with blamed_on(file.path):
        info, _, shapes, _ = read(_source(file), columns=[])
    outline = shapely.union_all(shapely.make_valid(shapely.from_wkb(shapes)))
    if outline is None or not outline.area > 0:
        raise InputError(f"{file.path}: it holds no polygon.\nCheck that it is the right file.")
    to_lonlat = transformer(_crs(file, stated_crs or info["crs"]), LONLAT).transform
    return shapely.transform(outline, to_lonlat, interleaved=False)


def _crs(file: File, given: str | None) -> str:
    if not given:
        raise InputError(
            f"{file.path}: the polygons have no coordinate reference system.\n"
            "State it, as in  {path: ..., crs: EPSG:25832}."
        )
    return parse_crs(given, file.path)


def _source(file: File) -> Any:
    if is_local(file.path):
        return file.path
    if file.name.lower().endswith(".shp"):
        raise InputError(
            f"{file.path}: a shapefile is several files, which are read together only from disk.\n"
            "Zip them, or convert it to GeoPackage."
        )
    return io.BytesIO(read_bytes(file.path))
