"""Annual floods at synthetic gauges, drawn from known GEV distributions."""

import numpy as np

from ffa.io.files import write_bytes
from ffa.stats.gev import return_level
from ffa.synthetic.demos import SEED, Demo

_GAUGES = 24
_LAST_YEAR = 2025


def write(folder: str) -> Demo:
    """See the package."""
    rng = np.random.default_rng([SEED, 4])
    peaks, sites = ["site,year,value"], ["site,lon,lat"]
    for gauge in range(1, _GAUGES + 1):
        name, location = f"synthetic-{gauge:02d}", rng.lognormal(4, 0.7)
        periods = 1 / rng.random(rng.integers(25, 80))
        floods = return_level(location, 0.3 * location, rng.normal(0.1, 0.05), 0, periods)
        peaks += [f"{name},{_LAST_YEAR - ago},{flood:.1f}" for ago, flood in enumerate(floods)]
        sites.append(f"{name},{rng.uniform(9, 11):.3f},{rng.uniform(50, 51):.3f}")
    for name, lines in (("peaks", peaks), ("sites", sites)):
        write_bytes(f"{folder}/synthetic_{name}.csv", "\n".join([*lines, ""]).encode())
    return Demo(
        {
            "maxima": {"path": "synthetic_peaks.csv", "units": "m3 s-1"},
            "sites": "synthetic_sites.csv",
        }
    )
