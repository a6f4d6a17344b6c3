"""What a 24th year of rain costs, against a run of all 24 from nothing, on the synthetic demo."""

import tempfile
import time
from typing import Any

import xarray as xr

from ffa import api
from ffa.cli.demo import write_demo
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.yaml_files import read_yaml
from ffa.studies.ingest import ingest
from ffa.synthetic.demos import SEED
from ffa.synthetic.demos.counterfactual import RAIN_CELLS
from ffa.synthetic.storms import Climate


def measure() -> dict[str, float]:
    """Seconds from the study to its publishing, on two warm workers. Ingest is timed apart."""
    with tempfile.TemporaryDirectory() as folder, Runner(workers=2) as runner:
        study = read_yaml(write_demo("counterfactual", folder, runner))
        study |= {key: f"{folder}/{study[key]}" for key in ("rain", "terrain", "output")}
        _timed(study, runner)  # the 23 years, which also load the kernels

        started = time.perf_counter()
        rain = Climate(SEED, (RAIN_CELLS, RAIN_CELLS)).rain(2024, 1)
        ingest(rain, read_catalog(study["rain"], "archive"), runner)
        ingest_s = time.perf_counter() - started

        new = _timed(study, runner)
        full = _timed(study | {"output": f"{folder}/fresh"}, runner)
        xr.testing.assert_identical(*map(api.open_result, (study["output"], f"{folder}/fresh")))
    return (
        {f"new_year_{name}": value for name, value in new.items()}
        | {f"full_run_{name}": value for name, value in full.items()}
        | {"ingest_s": ingest_s, "share_percent": 100 * new["s"] / full["s"]}
    )


def _timed(study: dict[str, Any], runner: Runner) -> dict[str, float]:
    runner.history.clear()
    started = time.perf_counter()
    api.compute(*api.prepare(study), runner)
    seconds = time.perf_counter() - started
    stages = {stage.name: stage for stage in runner.history}
    return {"s": seconds, "peaks_units": stages["peaks"].computed} | {
        f"{name}_s": stages[name].seconds for name in ("peaks", "fit", "cube")
    }


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name:<24}{value:8.2f}")
