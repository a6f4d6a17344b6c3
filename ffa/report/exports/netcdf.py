"""NetCDF: the whole cube, arranged as CF and GDAL want it."""

from typing import Any

import numpy as np
import xarray as xr

from ffa import __version__
from ffa.report.places import places_of

_KEPT_ENCODING = ("units", "calendar", "dtype", "_FillValue")


def write(cube: xr.Dataset, path: str) -> str:
    """Zarr's attributes are JSON, so their types are restored here."""
    sets = places_of(cube)
    grid_dims = next((places.dims for places in sets if places.is_grid), ())
    mappings = [name for name in cube.coords if "grid_mapping_name" in cube[name].attrs]
    cube = cube.reset_coords(mappings).transpose(..., *grid_dims).copy()
    if "year" in cube.coords and "member" in cube.coords:
        # Each member repeats the years, and a CF coordinate must rise.
        cube = cube.assign_coords(calendar_year=cube["year"].variable.to_base_variable())
        cube = cube.drop_vars("year")
    if "site" in cube.dims and "lon" in cube.coords and np.isfinite(cube["lon"]).all():
        cube = _with_points(cube)
    for name, variable in cube.variables.items():
        variable.attrs = _typed(variable)
        variable.encoding = _encoding(variable, name in cube.coords or variable.dims == ("node",))
        if "outline" in cube and name in cube.data_vars and "catchment" in variable.dims:
            variable.attrs |= {} if name == "outline_nodes" else {"geometry": "outline"}
    cube.attrs["history"] = f"Exported by ffa {__version__} from {cube.encoding['dataset']}"
    cube.to_netcdf(path, engine="netcdf4")
    return f"{len(cube.data_vars)} variables"


def _with_points(cube: xr.Dataset) -> xr.Dataset:
    """As a CF geometry, which is what makes a GIS see the sites."""
    container = {"geometry_type": "point", "node_coordinates": "lon lat", "grid_mapping": "crs"}
    for name, axis in (("lon", "X"), ("lat", "Y")):
        cube[name].attrs["axis"] = axis
    for variable in cube.data_vars.values():
        if "site" in variable.dims:
            variable.attrs |= {"geometry": "sites", "grid_mapping": "crs"}
    return cube.assign(sites=((), np.int32(0), container | {"long_name": "place of the site"}))


def _typed(variable: xr.Variable) -> dict[str, Any]:
    attrs = dict(variable.attrs)
    for name in {"flag_values", "flag_masks"} & set(attrs):
        attrs[name] = np.array(attrs[name], variable.dtype)
    return attrs


def _encoding(variable: xr.Variable, is_never_missing: bool) -> dict[str, Any]:
    is_time = "calendar" in variable.encoding
    encoding = {k: v for k, v in variable.encoding.items() if is_time and k in _KEPT_ENCODING}
    if variable.ndim and variable.dtype.kind in "biufM":
        encoding |= {"zlib": True, "complevel": 1}
    return encoding | ({"_FillValue": None} if is_never_missing else {})
