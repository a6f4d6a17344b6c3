"""A split-sample test on the Wupper network: fit the odd years and score the even, and the reverse.

Run `python -m benchmarks.idf_wupper [MODEL[:FORM] ...]`. The score is the quantile loss of the
held-out maxima, each relative to its site's median at that duration. Skill is against
`gev_lmoments`, over the sites and durations that both fit.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ffa.stats.idf.fit import Options, fit_maxima
from ffa.stats.idf.screening import screen
from ffa.stats.idf.vocabulary import MODELS
from ffa.stats.seeds import site_seeds

MAXIMA = Path(__file__).resolve().parents[2] / "shared/data/rain/subdaily/wupper_yearMax.csv"
PERIODS = np.array([2.0, 10.0, 50.0, 100.0])


def load() -> tuple[np.ndarray, np.ndarray]:
    """The screened maxima by site, duration and year, and the durations."""
    table = pd.read_csv(MAXIMA).assign(ds=lambda rows: (rows["ds"] * 60).round() / 60)
    maxima = table.set_index(["station", "ds", "year"])["xdat"].to_xarray()
    durations_h = maxima["ds"].values
    return screen(maxima.values, durations_h)[0], durations_h


def losses(maxima: np.ndarray, durations_h: np.ndarray, case: str) -> np.ndarray:
    """By site, duration, year and period; NaN without a maximum or a level."""
    model, _, form = case.partition(":")
    options = Options(model, form or "offset", PERIODS.tolist(), intervals=None)
    median = np.ma.median(np.ma.masked_invalid(maxima), axis=2).filled(np.nan)[..., None, None]
    loss = np.full((*maxima.shape, len(PERIODS)), np.nan)
    for half in (0, 1):
        fits = fit_maxima(
            maxima[..., half::2], durations_h, options, site_seeds(0, range(len(maxima)))
        )
        excess = (maxima[:, :, 1 - half :: 2, None] - fits["return_level"][:, :, None]) / median
        loss[:, :, 1 - half :: 2] = excess * (1 - 1 / PERIODS - (excess < 0))
    return loss


def main(cases: list[str]) -> None:
    """Print each case's skill, with its standard error from a bootstrap of the years."""
    maxima, durations_h = load()
    reference = losses(maxima, durations_h, "gev_lmoments")
    drawn = np.random.default_rng(0).integers(maxima.shape[2], size=(1000, maxima.shape[2]))
    print("model | skill in % at", *PERIODS, "years | maxima scored, % | CPU s")
    for case in cases:
        started = time.process_time()
        loss = losses(maxima, durations_h, case)
        both = np.isfinite(loss + reference)
        own, other = (np.where(both, one, 0).sum(axis=(0, 1)) for one in (loss, reference))
        skill = 100 * (1 - own.sum(axis=0) / other.sum(axis=0))
        error = 100 * (own[drawn].sum(axis=1) / other[drawn].sum(axis=1)).std(axis=0)
        cells = [f"{value:+.1f} ± {spread:.1f}" for value, spread in zip(skill, error, strict=True)]
        share = 100 * both.sum() / np.isfinite(reference).sum()
        print(
            case,
            *cells,
            f"{share:.0f}",
            f"{time.process_time() - started:.0f}",
            sep=" | ",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or [*MODELS[1:], "dgev_mle:simple", "dgev_mle:full"])
