"""What SMEV costs, as ratios of processor time on synthetic rain.

python -m benchmarks.smev_speed
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable

import dask
import numpy as np
import pandas as pd
import xarray as xr

import ffa
from benchmarks.plain_sum import REFERENCE_CHUNKS
from ffa.engine.records import Record
from ffa.engine.stages import Done, Stage
from ffa.io.catalog import read_catalog
from ffa.io.datasets import plain_zarr
from ffa.stats.kriging import in_space_km
from ffa.stats.resampling import RESAMPLES
from ffa.stats.smev.regional import Interpolation, Network
from ffa.studies.ingest import ingest
from ffa.studies.loading import load_study
from ffa.studies.smev import plan
from ffa.synthetic.ordinary import weibull_rain
from ffa.synthetic.storms import Climate

YEARS, SIDE = 10, 128
PERIODS = np.array([2.0, 5, 10, 20, 50, 100, 200])


class InProcess:
    """Runs stages here, without a cluster, so that this process's clock sees all their work."""

    def run(self, stages: list[Stage], store: str, inputs: object = ()) -> Done:
        """As `Runner.run`, but it never skips a unit."""
        done: dict[str, list[Record]] = {}
        for stage in stages:
            records = []
            for unit in stage.units(done):
                records.append(Record(f"{store}/work/{stage.name}", stage.key(unit)))
                records[-1].save(stage.compute(**unit.arguments), [])
            done[stage.name] = records
        return done


def seconds(work: Callable[[], object], repeats: int = 2) -> float:
    """The least processor time, which leaves out compiling."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def grid(folder: str) -> dict[str, float]:
    """A whole study of hourly rain, from opening it to the written cube, against the plain sum."""
    runner, archive, plain = InProcess(), f"{folder}/archive", f"{folder}/plain.zarr"
    ingest(Climate(1, (SIDE, SIDE)).rain(2001, YEARS), read_catalog(archive, "archive"), runner)
    rain = ffa.open_rain(archive).astype("float32").chunk(REFERENCE_CHUNKS)
    with plain_zarr():
        rain.to_dataset().to_zarr(plain)

    def study(source: str) -> None:
        keys = {"kind": "smev", "rain": source, "output": f"{folder}/out", "intervals": None}
        runner.run(plan(load_study(keys)).stages, keys["output"])

    sum_s = seconds(lambda: xr.open_zarr(plain)["rain"].sum().compute())
    found = {
        "grid_over_plain_sum": seconds(lambda: study(archive)) / sum_s,
        "grid_from_plain_zarr_over_plain_sum": seconds(lambda: study(plain), 1) / sum_s,
    }
    tracemalloc.start()
    study(archive)
    found["grid_peak_gb"] = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    return found


def numpy_site(rain_mm: np.ndarray, year: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One gauge's bootstrap of daily levels, as one would write it in NumPy."""
    wet = np.flatnonzero(rain_mm >= 0.1)
    starts = np.flatnonzero(np.diff(wet, prepend=-2) > 1)
    events, of_year = np.maximum.reduceat(rain_mm[wet], starts), year[wet[starts]]
    by_year, levels = [events[of_year == y] for y in np.unique(year)], []
    for _ in range(RESAMPLES):
        x = np.sort(
            np.concatenate([by_year[i] for i in rng.integers(0, len(by_year), len(by_year))])
        )
        ranks = np.arange(int(0.9 * len(x)), len(x))
        reduced = np.log(-np.log(1 - (ranks + 1) / (len(x) + 1)))
        slope, intercept = np.polyfit(reduced, np.log(x[ranks]), 1)
        exceedance = 1 - (1 - 1 / PERIODS) ** (len(by_year) / len(x))
        levels.append(np.exp(intercept) * (-np.log(exceedance)) ** slope)
    return np.percentile(levels, [2.5, 97.5], axis=0)


def sites() -> dict[str, float]:
    """Gauges of 50 years, with intervals."""
    rng, days = np.random.default_rng(0), pd.date_range("1971", "2020-12-31")
    rain_mm = weibull_rain(rng, len(days), np.tile([8, 0.8, 60], (256, 1)))
    rain, years = xr.DataArray(rain_mm, {"time": days}, ("site", "time")), days.year.to_numpy()
    ours_s = seconds(lambda: ffa.fit_smev(rain, return_periods=PERIODS)) / len(rain_mm)
    numpy_s = seconds(lambda: [numpy_site(record, years, rng) for record in rain_mm[:4]]) / 4
    return {"site_ms": 1000 * ours_s, "site_times_faster_than_numpy": numpy_s / ours_s}


def kriging() -> dict[str, float]:
    """4,000 gauges onto as many cells as Germany has square kilometres, and onto a quarter."""
    rng = np.random.default_rng(0)
    lon, lat, elevation_m = rng.uniform([6, 48, 0], [14.5, 53.4, 1000], (4000, 3)).T
    parameters = [8, 0.8, 60] * np.exp(
        0.1 * np.sin(lon + lat)[:, None] + rng.normal(0, 0.03, (4000, 3))
    )
    network, method = Network(in_space_km(lon, lat), elevation_m, parameters), "kriging_elevation"
    errors = network.calibration(method, PERIODS), np.zeros((4000, len(PERIODS)))
    interpolation = Interpolation(network, method, PERIODS, *errors, 0.95, network.far_km)

    def onto(side: int) -> float:
        axes = np.meshgrid(np.linspace(6, 14.5, side), np.linspace(48, 53.4, side))
        cells_km = in_space_km(*axes).reshape(-1, 3)
        return seconds(lambda: interpolation.at(cells_km, np.full(side**2, 500.0)), 1)

    quarter_s, whole_s = onto(300), onto(600)
    return {"kriging_360000_cells_s": whole_s, "kriging_four_times_the_cells": whole_s / quarter_s}


def measure() -> dict[str, float]:
    """Every figure."""
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        return grid(folder) | sites() | kriging()


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.3g}")
