"""GeoTIFF: a band for each return level, with bands for its interval, status and flags."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS
from rasterio.features import rasterize

from ffa.io.errors import InputError, warn
from ffa.io.grid import LONLAT, even_step
from ffa.report.columns import LEVELS, VERDICTS
from ffa.report.exports.layers import layers_of
from ffa.report.places import Places, places_of

_KM_PER_DEGREE = 111.2
_PIXELS_PER_SUBBASIN = 12
"""Along the side of the smallest catchment."""
_PIXELS_PER_CELL = 3
_MOST_PIXELS = 2**24


class _Raster(NamedTuple):
    """North is up."""

    crs: str
    transform: Affine
    place: np.ndarray
    """Each pixel's place, counted row by row; -1 where there is none."""


def write(cube: xr.Dataset, path: str) -> str:
    """Cells as they are, where GeoTIFF can hold them; a catchment as the pixels of its subbasin."""
    places = places_of(cube)[-1]
    if places.dims == ("catchment",):
        raster = _of_catchments(places)
    elif places.is_grid and min(places.shape) > 1:
        raster = _as_it_is(places) or _resampled(places)
    else:
        raise InputError(
            f"{path}: a GeoTIFF needs catchments or a grid, and this {cube.attrs['kind']} study has "
            "no map of either.\nExport it to .gpkg, .csv or .nc."
        )
    if places.is_ungauged:
        warn("A GeoTIFF holds the ungauged grid alone. For the gauges, export to .gpkg or .csv.")
    bands = list(_bands(places))
    height, width = raster.place.shape
    options = {"tiled": True, "compress": "deflate", "interleave": "band", "bigtiff": "if_safer"}
    count = sum(len(layer) for layer, _ in bands)
    with rasterio.open(
        path,
        "w",
        "GTiff",
        width,
        height,
        count,
        raster.crs,
        raster.transform,
        "float32",
        np.nan,
        **options,
    ) as file:
        file.update_tags(
            **{name: cube.attrs[name] for name in ("title", "ffa_version", "warnings")}
        )
        number = 0
        for layer, variables in bands:
            loaded = variables.compute()
            for name, (variable, index) in layer.items():
                number += 1
                values = loaded[variable].isel(index).transpose(*places.dims, ...)
                with np.errstate(over="ignore"):
                    known = np.append(values.values.ravel(), np.nan).astype(np.float32)
                file.write(known[raster.place], number)
                file.set_band_description(number, name)
                file.set_band_unit(number, values.attrs.get("units", "") if index else "")
                tags = {k: v for k, v in values.attrs.items() if k.startswith(("flag_", "long_"))}
                file.update_tags(number, **tags)
    return (
        f"{count} bands of {width} x {height} pixels, the first of them {next(iter(bands[0][0]))}"
    )


def _bands(places: Places) -> Iterator[tuple[dict[str, tuple[str, dict[str, Any]]], xr.Dataset]]:
    """By layer: each band's name, variable and index, and the variables that they are read from."""
    for words, layer in layers_of(places):
        names = [name for name in (*LEVELS, *VERDICTS) if name in layer.cube]
        bands: dict[str, tuple[str, dict[str, Any]]] = {}
        for name in names:
            if "return_period" not in layer.cube[name].dims:
                bands["_".join([*words, name])] = name, {}
                continue
            for at, period in enumerate(layer.cube["return_period"].values):
                bands["_".join([*words, name, f"{period:.10g}"])] = name, {"return_period": at}
        yield bands, layer.cube[names].reset_coords(drop=True)
    if "catchment" in places.dims:
        names = ["catchment", "area_km2"]
        yield {name: (name, {}) for name in names}, places.cube[names]


def _as_it_is(places: Places) -> _Raster | None:
    grid = places.grid()
    width, height = even_step(grid.x), even_step(grid.y)
    if grid.crs is None or width is None or height is None:
        return None
    system = CRS(grid.crs)
    if system.is_geographic and system.is_derived:  # GeoTIFF has no keys for a rotated pole
        return None
    place = np.arange(np.prod(grid.shape)).reshape(grid.shape)
    place = place[:: -1 if height > 0 else 1, :: 1 if width > 0 else -1]
    width, height = abs(width), abs(height)
    corner = grid.x.min() - width / 2, grid.y.max() + height / 2
    return _Raster(grid.crs, Affine(width, 0, corner[0], 0, -height, corner[1]), place)


def _resampled(places: Places) -> _Raster:
    """Each pixel takes the value of the cell that it lies in, so that no new number arises."""
    lon, lat = places.lonlat()
    across = np.cos(np.radians(lat.mean()))
    side = min(
        np.median(np.hypot(np.diff(lon, axis=axis) * across, np.diff(lat, axis=axis)))
        for axis in (0, 1)
    )
    reach = 2 * side * np.array([-1 / across, -1, 1 / across, 1])
    bounds = np.array([lon.min(), lat.min(), lon.max(), lat.max()]) + reach
    transform, shape = _lonlat_frame(bounds, side / _PIXELS_PER_CELL)
    rows, cols = np.indices(shape) + 0.5
    at = np.floor(places.grid().locate(*(transform @ (cols, rows)))).astype(np.int64)
    is_on = ((at >= 0) & (at < np.array(places.shape)[:, None, None])).all(axis=0)
    warn(
        "GeoTIFF cannot hold this grid, so its cells are drawn on finer pixels of longitude and "
        "latitude. For the cells themselves, export to .nc or .gpkg."
    )
    return _Raster(LONLAT, transform, np.where(is_on, at[0] * places.shape[1] + at[1], -1))


def _of_catchments(places: Places) -> _Raster:
    outlines, area_km2 = places.outlines(), places.cube["area_km2"].values
    side = np.sqrt(area_km2.min()) / _KM_PER_DEGREE / _PIXELS_PER_SUBBASIN
    transform, shape = _lonlat_frame(shapely.total_bounds(outlines), side)
    order = np.argsort(-area_km2)
    drawn = zip(outlines[order], order.tolist(), strict=True)
    place = rasterize(drawn, shape, fill=-1, transform=transform, dtype="int32")
    warn("A pixel holds the flood at the outlet of its subbasin, not at the pixel itself.")
    return _Raster(LONLAT, transform, place)


def _lonlat_frame(bounds: np.ndarray, height: float) -> tuple[Affine, tuple[int, int]]:
    """Pixels that are square on the ground, and `height` degrees high unless that makes too many."""
    west, south, east, north = bounds
    across = np.cos(np.radians((south + north) / 2))
    height = max(height, np.sqrt((east - west) * across * (north - south) / _MOST_PIXELS))
    shape = int((north - south) / height) + 1, int((east - west) * across / height) + 1
    return Affine(height / across, 0, west, 0, -height, north), shape
