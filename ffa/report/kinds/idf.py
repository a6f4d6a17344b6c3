"""The report of an idf study."""

import json

import numpy as np
import xarray as xr

from ffa.io.clock import duration_label
from ffa.report.figures import GREY, Section, as_map, level_cells, most_deserving, new_figure
from ffa.report.findings import design_period, number, spread
from ffa.stats.idf.vocabulary import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit, flag_names
from ffa.stats.status import STATUSES

TITLE = "Design storms: intensity, duration and frequency"
NOTES = (
    "Annual maxima are taken as drawn from an unchanging climate. All models but gev_lmoments tie "
    "the durations together in one curve, and those named bhm let sites borrow from each other.",
    "The intervals show the uncertainty of a short record. They hold neither errors of measurement "
    "nor the error of a curve that does not fit: compare it with the observed maxima.",
    "Levels are for a gauge or a cell, not for the mean over a catchment.",
    "Method: Rischmuller, Poschlod and Sillmann (2026), doi:10.5194/ascmo-12-1-2026.",
)
_COLOURS = ("#009E73", "#0072B2", "#D55E00")
_MOST_ROWS = 1000
_MOST_NAMED = 5
_SCORES = {
    "error": "Error (%)",
    "bias": "Bias (%)",
    "concordance": "Concordance (%)",
    "coverage": "Coverage (%)",
    "anderson_darling_passed": "A–D passed (%)",
    "failed": "Failed (%)",
    "aic": "AIC",
    "waic": "WAIC",
}
MEANINGS = STATUS_SENTENCES | FLAG_SENTENCES
ADVISED: dict[str, str] = {}


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    first, period, years = cube.isel(model=0), design_period(cube), cube["year"].values
    is_fitted, hours = (first["status"] == 0).any("duration").values, cube["duration"].values
    lines = [
        f"{is_fitted.sum():,} of {is_fitted.size:,} {_what(cube)} fitted by {first['model'].item()}, "
        f"for {_label(hours[0])} to {_label(hours[-1])}, {years.min()} to {years.max()}"
        + (f", {len(set(cube['member'].values))} members." if "member" in cube.coords else ".")
    ]
    for shown in _shown_durations(cube):
        levels = first["return_level"].sel(return_period=period, duration=shown).values
        lines.append(f"{period:g}-year depth in {_label(shown)}: {spread(levels * shown, 'mm')}.")
    if np.isfinite(r_hat := first["r_hat"].values).any():
        lines.append(
            f"Chains: R-hat at most {np.nanmax(r_hat):.3f}, effective sample size at least "
            f"{np.nanmin(first['effective_sample_size'].values):.0f}, and at most "
            f"{np.nanmax(first['divergences'].values):.0f} divergences in a fit."
        )
    return lines


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package. Models that have the same finding at the same places share a sentence."""
    found: dict[str, list[str]] = {}
    for model in cube["model"].values:
        status, flags = (cube[name].sel(model=model).values for name in ("status", "flags"))
        findings = [
            (status == code, f"have no levels at some or all durations ({name})", sentence)
            for code, (name, sentence) in enumerate(STATUS_SENTENCES.items())
            if code
        ] + [
            (flags & flag_bit(name), f"are flagged {name}", text)
            for name, text in FLAG_SENTENCES.items()
        ]
        for by_duration, finding, sentence in findings:
            if (where := by_duration.any(axis=-1)).any():
                names = cube["site"].values[where].tolist() if "site" in cube.dims else []
                named = ", ".join(names[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)
                text = f"{where.sum():,} of {where.size:,} {_what(cube)} {finding}"
                found.setdefault(f"{text}{': ' * bool(names)}{named}. {sentence}", []).append(model)
    return [
        text if len(models) == cube.sizes["model"] else f"Under {', '.join(models)}, {text}"
        for text, models in found.items()
    ]


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """Maps where places are known, one place's curves and design table, and the comparisons."""
    first, period = cube.isel(model=0), design_period(cube)
    merit = (first["n_years"] * (first["status"] == 0)).sum("duration").compute()
    at = shown or most_deserving(merit.values)
    one = cube.isel(dict(zip(merit.dims, at, strict=True))).compute()
    found = (
        [_curves(one.isel(model=0), period), _design_table(one.isel(model=0))]
        if merit.any()
        else []
    )
    if (
        "lon" in cube.coords
        and np.isfinite(cube["lon"].values).any()
        and merit.any()
        and merit.size > 1
    ):
        found.insert(0, _maps(first, period))
    if cube.sizes["model"] > 1:
        found.append(_models(one, period))
    if "sample_size" in cube.dims:
        found.append(_experiment(cube))
    return [*found, _sites(first, period)] if cube.sizes.get("site", 0) > 1 else found


def _what(cube: xr.Dataset) -> str:
    return "sites" if "site" in cube.dims else "cells"


