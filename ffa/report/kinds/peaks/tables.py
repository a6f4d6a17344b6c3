"""The tables of a peaks study."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import MOST_ROWS, Section, level_cells
from ffa.report.findings import number
from ffa.stats.peak_status import BITS, STATUSES

_SAMPLES = {
    "observed": "Observed peaks",
    "daily": "Daily means",
    "all_gauges": "Corrected",
    "nested": "Corrected, nested",
}


def errors_by_method(year: xr.Dataset) -> Section:
    """Against the observed peaks."""

    def cell(errors: np.ndarray) -> str:
        known = errors[np.isfinite(errors)]
        return f"{np.abs(known).mean():.1f} ({known.mean():+.1f})" if known.size else "–"

    periods = year["return_period"].values
    shown = [period for period in periods if period in (10, 50, 100)] or [periods[-1]]
    rows = [["Method", "Gauges", "Mean annual flood", *(f"{period:g} years" for period in shown)]]
    for method in year["method"].values:
        one = year.sel({"method": method})
        mean = one["mean_annual_flood_error"].values
        levels = one["return_level_error"].sel(return_period=shown).values.T
        rows.append([str(method), str(np.isfinite(mean).sum()), *map(cell, [mean, *levels])])
    text = "Mean absolute error, and in brackets bias, in per cent of the observed peaks' value."
    return Section("Errors of each method", text, None, rows)


def bootstrap(level: xr.Dataset, period: float) -> Section:
    """The nested bootstrap's indices of one level."""
    level = level.isel(site=level["in_fit"].values == 1)
    names = ["bootstrap_width", "bootstrap_error", "bootstrap_overlap", "bootstrap_gauges_width"]
    medians = level[names].median("site")
    rows = [["Sample", "Width", "Error (%), median", "Error (%), 2.5 to 97.5", "Overlap (%)"]]
    for sample, label in _SAMPLES.items():
        one = medians.sel(sample=sample)
        low, middle, high = one["bootstrap_error"].sel(quantile=[0.025, 0.5, 0.975]).values
        against = [f"{middle:+.1f}", f"{low:+.0f} to {high:+.0f}", number(one[names[2]].item())]
        width = f"{one['bootstrap_width'].item():.2f}"
        rows.append([label, width, *(["–"] * 3 if sample == "observed" else against)])
    text = (
        "Medians over the gauges in the fit, by the model of pv_quantiles. Width is the interval "
        "over its median; error and overlap are against the observed peaks. Resampling gauges "
        f"alone gives a width of {medians['bootstrap_gauges_width'].item():.2f}."
    )
    return Section(f"Nested bootstrap of the {period:g}-year peak", text, None, rows)


def models_used(cube: xr.Dataset) -> Section:
    """The main coefficients, and how they were chosen."""

    def formula(terms: dict[str, float]) -> str:
        parts = (f"{w:+.3g}{'' if t == 'intercept' else f' {t}'}" for t, w in terms.items())
        return " ".join(parts).lstrip("+").replace(" +", " + ").replace(" -", " − ")

    used = json.loads(cube["coefficients"].attrs["json"])
    rows = [["Model", "Formula"]]
    if used["event_model"]:
        rows.append(["Divisor of an event's peak", formula(used["event_model"])])
    labels = {"mean": "divisor of the mean", "l2": "divisor of L2", "t3": "L-skewness"}
    for season, models in used["models"].items():
        rows += [
            [f"{season.capitalize()}, {label}", formula(models[key])]
            for key, label in labels.items()
            if key in models
        ]
    text = f"They hold only with the events {used['events']}. The cube has every model in full."
    if trials := json.loads(cube["coefficients"].attrs["trials"]):
        tried = "; ".join(
            f"{' + '.join([t['events'], *t['descriptors']])}, {t['error_percent']:.1f} %"
            for t in trials
        )
        text += f" The choice went by the left-out error of the mean annual flood: {tried}."
    return Section("Coefficients", text, None, rows)


def sites(year: xr.Dataset, method: str, period: float) -> Section:
    """Each gauge's design level, status and flags."""
    some = year.isel(site=slice(MOST_ROWS))
    one = some.sel({"method": method})
    daily, observed = some["return_level"].sel({"method": "daily"}), some["observed_return_level"]
    columns = (one["site"], one["n_years"], daily, observed, one["status"], one["flags"])
    rows = [
        [
            str(site),
            str(years),
            number(mean),
            cell,
            number(peak),
            ", ".join([STATUSES[status], *(name for name, bit in BITS.items() if flags & bit)]),
        ]
        for cell, site, years, mean, peak, status, flags in zip(
            level_cells(one), *(column.values for column in columns), strict=True
        )
    ]
    text = f"The {period:g}-year level, in m³/s." + (
        f" The first {len(rows):,} gauges; the cube holds all." * (len(rows) < year.sizes["site"])
    )
    header = ["Gauge", "Years", "Daily", method, "Observed", "Status and flags"]
    return Section("Gauges", text, None, [header, *rows])
