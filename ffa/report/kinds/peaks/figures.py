"""The figures of a peaks study. Each takes the season `year` of its cube."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import (
    BLUE,
    GREY,
    ORANGE,
    Section,
    gumbel,
    level_cells,
    new_figure,
    period_axis,
)
from ffa.report.findings import number


def hydrograph(one: xr.Dataset) -> Section:
    """The days around a gauge's largest flood, with baseflow and events."""
    from matplotlib.dates import ConciseDateFormatter

    flow, base, event = (one[f"hydrograph_{name}"].values for name in ("flow", "baseflow", "event"))
    days = np.datetime64(one["hydrograph_start"].item()) + np.arange(len(flow))
    figure, axes = new_figure(height=3.8)
    axes.plot(days, flow, color="black", linewidth=1.1, label="daily mean")
    axes.plot(days, base, "--", color=GREY, label="baseflow")
    peaks = np.unique(event[np.isfinite(event)]).astype(int)
    for turn, peak in enumerate(peaks):
        # An event's last day is often the next one's first, and is stored as that.
        is_own = event == peak
        is_own[1:] |= is_own[:-1] & np.isfinite(event[1:])
        colour = (BLUE, ORANGE)[turn % 2]
        axes.fill_between(days, base, flow, is_own, color=colour, alpha=0.35, linewidth=0)
    peaks = peaks[(peaks >= 0) & (peaks < len(flow))]
    axes.plot(days[peaks], flow[peaks], "v", color="black", markersize=5, label="event's peak")
    axes.set(ylabel="Flow (m³/s)", ylim=(0, None))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.legend(frameon=False)
    text = (
        f"The days around its largest daily flood, with the events {one['events_used'].item()}. "
        "Each shaded area is one event's direct volume."
    )
    return Section(f"Gauge {one['site'].item()}: baseflow and events", text, figure)


def curves(one: xr.Dataset, method: str) -> Section:
    """A gauge's daily, corrected and observed frequency curves."""
    figure, axes = new_figure()
    periods, corrected, daily = (
        one["return_period"].values,
        one.sel({"method": method}),
        one.sel({"method": "daily"}),
    )
    observed, longest = one["observed_return_level"].values, periods.max()
    for label, colour, levels, sample in (
        ("daily means", GREY, daily["return_level"].values, daily["annual_maximum"].values),
        ("observed peaks", ORANGE, observed, one["observed_peak"].values),
    ):
        known = np.sort(sample[np.isfinite(sample)])[::-1]
        if known.size:
            ranks = (len(known) + 1) / np.arange(1, len(known) + 1)
            axes.plot(gumbel(ranks), known, "o", color=colour, markersize=3.5, alpha=0.55)
            axes.plot(gumbel(periods), levels, "+-", color=colour, label=label)
            longest = max(longest, ranks[0])
    axes.plot(gumbel(periods), corrected["return_level"], "+-", color=BLUE, label=method)
    lower, upper = corrected["return_level_lower"].values, corrected["return_level_upper"].values
    text = "Dots are annual maxima, and lines the fitted levels."
    if np.isfinite(lower).any():
        top = axes.get_ylim()[1]
        axes.fill_between(gumbel(periods), lower, upper, color=BLUE, alpha=0.18, linewidth=0)
        axes.set_ylim(top=min(axes.get_ylim()[1], 2 * top))
        confidence = json.loads(one.attrs["settings"])["confidence"]
        text += f" Band and brackets are {100 * confidence:g} % intervals."
    if np.isfinite(corrected["mean_annual_flood_error"]):
        text += " Of the gauges with observed peaks, this one has the median error."
    period_axis(axes, longest)
    axes.set(ylabel="Flow (m³/s)", ylim=(0, None))
    axes.legend(loc="upper left", frameon=False)
    columns = (
        map(number, daily["return_level"].values),
        level_cells(corrected),
        map(number, observed),
    )
    rows = [[f"{period:g}", *cells] for period, *cells in zip(periods, *columns, strict=True)]
    header = ["Return period (years)", "Daily (m³/s)", f"{method} (m³/s)", "Observed (m³/s)"]
    return Section(f"Gauge {one['site'].item()}: frequency curves", text, figure, [header, *rows])


def error_by_area(year: xr.Dataset, method: str, period: float) -> Section:
    """The errors before and after the correction, against the catchment's area."""
    figure, panels = new_figure(2, 4.0, sharey=True)
    errors = {
        "Mean annual flood": year["mean_annual_flood_error"],
        f"{period:g}-year level": year["return_level_error"].sel(return_period=period),
    }
    for axes, (title, error) in zip(panels, errors.items(), strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        for name, colour in {"daily": GREY, method: BLUE}.items():
            points = year["area_km2"], error.sel({"method": name})
            axes.plot(*points, "o", color=colour, markersize=4, alpha=0.75, label=name)
        axes.set(title=title, xscale="log", xlabel="Catchment area (km²)")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("Error against observed peaks (%)")
    panels[0].legend(loc="lower right")
    return Section("Error against area", "Each gauge, in the years that have both records.", figure)
