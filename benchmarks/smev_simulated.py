"""SMEV on synthetic storms of known tails: bias, coverage, and how often the test rejects.

python -m benchmarks.smev_simulated
"""

import numpy as np
import pandas as pd

from benchmarks.smev_records import daily_storms
from ffa.stats.smev.adequacy import PASS_SHARE
from ffa.stats.smev.fit import Options, fit_storms
from ffa.synthetic.ordinary import daily_rain

STORMS_A_YEAR = 60
# The depth in mm that a storm exceeds with a probability.
TAILS = {
    "Weibull, shape 0.8": lambda p: 8 * (-np.log(p)) ** (1 / 0.8),
    "Pareto, shape 0.1": lambda p: 8 * (p**-0.1 - 1) / 0.1,
    "Pareto, shape 0.2": lambda p: 8 * (p**-0.2 - 1) / 0.2,
    "Pareto, shape 0.4": lambda p: 8 * (p**-0.4 - 1) / 0.4,
}


def experiment(tail: str, n_years: int, n_records: int = 1000) -> dict[str, float]:
    """Shares and relative errors over many records."""
    days = pd.date_range("1901", f"{1900 + n_years}-12-31").to_numpy()
    rng, n = np.random.default_rng(n_years), np.full(n_records, STORMS_A_YEAR)
    storms = daily_storms(days, daily_rain(rng, len(days), n, TAILS[tail]))
    fit = fit_storms(storms, Options((100.0,)), np.arange(n_records, dtype="u8"))
    true_mm = TAILS[tail](1 - 0.99 ** (1 / STORMS_A_YEAR))
    error = fit["return_level"] / true_mm - 1
    is_covered = (fit["return_level_lower"] <= true_mm) & (true_mm <= fit["return_level_upper"])
    return {
        "scale": np.median(fit["scale"]),
        "shape": np.median(fit["shape"]),
        "n": np.median(fit["storms_per_year"]),
        "bias": error.mean(),
        "error": np.sqrt(np.mean(error**2)),
        "covered": is_covered.mean(),
        "rejected": np.mean(fit["maxima_inside"] < PASS_SHARE),
        "rejected, maxima censored": np.mean(fit["maxima_inside_censored"] < PASS_SHARE),
    }


if __name__ == "__main__":
    found = {(tail, years): experiment(tail, years) for tail in TAILS for years in (10, 20, 50)}
    print(pd.DataFrame(found).T.round(3).to_string())
