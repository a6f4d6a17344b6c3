"""How well the model and the interpolation do, and the levels of every site and point."""

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, GREY, MOST_ROWS, ORANGE, Section, level_cells, new_figure
from ffa.report.findings import design_period, number
from ffa.stats.smev.adequacy import PASS_SHARE
from ffa.stats.smev.status import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit

_MODELS = {"uncensored": "Uncensored SMEV", "mev": "MEV", "gev": "GEV by L-moments"}
_COLOURS = (GREY, ORANGE, "#009E73", "#CC79A7", BLUE)


def sections(one: xr.Dataset) -> list[Section]:
    """For the cube at one duration."""
    period = design_period(one)
    one = one.sel(return_period=period)
    found = [_models(one, period)] if np.isfinite(one["scale"].values).any() else []
    found += [_search(one)] if "passing" in one else []
    found += [_leave_one_out(one, period)] if "is_interpolated" in one else []
    found += [_density(one, period)] if "density" in one.dims else []
    found += [_places(one, "point", "ungauged_", period)] if "point" in one.dims else []
    return found + ([_places(one, "site", "", period)] if one.sizes.get("site", 0) > 1 else [])


def _percent(value: float) -> str:
    return f"{value:.1%}" if np.isfinite(value) else "–"


def _models(one: xr.Dataset, period: float) -> Section:
    def passing(inside: xr.DataArray) -> str:
        return f"{(inside.values >= PASS_SHARE).sum():,} of {np.isfinite(inside.values).sum():,}"

    rows = [
        ["Model", "Pass the test", f"Median {period:g}-year level over SMEV's"],
        ["SMEV", passing(one["maxima_inside"]), "1"],
        ["SMEV, annual maxima censored", passing(one["maxima_inside_censored"]), ""],
    ]
    for model, label in _MODELS.items() if "model" in one.dims else ():
        other = one[["compared_inside", "compared_level"]].sel(model=model).compute()
        ratio = (other["compared_level"] / one["return_level"].values).to_series().median()
        rows.append([label, passing(other["compared_inside"]), number(ratio)])
    text = (
        "A site passes if 90 % of its ranked annual maxima lie within the 5 to 95 % band of 1,000 "
        "simulated records. Some fail by chance, and the GEV is fitted to the very values that test "
        f"it. The median obesity index is {np.nanmedian(one['obesity_index'].values):.2f}, where an "
        "exponential tail has 0.75."
    )
    return Section(
        f"Does the model suit these places? ({float(one['duration']):g} h)", text, None, rows
    )


def _search(one: xr.Dataset) -> Section:
    figure, axes = new_figure(height=3)
    axes.plot(one["candidate"], 100 * one["passing"], "o-", color=BLUE)
    axes.axvline(float(one["censoring"]), color=GREY, linestyle="--")
    axes.set(xlabel="Share of storms censored", ylabel="Long records that pass (%)", ylim=(-3, 103))
    axes.grid(alpha=0.25)
    return Section("The search for the censoring", "The dashed line marks the choice.", figure)


def _leave_one_out(one: xr.Dataset, period: float) -> Section:
    rows = [["Method", f"{period:g}-year level", "Its bias", "Scale", "Shape", "Storms a year"]]
    chosen = one["interpolation"].attrs["chosen"]
    for method in one["interpolation"].values:
        errors = one.sel(interpolation=method)
        values = (
            float(errors["fractional_standard_error"]),
            errors["leave_one_out_error"].to_series().mean(),
            *errors["parameter_fractional_standard_error"].values,
        )
        rows.append([f"{method} (used)" if method == chosen else method, *map(_percent, values)])
    text = (
        f"Each of {one['is_interpolated'].values.sum():,} gauges is estimated from the others. The "
        "figures are root mean squares of the relative error against the gauge's own fit, so they "
        "include that fit's error of sampling."
    )
    return Section("Leaving each gauge out", text, None, rows)


def _density(one: xr.Dataset, period: float) -> Section:
    figure, panels = new_figure(4, height=3.8, sharex=True)
    km2, parameters = one["density"].values, one["parameter_density_error"]
    shown = {f"{period:g}-year level": one["density_error"]} | {
        name.replace("_", " ").capitalize(): parameters.sel(parameter=name)
        for name in one["parameter"].values
    }
    for axes, (title, errors) in zip(panels, shown.items(), strict=True):
        for method, colour in zip(one["interpolation"].values, _COLOURS, strict=True):
            axes.plot(km2, 100 * errors.sel(interpolation=method), ".-", color=colour, label=method)
        axes.set(title=title, xscale="log", xlabel="Area for each gauge (km²)", ylim=(0, None))
        axes.set_xticks(km2, [f"{area:g}" for area in km2], rotation=60)
        axes.minorticks_off()
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("Fractional standard error (%)")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=5, frameon=False)
    sizes = ", ".join(f"{count:.0f}" for count in one["density_gauges"].values)
    text = (
        f"The median gauge's error when it is estimated from random networks of {sizes} others, "
        "which keep a least spacing and so may fall short of the density. Kriging needs ten."
    )
    return Section("Thinner networks", text, figure)


def _places(one: xr.Dataset, dim: str, prefix: str, period: float) -> Section:
    columns = {"n_years": "Years"} if dim == "site" else {"gauge_distance_km": "To a gauge (km)"}
    columns |= {"scale": "Scale (mm)", "shape": "Shape", "storms_per_year": "Storms a year"}
    names = [
        *columns,
        "status",
        "flags",
        *(f"return_level{end}" for end in ("", "_lower", "_upper")),
    ]
    some = xr.Dataset({name: one[prefix + name].variable[:MOST_ROWS] for name in names}).compute()
    rows = [
        [dim.capitalize(), f"{period:g}-year level (mm)", *columns.values(), "Status and flags"]
    ]
    for at, (name, cell) in enumerate(zip(one[dim].values, level_cells(some), strict=False)):
        marks = [list(STATUS_SENTENCES)[some["status"].values[at]]]
        marks += [flag for flag in FLAG_SENTENCES if some["flags"].values[at] & flag_bit(flag)]
        rows.append(
            [str(name), cell, *(number(some[c].values[at]) for c in columns), ", ".join(marks)]
        )
    text = f"For {float(one['duration']):g} h."
    text += f" The first {MOST_ROWS:,}; the cube holds all." * (one.sizes[dim] > MOST_ROWS)
    return Section("Sites" if dim == "site" else "Ungauged places", text, None, rows)
