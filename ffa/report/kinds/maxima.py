"""The report of a maxima study."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import (
    BLUE,
    MOST_ROWS,
    Section,
    as_map,
    frequency_curve,
    level_cells,
    most_deserving,
    new_figure,
    plain,
    with_units,
)
from ffa.report.findings import design_period, fit_cautions, places_word, spread, units_of
from ffa.stats.status import FLAG_SENTENCES, STATUS_SENTENCES, STATUSES, flag_names

TITLE = "Return levels from annual maxima"
NOTES = (
    "A GEV distribution is fitted to each site's annual maxima, which are taken as independent and "
    "as drawn from an unchanging climate. A shape above 0 is a heavy tail.",
    "The intervals show the uncertainty of a short record, not the errors of measurement.",
    "Method: Coles (2001), An Introduction to Statistical Modeling of Extreme Values.",
)
MEANINGS = STATUS_SENTENCES | FLAG_SENTENCES
ADVISED: dict[str, str] = {}
_LEVEL = 0.05


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    period, years, status = design_period(cube), cube["year"].values, cube["status"].values
    levels = cube["return_level"].sel(return_period=period)
    lines = [
        f"{np.sum(status == 0):,} of {status.size:,} {places_word(cube)} fitted, "
        f"{years.min()} to {years.max()}"
        + (f", {len(set(cube['member'].values))} members." if "member" in cube.coords else "."),
        f"{period:g}-year level: {spread(levels.values, units_of(levels))}.",
    ]
    for name, test in (
        ("anderson_darling_p", "Anderson–Darling rejects the GEV"),
        ("trend_p", "Mann–Kendall finds a trend"),
    ):
        p_values = cube[name].values
        lines.append(
            f"At the {_LEVEL:.0%} level, {test} at {np.sum(p_values < _LEVEL):,} of "
            f"{np.isfinite(p_values).sum():,}."
        )
    return lines


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package."""
    return fit_cautions(cube, places_word(cube))


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """A map where places are known, one record's curve, and a table of sites."""
    period, dims = design_period(cube), cube["status"].dims
    merit = cube["n_years"].values * (cube["status"].values == 0)
    shown = shown or most_deserving(merit)
    found = [_curve(cube.isel(dict(zip(dims, shown, strict=True))).compute())]
    if "lon" in cube.coords and np.isfinite(cube["lon"].values).any() and merit.any():
        found.insert(0, _map(cube["return_level"].sel(return_period=period).compute(), period))
    return [*found, _sites(cube, period)] if cube.sizes.get("site", 0) > 1 else found


def _map(levels: xr.DataArray, period: float) -> Section:
    figure, axes = new_figure(height=6)
    low, high = np.nanpercentile(levels, [2, 98])
    lon, lat = (
        axis.transpose(*levels.dims).values for axis in xr.broadcast(levels["lon"], levels["lat"])
    )
    if levels.ndim == 2 and min(levels.shape) > 1:
        drawn = axes.pcolormesh(
            lon,
            lat,
            levels.values,
            vmin=low,
            vmax=high,
            shading="gouraud" if levels["lon"].ndim == 2 else "auto",
        )
    else:
        drawn = axes.scatter(
            lon, lat, c=levels.values, vmin=low, vmax=high, edgecolors="black", linewidths=0.3
        )
    as_map(axes, lat)
    figure.colorbar(drawn, label=plain(with_units(f"{period:g}-year level", levels)), extend="both")
    return Section(f"The {period:g}-year level", "Places without a level are blank.", figure)


def _curve(one: xr.Dataset) -> Section:
    figure, axes = new_figure()
    frequency_curve(axes, one, one["annual_maximum"].values, BLUE)
    axes.set_ylabel(plain(with_units("Annual maximum", one["return_level"])))
    title = (
        f"Site {one['site'].item()}"
        if "site" in one.coords
        else (f"The cell at longitude {one['lon'].item():.3f}, latitude {one['lat'].item():.3f}")
    )
    confidence = json.loads(one.attrs["settings"])["confidence"]
    text = (
        f"It has {one['n_years'].item()} years. "
        f"Band and brackets are {100 * confidence:g} % intervals."
    )
    rows = [
        [f"{period:g}", cell]
        for period, cell in zip(one["return_period"].values, level_cells(one), strict=True)
    ]
    return Section(
        title,
        text,
        figure,
        [["Return period (years)", with_units("Level", one["return_level"])], *rows],
    )


def _sites(cube: xr.Dataset, period: float) -> Section:
    some = cube.drop_dims("year").isel(site=slice(MOST_ROWS)).sel(return_period=period).compute()
    columns = (some[name].values for name in ("site", "n_years", "shape", "status", "flags"))
    rows = [
        [
            str(site),
            str(years),
            cell,
            "–" if status else f"{shape:.2f}",
            ", ".join([STATUSES[status], *flag_names(flags)]),
        ]
        for cell, site, years, shape, status, flags in zip(level_cells(some), *columns, strict=True)
    ]
    header = [
        "Site",
        "Years",
        with_units(f"{period:g}-year level", some["return_level"]),
        "Shape",
        "Status and flags",
    ]
    text = (
        f"The first {len(rows):,} sites; the cube holds all."
        if len(rows) < cube.sizes["site"]
        else "Every site."
    )
    return Section("Sites", text, None, [header, *rows])
