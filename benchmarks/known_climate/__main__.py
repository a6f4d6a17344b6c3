"""Estimates known 100-year floods from many records of 23 synthetic years.

Run `python -m benchmarks.known_climate`; `--help` lists the options.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.known_climate import report
from benchmarks.known_climate.floods import (
    DEMO_RAIN_SHAPE,
    Region,
    demo_region,
    mean_years,
    simulate,
)
from benchmarks.known_climate.scores import RECORD_YEARS
from ffa.stats.status import METHODS
from ffa.studies.counterfactual.settings import Settings
from ffa.synthetic.demos.counterfactual import CURVE_NUMBER
from ffa.synthetic.storms import Climate

GRADIENTS_PER_100_KM = {"uniform": 0.0, "gradient": 0.5}


def simulate_records(
    region: Region, climate: Climate, n_records: int, records_by_placement: dict[str, int]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """As `simulate`, but storms are moved in each placement's first records only."""
    own, moved = [], {name: [] for name, count in records_by_placement.items() if count}
    for record in range(n_records):
        placements = tuple(name for name in moved if record < records_by_placement[name])
        years = mean_years(record * RECORD_YEARS, (record + 1) * RECORD_YEARS)
        peaks, by_placement = simulate(region, climate, years, placements)
        own.append(peaks)
        for name in placements:
            moved[name].append(by_placement[name])
        print(f"record {record + 1} of {n_records}", end="\r", file=sys.stderr)
    return np.hstack(own), {name: np.concatenate(parts, axis=2) for name, parts in moved.items()}


def main() -> None:
    """Print a table for each climate and method, and draw the first method's if asked."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, climates = parser.add_argument, list(GRADIENTS_PER_100_KM)
    by_climate = {"type": int, "nargs": len(climates), "metavar": tuple(map(str.upper, climates))}
    add("--records", **by_climate, default=[88, 88], help="of 23 years; they give the truth")
    add("--centroid", **by_climate, help="how many are fitted with this placement; all by default")
    add("--every-subbasin", type=int, default=6, help="the same, at five times the cost")
    add("--climates", nargs="+", choices=climates, default=climates)
    add("--methods", nargs="+", choices=METHODS, default=[Settings.model_fields["method"].default])
    add("--curve-number", type=float, default=CURVE_NUMBER)
    add("--losses", choices=["stepwise", "cumulative"], default="stepwise")
    add("--seed", type=int, default=1)
    add("--plot", type=Path, help="a PNG file to write")
    options = parser.parse_args()
    records, centroid = options.records, options.centroid or options.records
    if not all(
        options.every_subbasin <= n <= most for n, most in zip(centroid, records, strict=True)
    ):
        parser.error("--every-subbasin may not exceed --centroid, nor that --records")

    region = demo_region(curve_number=options.curve_number, losses=options.losses)
    area_km2 = region.network.catchment_km2()
    plotted = {}
    for name in options.climates:
        at = climates.index(name)
        climate = Climate(options.seed + at, DEMO_RAIN_SHAPE, GRADIENTS_PER_100_KM[name])
        counts = {"centroid": centroid[at], "every_subbasin": options.every_subbasin}
        own, moved = simulate_records(region, climate, records[at], counts)
        for method in options.methods:
            results = report.judge(region.network, own, moved, method)
            plotted.setdefault(name, results)
            print(f"{name} climate, {own.shape[1]:,} years, {method}; in per cent\n")
            print(report.table(results, area_km2) + "\n", flush=True)
    if options.plot:
        report.plot(plotted, area_km2, options.plot)


if __name__ == "__main__":
    main()
