"""A rain record as a lazy, labelled array."""

from functools import partial
from itertools import accumulate, pairwise, product

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.base import tokenize

from ffa.io.cf import grid_variables
from ffa.io.clock import dates
from ffa.io.errors import warn
from ffa.io.grid import Grid
from ffa.io.rain.archive import SIDE, SLAB_STEPS, Slab
from ffa.io.rain.maps import MapFrames
from ffa.io.rain.record import Rain, Series, exact_dtype, masked_message

_BLOCK_VALUES = 2**24
RAIN_ATTRS = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "rain in the step that ends at this time",
    "units": "mm",
    "cell_methods": "time: sum",
    "grid_mapping": "crs",
}
TIME_ATTRS = {"standard_name": "time", "long_name": "end of the step", "axis": "T", "stamp": "end"}


def _read_block(
    series: Series, start: int, stop: int, rows: slice, cols: slice, dtype: str
) -> np.ndarray:
    depths_mm, masked = series.read_mm(start, stop, rows, cols, dtype)
    if masked:
        warn(masked_message(masked, series.clock.step_s))
    return depths_mm


def _lazy_member(rain: Rain, series: Series, dtype: str) -> da.Array:
    """Each task carries only the pieces that it reads."""
    start, stop = rain.span
    chunks = normalize_chunks(_chunks(rain), (stop - start, *rain.grid.shape))
    times, rows, cols = (list(pairwise(accumulate(sizes, initial=0))) for sizes in chunks)
    name = f"rain-{tokenize(series.fingerprint, rain.label, start, chunks, dtype)}"
    tasks = {}
    for i, (low, high) in enumerate(times):
        part = series.during(start + low, start + high)
        for (j, row), (k, col) in product(enumerate(rows), enumerate(cols)):
            read = partial(
                _read_block, part, start + low, start + high, slice(*row), slice(*col), dtype
            )
            tasks[name, i, j, k] = (read,)
    return da.Array(tasks, name, chunks, meta=np.empty((0, 0, 0), dtype))


def labelled_rain(rain: Rain) -> xr.DataArray:
    """Every step from the first to the last, in mm, with NaN where missing."""
    start, stop = rain.span
    dtype = exact_dtype(rain.pieces)
    members = [_lazy_member(rain, series, dtype) for series in rain.members.values()]
    ends = dates(rain.clock.begin_s(np.arange(start, stop) + 1), rain.clock.calendar)
    coords = {"time": xr.Variable("time", ends, TIME_ATTRS), **place_variables(rain.grid)}
    dims = ("time", *rain.grid.dims)
    if len(members) == 1:
        return xr.DataArray(members[0], coords, dims, "rain", RAIN_ATTRS)
    coords["member"] = xr.Variable("member", list(rain.members), {"long_name": "ensemble member"})
    return xr.DataArray(da.stack(members), coords, ("member", *dims), "rain", RAIN_ATTRS)


def place_variables(grid: Grid) -> dict[str, xr.Variable]:
    """A grid's coordinates, with `lon` and `lat` computed when they are asked for."""
    variables = grid_variables(grid)
    if "lon" not in variables:
        rows, cols = da.indices(grid.shape, chunks=1024)
        for at, (name, units) in enumerate((("longitude", "east"), ("latitude", "north"))):
            values = da.map_blocks(_lonlat, rows, cols, grid=grid, at=at, meta=np.empty((0, 0)))
            attrs = {"standard_name": name, "long_name": name, "units": f"degrees_{units}"}
            variables[name[:3]] = xr.Variable(grid.dims, values, attrs)
    return variables


def _lonlat(rows: np.ndarray, cols: np.ndarray, grid: Grid, at: int) -> np.ndarray:
    return grid.lonlat(rows, cols)[at]


def _chunks(rain: Rain) -> tuple[tuple[int, ...] | int, int, int]:
    """Blocks that follow the files: whole maps where each is a file, and an archive's slabs."""
    start, stop = rain.span
    pieces, (n_rows, n_cols) = rain.pieces, rain.grid.shape
    if all(isinstance(piece.frames, Slab) for piece in pieces) and n_rows * n_cols > SIDE**2:
        edges = {start, stop} | {max(piece.start - piece.first_map, start) for piece in pieces}
        lengths = [
            min(SLAB_STEPS, gap - done)
            for gap in np.diff(sorted(edges)).tolist()
            for done in range(0, gap, SLAB_STEPS)
        ]
        return tuple(lengths), 4 * SIDE, 4 * SIDE
    if not isinstance(pieces[0].frames, MapFrames):
        n_rows, n_cols = min(n_rows, 2048), min(n_cols, 2048)
    return max(1, _BLOCK_VALUES // (n_rows * n_cols)), n_rows, n_cols
