"""The tables of an idf study."""

import numpy as np
import xarray as xr

from ffa.report.figures import MOST_ROWS, Section, level_cells
from ffa.report.findings import design_period, number
from ffa.report.kinds.idf.labels import label, place, shown_durations
from ffa.stats.idf.vocabulary import flag_names
from ffa.stats.status import STATUSES

_SCORES = {
    "error": "Error",
    "bias": "Bias",
    "concordance": "Concord.",
    "coverage": "Coverage",
    "anderson_darling_passed": "A–D",
    "failed": "Failed",
    "aic": "AIC",
    "waic": "WAIC",
}


def design(one: xr.Dataset) -> Section:
    """One place's depths by duration and return period."""
    depths = _depths(one)
    rows = []
    for hours, *columns in zip(
        one["duration"].values, *(depths[name].values for name in depths), strict=True
    ):
        level, lower, upper = ([number(value) for value in column] for column in columns)
        rows.append([label(hours), *level])
        if np.isfinite(columns[1]).any():
            rows.append(["", *(f"({low}–{high})" for low, high in zip(lower, upper, strict=True))])
    header = ["Duration", *(f"{years:g} years" for years in one["return_period"].values)]
    text = "Depths in mm. Divide by the duration in hours for the cube's intensities."
    return Section(f"Design rain at {place(one)}", text, None, [header, *rows])


def models(one: xr.Dataset, period: float) -> Section:
    """Each model's design depths at one place."""
    depths, names = _depths(one).sel(return_period=period), one["model"].values
    rows = [
        [label(hours), *level_cells(depths.sel(duration=hours))] for hours in one["duration"].values
    ]
    text = f"The {period:g}-year depth in mm at {place(one)}."
    return Section("The models side by side", text, None, [["Duration", *names], *rows])


def experiment(cube: xr.Dataset) -> Section:
    """The scores, by size of sample and model."""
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
        f"{cube.sizes['year']:,} years. All but AIC and WAIC are in per cent. The error is the median "
        "absolute one. Concordance is the share of fits within that level's own interval, and "
        "coverage the share of intervals that hold it. A–D is the share that pass Anderson–Darling."
    )
    return Section(
        "The perfect-model experiment", text, None, [["Model", "Years", *_SCORES.values()], *rows]
    )


def sites(fit: xr.Dataset, period: float) -> Section:
    """Each site's design depths, status and flags."""
    some = fit.drop_dims("year").isel(site=slice(MOST_ROWS)).sel(return_period=period).compute()
    shown, depths = shown_durations(fit), _depths(some)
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
        *(f"{period:g}-year depth in {label(h)} (mm)" for h in shown),
        "Status and flags",
    ]
    is_cut = some.sizes["site"] < fit.sizes["site"]
    text = f"The first {MOST_ROWS:,} sites; the cube holds all." if is_cut else "Every site."
    return Section("Sites", text, None, [header, *map(list, rows)])


def _depths(fit: xr.Dataset) -> xr.Dataset:
    return fit[["return_level", "return_level_lower", "return_level_upper"]] * fit["duration"]
