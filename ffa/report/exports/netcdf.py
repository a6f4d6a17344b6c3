"""NetCDF: the whole cube, arranged as CF checkers and GDAL want it."""

from typing import Any

import numpy as np
import xarray as xr

from ffa import __version__
from ffa.report.places import places_of

_TIME_ENCODING = ("units", "calendar", "dtype", "_FillValue")


def write(cube: xr.Dataset, path: str) -> str:
    """A grid's dimensions go last, where GDAL looks for them."""
    grid_dims = next((places.dims for places in places_of(cube) if places.is_grid), ())
    mappings = [name for name in cube.coords if "crs_wkt" in cube[name].attrs]
    history = f"Exported by ffa {__version__} from {cube.encoding['dataset']}"
    cube = cube.reset_coords(mappings).transpose(..., *grid_dims).copy()
    if "year" in cube.indexes and not cube.indexes["year"].is_unique:
        # An ensemble's members repeat the years, and a CF coordinate must rise.
        cube = cube.assign_coords(calendar_year=cube["year"].variable.to_base_variable())
        cube = cube.drop_vars("year")
    for name, variable in cube.variables.items():
        variable.attrs = _attributes(str(name), variable)
        variable.encoding = _encoding(variable, name in cube.dims)
    _keep_one_standard_name(cube)
    cube.assign_attrs(history=history).to_netcdf(path, engine="netcdf4")
    return f"{len(cube.data_vars)} variables"


def _attributes(name: str, variable: xr.Variable) -> dict[str, Any]:
    """Zarr keeps them as JSON, which forgets that flags have the type of their variable."""
    attrs = dict(variable.attrs)
    for key in {"flag_values", "flag_masks"} & set(attrs):
        attrs[key] = np.array(attrs[key], variable.dtype)
    if variable.encoding.get("calendar") in ("standard", "proleptic_gregorian", "julian"):
        attrs["units_metadata"] = "leap_seconds: none"
    if "units" not in attrs:  # rows and columns that are only counted would be taken for degrees
        attrs.pop("axis", None)
    return attrs | ({"standard_name": "time", "axis": "T"} if name == "time" else {})


def _encoding(variable: xr.Variable, is_coordinate: bool) -> dict[str, Any]:
    if "calendar" in variable.encoding:
        encoding = {
            key: variable.encoding[key] for key in _TIME_ENCODING if key in variable.encoding
        }
    elif variable.dtype.kind in "OUT":
        # CF has no coordinates of strings. Rows of characters are allowed, and xarray reads them alike.
        return {"dtype": "S1", "_Encoding": "utf-8"}
    else:
        encoding = {}
    encoding |= {"zlib": True, "complevel": 1} if variable.ndim else {}
    return encoding | ({"_FillValue": None} if is_coordinate or variable.dims == ("node",) else {})


def _keep_one_standard_name(cube: xr.Dataset) -> None:
    """Checkers allow a grid mapping one longitude and one latitude. Units mark the others."""
    for standard_name in ("longitude", "latitude"):
        names = [
            n for n, v in cube.variables.items() if v.attrs.get("standard_name") == standard_name
        ]
        names.sort(
            key=lambda name: (name not in cube.dims, name not in cube.coords, len(str(name)))
        )
        for name in names[1:]:
            del cube.variables[name].attrs["standard_name"]
