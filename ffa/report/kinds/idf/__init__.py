"""The report of an idf study."""

import numpy as np
import xarray as xr

from ffa.report.figures import Section, most_deserving
from ffa.report.findings import design_period, places_word, spread
from ffa.report.kinds.idf import figures, tables
from ffa.report.kinds.idf.labels import label, shown_durations
from ffa.stats.idf.vocabulary import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit

TITLE = "Design storms: intensity, duration and frequency"
NOTES = (
    "Annual maxima are taken as drawn from an unchanging climate. All models but gev_lmoments tie "
    "the durations together in one curve, and those named bhm let sites borrow from each other.",
    "The intervals show the uncertainty of a short record. They hold neither errors of measurement "
    "nor the error of a curve that does not fit: compare it with the observed maxima.",
    "Levels are for a gauge or a cell, not for the mean over a catchment.",
    "Method: Rischmuller, Poschlod and Sillmann (2026), doi:10.5194/ascmo-12-1-2026.",
)
MEANINGS = STATUS_SENTENCES | FLAG_SENTENCES
ADVISED: dict[str, str] = {}
_MOST_NAMED = 5
_FAULTS = flag_bit("above_record") | flag_bit("outlier") | flag_bit("steady_rain")


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    first, period, years = cube.isel(model=0), design_period(cube), cube["year"].values
    is_fitted, hours = (first["status"] == 0).any("duration").values, cube["duration"].values
    lines = [
        f"{is_fitted.sum():,} of {is_fitted.size:,} {places_word(cube)} fitted by {first['model'].item()}, "
        f"for {label(hours[0])} to {label(hours[-1])}, {years.min()} to {years.max()}"
        + (f", {len(set(cube['member'].values))} members." if "member" in cube.coords else ".")
    ]
    for shown in shown_durations(cube):
        levels = first["return_level"].sel(return_period=period, duration=shown).values
        lines.append(f"{period:g}-year depth in {label(shown)}: {spread(levels * shown, 'mm')}.")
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
                text = f"{where.sum():,} of {where.size:,} {places_word(cube)} {finding}"
                found.setdefault(f"{text}{': ' * bool(names)}{named}. {sentence}", []).append(model)
    return [
        text if len(models) == cube.sizes["model"] else f"Under {', '.join(models)}, {text}"
        for text, models in found.items()
    ]


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """Maps where places are known, one place's curves and design table, and the comparisons."""
    first, period = cube.isel(model=0), design_period(cube)
    merit = (first["n_years"] * (first["status"] == 0)).sum("duration").compute()
    # The place that stands for all should not be one with a faulty gauge.
    is_sound = ((first["flags"] & _FAULTS) == 0).all("duration").values
    merits = merit.values * (is_sound if (merit.values * is_sound).any() else 1)
    at = shown or most_deserving(merits)
    one = cube.isel(dict(zip(merit.dims, at, strict=True))).compute()
    found = (
        [figures.curves(one.isel(model=0), period), tables.design(one.isel(model=0))]
        if merit.values[at]
        else []
    )
    if (
        "lon" in cube.coords
        and np.isfinite(cube["lon"].values).any()
        and merit.any()
        and merit.size > 1
    ):
        found.insert(0, figures.maps(first, period))
    if cube.sizes["model"] > 1:
        found.append(tables.models(one, period))
    if "sample_size" in cube.dims:
        found.append(tables.experiment(cube))
    return [*found, tables.sites(first, period)] if cube.sizes.get("site", 0) > 1 else found
