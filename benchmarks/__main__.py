"""Prints every speed figure: `python -m benchmarks`, or with some names, as in `study start`."""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks.regions import machine

TARGETS = {
    "regional_over_plain_sum": "at most 1",
    "every_subbasin_over_plain_sum": "at most 2",
    "two_workers_speedup": "at least 1.6",
    "ten_times_area": "at most 12",
    "ten_times_years": "at most 12",
    "national_s": "at most 900",
    "national_worker_gb": "at most 2",
    "national_terrain_gb": "at most 2",
    "page_mb": "at most 25",
    "rerun_stages_computed": "at most 0",
    "refit_runoff_stages_computed": "at most 0",
    "mle_speedup": "at least 500",
    "lmoments_speedup": "at least 10",
    "help_over_xarray": "at most 0.5",
    "fit_over_xarray": "at most 3",
    "grid_over_plain_sum": "at most 1",
    "dgev_mle_speedup": "at least 200",
    "duration_maxima_over_plain_sum": "at most 1",
    "hierarchical_fit_cpu_s": "at most 60",
    "ingest_over_gunzip": "at most 3",
    "hbv_lanes_speedup": "at least 5",
}


def main() -> None:
    """Run each `*_speed` module's `measure`."""
    names = sorted(
        path.stem.removesuffix("_speed") for path in Path(__file__).parent.glob("*_speed.py")
    )
    print(machine())
    for name in sys.argv[1:] or names:
        print(f"\n{name}", flush=True)
        for figure, value in import_module(f"benchmarks.{name}_speed").measure().items():
            verdict = ""
            if target := TARGETS.get(figure):
                limit = float(target.split()[-1])
                is_met = value <= limit if "most" in target else value >= limit
                verdict = f"{target}: {'met' if is_met else 'MISSED'}"
            print(f"  {figure:<36}{value:>12,.2f}  {verdict}", flush=True)


if __name__ == "__main__":
    main()
