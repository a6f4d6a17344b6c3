"""Daily flow at synthetic gauges, most of which also have monthly instantaneous peaks."""

import numpy as np
import pandas as pd

from ffa.io.files import write_bytes
from ffa.synthetic.demos import SEED, Demo
from ffa.synthetic.flow import hourly_flow_m3s

_LAST_YEAR = 2025


def write(folder: str, gauges: int = 32, years: int = 35) -> Demo:
    """See the package. Every fourth gauge has no observed peaks."""
    days = pd.date_range(f"{_LAST_YEAR - years}-11-01", f"{_LAST_YEAR}-10-31", name="date")
    daily, peaks, sites = {}, [], []
    for gauge in range(1, gauges + 1):
        rng, name = np.random.default_rng([SEED, 9, gauge]), f"synthetic-{gauge:02d}"
        area_km2, permeability = 10 ** rng.uniform(1.3, 3.7), rng.random()
        flow = hourly_flow_m3s(rng, days.to_numpy("datetime64[D]"), area_km2, permeability)
        daily[name] = flow.mean(axis=1)
        sites.append((name, area_km2, rng.uniform(110, 700), permeability))
        if gauge % 4:
            highest = pd.Series(flow.max(axis=1), days, name="value")
            monthly = highest[highest.groupby(days.to_period("M")).idxmax().to_numpy()]
            peaks.append(monthly.rename_axis("date").reset_index().assign(site=name))
    tables = {
        "flow": pd.DataFrame(daily, days).reset_index(),
        "peaks": pd.concat(peaks)[["site", "date", "value"]],
        "sites": pd.DataFrame(sites, columns=["site", "area_km2", "elevation_m", "permeability"]),
    }
    for name, table in tables.items():
        text = table.to_csv(index=False, float_format="%.5g", lineterminator="\n")
        write_bytes(f"{folder}/synthetic_{name}.csv", text.encode())
    return Demo(
        {
            "flow": {"path": "synthetic_flow.csv", "units": "m3/s"},
            "observed_peaks": {"path": "synthetic_peaks.csv", "units": "m3/s"},
            "sites": "synthetic_sites.csv",
            "year_start_month": 11,
            "resamples": 300,
        }
    )
