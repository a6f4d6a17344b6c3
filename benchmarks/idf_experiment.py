"""The perfect-model experiment on a synthetic ensemble: 25 sites, 6 durations and 2,000 years.

Run `python -m benchmarks.idf_experiment [MODEL[:INTERVALS] ...]`. It fits 20 samples of 30 years,
as a study's `experiment` does, and also judges the intervals by the generator's true levels.
"""

import sys
import time

import numpy as np

from ffa.stats.idf.experiment import effective_levels, run_trial, sample_years, scores
from ffa.stats.idf.fit import Options
from ffa.stats.idf.vocabulary import MODELS
from ffa.stats.seeds import site_seeds
from ffa.synthetic.ensemble import draw_region

SITES, YEARS, SAMPLES, SAMPLE_YEARS, SEED = 25, 2000, 20, 30, 0
PERIODS = np.array([10.0, 100.0])
COLUMNS = (
    "model | error, 10 years | error, 100 years | bias | concordance | coverage | "
    "coverage of the true level | upper / lower | Anderson-Darling passed | AIC | WAIC | failed | CPU s"
)


def main(cases: list[str]) -> None:
    """Print a row for each case, as soon as it is done. Figures are of the 100-year level."""
    rng = np.random.default_rng(SEED)
    region = draw_region(SITES, rng)
    maxima = region.maxima_mm_h(YEARS, rng)
    effective, truth = effective_levels(maxima, PERIODS), region.true_levels_mm_h(PERIODS)
    samples = [maxima[..., sample_years(YEARS, SAMPLE_YEARS, i, SEED)] for i in range(SAMPLES)]
    seeds = site_seeds(SEED, range(SITES))
    print(COLUMNS)
    for case in cases:
        model, _, intervals = case.partition(":")
        options = Options(model, return_periods=PERIODS.tolist(), intervals=intervals or "auto")
        started = time.process_time()
        trials = [run_trial(sample, region.durations_h, options, seeds) for sample in samples]
        seconds = (time.process_time() - started) / SAMPLES
        found = scores(trials, effective)
        widths = [(t["return_level_upper"] / t["return_level_lower"])[..., 1] for t in trials]
        row = [
            *found["error"],
            *(found[name][1] for name in ("bias", "concordance", "coverage")),
            scores(trials, np.array([truth] * 3))["coverage"][1],
            np.nanmedian(widths),
            *(found[name] for name in ("anderson_darling_passed", "aic", "waic", "failed")),
            seconds,
        ]
        print(" | ".join([case, *(f"{value:.2f}" for value in row)]), flush=True)


if __name__ == "__main__":
    main(
        sys.argv[1:]
        or [*MODELS, "dgev_mle:bootstrap", "dgev_mle:independent", "bhm_duration:independent"]
    )
