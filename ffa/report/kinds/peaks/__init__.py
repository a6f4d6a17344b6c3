"""The report of a peaks study."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import Section
from ffa.report.findings import design_period, spread
from ffa.report.kinds.peaks import figures, tables
from ffa.stats.peak_status import BITS, FLAG_SENTENCES, STATUS_SENTENCES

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
    found = [figures.hydrograph(one), figures.curves(one, method)]
    if np.isfinite(year["mean_annual_flood_error"]).any():
        if "area_km2" in cube and np.isfinite(cube["area_km2"]).any():
            found.append(figures.error_by_area(year, method, period))
        found.append(tables.errors_by_method(year))
    if "bootstrap_width" in cube:
        found.append(tables.bootstrap(cube.sel(return_period=period), period))
    return [
        *found,
        tables.models_used(cube),
        tables.sites(year.sel(return_period=period), method, period),
    ]


def _advised(cube: xr.Dataset) -> str:
    methods = list(cube["method"].values)
    return ADVISED["method"] if ADVISED["method"] in methods else str(methods[-1])


def _coefficients(cube: xr.Dataset) -> dict:
    return dict(json.loads(cube["coefficients"].attrs["json"]))


def _typical(one: xr.Dataset) -> int:
    """The gauge of median error, so that the page shows neither the best nor the worst."""
    errors = np.abs(one["mean_annual_flood_error"].values)
    if known := np.isfinite(errors).sum():
        return int(np.argsort(errors)[known // 2])
    return int(np.argmax(one["n_years"].values * (1 + 1000 * (one["status"].values == 0))))
