import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from tests.studies.conftest import world  # noqa: F401

NAMES = ["=1+1", "<script>alert(1)</script>", "007", "Görlitz, Neiße", "short"]
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
RADOLAN = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=km"
GRIDS = {
    "projected": (pyproj.CRS(3035), 4_000_500, 2_700_500, 1000),
    "kilometres": (pyproj.CRS(RADOLAN), -200.5, -4300.5, 1),
    "lonlat": (pyproj.CRS(4326), -123.05, 49.05, 0.1),
    "rotated": (pyproj.CRS.from_cf(ROTATED), -6.0, 1.0, 0.11),
    "curvilinear": (pyproj.CRS(3035), 4_000_500, 2_700_500, 1000),
}


def table_of(text):
    return pd.read_csv(io.StringIO(text), dtype={"site": str, "flags": str})


@pytest.fixture(scope="session")
def floods(world, run, tmp_path_factory):  # noqa: F811
    """Two domains, with gaps in the rain, and so catchments without levels and storms that are lost."""
    output = tmp_path_factory.mktemp("floods")
    keys = {"output": str(output), "intervals": "bootstrap", "return_periods": [2, 10, 100]}
    return SimpleNamespace(output=output, cube=run(world.study | keys))


@pytest.fixture(scope="session")
def gauges(run, tmp_path_factory):
    """Sites in the western hemisphere, with names that programs like to misread."""
    folder = tmp_path_factory.mktemp("gauges")
    values = np.random.default_rng(2).gumbel(50, 9, (20, 5))
    values[5:, -1] = np.nan
    pd.DataFrame(values, pd.RangeIndex(2000, 2020, name="year"), NAMES).to_csv(folder / "max.csv")
    places = {"site": NAMES, "lon": [-123, -121, -121, -123, -122.9], "lat": [48, 48, 50, 50, 49.9]}
    pd.DataFrame(places).to_csv(folder / "sites.csv", index=False)
    study = {"kind": "maxima", "output": str(folder / "result"), "sites": str(folder / "sites.csv")}
    study["maxima"] = {"path": str(folder / "max.csv"), "units": "m3 s-1"}
    return SimpleNamespace(output=folder / "result", cube=run(study))


@pytest.fixture(scope="session", params=GRIDS)
def grid(request, run, tmp_path_factory):
    """5 x 7 cells, whose maxima are about 100 x row + 10 x column + 1000; and where they truly are."""
    folder, (crs, west, south, side) = tmp_path_factory.mktemp("grid"), GRIDS[request.param]
    x, y = west + side * np.arange(7), south + side * np.arange(5)
    code = 1000 + 100 * np.arange(5)[:, None] + 10 * np.arange(7)
    values = code + np.random.default_rng(3).gumbel(0, 0.1, (12, 1, 1))
    values[:, 4, 6] = np.nan
    to_lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)

    def lonlat(row, col):
        return to_lonlat.transform(west + side * col, south + side * row)

    coords, attrs = {"time": pd.date_range("2001-07-01", periods=12, freq="365D")}, {"units": "mm"}
    if request.param == "curvilinear":
        lon, lat = lonlat(*np.indices(code.shape))
        coords |= {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    else:
        coords |= {"x": x, "y": y, "crs": ((), 0, crs.to_cf())}
        attrs["grid_mapping"] = "crs"
    xr.Dataset({"depth": (("time", "y", "x"), values, attrs)}, coords).to_netcdf(folder / "max.nc")
    study = {"kind": "maxima", "output": str(folder / "result"), "maxima": str(folder / "max.nc")}
    run(study | {"method": "lmoments", "intervals": None, "return_periods": [2, 100]})
    return SimpleNamespace(name=request.param, output=folder / "result", code=code, lonlat=lonlat)
