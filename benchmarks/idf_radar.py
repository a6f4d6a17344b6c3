"""`dgev_mle` on 40,000 radar cells, against the likelihood of the fits published from R.

Run `python -m benchmarks.idf_radar`.
"""

import time
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.stats import genextreme

import ffa

RADAR = Path(__file__).resolve().parents[2] / "shared/data/radar/radklim_maxima"
# The likelihood may be this much worse, and still count as equal.
TOLERANCE = 0.01


def load_maxima(folder: Path = RADAR) -> xr.DataArray:
    """Intensities by duration, time, y and x."""
    maps = []
    for path in sorted((folder / "yearmax_2001_2020").glob("*.nc")):
        with xr.open_dataset(path) as dataset:
            hours = float(path.name[:2])
            maps.append((dataset["rainfall_amount"].load() / hours).expand_dims(duration=[hours]))
    return xr.concat(maps, "duration", join="override").assign_attrs(units="mm/h")


def published_cost(maxima: xr.DataArray, folder: Path = RADAR) -> np.ndarray:
    """R's negative log-likelihood by y and x, from its parameters and SciPy's density."""
    mu, sigma0, c, theta, eta = (
        np.loadtxt(folder / f"dgev_parameters/dgev_{name}.csv", delimiter=",")
        for name in ("mod_loc", "scale_0", "shape", "duration_offset", "duration_exp")
    )
    scale = sigma0 * (maxima["duration"].values[:, None, None, None] + theta) ** -eta
    return -genextreme.logpdf(maxima.values, c, mu * scale, scale).sum(axis=(0, 1))


def main() -> None:
    """Print how often the likelihood is at least as good, and what the fits cost."""
    maxima = load_maxima()
    ffa.fit_idf(maxima[..., :1, :1], "time")
    started = time.process_time()
    fits = ffa.fit_idf(maxima, "time")
    print(f"{time.process_time() - started:.1f} CPU s with intervals")
    gain = published_cost(maxima) - fits["negative_log_likelihood"].values
    print(f"at least as good as R: {np.sum(gain >= -TOLERANCE):,} of {gain.size:,}")
    print(f"better by over 0.1: {np.sum(gain > 0.1):,}; not fitted: {np.isnan(gain).sum():,}")
    lacking = fits["return_level_upper"].isnull().any(["duration", "return_period"])
    print(f"without an interval: {lacking.sum().item():,}")


if __name__ == "__main__":
    main()
