"""How the sets follow the observed flow."""

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, ORANGE, Section, new_figure
from ffa.report.findings import number
from ffa.report.kinds.continuous.floods import some_sets
from ffa.stats.downsizing.levels import SHARES

_SCORES = {
    "objective": "Objective",
    "kge": "KGE",
    "nse": "NSE",
    "peak_efficiency": "PEAK",
    "mare_efficiency": "MARE",
}
_AROUND_DAYS = 20
_LIKE_PEAKS = 0.85


def summary(cube: xr.Dataset) -> list[str]:
    """The Kling-Gupta efficiency."""
    if "kge" not in cube:
        return []
    medians = np.median(cube["kge"].values, axis=0)
    parts = (
        f"{kge:.2f} in the {period}"
        for kge, period in zip(medians, cube["period"].values, strict=True)
    )
    return [f"The sets' median Kling-Gupta efficiency is {' and '.join(parts)}."]


def cautions(cube: xr.Dataset) -> list[str]:
    """Where the model's floods under the record's weather are not the river's."""
    if "kge" not in cube:
        return []
    efficiencies = np.median(cube["peak_efficiency"].values, axis=0)
    lines = [
        f"In the {period}, the sets' median PEAK is {efficiency:.2f}: single flood peaks are "
        "simulated no better than by their mean."
        for period, efficiency in zip(cube["period"].values, efficiencies, strict=True)
        if efficiency < 0
    ]
    scored = cube["scored"].values.any(axis=0)
    years = np.asarray(cube["time"].dt.year)[scored]
    starts = np.flatnonzero(np.diff(years, prepend=years[0] - 1))
    ours, theirs = (
        np.median(np.maximum.reduceat(flow[..., scored], starts, axis=-1).mean(axis=-1))
        for flow in (some_sets(cube["simulated_flow"]), cube["observed_flow"].values)
    )
    if min(ours, theirs) < _LIKE_PEAKS * max(ours, theirs):
        lines.append(
            f"In the steps with observed flow, simulated annual maxima average {number(ours)} m³/s "
            f"and observed ones {number(theirs)}. The levels are likely to be too "
            f"{'low' if ours < theirs else 'high'} as well."
        )
    return lines


def sections(cube: xr.Dataset) -> list[Section]:
    """None without observed flow."""
    if "kge" not in cube:
        return []
    simulated = some_sets(cube["simulated_flow"])
    observed, scored = cube["observed_flow"].values, cube["scored"].values > 0
    return [
        _hydrograph(cube, simulated, observed, scored),
        _durations(cube, simulated, observed, scored),
    ]


def _hydrograph(
    cube: xr.Dataset, simulated: np.ndarray, observed: np.ndarray, scored: np.ndarray
) -> Section:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    times = np.array([str(time)[:19] for time in cube["time"].values[[0, 1]]], "datetime64[s]")
    times = times[0] + np.arange(len(observed)) * (times[1] - times[0])
    low, middle, high = np.quantile(simulated, SHARES, axis=0)
    peak, reach = (
        np.where(scored[-1], observed, -1).argmax(),
        round(_AROUND_DAYS * 24 / float(cube["time_step"])),
    )
    figure, axes = new_figure(2, height=3.8, width_ratios=[2.2, 1], sharey=True)
    for one, shown, width in zip(
        axes, (slice(None), slice(max(peak - reach, 0), peak + reach)), (0.5, 1.2), strict=True
    ):
        one.plot(times[shown], observed[shown], color=ORANGE, linewidth=width, label="observed")
        one.plot(
            times[shown],
            middle[shown],
            color=BLUE,
            linewidth=width,
            alpha=0.8,
            label="median of the sets",
        )
        one.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        one.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes[1].fill_between(times[shown], low[shown], high[shown], color=BLUE, alpha=0.2, linewidth=0)
    for period, steps in zip(cube["period"].values, scored, strict=True):
        start = times[steps.argmax()]
        axes[0].axvline(start, color="black", linewidth=0.8)
        axes[0].annotate(period, (start, 1), (4, -12), ("data", "axes fraction"), "offset points")
    axes[0].set(ylabel="Discharge (m³/s)", ylim=(0, 1.12 * np.fmax(observed, high).max() or 1))
    figure.legend(
        *axes[1].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    table = [["Score", *cube["period"].values]]
    for name, label in _SCORES.items():
        points = np.quantile(cube[name].values, SHARES, axis=0).T
        table.append(
            [
                label,
                *(f"{b:.2f} ({a:.2f} to {c:.2f})" if np.isfinite(b) else "–" for a, b, c in points),
            ]
        )
    text = (
        f"The record, and the largest flood of the {cube['period'].values[-1]} with 5 to 95 % of the "
        "sets. Scores are the sets' median and 5 to 95 %; 1 is perfect. The objective is "
        "0.3 KGE + 0.5 PEAK + 0.2 MARE. The warm-up and gaps in the flow are not scored."
    )
    return Section("Simulated and observed flow", text, figure, table)


def _durations(
    cube: xr.Dataset, simulated: np.ndarray, observed: np.ndarray, scored: np.ndarray
) -> Section:
    figure, axes = new_figure(len(scored), height=3.6, sharey=True, squeeze=False)
    for one, period, steps in zip(axes[0], cube["period"].values, scored, strict=True):
        rarest = 1 / max(steps.sum(), 10)
        exceeded = 1 / (1 + np.geomspace(1 / rarest, 0.01, 150))
        curves = np.quantile(simulated[:, steps], 1 - exceeded, axis=1)
        low, middle, high = np.quantile(curves, SHARES, axis=1)
        one.fill_between(
            exceeded, low, high, color=BLUE, alpha=0.2, linewidth=0, label="5 to 95 % of the sets"
        )
        one.plot(exceeded, middle, color=BLUE, label="median")
        one.plot(
            exceeded,
            seen := np.quantile(observed[steps], 1 - exceeded),
            color=ORANGE,
            label="observed",
        )
        one.set(xscale="logit", xlabel="Exceeded (share of the time)", title=period)
        ticks = [tick for tick in (1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99) if tick >= rarest]
        one.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        one.minorticks_off()
        one.grid(alpha=0.25)
    if seen.max() > 0:
        axes[0, 0].set_yscale("log")
        axes[0, 0].set_ylim(bottom=seen[seen > 0].min() / 5)
    axes[0, 0].set_ylabel("Discharge (m³/s)")
    axes[0, 0].legend(frameon=False)
    return Section("Flow-duration curves", "Of the steps with observed flow.", figure)
