"""The report of a counterfactual study."""

import json

import numpy as np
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
from ffa.report.findings import design_period, fit_cautions, number, spread

TITLE = "Flood frequency from local counterfactuals"
NOTES = (
    "Each catchment's annual peaks (local) are pooled with the peaks that its most similar "
    "neighbours' storms would have caused there, and a GEV distribution is fitted to them.",
    "All peaks are modelled quick runoff, from curve numbers and unit hydrographs. The model is not "
    "calibrated, and knows no snow, baseflow, dams or flood plains.",
    "The intervals show the uncertainty of a short record. They leave out the errors of the rain "
    "and of the model, and any change of climate.",
    "Method: Voit, Fauer and Heistermann (2026), Natural Hazards and Earth System Sciences 26, 2189.",
)


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    period = design_period(cube)
    names = [
        "return_level",
        "return_level_lower",
        "return_level_upper",
        "plausible",
        "quantile_skill_held_out",
    ]
    fits = cube[names].sel(return_period=period).compute()
    area_km2, years = cube["area_km2"].values, cube["year"].values
    lines = [
        f"{len(area_km2):,} catchments of {number(area_km2.min())} to {number(area_km2.max())} km², "
        f"{len(years):,} years ({years.min()} to {years.max()})."
    ]
    for domain in cube["domain"].values:
        local, pooled = (fits.sel(domain=domain, sample=name) for name in ("local", "pooled"))
        lines.append(
            f"Pooled {period:g}-year flood, neighbours within {domain} km: "
            f"{spread(pooled['return_level'].values, 'm³/s')}."
        )
        widths = np.array(
            [
                (fit["return_level_upper"] - fit["return_level_lower"]).values
                for fit in (local, pooled)
            ]
        )
        widths = widths[:, ~np.isnan(widths).any(axis=0)]
        if widths.size:
            lines.append(
                "Its interval is narrower than the local one in "
                f"{np.mean(widths[1] < widths[0]):.0%} of catchments."
            )
        lines.append(
            f"The shape is plausible (0 to 0.5) in {pooled['plausible'].values.mean():.0%} of pooled "
            f"fits and {local['plausible'].values.mean():.0%} of local ones."
        )
    if wild := int(cube["wild"].any("domain").sum()):
        lines.append(f"Fits that are wild, and must not be used: {wild:,}. See the warning.")
    return lines


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package."""
    names = ["status", "flags", "wild", "n_neighbours", "cut_by_edge", "neighbour_id"]
    fits, lines = cube[names].compute(), []
    n, wanted = cube.sizes["catchment"], json.loads(cube.attrs["settings"])["neighbours"]["count"]
    is_wild = fits["wild"].any("domain")
    if is_wild.any():
        worst = float((cube["return_level"] / cube["rain_limit"]).fillna(0).max())
        counts = ", ".join(
            f"{int(is_wild.sel(sample=name).sum()):,} {name}" for name in cube["sample"].values
        )
        lines.append(
            f"Some fits of the {n:,} catchments are wild: {counts}. Their tails are implausibly heavy"
            + (
                f", with levels up to {number(worst)} times what the heaviest rain on record could give"
                if worst > 1
                else ""
            )
            + ". Do not design with them: see the variable wild. It is typical where rain "
            "seldom exceeds the losses, so that most peaks are tiny. Check the curve number and "
            "the rain's step, or try  method: lmoments."
        )
    lines += fit_cautions(fits.sel(sample="pooled"), "pooled fits")
    if few := int((fits["n_neighbours"] < wanted).any("domain").sum()):
        lines.append(
            f"{few:,} of {n:,} catchments have fewer than {wanted} neighbours in some domain: "
            "see n_neighbours."
        )
    events = int((fits["neighbour_id"] > 0).sum()) * cube.sizes["year"]
    if lost := events - int(cube["counterfactual_peak"].count()):
        lines.append(
            f"{lost:,} of {events:,} moved storms have missing rain or leave the grid, and are left out."
        )
    if cut := int(fits["cut_by_edge"].sum()):
        lines.append(
            f"{cut:,} of {n:,} catchments touch the DEM's edge and may really be larger: see cut_by_edge."
        )
    return lines


def sections(cube: xr.Dataset) -> list[Section]:
    """A map, and the curves of a typical catchment."""
    period, first = design_period(cube), cube.isel(domain=0)
    levels = first["return_level"].sel(sample="pooled", return_period=period).values
    levels = np.where(first["wild"].sel(sample="pooled").values, np.nan, levels)
    has_local = first["status"].sel(sample="local").values == 0
    # Of the catchments that were fitted and are whole, the one of median size.
    merit = 4 * np.isfinite(levels) + 2 * has_local + ~cube["cut_by_edge"].values
    best = np.flatnonzero(merit == merit.max())
    shown = best[np.argsort(cube["area_km2"].values[best])[len(best) // 2]]
    return [
        _map(cube, levels, period, shown),
        _curves(first.isel(catchment=shown).drop_dims("node").compute()),
    ]


def _map(cube: xr.Dataset, levels: np.ndarray, period: float, shown: int) -> Section:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, NullFormatter

    nodes = np.stack([cube["outline_lon"].values, cube["outline_lat"].values], axis=1)
    rings = np.split(nodes, np.cumsum(cube["outline_nodes"].values)[:-1])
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
    as_map(axes, nodes[:, 1])
    ticks = LogLocator(subs=(1, 2, 5) if limits[1] < 1000 * limits[0] else (1,))
    bar = figure.colorbar(
        shapes, label=f"{period:g}-year flood (m³/s)", extend="both", ticks=ticks, format="%g"
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    text = (
        f"The pooled level at each subbasin's outlet, with neighbours within {cube['domain'].values[0]} km. "
        "Grey has no level, or a wild one. The catchment outlined in orange is shown below."
    )
    return Section(f"The {period:g}-year flood", text, figure)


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
    header = ["Return period (years)", "Local (m³/s)", "Pooled (m³/s)"]
    return Section(f"Catchment {one['catchment'].item()}", text, figure, [header, *rows])
