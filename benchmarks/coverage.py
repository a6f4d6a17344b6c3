"""How often the 95 % interval of the 100-year level holds the truth, on synthetic GEV samples.

Run `python -m benchmarks.coverage`; `--help` lists the options.
"""

import argparse
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import ndtr
from scipy.stats import genextreme

from ffa.stats.fit import fit_samples

RETURN_PERIOD = 100
LOCATION, SCALE = 100.0, 30.0
SHAPES, YEARS, CORRELATIONS = (-0.1, 0.1, 0.3), (23, 50), (0.0, 0.3, 0.5, 0.7)
POOLED_SERIES = 11
# A name for each method and its intervals.
ESTIMATORS = {
    "default": ("mle", "auto"),
    "bootstrap_values": ("mle", "bootstrap_values"),
    "bootstrap": ("mle", "bootstrap"),
    "gmle": ("gmle", "auto"),
    "lmoments": ("lmoments", "auto"),
}


@dataclass(frozen=True)
class Case:
    """A known climate. Within a year, the series share a Gaussian copula of one correlation."""

    shape: float
    years: int
    series: int = 1
    correlation: float = 0.0

    @property
    def layout(self) -> str:
        """The series and their correlation, in words."""
        return "one series" if self.series == 1 else f"{self.series}, r = {self.correlation:g}"

    @property
    def truth(self) -> float:
        """The true 100-year level."""
        return genextreme.isf(1 / RETURN_PERIOD, -self.shape, LOCATION, SCALE)

    def draw(self, samples: int, seed: int) -> np.ndarray:
        """Values by sample, year and series."""
        key = (
            round(100 * (1 + self.shape)),
            self.years,
            self.series,
            round(100 * self.correlation),
        )
        random = np.random.default_rng((seed, *key))
        shared = random.normal(size=(samples, self.years, 1))
        own = random.normal(size=(samples, self.years, self.series))
        normal = np.sqrt(self.correlation) * shared + np.sqrt(1 - self.correlation) * own
        return genextreme.ppf(ndtr(normal), -self.shape, LOCATION, SCALE)


LAYOUTS = [(1, 0.0), *((POOLED_SERIES, correlation) for correlation in CORRELATIONS)]
CASES = [Case(shape, years, *layout) for years, shape, layout in product(YEARS, SHAPES, LAYOUTS)]


def coverage(case: Case, estimator: str, samples: int, seed: int = 0) -> tuple[float, float]:
    """The per cent of intervals that hold the truth, and the per cent that end below it.

    A sample without an interval counts as a miss.
    """
    method, intervals = ESTIMATORS[estimator]
    fits = fit_samples(
        case.draw(samples, seed),
        method=method,
        intervals=intervals,
        return_periods=[RETURN_PERIOD],
        seeds=np.arange(samples),
    )
    truth = case.truth
    held = (fits.return_level_lower <= truth) & (truth <= fits.return_level_upper)
    return 100 * held.mean(), 100 * (fits.return_level_upper < truth).mean()


def report(estimator: str, results: dict[Case, tuple[float, float]]) -> str:
    """One estimator's coverage as a Markdown table."""
    held, too_low = np.array([results[case] for case in CASES]).T
    lines = [
        f"{estimator}: mean {held.mean():.1f} %, from {held.min():.1f} to {held.max():.1f} %; "
        f"the truth is above the interval in {too_low.mean():.1f} %, at most {too_low.max():.1f} %",
        "",
        "| Years | Shape | " + " | ".join(case.layout for case in CASES[: len(LAYOUTS)]) + " |",
        "|---" * (2 + len(LAYOUTS)) + "|",
    ]
    for (years, shape), row in zip(
        product(YEARS, SHAPES), held.reshape(-1, len(LAYOUTS)), strict=True
    ):
        lines.append(f"| {years} | {shape} | " + " | ".join(f"{cell:.1f}" for cell in row) + " |")
    return "\n".join(lines) + "\n"


