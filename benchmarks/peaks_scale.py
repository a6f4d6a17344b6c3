"""A peaks study of the preprint's size on dask: 653 synthetic gauges, 48 years, 1,000 x 1,000.

Run `python -m benchmarks.peaks_scale`, on Linux. It prints one worker's CPU time and peak memory.
The targets are a few minutes and 2 GB.
"""

import resource
import tempfile
import time

from distributed import Client, LocalCluster

import ffa
from ffa.io.errors import collected_warnings
from ffa.synthetic.demos.peaks import write


def _usage() -> tuple[float, float]:
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    """Write the inputs, and run the study."""
    with tempfile.TemporaryDirectory() as folder, collected_warnings():
        study = write(folder, gauges=653, years=48).study | {"resamples": 1000}
        for key in ("flow", "observed_peaks"):
            study[key]["path"] = f"{folder}/{study[key]['path']}"
        study |= {
            "kind": "peaks",
            "output": f"{folder}/result",
            "sites": f"{folder}/{study['sites']}",
        }
        options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
        with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
            start_s = time.process_time()
            cube = ffa.run(study, scheduler=cluster.scheduler_address)
            ((worker_s, worker_gb),) = client.run(_usage).values()
        print(f"{cube.sizes['site']} gauges, {cube['in_fit'].values.sum()} with monthly peaks")
        print(f"Worker: {worker_s:.0f} CPU seconds, at most {worker_gb:.2f} GB")
        print(f"Client: {time.process_time() - start_s:.0f} CPU seconds")


if __name__ == "__main__":
    main()
