"""The figures of an idf study. Each takes one model of its cube."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import GREY, Section, as_map, new_figure
from ffa.report.kinds.idf.labels import label, place, shown_durations

_COLOURS = ("#009E73", "#0072B2", "#D55E00")


def maps(fit: xr.Dataset, period: float) -> Section:
    """The design depth in about an hour and a day."""
    shown = shown_durations(fit)
    figure, row = new_figure(len(shown), squeeze=False)
    for axes, hours in zip(row[0], shown, strict=True):
        depths = (fit["return_level"].sel(return_period=period, duration=hours) * hours).compute()
        lon, lat = (
            a.transpose(*depths.dims).values for a in xr.broadcast(depths["lon"], depths["lat"])
        )
        known = depths.values[np.isfinite(depths.values)]
        low, high = np.percentile(known, [2, 98]) if known.size else (0, 1)
        if depths.ndim == 2 and min(depths.shape) > 1:
            shading = "gouraud" if depths["lon"].ndim == 2 else "auto"
            drawn = axes.pcolormesh(lon, lat, depths.values, vmin=low, vmax=high, shading=shading)
        else:
            drawn = axes.scatter(
                lon, lat, c=depths.values, vmin=low, vmax=high, edgecolors="black", linewidths=0.3
            )
        as_map(axes, lat)
        figure.colorbar(
            drawn, label=f"Depth in {label(hours)} (mm)", extend="both", location="top", shrink=0.8
        )
    return Section(f"The {period:g}-year depth", "Places without a level are blank.", figure)


def curves(one: xr.Dataset, period: float) -> Section:
    """One place's curves, with their bands and its maxima."""
    from matplotlib.ticker import LogLocator

    figure, axes = new_figure(height=5.6)
    hours, periods, maxima = (
        one[name].values for name in ("duration", "return_period", "annual_maximum")
    )
    observed = np.where(maxima > 0, maxima, np.nan)
    axes.plot(
        np.repeat(hours, maxima.shape[1]),
        observed.ravel(),
        "o",
        color=GREY,
        markersize=3,
        alpha=0.45,
        label="annual maxima",
    )
    shown = sorted({periods[np.abs(np.log(periods / usual)).argmin()] for usual in (2, 10, period)})
    for years, colour in zip(shown[::-1], _COLOURS[::-1], strict=False):
        fit = one.sel(return_period=years)
        axes.plot(hours, fit["return_level"], color=colour, label=f"{years:g} years")
        ends = (fit[f"return_level_{end}"].values for end in ("lower", "upper"))
        axes.fill_between(hours, *ends, color=colour, alpha=0.18, linewidth=0)
    axes.set(xscale="log", yscale="log", xlabel="Duration", ylabel="Intensity (mm/h)")
    # The view follows the fit and the data; an interval that is far wider runs off it.
    seen = np.concatenate(
        [observed.ravel(), one["return_level"].sel(return_period=shown).values.ravel()]
    )
    axes.set_ylim(0.7 * seen[seen > 0].min(), 2 * seen[seen > 0].max())
    apart = np.log(hours[-1] / hours[0]) / 16
    ticks = [hours[0]]
    for candidate in hours[1:]:
        ticks += [candidate] * bool(np.log(candidate / ticks[-1]) > apart)
    axes.set_xticks(ticks, [label(tick) for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_minor_formatter("")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    settings = json.loads(one.attrs["settings"])
    text = f"This record has {one['n_years'].max().item()} years, and no sound one has more maxima."
    if settings["intervals"]:
        text += f" Bands and brackets are {100 * settings['confidence']:g} % intervals."
    return Section(f"Curves at {place(one)}", text, figure)