def runoff_report(samples: int, seed: int) -> str:
    """Bias and coverage where the maxima are not GEV: GEV rain less curve-number losses."""
    case = Case(0.1, 23, POOLED_SERIES, 0.5)
    rain_mm, true_rain_mm = case.draw(samples, seed), case.truth
    lines = ["| Curve number | Zeros | mle | gmle | lmoments |", "|---" * 5 + "|"]
    for curve_number in (90, 70, 50, 40):
        retention_mm = 25400 / curve_number - 254
        surplus_mm = np.maximum(np.append(rain_mm, true_rain_mm) - 0.2 * retention_mm, 0)
        runoff_mm = surplus_mm**2 / (surplus_mm + retention_mm)
        values, truth = runoff_mm[:-1].reshape(rain_mm.shape), runoff_mm[-1]
        cells = [str(curve_number), f"{100 * (values == 0).mean():.0f} %"]
        for method in ("mle", "gmle", "lmoments"):
            fits = fit_samples(
                values, method=method, return_periods=[RETURN_PERIOD], seeds=np.arange(samples)
            )
            held = (fits.return_level_lower <= truth) & (truth <= fits.return_level_upper)
            bias, flagged = np.median(fits.return_level) / truth - 1, fits.flags > 0
            cells.append(f"{100 * bias:+.0f}, {100 * held.mean():.0f}, {100 * flagged.mean():.0f}")
        lines.append("| " + " | ".join(cells) + " |")
    return "Median bias, coverage and share flagged, in per cent\n\n" + "\n".join(lines)


def plot(results: dict[str, dict[Case, tuple[float, float]]], samples: int, path: Path) -> None:
    """Draw coverage against correlation, a panel for each record length and shape."""
    from matplotlib.figure import Figure

    names = {
        "default": "default (profile likelihood)",
        "bootstrap_values": "bootstrap of single values",
    }
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    panels = figure.subplots(len(YEARS), len(SHAPES), sharex=True, sharey=True)
    for panel, (years, shape) in zip(panels.flat, product(YEARS, SHAPES), strict=True):
        panel.axhline(95, color="0.4", linewidth=0.8, linestyle="--", label="nominal 95 %")
        for index, (estimator, by_case) in enumerate(results.items()):
            held = [by_case[Case(shape, years, *layout)][0] for layout in LAYOUTS]
            style = {"color": f"C{index}", "marker": "os^Dv"[index], "markersize": 5}
            panel.plot(-0.25, held[0], **style)
            panel.plot(CORRELATIONS, held[1:], label=names.get(estimator, estimator), **style)
        panel.set_title(f"{years} years, shape {shape}", fontsize=10)
        panel.set_xticks([-0.25, *CORRELATIONS], ["one\nseries", *map("{:g}".format, CORRELATIONS)])
        panel.set(xlim=(-0.36, 0.78), ylim=(45, 100))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0, 0].legend(loc="lower left", frameon=False, fontsize=9)
    figure.suptitle(f"Intervals of the 100-year level, {samples:,} synthetic samples a point")
    figure.supxlabel(f"Correlation of {POOLED_SERIES} pooled series within a year", fontsize=10)
    figure.supylabel("Intervals that hold the truth (%)", fontsize=10)
    figure.savefig(path, dpi=110)


def main() -> None:
    """Print a table for each estimator, and draw them if asked."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000, help="for each case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--estimators", nargs="+", choices=ESTIMATORS, default=["default", "bootstrap_values"]
    )
    parser.add_argument("--plot", type=Path, help="a PNG file to write")
    parser.add_argument("--runoff", action="store_true", help="instead, maxima that are not GEV")
    options = parser.parse_args()
    if options.runoff:
        print(runoff_report(options.samples, options.seed))
        return
    results = {}
    for name in options.estimators:
        results[name] = {
            case: coverage(case, name, options.samples, options.seed) for case in CASES
        }
        print(report(name, results[name]), flush=True)
    if options.plot:
        plot(results, options.samples, options.plot)


if __name__ == "__main__":
    main()
