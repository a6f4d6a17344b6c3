"""The scores as Markdown tables and as a plot."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.known_climate import scores
from benchmarks.known_climate.scores import Estimates, Scores
from ffa.hydro.network import Network

TARGET_BIAS, TARGET_COVERAGE = 10, 88


@dataclass(frozen=True)
class Result:
    """One way to estimate, by class of size."""

    records: int
    value: Scores
    standard_error: Scores
    error_ratio: np.ndarray
    """Its error over that of the local fits of the same records; then the standard error."""
    bias_by_side: np.ndarray
    """Of the western and the eastern third of the catchments."""


def judge(
    network: Network, own: np.ndarray, moved: dict[str, np.ndarray], method: str
) -> dict[str, Result]:
    """The local fits, and the pooled ones of each placement."""
    classes = list(scores.size_classes(network.catchment_km2()).values())
    column = network.catchment_centroid()[:, 1]
    west, east = np.quantile(column, [1 / 3, 2 / 3])
    truth, draws = scores.true_floods(own), scores.redrawn(own)

    def result(found: Estimates, local: Estimates) -> Result:
        def ratio(records: np.ndarray, floods: np.ndarray) -> np.ndarray:
            ours, theirs = (scores.score(e, floods, classes, records).error for e in (found, local))
            return ours / theirs

        n = len(found.level)
        ratios = [ratio(*draw) for draw in scores.among_first(draws, n)]
        return Result(
            n,
            scores.score(found, truth, classes),
            scores.standard_errors(found, draws, classes),
            np.array([ratio(np.arange(n), truth), np.std(ratios, axis=0, ddof=1)]),
            scores.score(found, truth, [column < west, column > east]).bias,
        )

    fits = {name: scores.estimate(own, peaks, method) for name, peaks in moved.items()}
    local = fits["centroid"]["local"]
    pooled = {f"pooled, {name}": result(fit["pooled"], local) for name, fit in fits.items()}
    return {"local": result(local, local)} | pooled


def table(results: dict[str, Result], area_km2: np.ndarray) -> str:
    """A row for each way to estimate and each class of size."""
    heads = [
        "Sample",
        "km²",
        "Bias",
        "Median bias",
        "Error",
        "Error ÷ local",
        "Coverage",
        "Too low",
    ]
    lines = ["| " + " | ".join(heads) + " |", "|---" * len(heads) + "|"]
    for name, result in results.items():
        value, error = result.value, result.standard_error
        for at, size in enumerate(scores.size_classes(area_km2)):
            cells = [
                "" if at else f"{name} ({result.records} records)",
                size,
                f"{value.bias[at]:+.1f} ± {error.bias[at]:.1f}",
                f"{value.median_bias[at]:+z.0f}",
                f"{value.error[at]:.0f} ± {error.error[at]:.0f}",
                "" if name == "local" else "{:.2f} ± {:.2f}".format(*result.error_ratio[:, at]),
                f"{value.coverage[at]:.1f} ± {error.coverage[at]:.1f}",
                f"{value.too_low[at]:.1f}",
            ]
            lines.append("| " + " | ".join(cells).replace("-", "−") + " |")
    sides = (
        "{}: {:+.1f} and {:+.1f}".format(name, *result.bias_by_side)
        for name, result in results.items()
    )
    return "\n".join([*lines, "", "Bias in the western and eastern third. " + "; ".join(sides)])


def plot(by_climate: dict[str, dict[str, Result]], area_km2: np.ndarray, path: Path) -> None:
    """Bias, error and coverage against size, a row of panels for each climate."""
    from matplotlib.figure import Figure

    titles = {
        "bias": "Bias (%)",
        "error": "Root-mean-square error (%)",
        "coverage": "95 % intervals that hold the truth (%)",
    }
    sizes = list(scores.size_classes(area_km2))
    figure = Figure(figsize=(10, 6), layout="constrained")
    rows = figure.subplots(len(by_climate), len(titles), sharex=True, sharey="col", squeeze=False)
    for panels, (climate, results) in zip(rows, by_climate.items(), strict=True):
        panels[0].set_ylabel(f"{climate.capitalize()} climate")
        panels[0].axhspan(-TARGET_BIAS, TARGET_BIAS, color="0.92", linewidth=0)
        panels[2].axhspan(TARGET_COVERAGE, 100, color="0.92", linewidth=0)
        for panel, (measure, title) in zip(panels, titles.items(), strict=True):
            for at, (name, result) in enumerate(results.items()):
                panel.errorbar(
                    np.arange(len(sizes)) + 0.08 * (at - 1),
                    getattr(result.value, measure),
                    getattr(result.standard_error, measure),
                    marker="os^"[at],
                    markersize=5,
                    label=name,
                )
            panel.set_title(title, fontsize=10)
            panel.set_xticks(range(len(sizes)), sizes)
            panel.spines[["top", "right"]].set_visible(False)
    rows[0, 1].set_ylim(bottom=0)
    rows[0, 2].legend(loc="lower left", frameon=False, fontsize=9)
    figure.suptitle("The 100-year flood from 23 years of synthetic rain, ± one standard error")
    figure.supxlabel("Catchment area (km²). The grey bands are the targets.", fontsize=10)
    figure.savefig(path, dpi=110)
