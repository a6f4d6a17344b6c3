"""Synthetic rain as an agency would deliver it: a NetCDF file for each year."""

import numpy as np
import xarray as xr

from ffa.io.cf import grid_variables
from ffa.io.clock import EPOCH
from ffa.synthetic.storms import UNIT_MM, Climate


def write_year(climate: Climate, year: int, folder: str) -> str:
    """Write one year to a local folder, and return the file."""
    rain = climate.rain(year, 1)
    start, stop = rain.span
    batches = climate.read(start, stop - start, *(slice(0, n) for n in climate.shape))
    units = np.concatenate([maps for _, maps in batches])
    attrs = {"units": "mm", "scale_factor": UNIT_MM, "grid_mapping": "crs"}
    ends_s = rain.clock.begin_s(np.arange(start, stop) + 1)
    dataset = xr.Dataset(
        {"rain": (("time", *rain.grid.dims), units, attrs)},
        grid_variables(rain.grid) | {"time": xr.Variable("time", ends_s, {"units": EPOCH})},
        {"title": "synthetic rain"},
    )
    path = f"{folder}/synthetic_rain_{year}.nc"
    storage = {"zlib": True, "complevel": 1, "chunksizes": (24, *climate.shape)}
    dataset.to_netcdf(path, encoding={"rain": storage})
    return path
