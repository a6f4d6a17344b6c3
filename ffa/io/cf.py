"""Finds a variable's axes and its place on Earth, by the CF conventions and by common practice."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ffa.io.errors import InputError
from ffa.io.grid import LONLAT, Grid, parse_crs

_AXIS_NAMES = {
    "X": r"x|xc|r?lon|longitude|easting|west_east|ni|i|nx|grid_longitude|projection_x_coordinate",
    "Y": r"y|yc|r?lat|latitude|northing|south_north|nj|j|ny|grid_latitude|projection_y_coordinate",
    "T": r"time|t|valid_time|date",
    "E": r"members?|member_id|realization|realisation|ensemble|ens|number|ensemble_member",
}
_DEGREES = {"X": r"degrees?_?e(ast)?", "Y": r"degrees?_?n(orth)?"}
_LONLAT_NAMES = {"X": r"(nav_|x)?lon(g|gitudes?)?", "Y": r"(nav_|x)?lat(itudes?)?"}
_LENGTHS_M = {r"m|met(er|re)s?": 1.0, r"km|kilomet(er|re)s?": 1000.0}
_FILL_ATTRS = re.compile(r"_?fill_?value|missing(_value|_data)?|no_?data(_value)?", re.I)
_PACKING = {"scale_factor": 1, "add_offset": 0}
_MOST_CELLS_OFF = 2.0


@dataclass(frozen=True, eq=False)
class Placing:
    """How a variable lies on a `Grid`: the file's index of each of the grid's rows and columns."""

    y_dim: str
    x_dim: str
    rows: np.ndarray
    cols: np.ndarray


def choose_variable(
    dataset: xr.Dataset, wanted: str | None, n_dims: int, path: str, likely: str = "$^"
) -> xr.DataArray:
    """The named variable, or else the only one that has at least `n_dims` and is `likely`."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.ndim >= n_dims and name not in bounds and variable.dtype.kind in "iuf"
        if not any(_is_lonlat(str(name), variable.variable, axis) for axis in "XY")
    ]
    if wanted is not None:
        chosen = [name for name in names if name == wanted]
        chosen = chosen or [name for name in names if name.lower() == wanted.lower()]
    elif len(names) > 1:
        chosen = [name for name in names if is_likely(dataset[name], likely)]
    else:
        chosen = names
    if len(chosen) == 1:
        return dataset[chosen[0]]
    if not names:
        raise InputError(
            f"{path}: no variable has {n_dims} dimensions or more.\nCheck that it is the right file."
        )
    cause = f"it has no variable '{wanted}'" if wanted else "it has several variables"
    raise InputError(f"{path}: {cause}.\nState  variable:  as one of {', '.join(names)}.")


def is_likely(variable: xr.DataArray, pattern: str) -> bool:
    """Whether a pattern is found in a variable's name followed by its standard name."""
    return bool(re.search(pattern, f"{variable.name} {variable.attrs.get('standard_name')}", re.I))


def find_dim(variable: xr.DataArray, axis: str) -> str | None:
    """The dimension along X, Y, T (time) or E (ensemble members)."""
    for dim in map(str, variable.dims):
        attrs = variable[dim].attrs
        units = str(attrs.get("units", ""))
        if (
            attrs.get("axis") == axis
            or is_axis_name(dim, axis)
            or is_axis_name(str(attrs.get("standard_name")), axis)
            or (axis in _DEGREES and re.fullmatch(_DEGREES[axis], units, re.I))
            or (axis == "T" and " since " in units)
        ):
            return dim
    return None


def read_grid(
    dataset: xr.Dataset, variable: xr.DataArray, stated_crs: str | None, path: str
) -> tuple[Grid, Placing]:
    """A variable's grid, turned so that both axes ascend and longitudes run from -180."""
    lon, lat = (_curvilinear(dataset, variable, axis) for axis in "XY")
    y_dim, x_dim = find_dim(variable, "Y"), find_dim(variable, "X")
    if (y_dim is None or x_dim is None) and lon is not None:
        y_dim, x_dim = map(str, lon.dims)
    if y_dim is None or x_dim is None:
        raise InputError(
            f"{path}: none of the dimensions of '{variable.name}' ({', '.join(map(str, variable.dims))}) "
            "are marked as x and y.\nName them x and y, or lon and lat."
        )
    has_axes = x_dim in dataset.variables and y_dim in dataset.variables
    x, y = (dataset[dim].to_numpy().astype(np.float64) for dim in (x_dim, y_dim))
    crs = parse_crs(stated_crs, path) if stated_crs else _declared_crs(dataset, variable)
    in_degrees = _is_lonlat(x_dim, dataset[x_dim].variable, "X")
    if crs is None and in_degrees:
        crs = LONLAT
    if not has_axes:
        crs = None
    if crs is None and (lon is None or lat is None):
        raise InputError(
            f"{path}: '{variable.name}' has no coordinate reference system, so it cannot be placed.\n"
            "State it, as in  {path: ..., crs: EPSG:25832}."
            if has_axes
            else f"{path}: '{variable.name}' has no coordinates.\nAdd x and y, or lon and lat."
        )
    if crs is not None:
        x, y = _in_crs_units(x, y, str(dataset[x_dim].attrs.get("units", "")), crs, path)
    rows, cols = np.argsort(y), np.argsort(x)
    if not ((np.diff(x[cols]) > 0).all() and (np.diff(y[rows]) > 0).all()):
        raise InputError(
            f"{path}: some coordinates repeat or are missing.\nMend {x_dim} and {y_dim}."
        )
    placing = Placing(y_dim, x_dim, rows, cols)
    if lon is None or lat is None:
        return Grid(x[cols], y[rows], crs), placing
    lons, lats = (
        field.transpose(y_dim, x_dim).to_numpy().astype(np.float64)[np.ix_(rows, cols)]
        for field in (lon, lat)
    )
    if crs is None:
        if not np.isfinite([lons, lats]).all():
            raise InputError(f"{path}: some cells have no longitude or latitude.\nState  crs:.")
        return Grid(x[cols], y[rows], None, (lons + 180) % 360 - 180, lats), placing
    grid = Grid(x[cols], y[rows], crs)
    _check_against(grid, lons, lats, "stated" if stated_crs else "file's", path)
    return grid, placing


