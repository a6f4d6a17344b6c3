"""The report of a smev study."""

import numpy as np
import xarray as xr

from ffa.report.figures import Section
from ffa.report.findings import design_period, spread
from ffa.report.kinds.smev import curves, maps, tables
from ffa.stats.smev.status import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit

TITLE = "Rain extremes from every storm (SMEV)"
NOTES = (
    "A Weibull distribution is fitted to the largest storms of each site, which are taken as "
    "independent, of one kind, and drawn from an unchanging climate. A shape below 1 is a heavy tail.",
    "The intervals show the uncertainty of a short record if the tail is a Weibull's. Where rare "
    "weather brings the largest storms, SMEV's high levels are too low, and the test often misses it.",
    "Depths are those of fixed steps, with no correction for the hours of observation. An ungauged "
    "place's interval is for the level that a gauge there would have given.",
    "Method: Miniussi and Marra (2021), Journal of Hydrology 603, 126946.",
)
MEANINGS = STATUS_SENTENCES | FLAG_SENTENCES
ADVISED: dict[str, str] = {}


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    period, years, is_ok = design_period(cube), cube["year"].values, cube["status"].values == 0
    passes = is_ok & (cube["flags"].values & flag_bit("fails_test") == 0)
    lines = [
        f"{is_ok.all(axis=-1).sum():,} of {cube['n_years'].size:,} {_what(cube)} fitted, "
        f"{years.min()} to {years.max()}"
        + (f", {len(set(cube['member'].values))} members." if "member" in cube.coords else "."),
        f"With {float(cube['censoring']):.0%} of the storms censored, {passes.sum():,} of "
        f"{is_ok.sum():,} fits pass the Monte Carlo test.",
    ]
    for hours in cube["duration"].values:
        levels = cube["return_level"].sel(duration=hours, return_period=period).values
        lines.append(f"{period:g}-year level for {hours:g} h: {spread(levels, 'mm')}.")
    if "ungauged_status" in cube:
        method = cube["interpolation"].attrs["chosen"]
        errors = cube["fractional_standard_error"].sel(interpolation=method, return_period=period)
        lines.append(
            f"{(cube['ungauged_status'].values == 0).all(axis=-1).sum():,} ungauged places by "
            f"{method}. At gauges left out, it misses the {period:g}-year level by "
            f"{np.sqrt(np.mean(errors.values**2)):.1%} (root mean square)."
        )
    return lines


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package."""
    found = _counted(cube["status"].values, cube["flags"].values, _what(cube))
    if "ungauged_status" in cube:
        outcome = cube["ungauged_status"].values, cube["ungauged_flags"].values
        found += _counted(*outcome, "ungauged places")
    if "is_interpolated" in cube:
        left_out = ((cube["status"].values == 0) & ~cube["is_interpolated"].values).any(axis=-1)
        if left_out.any():
            found.append(f"{left_out.sum():,} fitted sites are left out of the interpolation.")
    n_years = cube["n_years"].values
    if "site" not in cube.dims and (short := (n_years > 0) & (n_years < cube.sizes["year"])).any():
        found.append(f"{short.sum():,} cells have years that are incomplete, and left out.")
    if (missing := cube["missing_steps"].values).any():
        found.append(
            f"{missing.sum():,} missing steps in the complete years of {np.count_nonzero(missing):,} "
            f"{_what(cube)} count as dry."
        )
    ratios = [
        cube[name].values for name in ("design_ratio", "ungauged_design_ratio") if name in cube
    ]
    if "design_grid" in cube.attrs["inputs"] and not any(np.isfinite(r).any() for r in ratios):
        found.append("No place with a level lies on the design grid. Check  sites:  and its  crs:.")
    return found


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """Figures show 24 hours, or the study's duration that is nearest to it."""
    one = cube.isel(duration=int(np.abs(np.log(cube["duration"].values / 24)).argmin()))
    return [*maps.sections(cube, one), *curves.sections(one, shown), *tables.sections(one)]


def _what(cube: xr.Dataset) -> str:
    return "sites" if "site" in cube.dims else "cells"


def _counted(status: np.ndarray, flags: np.ndarray, what: str) -> list[str]:
    """A sentence for each status and flag that some places have for some duration."""
    kinds = [
        (status == code, f"have no levels ({name}). {sentence}")
        for code, (name, sentence) in enumerate(STATUS_SENTENCES.items())
        if code
    ] + [
        (flags & flag_bit(name) > 0, f"are flagged {name}. {sentence}")
        for name, sentence in FLAG_SENTENCES.items()
    ]
    total = status[..., 0].size
    return [
        f"{has.any(axis=-1).sum():,} of {total:,} {what} {text}" for has, text in kinds if has.any()
    ]
