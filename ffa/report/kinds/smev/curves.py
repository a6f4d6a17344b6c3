"""A record's Weibull plot, and its frequency curve beside the GEV's."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, GREY, ORANGE, PERIOD_TICKS, Section, level_cells, new_figure
from ffa.report.findings import number
from ffa.stats.fit import fit_samples
from ffa.stats.smev.status import PARAMETERS
from ffa.stats.smev.weibull import return_levels

_MODELS = {"uncensored": ("Uncensored SMEV", ":"), "mev": ("MEV", "-.")}


def sections(one: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """For the cube at one duration; none if the place has no fit.

    The cube keeps the storms of a longest record alone, so only that one has a Weibull plot.
    """
    example = tuple(np.atleast_1d(one["example_event"].attrs["position"]).tolist())
    position = shown or example
    names = [name for name in one.data_vars if not str(name).startswith("ungauged_")]
    site = one[names].isel(dict(zip(one["n_years"].dims, position, strict=True))).compute()
    if site["status"].item():
        return []
    periods, maxima_mm = site["return_period"].values, site["annual_maximum"].values
    smooth = np.geomspace(1.05, max(periods.max(), site["n_years"].item() + 1), 120)
    gev_mm = fit_samples(
        maxima_mm[None, :, None],
        method="lmoments",
        return_periods=np.concatenate([periods, smooth]),
        intervals=None,
        min_years=3,
    ).return_level[0]
    has_storms = position == example and np.isclose(
        site["example_event"].max(), site["annual_maximum"].max()
    )
    figure, panels = new_figure(2 if has_storms else 1, squeeze=False)
    if has_storms:
        _weibull_plot(panels[0, 0], site)
    _frequency_curves(panels[0, -1], site, smooth, gev_mm[len(periods) :])
    title = (
        f"Site {site['site'].item()}"
        if "site" in site.coords
        else f"The cell at longitude {site['lon'].item():.3f}, latitude {site['lat'].item():.3f}"
    )
    censored = site["maxima_inside_censored"].item()
    text = (
        f"It has {site['n_years'].item()} years. "
        + ("On the left, a Weibull tail is a straight line. " if has_storms else "")
        + f"{site['maxima_inside'].item():.0%} of the annual maxima lie in the "
        "test's band, where 90% pass"
        + (f"; {censored:.0%} do when the fit has not seen them. " if censored >= 0 else ". ")
        + f"The obesity index is {site['obesity_index'].item():.2f}."
    )
    if (settings := json.loads(site.attrs["settings"]))["intervals"]:
        text += f" Band and brackets are {100 * settings['confidence']:g} % intervals."
    rows = zip(periods, level_cells(site), gev_mm, strict=False)
    table = [["Return period (years)", "SMEV (mm)", "GEV by L-moments (mm)"]]
    table += [[f"{period:g}", cell, number(level)] for period, cell, level in rows]
    return [Section(f"{title}, {float(site['duration']):g} h", text, figure, table)]


def _weibull_plot(axes: Any, site: xr.Dataset) -> None:
    depth_mm = site["example_event"].dropna("rank").values
    reduced = np.log(np.log((len(depth_mm) + 1) / np.arange(1, len(depth_mm) + 1)))
    fitted = len(depth_mm) - int(site["censoring"].item() * len(depth_mm) + 1e-9)
    axes.plot(
        reduced[fitted:], depth_mm[fitted:], ".", color=GREY, markersize=2, label="censored storms"
    )
    axes.plot(
        reduced[:fitted], depth_mm[:fitted], ".", color=BLUE, markersize=5, label="fitted storms"
    )
    ends = np.array([min(reduced[fitted - 1], -1), reduced[0] + 0.1])
    line_mm = site["scale"].item() * np.exp(ends / site["shape"].item())
    axes.plot(ends, line_mm, color="black", linewidth=0.8, label="Weibull")
    shown_mm = depth_mm[reduced > ends[0]]
    axes.set(
        yscale="log", xlabel="ln(−ln(probability of exceedance))", ylabel="Ordinary event (mm)"
    )
    axes.set(
        xlim=ends + np.array([0, 0.1]),
        ylim=(0.8 * shown_mm[-1], 1.3 * max(line_mm[1], depth_mm[0])),
    )
    low_mm, high_mm = axes.get_ylim()
    ticks = [
        tick
        for tick in np.outer(10.0 ** np.arange(-1, 4), [1, 2, 5]).ravel()
        if low_mm <= tick <= high_mm
    ]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", frameon=False)


def _frequency_curves(axes: Any, site: xr.Dataset, smooth: np.ndarray, gev_mm: np.ndarray) -> None:
    periods = site["return_period"].values
    maxima_mm = np.sort(site["annual_maximum"].dropna("year").values)[::-1]
    observed = (len(maxima_mm) + 1) / np.arange(1, len(maxima_mm) + 1)
    axes.plot(
        observed, maxima_mm, "o", color="black", markersize=3, alpha=0.6, label="annual maxima"
    )
    parameters = np.array([site[name].item() for name in PARAMETERS])
    axes.plot(smooth, return_levels(parameters, smooth), color=BLUE, label="SMEV")
    band = site["return_level_lower"].values, site["return_level_upper"].values
    axes.fill_between(periods, *band, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(smooth, gev_mm, "--", color=ORANGE, label="GEV")
    for model, (label, style) in _MODELS.items() if "compared_level" in site else ():
        axes.plot(periods, site["compared_level"].sel(model=model), style, color=GREY, label=label)
    axes.set(xscale="log", xlabel="Return period (years)", ylabel="Annual maximum (mm)")
    ticks = [tick for tick in PERIOD_TICKS if tick <= smooth[-1] * 1.01]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", frameon=False)
