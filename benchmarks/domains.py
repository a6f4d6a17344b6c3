"""The paper's four domains with its settings, on the synthetic region."""

import numpy as np

import ffa
from benchmarks.regions import REGIONAL

PERIODS = [20, 50, 100, 200]


def main() -> None:
    """Among plausible fits: the share with positive skill, and how much narrower intervals get."""
    study = REGIONAL.study(
        None,
        "domains",
        neighbours={"domains_km": [[0, 10], [0, 30], [30, 60], [60, 90]]},
        placement="every_subbasin",
        intervals="bootstrap_values",
        return_periods=PERIODS,
    )
    cube = ffa.run(study).drop_dims(["year", "node"]).load()
    print(f"Per cent, at {PERIODS} years")
    for domain in cube["domain"].values:
        fits = cube.sel(domain=domain)
        kept = fits.isel(catchment=fits["plausible"].all("sample"))
        width = kept["return_level_upper"] - kept["return_level_lower"]
        rows = {
            "positive skill": (kept["quantile_skill"].sel(sample="neighbours") > 0).mean(
                "catchment"
            ),
            "the same, year held out": (
                kept["quantile_skill_held_out"].sel(sample="neighbours") > 0
            ).mean("catchment"),
            "median narrowing": 1
            - (width.sel(sample="pooled") / width.sel(sample="local")).median("catchment"),
        }
        print(
            f"{domain} km: {kept.sizes['catchment']:,} of {fits.sizes['catchment']:,} catchments plausible"
        )
        for name, shares in rows.items():
            print(f"  {name:<26}{np.rint(100 * shares.values).astype(int).tolist()}")


if __name__ == "__main__":
    main()
