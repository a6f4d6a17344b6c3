"""Small synthetic inputs, written as users' files are."""

import numpy as np
import pandas as pd
import pyproj
import rasterio
import xarray as xr
from affine import Affine

from ffa.synthetic.storms import CLOCK, Climate
from ffa.synthetic.terrain import CORNER_M, CRS, synthetic_terrain

CELL_M = 125.0
TRANSFORM = Affine(CELL_M, 0, CORNER_M[0] + 4000, 0, -CELL_M, CORNER_M[1] + 4000 + 160 * CELL_M)


def heights_m():
    """20 km by 20 km."""
    return synthetic_terrain(160, 160, CELL_M, 5)


def write_raster(path, values, transform=TRANSFORM, crs=CRS, driver="GTiff", **options):
    height, width = values.shape
    with rasterio.open(
        path, "w", driver, width, height, 1, crs, transform, values.dtype, **options
    ) as raster:
        raster.write(values, 1)
    return str(path)


def rain_dataset(depths_mm, start="2001-01-01 01:00", step="1h", **attrs):
    """`[time, y, x]` on a 1 km grid from the synthetic corner."""
    n_steps, n_rows, n_cols = depths_mm.shape
    coords = {
        "time": pd.date_range(start, periods=n_steps, freq=step),
        "y": CORNER_M[1] + 500 + 1000.0 * np.arange(n_rows),
        "x": CORNER_M[0] + 500 + 1000.0 * np.arange(n_cols),
        "crs": ((), 0, pyproj.CRS(CRS).to_cf()),
    }
    attrs = {"units": "mm", "grid_mapping": "crs"} | attrs
    return xr.Dataset({"rain": (("time", "y", "x"), depths_mm, attrs)}, coords)


def hourly_rain_mm(n_years, side=28):
    """From 2001 on."""
    (series,) = Climate(7, (side, side)).rain(2001, n_years).members.values()
    span = CLOCK.first_step(2001), CLOCK.first_step(2001 + n_years)
    return series.read_mm(*span, slice(0, side), slice(0, side), "f4")[0]


def write_packed(dataset, path):
    dataset.to_netcdf(
        path, encoding={"rain": {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}}
    )
    return str(path)


def radolan_file(words, end, minutes=60, shape=(900, 900)):
    """An RW composite with these 16-bit words."""
    header = f"RW{end:%d%H%M}10000{end:%m%y}BY1620100VS 3SW   2.13.1PR E-01INT{minutes:4d}"
    header += f"GP{shape[0]:4d}x{shape[1]:4d}MS  6<boo> \x03"
    return header.encode() + words.astype("<u2").tobytes()