def _label(hours: float) -> str:
    return f"{hours:g} h" if hours >= 1 else duration_label(round(hours * 3600))


def _place(one: xr.Dataset) -> str:
    if "site" in one.coords:
        return f"site {one['site'].item()}"
    return f"longitude {one['lon'].item():.3f}, latitude {one['lat'].item():.3f}"


def _shown_durations(cube: xr.Dataset) -> list[float]:
    """Those nearest to an hour and to a day."""
    hours = cube["duration"].values
    return sorted({float(hours[np.abs(np.log(hours / usual)).argmin()]) for usual in (1, 24)})


def _depths(fit: xr.Dataset) -> xr.Dataset:
    return fit[["return_level", "return_level_lower", "return_level_upper"]] * fit["duration"]


def _maps(fit: xr.Dataset, period: float) -> Section:
    shown = _shown_durations(fit)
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
            drawn, label=f"Depth in {_label(hours)} (mm)", extend="both", location="top", shrink=0.8
        )
    return Section(f"The {period:g}-year depth", "Places without a level are blank.", figure)


def _curves(one: xr.Dataset, period: float) -> Section:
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
    axes.set_xticks(ticks, [_label(tick) for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_minor_formatter("")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    settings = json.loads(one.attrs["settings"])
    text = f"No record has more maxima than this one, of {one['n_years'].max().item()} years."
    if settings["intervals"]:
        text += f" Bands and brackets are {100 * settings['confidence']:g} % intervals."
    return Section(f"Curves at {_place(one)}", text, figure)


def _design_table(one: xr.Dataset) -> Section:
    depths = _depths(one)
    rows = []
    for hours, *columns in zip(
        one["duration"].values, *(depths[name].values for name in depths), strict=True
    ):
        level, lower, upper = ([number(value) for value in column] for column in columns)
        rows.append([_label(hours), *level])
        if np.isfinite(columns[1]).any():
            rows.append(["", *(f"({low}–{high})" for low, high in zip(lower, upper, strict=True))])
    header = ["Duration", *(f"{years:g} years" for years in one["return_period"].values)]
    text = "Depths in mm. Divide by the duration in hours for the cube's intensities."
    return Section(f"Design rain at {_place(one)}", text, None, [header, *rows])


def _models(one: xr.Dataset, period: float) -> Section:
    depths, models = _depths(one).sel(return_period=period), one["model"].values
    rows = [
        [_label(hours), *level_cells(depths.sel(duration=hours))]
        for hours in one["duration"].values
    ]
    text = f"The {period:g}-year depth in mm at {_place(one)}."
    return Section("The models side by side", text, None, [["Duration", *models], *rows])


def _experiment(cube: xr.Dataset) -> Section:
    scores = cube[[f"experiment_{name}" for name in _SCORES]].compute()
    judged = scores["experiment_error"].notnull().any(["model", "sample_size"])
    period = design_period(scores.isel(return_period=judged) if judged.any() else scores)
    rows = []
    for size in scores["sample_size"].values:
        for model in scores["model"].values:
            case = scores.sel(model=model, sample_size=size, return_period=period)
            values = [variable.item() for variable in case.data_vars.values()]
            rows.append(
                [model, str(size), *(f"{v:.1f}" if np.isfinite(v) else number(v) for v in values)]
            )
    text = (
        f"Fits to short samples, against the {period:g}-year level counted from all "
        f"{cube.sizes['year']:,} years. The error is the median absolute one. Concordance is the "
        "share of fits within that level's own interval, and coverage the share of intervals that hold it."
    )
    return Section(
        "The perfect-model experiment", text, None, [["Model", "Years", *_SCORES.values()], *rows]
    )


def _sites(fit: xr.Dataset, period: float) -> Section:
    some = fit.drop_dims("year").isel(site=slice(_MOST_ROWS)).sel(return_period=period).compute()
    shown, depths = _shown_durations(fit), _depths(some)
    notes = [
        ", ".join(
            [
                *(STATUSES[code] for code in np.unique(status)),
                *flag_names(np.bitwise_or.reduce(flags)),
            ]
        )
        for status, flags in zip(
            some["status"].sel(duration=shown).values, some["flags"].values, strict=True
        )
    ]
    columns = [level_cells(depths.sel(duration=hours)) for hours in shown]
    rows = zip(
        some["site"].values,
        some["n_years"].values.max(axis=1).astype(str),
        *columns,
        notes,
        strict=True,
    )
    header = [
        "Site",
        "Years",
        *(f"{period:g}-year depth in {_label(h)} (mm)" for h in shown),
        "Status and flags",
    ]
    is_cut = some.sizes["site"] < fit.sizes["site"]
    text = f"The first {_MOST_ROWS:,} sites; the cube holds all." if is_cut else "Every site."
    return Section("Sites", text, None, [header, *map(list, rows)])
