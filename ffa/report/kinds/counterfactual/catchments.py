"""The map of a counterfactual study, and one catchment's curves."""

import json

import numpy as np
import shapely
import xarray as xr

from ffa.report.figures import (
    BLUE,
    ORANGE,
    Section,
    as_map,
    frequency_curve,
    level_cells,
    new_figure,
)
from ffa.report.findings import design_period, number
from ffa.report.places import places_of


def sections(cube: xr.Dataset, shown: int) -> list[Section]:
    """With the neighbours of the first domain."""
    period, first = design_period(cube), cube.isel(domain=0)
    levels = first["return_level"].sel(sample="pooled", return_period=period).values
    levels = np.where(first["wild"].sel(sample="pooled").values, np.nan, levels)
    return [
        _map(cube, levels, period, shown),
        _curves(first.isel(catchment=shown).drop_dims("node").compute()),
    ]


def typical(cube: xr.Dataset) -> int:
    """Of the catchments that were fitted and are whole, the position of the one of median size."""
    fits = cube[["status", "wild"]].isel(domain=0).compute()
    is_good = (fits["status"] == 0) & ~fits["wild"]
    pooled, local = (is_good.sel(sample=name).values for name in ("pooled", "local"))
    merit = 4 * pooled + 2 * local + ~cube["cut_by_edge"].values
    best = np.flatnonzero(merit == merit.max())
    return int(best[np.argsort(cube["area_km2"].values[best])[len(best) // 2]])


def _map(cube: xr.Dataset, levels: np.ndarray, period: float, shown: int) -> Section:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, NullFormatter

    rings = [shapely.get_coordinates(outline) for outline in places_of(cube)[0].outlines()]
    # Small catchments are drawn over the large ones that hold them.
    order = np.argsort(-cube["area_km2"].values)
    positive = levels[levels > 0]
    limits = np.percentile(positive, [1, 99]) * (0.99, 1.01) if positive.size else (1, 10)
    shapes = PolyCollection(
        [rings[at] for at in order],
        array=np.ma.masked_invalid(np.maximum(levels[order], limits[0] / 2)),
        cmap=colormaps["viridis"].with_extremes(bad="#CCCCCC"),
        norm=LogNorm(*limits),
        edgecolors="white",
        linewidths=min(0.5, 8 / len(rings) ** 0.5),
    )
    figure, axes = new_figure(height=6.5)
    axes.add_collection(shapes)
    axes.plot(*rings[shown].T, color=ORANGE, linewidth=2)
    axes.autoscale_view()
    as_map(axes, cube["lat"].values)
    ticks = LogLocator(subs=(1, 2, 5) if limits[1] < 1000 * limits[0] else (1,))
    bar = figure.colorbar(
        shapes, label=f"{period:g}-year flood (m³/s)", extend="both", ticks=ticks, format="%g"
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    text = (
        f"The pooled level at each subbasin's outlet, with neighbours within {cube['domain'].values[0]} km. "
        "Grey has no level, or a wild one. The catchment outlined in orange is shown below."
    )
    return Section(f"The {period:g}-year flood", text, figure, is_stand_in=True)


def _curves(one: xr.Dataset) -> Section:
    own = one["annual_peak"].values
    pooled = np.concatenate([own, one["counterfactual_peak"].values.ravel()])
    figure, panels = new_figure(2, sharey=True, sharex=True)
    # The local fit comes last, since the view must hold its wider band.
    for axes, name, peaks, colour in (
        (panels[1], "pooled", pooled, BLUE),
        (panels[0], "local", own, ORANGE),
    ):
        frequency_curve(axes, one.sel(sample=name), peaks, colour)
        axes.set_title(f"{name.capitalize()}: {np.isfinite(peaks).sum():,} peaks")
    highest = max(np.nan_to_num(one["return_level"].values).max(), np.nan_to_num(pooled).max())
    panels[0].set(ylabel="Peak discharge (m³/s)", ylim=(0, 1.6 * highest or 1))
    columns = [level_cells(one.sel(sample=name)) for name in ("local", "pooled")]
    rows = [
        [f"{period:g}", *cells]
        for period, *cells in zip(one["return_period"].values, *columns, strict=True)
    ]
    confidence = json.loads(one.attrs["settings"])["confidence"]
    text = (
        f"{number(one['area_km2'].item())} km², with its outlet at longitude {one['lon'].item():.4f}, "
        f"latitude {one['lat'].item():.4f}. Bands and brackets are {100 * confidence:g} % intervals."
    )
    for name in ("local", "pooled"):
        if one["wild"].sel(sample=name):
            text += f" The {name} fit is wild: do not design with it."
            panels[int(name == "pooled")].set_title(f"{name.capitalize()}: wild, do not use")
    header = ["Return period (years)", "Local (m³/s)", "Pooled (m³/s)"]
    return Section(
        f"Catchment {one['catchment'].item()}", text, figure, [header, *rows], is_stand_in=True
    )
