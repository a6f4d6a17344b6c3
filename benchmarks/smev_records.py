"""SMEV on the Trentino and Colorado gauges: short records, and gauges left out.

python -m benchmarks.smev_records [FOLDER of the networks]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ffa.stats.fit import fit_samples
from ffa.stats.kriging import in_space_km
from ffa.stats.smev.adequacy import PASS_SHARE, best_censoring, count_passes
from ffa.stats.smev.density import hull_area_km2, thinned_errors
from ffa.stats.smev.fit import Arrays, Options, fit_storms
from ffa.stats.smev.regional import Interpolation, Network, best_method
from ffa.stats.smev.series import tally_year, timeline
from ffa.stats.smev.status import COMPARISONS, INTERPOLATIONS, PARAMETERS
from ffa.stats.smev.storms import Storms, join_years, storm_rules
from ffa.stats.smev.weibull import fit_tail, rank_storms, return_levels

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "rain" / "network"
NETWORKS = {
    "trentino": ("trentino_daily.csv.gz", None),
    "colorado": ("colorado_daily_apr_oct.csv.gz", list(range(4, 11))),
}
CENTURY = np.array([100.0])


def daily_storms(days: np.ndarray, rain_mm: np.ndarray, months: list[int] | None = None) -> Storms:
    """The 24-hour storms of `rain_mm[site, day]`."""
    line, rules = timeline(days, 1, months, False), storm_rules([24], 86_400, 24, 0.1)
    reaches = (line.reach(year, rules) for year in range(len(line.labels)))
    width = line.tally_width(rules)
    tallies = [tally_year(rain_mm[:, at], *steps, rules, width) for at, *steps in reaches]
    return join_years(np.concatenate(tallies, axis=1), line.axis(), rules[0])


def read_network(folder: Path, name: str) -> tuple[Storms, Arrays, Network, np.ndarray]:
    """The storms, the fits, the network of the gauges that pass, and their standard errors."""
    file, months = NETWORKS[name]
    table = pd.read_csv(folder / file, index_col=0, parse_dates=True)
    sites = pd.read_csv(folder / f"{name}_stations.csv", index_col=0).loc[table.columns]
    storms = daily_storms(table.index.to_numpy(), table.to_numpy().T, months)
    fit = fit_storms(storms, Options((100.0,), compare=True), np.arange(len(sites), dtype="u8"))
    used = fit["maxima_inside"] >= PASS_SHARE
    network = Network(
        in_space_km(sites["lon"].to_numpy(), sites["lat"].to_numpy()),
        sites["elevation_m"].to_numpy(),
        np.column_stack([fit[parameter] for parameter in PARAMETERS]),
    )
    return storms, fit, network.subset(used), fit["log_standard_error"][used]


def short_records(storms: Storms, length: int, draws: int = 100) -> pd.DataFrame:
    """Fit `length` random years of each record of 40 or more, and score on the other years."""
    rng, rows = np.random.default_rng(length), []
    for site in np.flatnonzero(storms.kept.sum(axis=1) >= 40):
        years = rng.permuted(np.tile(np.flatnonzero(storms.kept[site]), (draws, 1)), axis=1)
        maxima_mm = storms.maxima_mm[site]
        cut = replace(
            storms,
            depth_mm=storms.depth_mm[site][years[:, :length]],
            kept=np.ones((draws, length), bool),
            group=np.arange(length),
        )
        unseen_mm = maxima_mm[years[:, length:]]
        periods = [unseen_mm.shape[1] + 1, 100]
        levels = {"smev": return_levels(fit_tail(rank_storms(cut), 0.9), periods)}
        for method in ("lmoments", "gmle", "mle"):
            sample = maxima_mm[years[:, :length], None]
            fits = fit_samples(sample, method=method, return_periods=periods, intervals=None)
            levels[f"gev {method}"] = fits.return_level
        for model, level_mm in levels.items():
            error, over_mm = level_mm[:, 0] / unseen_mm.max(axis=1) - 1, unseen_mm - level_mm[:, 1:]
            score = np.nanmean(over_mm * (0.99 - (over_mm < 0)))
            rows.append(
                (model, np.nanmean(error**2), np.nanmean(error), score, np.mean(over_mm > 0))
            )
    columns = ["model", "error", "bias", "100-year quantile score, mm", "years over that level"]
    table = pd.DataFrame(rows, columns=columns).groupby("model", sort=False)
    return table.mean().assign(error=lambda t: np.sqrt(t["error"]), sites=table.size())


def left_out(network: Network, at_site_error: np.ndarray) -> pd.DataFrame:
    """Each gauge from the others, which alone give the variograms, the method and the intervals."""
    truth_mm, rows = return_levels(network.parameters, CENTURY)[:, 0], []
    for gauge, level_mm in enumerate(truth_mm):
        others = np.arange(len(truth_mm)) != gauge
        rest = network.subset(others)
        best = best_method([rest], list(rest.methods))
        for method in INTERPOLATIONS:
            errors = rest.calibration(method, CENTURY), at_site_error[others]
            found = Interpolation(rest, method, CENTURY, *errors, 0.95, rest.far_km).at(
                network.places_km[~others], network.elevation_m[~others]
            )
            level, low, high = (
                found[f"return_level{end}"].item() for end in ("", "_lower", "_upper")
            )
            row = (level / level_mm - 1, low <= level_mm <= high)
            rows += [(method, *row), *[("best", *row)] * (method == best)]
    table = pd.DataFrame(rows, columns=["method", "error", "covered"]).groupby("method")
    return table.agg(
        rms=("error", lambda e: np.sqrt(np.mean(e**2))),
        median=("error", lambda e: e.abs().median()),
        covered=("covered", "mean"),
    ).loc[[*INTERPOLATIONS, "best"]]


def main(folder: Path) -> None:
    """Print every table."""
    for name in NETWORKS:
        storms, fit, network, at_site_error = read_network(folder, name)
        inside = [fit["maxima_inside"], fit["maxima_inside_censored"], *fit["compared_inside"].T]
        passing = [int((share >= PASS_SHARE).sum()) for share in inside]
        print(f"\n{name}: {(fit['status'] == 0).sum()} fitted; passing the test:")
        print(dict(zip(("smev", "maxima censored", *COMPARISONS), passing, strict=True)))
        print("search:", best_censoring(count_passes(storms, 10, 0)))
        print(f"km2 a gauge: {hull_area_km2(network.places_km) / len(at_site_error):.0f}")
        print("best:", best_method([network], list(network.methods)))
        print(
            {
                m: f"{np.sqrt(np.mean(network.errors(m, CENTURY)[:, 3] ** 2)):.3f}"
                for m in network.methods
            }
        )
        print(left_out(network, at_site_error).round(3))
        for km2 in (500, 1000):
            rms, _, size = thinned_errors(network, km2, 100, CENTURY, 0)
            print(f"{km2} km2, {size:.0f} gauges:", rms[:, 3].round(3))
        for length in (10, 20) if name == "trentino" else ():
            print(f"{length} years:\n{short_records(storms, length).round(3).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
