"""How many times faster than xclim `ffa.fit_gev` fits the radar maxima, without intervals.

Run `python -m benchmarks.fit_speed`. xclim needs the package lmoments3 for its L-moment fits.
"""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.stats import genextreme

import ffa
from benchmarks.coverage import Case
from ffa.stats.fit import fit_samples

RADAR_MAXIMA = (
    Path(__file__).resolve().parents[2] / "shared/data/radar/radklim_maxima/yearmax_2001_2020"
)
# xclim would take many minutes for all 40,000 cells, so it gets an even sample of them.
XCLIM_CELLS = {"mle": 200, "lmoments": 4000}


def load_maxima() -> tuple[xr.DataArray, str]:
    """The 24-hour maxima by year and cell, or a synthetic stand-in, and which they are."""
    path = next(RADAR_MAXIMA.glob("24h_*.nc"), None)
    if path is None:
        values = genextreme.rvs(-0.1, 36, 9, size=(20, 40_000), random_state=0).round(1)
    else:
        with xr.open_dataset(path) as dataset:
            values = dataset["rainfall_amount"].values.reshape(20, -1).astype(np.float64)
    maxima = xr.DataArray(values, dims=("time", "cell"), attrs={"units": "mm"})
    return maxima, "synthetic maxima" if path is None else "RADKLIM 24-hour maxima"


def _timed(fit: Callable, maxima: xr.DataArray) -> tuple[float, xr.Dataset | xr.DataArray]:
    """Processor seconds a cell, after a first call that pays for imports and compilation."""
    fit(maxima.isel(cell=slice(2)))
    start_s = time.process_time()
    result = fit(maxima)
    return (time.process_time() - start_s) / maxima.sizes["cell"], result


def compare(maxima: xr.DataArray, method: str) -> tuple[float, float, float]:
    """Our seconds a cell, xclim's, and the share of cells where our likelihood is as good."""
    import lmoments3.distr
    from xclim.indices.stats import fit

    dist, name = ("genextreme", "ML") if method == "mle" else (lmoments3.distr.gev, "PWM")
    some = {"cell": slice(None, None, maxima.sizes["cell"] // XCLIM_CELLS[method])}
    ours_s, ours = _timed(lambda x: ffa.fit_gev(x, "time", method=method, intervals=None), maxima)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs_s, theirs = _timed(lambda x: fit(x, dist, name).compute(), maxima.isel(some))

    values, ours = maxima.isel(some).values, ours.isel(some)
    c, loc, scale = (np.asarray(theirs.sel(dparams=key)) for key in ("c", "loc", "scale"))
    our_fit = genextreme.logpdf(values, -ours["shape"], ours["location"], ours["scale"]).sum(axis=0)
    their_fit = genextreme.logpdf(values, c, loc, scale).sum(axis=0)
    # Outside these shapes the likelihood can be unbounded, so a higher one is no better fit.
    as_good = (our_fit >= their_fit - 1e-6)[np.abs(c) < 1].mean()
    return ours_s, theirs_s, float(as_good)


def regional_fits_s() -> float:
    """Processor seconds for the local, neighbours and pooled fits of 1,500 synthetic catchments."""
    peaks = Case(shape=0.2, years=23, series=11, correlation=0.5).draw(1500, seed=0)
    periods = [2, 5, 10, 20, 50, 100, 200]
    fit_samples(peaks[:2], return_periods=periods, leave_out=True)
    start_s = time.process_time()
    for sample in (peaks[:, :, :1], peaks[:, :, 1:], peaks):
        fit_samples(sample, return_periods=periods, leave_out=True)
    return time.process_time() - start_s


def measure() -> dict[str, float]:
    """The two speed ratios, and the share of cells whose likelihood is at least as good."""
    maxima, _ = load_maxima()
    ours_s, theirs_s, as_good = compare(maxima, "mle")
    our_lmoments_s, their_lmoments_s, _ = compare(maxima, "lmoments")
    return {
        "mle_speedup": theirs_s / ours_s,
        "mle_likelihood_as_good_share": as_good,
        "lmoments_speedup": their_lmoments_s / our_lmoments_s,
    }


def main() -> None:
    """Print the times behind the ratios."""
    maxima, source = load_maxima()
    print(f"{source}: {maxima.sizes['cell']:,} cells of {maxima.sizes['time']} years, one core")
    for method in XCLIM_CELLS:
        ours_s, theirs_s, as_good = compare(maxima, method)
        line = f"{method}: {1e6 * ours_s:.1f} µs a cell, xclim {1e6 * theirs_s:,.0f} µs"
        line += f", {theirs_s / ours_s:,.0f} times faster"
        print(line + (f"; likelihood as good in {as_good:.1%}" if method == "mle" else ""))
    print(f"1,500 catchments, three samples each, with intervals: {regional_fits_s():.2f} s")


if __name__ == "__main__":
    main()
