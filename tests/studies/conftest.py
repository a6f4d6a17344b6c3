from types import SimpleNamespace

import numpy as np
import pytest

from tests import worlds


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    """Three years of rain with outages, over terrain whose curve numbers vary."""
    folder = tmp_path_factory.mktemp("world")
    heights_m, rain_mm = worlds.heights_m(), worlds.hourly_rain_mm(3)
    rain_mm[:, 9, 10] = np.nan  # one cell that never reports
    rain_mm[9000:11000, 17:22, 5:10] = np.nan  # a whole subbasin, for a quarter of a year
    rain_mm[3000::1700] = np.nan  # outages of the whole radar
    numbers = (60 + 25 * np.indices(heights_m.shape).sum(axis=0) / 320).astype("f4")
    rain = worlds.rain_dataset(rain_mm)
    study = {
        "kind": "counterfactual",
        "rain": worlds.write_packed(rain, folder / "rain.nc"),
        "terrain": worlds.write_raster(folder / "dem.tif", heights_m),
        "curve_number": worlds.write_raster(folder / "cn.tif", numbers),
        "neighbours": {"count": 3, "domains_km": [[0, 8], [3, 15]]},
        "min_years": 3,
        "method": "lmoments",
        "intervals": None,
    }
    return SimpleNamespace(study=study, heights_m=heights_m, numbers=numbers, rain=rain)


@pytest.fixture
def study(world, tmp_path):
    return world.study | {"output": str(tmp_path / "result")}


@pytest.fixture(scope="session")
def cube(world, run, tmp_path_factory):
    """The world's result."""
    return run(world.study | {"output": str(tmp_path_factory.mktemp("cube"))})
