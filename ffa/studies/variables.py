"""Variables and coordinates that the cubes of several kinds share."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

DISCHARGE = "m3 s-1"
LON = {"standard_name": "longitude", "units": "degrees_east"}
LAT = {"standard_name": "latitude", "units": "degrees_north"}


def variable(dims: tuple[str, ...], values: object, units: str, long_name: str) -> xr.Variable:
    """Values with their units and meaning."""
    return xr.Variable(dims, values, {"units": units, "long_name": long_name})


def label_coordinate(dim: str, labels: Iterable[str], long_name: str) -> xr.Variable:
    """A coordinate of names."""
    return xr.Variable(dim, list(labels), {"long_name": long_name})


def site_coordinate(names: Iterable[str]) -> xr.Variable:
    """The coordinate `site`."""
    return label_coordinate("site", names, "name of the site")


def period_coordinate(return_periods: list[float]) -> xr.Variable:
    """The coordinate `return_period`."""
    return variable(("return_period",), np.array(return_periods, float), "year", "return period")


def lonlat_coordinates(
    dims: tuple[str, ...], lon: np.ndarray, lat: np.ndarray, of: str = ""
) -> dict[str, xr.Variable]:
    """`lon` and `lat`."""
    return {
        "lon": xr.Variable(dims, lon, LON | {"long_name": f"longitude{of}"}),
        "lat": xr.Variable(dims, lat, LAT | {"long_name": f"latitude{of}"}),
    }
