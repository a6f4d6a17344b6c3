"""Every method's error at 120 British gauges, refitted without each and with the preprint's set.

Run `python -m benchmarks.peaks_british`. It prints the tables of docs/peaks.md.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import ffa
from ffa.io.errors import collected_warnings

UK = Path(__file__).resolve().parents[2] / "shared/data/rivers/peaks/uk"
SIZES = {
    "all": (0, np.inf),
    "under 100": (0, 100),
    "100 to 500": (100, 500),
    "over 500": (500, np.inf),
}


def british_study(folder: Path, output: Path) -> dict:
    """The refit, with the descriptors that a gauge without observed peaks would have too."""
    columns = {"time": "ipf_date", "value": "ipf_m3s", "year": "water_year"}
    return {
        "kind": "peaks",
        "output": output,
        "flow": {"path": str(folder / "daily/*.csv.gz"), "units": "m3/s"},
        "observed_peaks": {"path": str(folder / "annual.csv"), "units": "m3/s", "columns": columns},
        # The table has no gauge's elevation, so the catchment's mean stands in for it.
        "sites": {"path": str(folder / "gauges.csv"), "columns": {"elevation_m": "mean_alt_m"}},
        "descriptors": ["area_km2", "elevation_m", "bfihost19", "farl", "slope_ratio"],
        "year_start_month": 10,
        "return_periods": [2, 10, 50, 100, 1000],
    }


def coverage_percent(cube: xr.Dataset) -> xr.DataArray:
    """By method, how many intervals of the mean annual flood hold the observed one."""
    year = cube.sel(season="year")
    observed = year["observed_mean_annual_flood"]
    holds = (year["mean_annual_flood_lower"] <= observed) & (
        observed <= year["mean_annual_flood_upper"]
    )
    return 100 * holds.sum("site") / (year["status"] == 0).sum("site")


def scatter(cube: xr.Dataset, method: str) -> dict[str | float, float]:
    """The root mean square of ln(estimate / observed) * daily / estimate."""
    year = cube.sel(season="year")

    def of(error: xr.DataArray) -> xr.DataArray:
        ratio = 1 + error / 100
        scaled = np.log(ratio) * ratio.sel({"method": "daily"}) / ratio
        return np.sqrt((scaled.sel({"method": method}) ** 2).mean("site"))

    levels = of(year["return_level_error"]).to_series().round(3).to_dict()
    return {"mean": round(of(year["mean_annual_flood_error"]).item(), 3)} | levels


def _table(cubes: dict[str, xr.Dataset]) -> None:
    print("| Area (km²) | Method | Set | Mean | 10 years | 50 years | 100 years |")
    print("|---" * 7 + "|")
    for size, (low, high) in SIZES.items():
        area = cubes["refitted"]["area_km2"].values
        chosen = (area >= low) & (area < high)
        first = f"{size} ({chosen.sum()})"
        for method in cubes["refitted"]["method"].values:
            for name, cube in cubes.items():
                some = cube.isel(site=chosen)
                one = some.sel({"season": "year", "method": method})
                is_free = method in ("daily", "slope")
                if (one["status"] != 0).all() or (is_free and name == "preprint"):
                    continue
                levels = one["return_level_error"].sel(return_period=[10, 50, 100]).T
                cells = [
                    f"{abs(error).mean().item():.1f} ({error.mean().item():+.1f})"
                    for error in (one["mean_annual_flood_error"], *levels)
                ]
                row = [first, f"`{method}`", "" if is_free else name, *cells]
                print(f"| {' | '.join(row)} |".replace("-", "−"))
                first = ""


def _paired(cubes: dict[str, xr.Dataset]) -> None:
    """Each other method's absolute error less the default's, with the standard error over gauges."""
    errors = {
        name: cube["return_level_error"].sel(season="year", return_period=[10, 50, 100])
        for name, cube in cubes.items()
    }
    default = abs(errors["refitted"].sel({"method": "pv_lmoments"}))
    for name, error in errors.items():
        for method in error["method"].values:
            worse = abs(error.sel({"method": method})) - default
            if worse.notnull().all() and worse.any():
                spread = worse.std("site", ddof=1) / np.sqrt(worse.sizes["site"])
                pairs = zip(worse.mean("site").values, spread.values, strict=True)
                cells = " | ".join(f"{mean:+.1f} ± {error:.1f}" for mean, error in pairs)
                print(f"| `{method}` | {name} | {cells} |")


def main() -> None:
    """Run the studies, and print what they show."""
    with tempfile.TemporaryDirectory() as folder, collected_warnings():
        study = british_study(UK, Path(folder))

        def run(**changes: object) -> xr.Dataset:
            return ffa.run(study | changes, workers=1).load()

        cubes = {"refitted": run(), "preprint": run(coefficients="preprint", descriptors=None)}
        area_only = run(descriptors=["area_km2"], intervals=None)
    _table(cubes)
    _paired(cubes)
    fitted = cubes["refitted"]
    for name, cube in cubes.items():
        print(f"Observed means held, {name}:", coverage_percent(cube).to_series().round().to_dict())
    print("Fitted:", (fitted["status"] == 0).sel(season="year").sum("site").values)
    print("Trials:", *json.loads(fitted["coefficients"].attrs["trials"]), sep="\n  ")
    print("Mean:", json.loads(fitted["coefficients"].attrs["json"])["models"]["year"]["mean"])
    error = area_only["mean_annual_flood_error"].sel({"season": "year", "method": "pv_lmoments"})
    print(f"Area alone: {abs(error).mean().item():.1f} ({error.mean().item():+.1f})")
    for name, cube in cubes.items():
        year = cube.sel({"season": "year", "method": "pv_lmoments", "return_period": 100})
        level = year["observed_return_level"]
        holds = (year["return_level_lower"] <= level) & (level <= year["return_level_upper"])
        print(f"Observed 100-year levels held, {name}: {100 * holds.mean().item():.0f} %")
    small = coverage_percent(fitted.isel(site=fitted["area_km2"].values < 100))
    print(f"Observed means held under 100 km²: {small.sel({'method': 'pv_lmoments'}).item():.0f} %")
    for name in ("other_season_share", "other_flood_share"):
        print(f"{name}: {100 * fitted[name].mean().item():.0f} %")
    rejected = (fitted["cramer_von_mises_p"].sel(season="year") < 0.05).sum("site").values[:3]
    print("GEV rejected at 5 % (daily, slope, pv_event):", rejected)
    at_100 = fitted.sel(return_period=100, quantile=0.5)
    names = ["bootstrap_width", "bootstrap_gauges_width", "bootstrap_error", "bootstrap_overlap"]
    print(at_100[names].median("site").to_dataframe().round(2).to_string())
    for method in ("slope", "pv_event", "pv_lmoments"):
        print(f"Scatter of the preprint's set, {method}:", scatter(cubes["preprint"], method))


if __name__ == "__main__":
    main()
