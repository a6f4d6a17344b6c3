"""Annual maxima of six durations at synthetic gauges that share their storms."""

from importlib.util import find_spec

import numpy as np

from ffa.io.files import write_bytes
from ffa.synthetic.demos import SEED, Demo
from ffa.synthetic.ensemble import draw_region

_GAUGES = 12
_YEARS = range(1986, 2026)
_KM_PER_DEGREE = (71.5, 111.2)  # of longitude and latitude, at 50 degrees north


def write(folder: str) -> Demo:
    """See the package."""
    rng = np.random.default_rng([SEED, 7])
    region = draw_region(_GAUGES, rng)
    depths_mm = region.maxima_mm_h(len(_YEARS), rng) * region.durations_h[:, None]
    maxima = ["site,year," + ",".join(f"{hours:g}h" for hours in region.durations_h)]
    sites = ["site,lon,lat"]
    for gauge, (lon, lat) in enumerate(region.places_km / _KM_PER_DEGREE + (8, 48.5)):
        name = f"synthetic-{gauge + 1:02d}"
        sites.append(f"{name},{lon:.3f},{lat:.3f}")
        for at in range(rng.integers(20), len(_YEARS)):
            maxima.append(
                f"{name},{_YEARS[at]}," + ",".join(f"{mm:.1f}" for mm in depths_mm[gauge, :, at])
            )
    for name, lines in (("maxima", maxima), ("sites", sites)):
        write_bytes(f"{folder}/synthetic_{name}.csv", "\n".join([*lines, ""]).encode())
    # The demo runs without the sampler's extra too.
    pooled = ["bhm_learned"] if find_spec("nutpie") else []
    return Demo(
        {
            "maxima": {"path": "synthetic_maxima.csv", "units": "mm"},
            "sites": "synthetic_sites.csv",
            "models": [*pooled, "dgev_mle", "gev_lmoments"],
        }
    )
