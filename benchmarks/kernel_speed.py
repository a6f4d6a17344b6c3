"""Runoff and transposition for one year, against the tests' plain NumPy version."""

import tempfile
import time
from pathlib import Path

import numpy as np

import ffa
from ffa import api
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.studies.ingest import ingest
from ffa.synthetic.storms import Climate
from tests import plain, worlds

_HOURS = 8760


def measure() -> dict[str, float]:
    """Ours includes reading the archive; the plain version has the rain in memory."""
    heights_m, rain = worlds.heights_m(), Climate(7, (28, 28)).rain(2001, 3)
    with tempfile.TemporaryDirectory() as folder, Runner(workers=1) as runner:
        ingest(rain, read_catalog(f"{folder}/rain", "archive"), runner)
        dem = worlds.write_raster(Path(folder) / "dem.tif", heights_m)
        study = {"kind": "counterfactual", "output": f"{folder}/result", "rain": f"{folder}/rain"}
        settings, plan, catalog = api.prepare(
            study | {"terrain": dem, "curve_number": 70, "min_years": 3}
        )
        api.compute(settings, plan, catalog, runner)
        cube = ffa.open_result(settings.output).load()
        stage = next(stage for stage in plan.stages if stage.name == "peaks")
        unit = stage.units(runner.run(plan.stages, settings.output))[0]
        for _ in range(2):
            started = time.process_time()
            stage.compute(**unit.arguments)
            ours_s = time.process_time() - started

    places = (
        (cube["lon"].values, cube["lat"].values),
        np.full(heights_m.shape, 70.0),
        rain.grid.y,
        rain.grid.x,
    )
    outlets, _, _ = plain.subbasins(heights_m, worlds.TRANSFORM, worlds.CRS, *places)
    rain_mm = worlds.hourly_rain_mm(1).astype(float)
    started = time.process_time()
    times_s = [
        plain.annual_peak(outlet, rain_mm, 0, _HOURS, 3600, "stepwise")[1] for outlet in outlets
    ]
    for outlet, neighbours in zip(outlets, cube["neighbour_id"].values[:, 0] - 1, strict=True):
        for at in neighbours[neighbours >= 0]:
            plain.moved_peak(
                outlet, outlets[at], times_s[at], rain_mm, _HOURS, 3600, "stepwise", False
            )
    return {"speedup_over_numpy": (time.process_time() - started) / ours_s}
