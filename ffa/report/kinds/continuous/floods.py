"""The frequency curves, beside the observed maxima."""

import json
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, GREY, ORANGE, Section, gumbel, new_figure, period_axis
from ffa.report.findings import number
from ffa.stats.downsizing.levels import SHARES, gringorten, gumbel_variate
from ffa.stats.downsizing.vocabulary import BAND_MEANING, SELECTIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN_SETS = 100


def leading_method(cube: xr.Dataset) -> str:
    """The study's `downsizing`."""
    return str(json.loads(cube.attrs["settings"])["downsizing"])


def some_sets(by_set: xr.DataArray) -> np.ndarray:
    """The values of all sets, or of a large ensemble's every so many."""
    return by_set[:: -(-by_set.sizes["parameter_set"] // _MOST_DRAWN_SETS)].values


def _within_range(cube: xr.Dataset) -> dict[str, tuple[int, int]]:
    """For each sample of observed maxima: how many lie in their simulated range, and of how many."""
    if "observed_peak" not in cube:
        return {}
    observed, expected = cube["observed_peak"].values, cube["expected_peak"].values
    inside = ((expected[:, 0] <= observed) & (observed <= expected[:, -1])).sum(axis=1)
    counts = zip(inside.tolist(), np.isfinite(observed).sum(axis=1).tolist(), strict=True)
    return dict(zip(cube["sample"].values, counts, strict=True))


def summary(cube: xr.Dataset) -> list[str]:
    """How the observed maxima lie among those of the scenarios."""
    counts = _within_range(cube)
    if "weather" not in cube.dims or not counts or not counts["with_gaps"][1]:
        return []
    line = "{} of {} observed annual maxima lie within the 90 % range of simulated records as long"
    more = "; {} of {} with the years that have gaps".format(*counts["with_gaps"])
    return [
        line.format(*counts["complete"])
        + more * (counts["with_gaps"][1] > counts["complete"][1])
        + "."
    ]


def sections(cube: xr.Dataset) -> list[Section]:
    """The Gumbel plot and the table of levels."""
    method, curves = leading_method(cube), cube["set_curve"].compute()
    at = gumbel(curves["curve_period"].values)
    figure, axes = new_figure(height=5.2)
    lines = axes.plot(at, some_sets(curves).T, color=GREY, linewidth=0.5, alpha=0.4)
    lines[0].set_label("each parameter set")
    low, _, high = np.quantile(curves.values, SHARES, axis=0)
    axes.fill_between(
        at, low, high, color=BLUE, alpha=0.15, linewidth=0, label="5 to 95 % of the sets"
    )
    chosen = cube["chosen_set"].sel(selection=method).compute()
    for band, style in (("supremum", "--"), ("median", "-"), ("infimum", ":")):
        own = int(chosen.sel(band=band))
        axes.plot(
            at,
            curves.sel(parameter_set=own),
            style,
            color=BLUE,
            linewidth=2,
            label=f"{band}: set {own}",
        )
    if "observed_peak" in cube:
        complete, with_gaps = cube["observed_peak"].values
        if np.isfinite(with_gaps).sum() > np.isfinite(complete).sum():
            plot_maxima(axes, with_gaps, "observed, with years that have gaps (at least)", "white")
        plot_maxima(axes, complete, "observed", ORANGE)
    period_axis(axes, max(float(curves["curve_period"][-1]), 10))
    axes.set_ylabel("Discharge (m³/s)")
    axes.legend(loc="upper left", frameon=False)

    levels = cube["return_level"].compute()
    order = list(reversed(SELECTIONS))
    table = [["Return period (years)", *order]]
    for period in levels["return_period"].values:
        rows = levels.sel(return_period=period, selection=order).values
        cells = [
            number(b) + f" ({number(a)} to {number(c)})" * bool(np.isfinite(b)) for a, b, c in rows
        ]
        table.append([f"{period:,g}", *cells])
    text = (
        f"Annual maxima of all scenarios at Gringorten's positions, with the three sets chosen by "
        f"{method}. The table gives the median, and the infimum to the supremum, in m³/s. {BAND_MEANING}"
    )
    return [Section("Flood frequency", text, figure, table)]


def plot_maxima(axes: "Axes", maxima: np.ndarray, label: str, fill: str) -> np.ndarray:
    """Those that are known, as points on a Gumbel axis. Returns their places."""
    known = np.sort(maxima[np.isfinite(maxima)])
    at = gumbel_variate(gringorten(len(known)))
    if len(known):
        axes.plot(at, known, "o", color=ORANGE, markerfacecolor=fill, markersize=5, label=label)
    return at