def _is_lonlat(name: str, variable: xr.Variable, axis: str) -> bool:
    if str(variable.attrs.get("standard_name")).startswith("grid_"):
        return False
    units = str(variable.attrs.get("units", ""))
    return bool(
        re.fullmatch(_DEGREES[axis], units, re.I) or re.fullmatch(_LONLAT_NAMES[axis], name, re.I)
    )


def _curvilinear(dataset: xr.Dataset, variable: xr.DataArray, axis: str) -> xr.Variable | None:
    for name, field in dataset.variables.items():
        spans = field.ndim == 2 and set(field.dims) <= set(variable.dims)
        if spans and _is_lonlat(str(name), field, axis):
            return field
    return None


def _declared_crs(dataset: xr.Dataset, variable: xr.DataArray) -> str | None:
    mapping = str(variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping"))
    named = [mapping.split(":")[0], "spatial_ref", "crs"]
    holders = [dataset[name].attrs for name in named if name in dataset.variables]
    for attrs in holders:
        try:
            return str(CRS.from_cf(dict(attrs)).to_wkt())
        except (CRSError, KeyError):
            continue
    for attrs in (*holders, variable.attrs, dataset.attrs):
        for key in ("crs_wkt", "esri_pe_string", "proj4", "proj4_params", "epsg_code", "crs"):
            try:
                return str(CRS.from_user_input(str(attrs[key]).rstrip('"')).to_wkt())
            except (CRSError, KeyError):
                continue
    return None


def _in_crs_units(
    x: np.ndarray, y: np.ndarray, units: str, crs: str, path: str
) -> tuple[np.ndarray, np.ndarray]:
    system = CRS(crs)
    unit_m = next((m for name, m in _LENGTHS_M.items() if re.fullmatch(name, units, re.I)), None)
    if not system.is_geographic:
        if units.lower().startswith("degree"):
            raise InputError(
                f"{path}: its coordinates are in degrees, but the CRS is a projection.\n"
                "State the right one, such as  crs: EPSG:4326."
            )
        factor = unit_m / system.axis_info[0].unit_conversion_factor if unit_m else 1.0
        return x * factor, y * factor
    if unit_m or np.abs(y).max() > 90.001:
        raise InputError(
            f"{path}: the CRS is in degrees, but its coordinates are not (y reaches "
            f"{np.abs(y).max():g}).\nState the projection with  crs:."
        )
    wrapped = (x + 180) % 360 - 180
    # A region that lies across the date line is in one piece only as it stands.
    widest_gap = [np.diff(np.sort(values)).max(initial=0) for values in (x, wrapped)]
    if x.max() > 180 and widest_gap[1] <= 1.5 * widest_gap[0]:
        return np.where(x >= 180, x - 360, x), y
    return (x % 360 if widest_gap[0] > 180 > 2 * widest_gap[1] else x), y


def _check_against(grid: Grid, lon: np.ndarray, lat: np.ndarray, whose: str, path: str) -> None:
    if min(grid.shape) < 2:
        return
    rows, cols = np.meshgrid(*(np.linspace(0, n - 1, 3).astype(int) for n in grid.shape))
    known = np.isfinite(lon[rows, cols]) & (np.abs(lat[rows, cols]) <= 90)
    rows, cols = rows[known], cols[known]
    found_rows, found_cols = grid.locate(lon[rows, cols], lat[rows, cols])
    cells_off = np.hypot(found_rows - rows - 0.5, found_cols - cols - 0.5).max(initial=0)
    if cells_off > _MOST_CELLS_OFF:
        raise InputError(
            f"{path}: the {whose} CRS puts the cells up to {cells_off:,.0f} cells away from the "
            "file's own longitudes and latitudes. Often x and y are in metres and the CRS in "
            "kilometres.\nState the right one, as in  {path: ..., crs: '+proj=... +units=m'}."
        )


def grid_variables(grid: Grid) -> dict[str, xr.Variable]:
    """The CF coordinates of a grid. Data variables refer to `crs` as their `grid_mapping`."""
    y_dim, x_dim = grid.dims
    degrees = {
        "X": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
        "Y": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    }
    if grid.crs is None:
        return {
            x_dim: xr.Variable(x_dim, grid.x, {"axis": "X", "long_name": "column"}),
            y_dim: xr.Variable(y_dim, grid.y, {"axis": "Y", "long_name": "row"}),
            "lon": xr.Variable(grid.dims, grid.lon, degrees["X"]),
            "lat": xr.Variable(grid.dims, grid.lat, degrees["Y"]),
            "crs": crs_variable(LONLAT),
        }
    axes = {attrs["axis"]: attrs for attrs in CRS(grid.crs).cs_to_cf()}
    if not CRS(grid.crs).is_geographic:
        unit_m = CRS(grid.crs).axis_info[0].unit_conversion_factor
        units = {1.0: "m", 1000.0: "km"}.get(unit_m, f"{unit_m} m")
        axes = {
            axis: {
                "axis": axis,
                "standard_name": f"projection_{axis.lower()}_coordinate",
                "long_name": f"{axis.lower()} coordinate of the projection",
                "units": units,
            }
            for axis in "XY"
        }
    return {
        x_dim: xr.Variable(x_dim, grid.x, axes["X"]),
        y_dim: xr.Variable(y_dim, grid.y, axes["Y"]),
        "crs": crs_variable(grid.crs),
    }


def crs_variable(crs: str) -> xr.Variable:
    """A CF grid mapping."""
    attrs = CRS(crs).to_cf()
    if attrs.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attrs:
        # CF requires the pole, which pyproj leaves to the parallel's sign.
        pole = float(np.copysign(90, attrs["standard_parallel"]))
        attrs.setdefault("latitude_of_projection_origin", pole)
    return xr.Variable((), np.int32(0), attrs)


def take(field: xr.Variable, placing: Placing, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Read these of the file's rows and columns, as the last two axes."""
    window = {
        placing.y_dim: slice(rows.min(), rows.max() + 1),
        placing.x_dim: slice(cols.min(), cols.max() + 1),
    }
    box = field.isel(window).load().transpose(..., *window).to_numpy()
    for axis, index in ((-2, rows), (-1, cols)):
        if (np.diff(index) == -1).all():
            box = np.flip(box, axis)
        elif not (np.diff(index) == 1).all():
            box = box.take(index - index.min(), axis)
    return box


def single_dims(variable: xr.DataArray, known: tuple[str | None, ...], path: str) -> dict[str, int]:
    """The selection that drops all other dimensions, each of which must have one value."""
    others = [str(dim) for dim in variable.dims if dim not in known]
    for dim in others:
        if variable.sizes[dim] != 1:
            raise InputError(
                f"{path}: '{variable.name}' has a dimension '{dim}' that is neither time, space nor "
                "members.\nSelect one of its values, or rename it to 'member' for an ensemble."
            )
    return dict.fromkeys(others, 0)


def is_axis_name(name: str, axis: str) -> bool:
    """Whether a name is a usual one for X, Y, T or E."""
    return bool(re.fullmatch(_AXIS_NAMES[axis], name, re.I))


def text(label: Any) -> str:
    """A coordinate's value as a name."""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    return f"{label:g}" if isinstance(label, float | np.floating) else str(label)


def fill_values(dataset: xr.Dataset, field: xr.Variable) -> list[float]:
    """The stored values that mean missing, also those that only the whole file declares."""
    fills = []
    for attrs in (field.attrs, dataset.attrs):
        for key in filter(_FILL_ATTRS.fullmatch, attrs):
            with suppress(ValueError):
                fills += [float(value) for value in np.ravel(attrs[key])]
    return [fill for fill in fills if not np.isnan(fill)]


def is_missing(stored: np.ndarray, attrs: Mapping[str, Any], fills: list[float]) -> np.ndarray:
    """Where stored values are fill values, or outside the declared range."""
    missing = np.zeros(stored.shape, bool)
    with np.errstate(over="ignore"):
        for fill in set(fills):
            missing |= stored == fill
    # A range in another type than the values' may be meant for the unpacked ones.
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if np.asarray(limit).dtype.kind == stored.dtype.kind and "_Unsigned" not in attrs:
            missing |= beyond(stored, limit)
    return missing


def unpack(
    stored: np.ndarray, attrs: Mapping[str, Any], fills: list[float], dtype: str
) -> np.ndarray:
    """Stored values as floats, with NaN where missing."""
    missing = is_missing(stored, attrs, fills)
    if str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.astype(f"u{stored.dtype.itemsize}")
    scale, offset = (float(np.ravel(attrs.get(key, n))[0]) for key, n in _PACKING.items())
    values = stored
    if (scale, offset) != (1, 0):
        values = stored.astype(np.float64) * scale + offset
        if stored.dtype.kind in "iu":  # with an offset, zero may come back as a part of one unit
            values[np.abs(values) <= abs(scale) / 2] = 0
    values = values.astype(dtype, copy=bool(missing.any()))
    if missing.any():
        values[missing] = np.nan
    return values
