"""The report of a counterfactual study."""

import json

import numpy as np
import xarray as xr

from ffa.report.figures import Section
from ffa.report.findings import design_period, fit_cautions, number, spread
from ffa.report.kinds.counterfactual import catchments, gains
from ffa.stats.status import FLAG_SENTENCES, STATUS_SENTENCES

TITLE = "Flood frequency from local counterfactuals"
NOTES = (
    "Each catchment's annual peaks (local) are pooled with the peaks that its most similar "
    "neighbours' storms would have caused there, and a GEV distribution is fitted to them.",
    "All peaks are modelled quick runoff, from curve numbers and unit hydrographs. The model is not "
    "calibrated, and knows no snow, baseflow, dams or flood plains.",
    "Catchments are those of the DEM with its hollows filled. On lakes and flat land they can be "
    "long slivers that are not real.",
    "The intervals show the uncertainty of a short record. They leave out the errors of the rain "
    "and of the model, and any change of climate.",
    "Method: Voit, Fauer and Heistermann (2026), Natural Hazards and Earth System Sciences 26, 2189.",
)
MEANINGS = (
    STATUS_SENTENCES
    | FLAG_SENTENCES
    | {
        "wild": "The tail is implausibly heavy. Do not design with these levels.",
        "cut_by_edge": "The catchment touches the DEM's edge, and may really be larger.",
    }
)
ADVISED = {"sample": "pooled"}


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


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """A map and a catchment's curves, and then the whole study as the paper sums it up."""
    at = catchments.typical(cube) if shown is None else shown[0]
    return [*catchments.sections(cube, at), *gains.sections(cube)]
