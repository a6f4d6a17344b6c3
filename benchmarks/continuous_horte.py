"""Hørte from end to end at the paper's size: `python -m benchmarks.continuous_horte OUTPUT [WORKERS]`.

100 calibrated sets run through 100 generated scenarios of 100 years, hourly.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

import ffa
from ffa.engine.cluster import connect
from ffa.report.findings import summary_of
from ffa.stats.downsizing.vocabulary import BIASES, CRITERIA, METHODS

HORTE = Path(__file__).resolve().parents[2] / "shared/data/rivers/hbv/hourly/horte.csv.gz"


def _usage() -> tuple[float, float]:
    used = resource.getrusage(resource.RUSAGE_SELF)
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20


def main(output: str, workers: str = "1") -> None:
    """Run the study, and print the manual's figures."""
    study = {
        "kind": "continuous",
        "output": output,
        "forcing": HORTE,
        "area_km2": 156.6,
        "calibration": {"sets": 100, "validation": "2007-01-01"},
        "scenarios": {"count": 100, "years": 100},
    }
    started_s = time.perf_counter()
    with connect(None, int(workers), 100) as client:
        cube = ffa.run(study, scheduler=client.scheduler.address).load()
        cpu_s, memory_gb = np.array(list(client.run(_usage).values())).T
    print(*summary_of(cube), sep="\n")
    print(f"{time.perf_counter() - started_s:.0f} s, and {cpu_s.sum():.0f} s of the workers' CPU")
    print(f"The largest worker held {memory_gb.max():.2f} GB")
    methods = cube.sel(selection=list(METHODS))
    scores = cube[["objective", "kge", "nse", "peak_efficiency", "mare_efficiency"]]
    for table in (
        scores.quantile([0.05, 0.5, 0.95], "parameter_set").to_dataframe(),
        methods[list(BIASES)].to_dataframe().T,
        methods[list(CRITERIA)].to_dataframe(["evaluation", "selection"]).T,
        methods["times_chosen"].max("parameter_set").to_pandas(),
        cube[["rain_maximum_ratio", "rain_maximum_p"]].to_dataframe(),
        cube["return_level"].sel(return_period=[2, 100, 10_000]).to_series().unstack(),
    ):
        print(f"\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
