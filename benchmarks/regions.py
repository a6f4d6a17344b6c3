"""Synthetic regions for the benchmarks. They are made once, and kept in a scratch folder."""

import os
import platform
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ffa import api
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.rain.record import Rain
from ffa.studies.ingest import ingest
from ffa.synthetic.storms import Climate
from ffa.synthetic.terrain import synthetic_terrain, write_terrain

SCRATCH = Path(os.environ.get("FFA_BENCHMARK_DIR", Path(tempfile.gettempdir()) / "ffa-benchmarks"))
CELL_M = 90.0
SEED = 11


@dataclass(frozen=True)
class Region:
    """Terrain at 90 m under hourly rain at 1 km."""

    name: str
    terrain_km: tuple[int, int]
    rain_cells: tuple[int, int]
    margin_km: int
    years: int = 23

    @property
    def rain(self) -> Rain:
        """Made as it is read."""
        return Climate(SEED, self.rain_cells).rain(2001, self.years)

    @property
    def folder(self) -> Path:
        """Where its inputs are."""
        return SCRATCH / self.name

    def terrain(self) -> str:
        """The DEM's path."""
        path = self.folder / "synthetic_terrain.tif"
        if not path.exists():
            n_rows, n_cols = (round(1000 * km / CELL_M) for km in self.terrain_km)
            write_terrain(
                str(path), synthetic_terrain(n_rows, n_cols, CELL_M, SEED), CELL_M, self.margin_km
            )
        return str(path)

    def study(self, scheduler: str | None, name: str = "result", **keys: Any) -> dict[str, Any]:
        """A study of it with an empty output."""
        archive, output = self.folder / "synthetic_rain", self.folder / name
        catalog = read_catalog(str(archive), "archive")
        if not catalog.entries:
            print(f"Making the {self.name} region's rain in {archive}.", file=sys.stderr)
            with Runner(scheduler) as runner:
                ingest(self.rain, catalog, runner)
        shutil.rmtree(output, ignore_errors=True)
        inputs = {"rain": str(archive), "terrain": self.terrain(), "curve_number": 70}
        return {"kind": "counterfactual", "output": str(output)} | inputs | keys


# The regional rain fills the reference store's chunks exactly, so the plain sum reads no padding.
REGIONAL = Region("regional", (110, 230), (128, 256), 9)
NATIONAL = Region("national", (460, 550), (512, 640), 26)
SMALL = Region("small", (46, 46), (64, 64), 9)
LONG = Region("long", (46, 46), (64, 64), 9, years=230)


def timed_study(study: dict[str, Any], scheduler: str) -> tuple[float, dict[str, float]]:
    """Seconds from the study's keys to its published cube, and those of each stage that had work."""
    with Runner(scheduler) as runner:
        started = time.perf_counter()
        api.compute(*api.prepare(study), runner)
        seconds = time.perf_counter() - started
    return seconds, {stage.name: stage.seconds for stage in runner.history if stage.computed}


def machine() -> str:
    """The processor and its cores."""
    name = platform.processor() or platform.machine()
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else ():
        if line.startswith("model name"):
            name = line.split(":")[1].strip()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def peak_gb() -> float:
    """This process's largest resident size since the last call. It needs Linux."""
    status = Path("/proc/self/status").read_text().split("VmHWM:")[1]
    Path("/proc/self/clear_refs").write_text("5")
    return int(status.split()[0]) * 1024 / 1e9
