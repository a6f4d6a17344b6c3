"""The speed of IDF fits and of maxima by duration, in processor time.

Run `python -m benchmarks.idf_speed`. All inputs are synthetic.
"""

import tempfile
import time
from collections.abc import Callable

import dask
import numpy as np
import xarray as xr
from scipy.optimize import minimize

import ffa
from benchmarks.plain_sum import REFERENCE_CHUNKS
from benchmarks.regions import SEED
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.rain.opening import open_record
from ffa.io.sources import RainSource
from ffa.studies.idf.rain_grids import take_maxima
from ffa.studies.ingest import ingest
from ffa.studies.settings import Seasons
from ffa.studies.years import complete_years
from ffa.synthetic.ensemble import draw_region
from ffa.synthetic.storms import Climate

STEPS = [1, 2, 4, 6, 12, 24, 48, 72]


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some runs, after one that pays for imports and compilation."""
    times = []
    for _ in range(1 + repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times[1:])


def _maxima(sites: int, years: int) -> xr.DataArray:
    rng = np.random.default_rng(0)
    region = draw_region(sites, rng)
    coords = {"duration": region.durations_h}
    return xr.DataArray(region.maxima_mm_h(years, rng), coords, ("site", "duration", "year"))


def _scipy_fit(x: np.ndarray, durations_h: np.ndarray) -> float:
    """Nelder and Mead's method, as in R's package, on the likelihood in plain NumPy."""

    def cost(p: np.ndarray) -> float:
        scale = p[1] * (durations_h[:, None] + p[3]) ** -p[4]
        t = 1 + p[2] * (x / scale - p[0])
        if t.min() <= 0:
            return np.inf
        return np.sum(np.log(scale) + (1 + 1 / p[2]) * np.log(t) + t ** (-1 / p[2]))

    bounds = [(None, None), (1e-6, None), (-0.99, 2), (0, None), (1e-6, 1)]
    return minimize(cost, [3, 5, 0.1, 0.1, 0.7], method="Nelder-Mead", bounds=bounds).fun


def _mle_against_scipy() -> float:
    maxima = _maxima(2000, 30)
    ours = _seconds(lambda: ffa.fit_idf(maxima, intervals=None)) / 2000
    hours = maxima["duration"].values
    return _seconds(lambda: [_scipy_fit(x, hours) for x in maxima.values[:20]], 1) / 20 / ours


def _maxima_against_plain_sum(folder: str) -> float:
    with Runner(None, 1) as runner:
        ingest(
            Climate(SEED, (128, 128)).rain(2001, 1),
            read_catalog(f"{folder}/archive", "archive"),
            runner,
        )
    plain = ffa.open_rain(f"{folder}/archive").astype("f4").reset_coords(drop=True).drop_encoding()
    with dask.config.set(scheduler="synchronous"):
        plain.drop_attrs().chunk(REFERENCE_CHUNKS).to_zarr(
            f"{folder}/plain.zarr", consolidated=False
        )
    stored = xr.open_zarr(f"{folder}/plain.zarr", consolidated=False)["rain"]
    rain = open_record(RainSource(path=[f"{folder}/archive"]))
    year, tile = complete_years(rain, Seasons(), 1)[0], tuple(map(slice, (0, 0), rain.grid.shape))
    ours = _seconds(lambda: take_maxima(rain.members[year.member], year, tile, STEPS))
    return ours / _seconds(lambda: stored.sum().compute(scheduler="synchronous"))


def measure() -> dict[str, float]:
    """Two ratios, and seconds of one core."""
    with tempfile.TemporaryDirectory() as folder:
        maxima = _maxima_against_plain_sum(folder)
    network = _maxima(25, 30)
    return {
        "dgev_mle_speedup": _mle_against_scipy(),
        "duration_maxima_over_plain_sum": maxima,
        "hierarchical_fit_cpu_s": _seconds(lambda: ffa.fit_idf(network, model="bhm_learned"), 1),
    }


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.3g}")
