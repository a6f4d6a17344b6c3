"""Daily rain at synthetic gauges in synthetic hills, where storms grow with height and eastwards."""

import numpy as np
import pandas as pd

from ffa.io.files import write_bytes
from ffa.io.grid import LONLAT, transformer
from ffa.stats.smev.weibull import return_levels
from ffa.synthetic.demos import SEED, Demo
from ffa.synthetic.ordinary import weibull_rain
from ffa.synthetic.storms import CORNER_M, CRS
from ffa.synthetic.terrain import write_terrain

_GAUGES = 60
_SHAPE = (60, 90)
_CELL_M = 1500.0


def write(folder: str) -> Demo:
    """See the package."""
    rng = np.random.default_rng([SEED, 5])
    south, east = (np.indices(_SHAPE) + 0.5) / _SHAPE[1]
    heights_m = np.full(_SHAPE, 150.0)
    for y, x, radius, rise_m in rng.uniform([0, 0, 0.05, 300], [0.66, 1, 0.14, 800], (9, 4)):
        heights_m += rise_m * np.exp(-((south - y) ** 2 + (east - x) ** 2) / radius**2)
    truth = np.stack([6 * np.exp(heights_m / 2500), 0.9 - 0.12 * east, 62 - heights_m / 200], -1)
    rows, cols = np.unravel_index(rng.choice(heights_m.size, _GAUGES, replace=False), _SHAPE)
    names = [f"synthetic-{gauge:02d}" for gauge in range(1, _GAUGES + 1)]
    days = pd.date_range("1991-01-01", "2025-12-31", name="date")
    rain_mm = weibull_rain(rng, len(days), truth[rows, cols])
    for record, closed_years in zip(rain_mm, rng.integers(0, 20, _GAUGES), strict=True):
        record[: days.searchsorted(f"{1991 + closed_years}-01-01")] = np.nan
    lon, lat = transformer(CRS, LONLAT).transform(
        CORNER_M[0] + _CELL_M * (cols + 0.5), CORNER_M[1] + _CELL_M * (_SHAPE[0] - rows - 0.5)
    )
    sites = {"lon": lon, "lat": lat, "elevation_m": heights_m[rows, cols].round()}
    tables = {
        "rain": pd.DataFrame(rain_mm.T.round(1), days, names),
        "sites": pd.DataFrame(sites, pd.Index(names, name="site")).round(4),
    }
    for name, table in tables.items():
        write_bytes(f"{folder}/synthetic_{name}.csv", table.to_csv().encode())
    # The true levels stand in for an official map, so the ratio shows the study's own error.
    rasters = {"terrain": heights_m, "design": return_levels(truth, [100])[..., 0]}
    for name, values in rasters.items():
        write_terrain(f"{folder}/synthetic_{name}.tif", values.astype(np.float32), _CELL_M, 0)
    design = {"path": "synthetic_design.tif", "return_period": 100, "duration_h": 24, "units": "mm"}
    return Demo(
        {
            "rain": {"path": "synthetic_rain.csv", "units": "mm"},
            "sites": "synthetic_sites.csv",
            "ungauged": "synthetic_terrain.tif",
            "density": {"km2_per_gauge": [300, 500, 1000, 2000], "draws": 10},
            "design_grid": design,
        }
    )
