"""The chosen sets, and how well each method's sets stand for the ensemble."""

import numpy as np
import xarray as xr

from ffa.report.figures import Section
from ffa.report.findings import number
from ffa.report.kinds.continuous.floods import leading_method
from ffa.stats.downsizing.vocabulary import BANDS, BIASES, CRITERIA, EVALUATIONS, METHODS

_ROWS = {
    "points_outside": "Maxima outside the band",
    "points_outside_median": "… median set or scenario",
    "outside_half": "Members outside, threshold 0.5",
    "outside_tenth": "Members outside, threshold 0.1",
    "spread": "Width over the 90 % band's",
    "spread_top_half": "… largest half",
    "spread_top_tenth": "… largest tenth",
    "spread_top_twentieth": "… largest twentieth",
    "overlap": "Area over the 90 % band's",
    "overlap_of_range": "Area over the whole range's",
}


def sections(cube: xr.Dataset) -> list[Section]:
    """The evaluations need several sets and scenarios."""
    found = [_parameters(cube)]
    if cube.sizes["parameter_set"] > 1 and cube.sizes["scenario"] > 1:
        found += [_counts(cube), _criteria(cube)]
    return found


def _parameters(cube: xr.Dataset) -> Section:
    method = leading_method(cube)
    chosen = cube["chosen_set"].sel(selection=method).values
    table = [
        [
            "Parameter",
            "Units",
            *(f"{b}: set {n}" for b, n in zip(BANDS, chosen, strict=True)),
            "All sets",
        ]
    ]
    for name in map(str, cube.data_vars):
        if name.isupper():
            values = cube[name].values
            span = f"{number(values.min())} to {number(values.max())}"
            table.append([name, cube[name].attrs["units"], *map(number, values[chosen - 1]), span])
    table[1:] = sorted(table[1:])
    return Section(
        "The three sets", f"Chosen by {method}, from the years of all scenarios.", table=table
    )


def _counts(cube: xr.Dataset) -> Section:
    times, table = cube["times_chosen"].compute(), [["Method", *BANDS]]
    for method in METHODS:
        table.append([method])
        for counts in times.sel(selection=method).transpose("band", ...).values:
            most = np.argsort(-counts, kind="stable")[:3]
            table[-1].append(", ".join(f"{at + 1} ({counts[at]}×)" for at in most if counts[at]))
    text = "The sets chosen most often when each scenario chooses on its own."
    return Section("How often each set is chosen", text, table=table)


def _criteria(cube: xr.Dataset) -> Section:
    criteria = cube[[*BIASES, *CRITERIA]].sel(selection=list(METHODS)).compute()
    table = [["Criterion", *METHODS]]
    for name, label in zip(BIASES, ("Bias", "… largest half"), strict=True):
        table.append([label, *(f"{share:.2f}" for share in criteria[name].values)])
    for name, label in _ROWS.items():
        pairs = criteria[name].sel(evaluation=list(EVALUATIONS)).values
        table.append(
            [
                label,
                *(
                    " | ".join(f"{v:.2f}" if np.isfinite(v) else "–" for v in pair)
                    for pair in pairs
                ),
            ]
        )
    text = (
        "The bias is the share of scenarios in which the three curves touch or cross. The rest are "
        "medians over the scenarios, as leave-one-out | multi-scenario. The first chooses from all "
        "scenarios but one, and tests in that one against its sets. The second chooses in one, and "
        "tests against the other scenarios, so its band also spans their weather."
    )
    return Section("How well three sets stand for all", text, table=table)
