"""Twenty years of synthetic daily weather and flow, observed with errors and a gap."""

import numpy as np
import pandas as pd

from ffa.io.files import write_bytes
from ffa.synthetic import catchment
from ffa.synthetic.demos import SEED, Demo

_FIRST_YEAR, _YEARS, _AREA_KM2 = 2006, 20, 240


def write(folder: str) -> Demo:
    """See the package."""
    rng = np.random.default_rng([SEED, 10])
    weather = catchment.weather(rng, _FIRST_YEAR, _YEARS, 86_400)
    size = len(weather.rain_mm)
    flow_m3s = catchment.flow_mm(weather) * _AREA_KM2 / 86.4 * rng.lognormal(0, 0.08, size)
    flow_m3s[3000:3100] = np.nan
    table = pd.DataFrame(
        {
            "date": pd.date_range(f"{_FIRST_YEAR}-01-01", periods=size),
            "p_mm": weather.rain_mm * rng.lognormal(-0.02, 0.2, size),
            "t_c": weather.air_c + rng.normal(0, 0.7, size),
            "q_m3s": flow_m3s,
        }
    )
    text = table.to_csv(index=False, float_format="%.2f", lineterminator="\n")
    write_bytes(f"{folder}/synthetic_forcing.csv", text.encode())
    return Demo(
        {
            "forcing": "synthetic_forcing.csv",
            "area_km2": _AREA_KM2,
            "latitude": catchment.LATITUDE,
            "calibration": {"sets": 20, "evaluations": 800},
            "scenarios": {"count": 10, "years": 100},
            "return_periods": [2, 5, 10, 20, 50, 100, 200, 1000],
        }
    )
