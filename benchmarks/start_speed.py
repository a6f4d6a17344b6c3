"""How long the command takes to start, against importing xarray."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def measure() -> dict[str, float]:
    """The best of five runs each."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "synthetic_gauge.csv"
        peaks = np.random.default_rng(1).gumbel(100, 30, 60)
        table.write_text(
            "year,value\n" + "".join(f"{1960 + at},{q:.1f}\n" for at, q in enumerate(peaks))
        )
        command = str(Path(sys.executable).with_name("ffa"))
        xarray_s = _best_s(sys.executable, "-c", "import xarray")
        return {
            "help_over_xarray": _best_s(command, "--help") / xarray_s,
            "fit_over_xarray": _best_s(command, "fit", str(table)) / xarray_s,
        }


def _best_s(*command: str) -> float:
    times_s = []
    for _ in range(5):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times_s.append(time.perf_counter() - started)
    return min(times_s)
