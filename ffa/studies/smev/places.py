"""Where gauges and ungauged places are: points from a table, or the cells of a raster."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from affine import Affine
from rasterio.enums import Resampling

from ffa.io.cf import grid_variables
from ffa.io.errors import InputError, warn
from ffa.io.grid import Grid
from ffa.io.rain.opening import is_gridded
from ffa.io.rasters import Frame, Mosaic, open_mosaic
from ffa.io.sources import TableSource
from ffa.io.tables import read_sites
from ffa.io.tables.names import listed
from ffa.stats.kriging import in_space_km
from ffa.studies.smev.settings import Ungauged, refuse_keys

_BLOCK_PLACES = 2**15
_MOST_CELLS = 50_000_000
_RASTER_ENDINGS = (".hgt", ".hgt.zip", ".hgt.gz", ".vrt", ".img", ".bil")


@dataclass(frozen=True)
class Points:
    """Named places. What is not known is NaN."""

    label: str
    names: list[str]
    lon: np.ndarray
    lat: np.ndarray
    elevation_m: np.ndarray

    dims = ("point",)

    @property
    def shape(self) -> tuple[int, ...]:
        """Along `dims`."""
        return (len(self.names),)

    def read(self, block: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude and elevation."""
        return self.lon[block], self.lat[block], self.elevation_m[block]

    def coordinates(self, block: slice) -> dict[str, xr.Variable]:
        """Those that name the places."""
        return {"point": xr.Variable("point", self.names[block], {"long_name": "ungauged place"})}


@dataclass(frozen=True)
class Cells:
    """The cells of a raster of elevations, perhaps merged."""

    label: str
    mosaic: Mosaic
    merged: int
    """How many of the raster's cells make the side of one."""

    dims = ("y", "x")

    @property
    def shape(self) -> tuple[int, ...]:
        """Along `dims`."""
        return self._frame.shape

    @property
    def _frame(self) -> Frame:
        fine = self.mosaic.frame
        n_rows, n_cols = (-(-n // self.merged) for n in fine.shape)
        return Frame(fine.crs, fine.transform @ Affine.scale(self.merged), (n_rows, n_cols))

    def read(self, block: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude and elevation of some rows."""
        window = self._frame.window(block, slice(0, self.shape[1]))
        lon, lat = window.place(*(np.indices(window.shape) + 0.5))
        return lon, lat, self.mosaic.read(window, Resampling.average).astype(float)

    def coordinates(self, block: slice) -> dict[str, xr.Variable]:
        """Those that place the cells. Longitude and latitude are `x` and `y` here, too."""
        to = self._frame.transform
        x = to.c + to.a * (np.arange(self.shape[1]) + 0.5)
        grid = Grid(x, to.f + to.e * (np.arange(block.start, block.stop) + 0.5), self._frame.crs)
        own = grid_variables(grid)
        return {"ungauged_crs": own["crs"]} | {
            ours: xr.Variable(ours, own[name].values, own[name].attrs)
            for ours, name in zip(self.dims, grid.dims, strict=True)
        }


Places = Points | Cells


def blocks_of(places: Places) -> list[slice]:
    """Units of work, along the first dimension."""
    size, length = max(1, _BLOCK_PLACES // int(np.prod(places.shape[1:]))), places.shape[0]
    return [slice(low, min(low + size, length)) for low in range(0, length, size)]


def read_points(source: TableSource, names: list[str] | None = None) -> Points:
    """A table's places, or just those of these names."""
    table = read_sites(source.files(), source.options())
    if not {"lon", "lat"} <= set(table.columns):
        raise InputError(
            f"{source.label}: it lacks lon or lat.\nName them, as in  columns: {{lon: X, lat: Y}}."
        )
    table = table.reindex(index=names, columns=["lon", "lat", "elevation_m"])
    unplaced = table.index[table[["lon", "lat"]].isna().any(axis=1)].tolist()
    if len(unplaced) == len(table):
        raise InputError(
            f"{source.label}: it gives no place for any site, such as {listed(unplaced, 3)}.\n"
            "Give each site a row with lon and lat, under the very same name."
        )
    if unplaced:
        warn(
            f"{source.label}: {len(unplaced):,} sites have no place in it, and so no part in maps "
            f"or interpolation: {listed(unplaced, 5)}."
        )
    return Points(source.label, table.index.tolist(), *table.to_numpy(float).T)


def open_ungauged(source: Ungauged) -> Places:
    """Points or cells, by what the first file holds."""
    first, label = source.files()[0], source.label
    if not (first.path.lower().endswith(_RASTER_ENDINGS) or is_gridded(first)):
        refuse_keys(label, "a table of points", source, "variable", "crs", "cell_km", "units")
        return read_points(source)
    refuse_keys(label, "a raster", source, "columns", "dayfirst", "decimal", "sheet", "units")
    mosaic = open_mosaic(source)
    if mosaic.frame.transform.b or mosaic.frame.transform.d:
        raise InputError(f"{label}: the raster is rotated.\nResample it so that north is up.")
    row, col = np.array(mosaic.frame.shape) // 2
    ends_km = in_space_km(*mosaic.frame.place(np.array([row, row + 1]), np.array([col, col])))
    side_km = float(np.linalg.norm(ends_km[1] - ends_km[0]))
    cells = Cells(label, mosaic, max(1, round((source.cell_km or 0) / side_km)))
    if (count := int(np.prod(cells.shape))) > _MOST_CELLS:
        raise InputError(
            f"{label}: its {count:,} cells are finer than any network of gauges can tell.\n"
            "Merge them, as in  ungauged: {path: ..., cell_km: 1}."
        )
    return cells


def sample(mosaic: Mosaic, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The value of the raster's cell at each place, and NaN off it."""
    at = np.floor(mosaic.frame.locate(lon.ravel(), lat.ravel()))
    is_on = ((at >= 0) & (at < np.array(mosaic.frame.shape)[:, None])).all(axis=0)
    values, (rows, cols) = np.full(lon.size, np.nan), np.where(is_on, at, -1).astype(int)
    # A strip at a time, since the raster may be far larger than memory.
    for strip in np.unique(rows[is_on] // 256):
        some = rows // 256 == strip
        window = (slice(int(axis[some].min()), int(axis[some].max()) + 1) for axis in (rows, cols))
        found = mosaic.read(mosaic.frame.window(*window), Resampling.nearest)
        values[some] = found[rows[some] - rows[some].min(), cols[some] - cols[some].min()]
    return values.reshape(lon.shape)
