"""The report of a peaks study."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import Section, level_cells
from ffa.report.findings import design_period, number, spread
from ffa.report.peak_figures import curves, error_by_area, hydrograph
from ffa.stats.peak_status import BITS, FLAG_SENTENCES, STATUS_SENTENCES, STATUSES

TITLE = "Instantaneous flood peaks from daily flow"
NOTES = (
    "A daily mean flattens a flood's peak. The methods pv_* divide it by a linear function of p/V, "
    "the event's direct peak flow over its direct volume; slope uses the days on either side.",
    "A gauge with observed peaks is corrected by a fit that left it out, so its errors are those "
    "to expect at a gauge without them. For design at such a gauge, prefer its observed peaks.",
    "The GEV is fitted by L-moments to maxima that are taken as independent and as drawn from an "
    "unchanging climate. The intervals leave out the errors of the rating curve.",
    "Method: Bartens and Haberlandt (2021), a preprint that has since been revised. Its "
    "coefficients are German, and are used as divisors although it prints them as factors.",
)
_LEVEL = 0.05
_MOST_ROWS = 1000
_SAMPLES = {
    "observed": "Observed peaks",
    "daily": "Daily means",
    "all_gauges": "Corrected",
    "nested": "Corrected, nested",
}
MEANINGS = STATUS_SENTENCES | FLAG_SENTENCES
ADVISED = {"season": "year", "method": "pv_lmoments"}


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    method, period, used = _advised(cube), design_period(cube), _coefficients(cube)
    year = cube.sel(season="year")
    one, daily = year.sel({"method": method}), year.sel({"method": "daily"})
    factors = (one["mean_annual_flood"] / daily["mean_annual_flood"]).values
    origin = "the preprint's" if used["name"] == "preprint" else f"the set '{used['name']}'"
    if in_fit := int(cube["in_fit"].values.sum()):
        origin = f"fitted to {in_fit:,} gauges"
    lines = [
        f"{np.sum(one['status'].values == 0):,} of {cube.sizes['site']:,} gauges have levels by "
        f"{method}. Coefficients: {origin}, with the events {used['events']}.",
        f"Mean annual flood over that of the daily means: {spread(factors, 'times')}.",
        f"{period:g}-year peak: {spread(one['return_level'].sel(return_period=period).values, 'm³/s')}.",
    ]
    errors = one["mean_annual_flood_error"].values
    if (known := np.isfinite(errors)).any():
        before = np.abs(daily["mean_annual_flood_error"].values[known]).mean()
        lines.append(
            f"At {known.sum():,} gauges with observed peaks{', each left out of its fit' * bool(in_fit)}, "
            f"the mean annual flood is off by {np.abs(errors[known]).mean():.1f} % on average (bias "
            f"{errors[known].mean():+.1f} %); uncorrected, by {before:.1f} %."
        )
    for name, how in (("season", "in different seasons"), ("flood", "over 5 days apart")):
        if np.isfinite(shares := cube[f"other_{name}_share"].values).any():
            lines.append(
                f"The daily and the instantaneous maximum are {how} in "
                f"{100 * np.nanmean(shares):.0f} % of years."
            )
    p_values = daily["cramer_von_mises_p"].values
    lines.append(
        f"At the {100 * _LEVEL:g} % level, Cramér–von Mises rejects the GEV of the daily maxima at "
        f"{np.sum(p_values < _LEVEL):,} of {np.isfinite(p_values).sum():,} gauges."
    )
    return lines


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package. What holds for the advised method's year is told apart from the rest."""
    method, status, flags = _advised(cube), cube["status"].compute(), cube["flags"].compute()
    findings = [
        (status == code, f"No levels ({name})", sentence)
        for code, (name, sentence) in enumerate(STATUS_SENTENCES.items())
        if code
    ] + [
        ((flags & BITS[name]) > 0, f"Flagged {name}", text) for name, text in FLAG_SENTENCES.items()
    ]
    lines, minor = [], []
    if _coefficients(cube)["name"] == "preprint" and method.startswith("pv_"):
        lines.append(
            "The preprint's coefficients are German, and give British rivers too low peaks. "
            "Fit your own with observed_peaks where you can."
        )
    for where, what, sentence in findings:
        if count := int(where.sel({"season": "year", "method": method}).sum()):
            lines.append(f"{what}: {count:,} of {cube.sizes['site']:,} gauges. {sentence}")
        elif count := int(where.any(["season", "method"]).sum()):
            seasons, methods = (
                ", ".join(cube[dim].values[where.any(["site", other]).values])
                for dim, other in (("season", "method"), ("method", "season"))
            )
            minor.append(
                f"{what} in other results ({methods}; {seasons}): {count:,} of "
                f"{cube.sizes['site']:,} gauges. {sentence}"
            )
    return lines + minor


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """One gauge's hydrograph and curves, the errors, the coefficients and every gauge."""
    cube, method, period = cube.compute(), _advised(cube), design_period(cube)
    year = cube.sel(season="year")
    one = year.isel(site=shown[0] if shown else _typical(year.sel({"method": method})))
    found = [hydrograph(one), curves(one, method)]
    if np.isfinite(year["mean_annual_flood_error"]).any():
        if "area_km2" in cube and np.isfinite(cube["area_km2"]).any():
            found.append(error_by_area(year, method, period))
        found.append(_errors(year))
    if "bootstrap_width" in cube:
        found.append(_bootstrap(cube.sel(return_period=period), period))
    return [*found, _models(cube), _sites(year.sel(return_period=period), method, period)]


def _advised(cube: xr.Dataset) -> str:
    methods = list(cube["method"].values)
    return "pv_lmoments" if "pv_lmoments" in methods else str(methods[-1])


def _coefficients(cube: xr.Dataset) -> dict:
    return dict(json.loads(cube["coefficients"].attrs["json"]))


def _typical(one: xr.Dataset) -> int:
    """The gauge of median error, so that the page shows neither the best nor the worst."""
    errors = np.abs(one["mean_annual_flood_error"].values)
    if known := np.isfinite(errors).sum():
        return int(np.argsort(errors)[known // 2])
    return int(np.argmax(one["n_years"].values * (1 + 1000 * (one["status"].values == 0))))


def _errors(year: xr.Dataset) -> Section:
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


def _bootstrap(level: xr.Dataset, period: float) -> Section:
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


def _models(cube: xr.Dataset) -> Section:
    def formula(terms: dict[str, float]) -> str:
        parts = (f"{w:+.3g}{'' if t == 'intercept' else f' {t}'}" for t, w in terms.items())
        return " ".join(parts).lstrip("+").replace(" +", " + ").replace(" -", " − ")

    used = _coefficients(cube)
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


def _sites(year: xr.Dataset, method: str, period: float) -> Section:
    some = year.isel(site=slice(_MOST_ROWS))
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
