"""How many times faster than NumPy and SciPy the bootstrap of a peaks study is, in CPU time.

Run `python -m benchmarks.peaks_speed`. The maxima are synthetic, and of the preprint's size.
"""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.peaks_plain import plain_indices, plain_levels, plain_refits
from ffa.stats.lmoment_draws import resample_counts
from ffa.stats.nested_bootstrap import nested_bootstrap
from ffa.studies.peaks.coefficients import LEVELS, MIN_DIVISOR
from ffa.studies.peaks.corrections import statistics

GAUGES, YEARS, RESAMPLES = 653, 48, 1000
# Where time is in proportion to the gauges or the draws of years, some of them are timed.
_TIMED_GAUGES, _TIMED_DRAWS = 40, 100
_PERIOD = np.array([100.0])


def _seconds(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


def measure() -> dict[str, float]:
    """The plain version's time over ours: for the fits to resampled years, the nesting, and both."""
    rng = np.random.default_rng(0)
    maxima = rng.gumbel(100, 30, (GAUGES, YEARS))
    years, gauges = (resample_counts(rng, size, RESAMPLES) for size in (YEARS, GAUGES))
    daily = np.array([statistics(m, years, _PERIOD)[0][LEVELS] for m in maxima])
    design = np.ones((GAUGES, RESAMPLES, 3))
    design[..., 1] = rng.uniform(0.1, 0.6, (GAUGES, 1)) + rng.normal(0, 0.01, daily.shape)
    design[..., 2] = rng.uniform(3, 9, (GAUGES, 1))
    observed = daily / (design @ [0.9, -0.9, 0.02]) * rng.lognormal(0, 0.1, (GAUGES, 1))

    def nested(draws: int) -> None:
        arrays = (a[:, :draws] for a in (daily, observed, design))
        nested_bootstrap(
            *arrays, np.arange(GAUGES), gauges, least_divisor=MIN_DIVISOR, confidence=0.95
        )

    def plain_nested_s() -> float:
        start_s, some = time.process_time(), np.s_[:, :_TIMED_DRAWS]
        weights = plain_refits(design[some], (daily / observed)[some], gauges)
        refits_s = (time.process_time() - start_s) * RESAMPLES / _TIMED_DRAWS
        weights = np.tile(weights, (RESAMPLES // _TIMED_DRAWS, 1, 1))
        sites = list(zip(daily, observed, design, strict=True))[:_TIMED_GAUGES]
        sites_s = _seconds(lambda: [plain_indices(*site, weights) for site in sites])
        return refits_s + sites_s * GAUGES / _TIMED_GAUGES

    nested(2)
    plain_levels(maxima[0], years, _PERIOD)
    fits_s = np.array(
        [
            _seconds(lambda fit=fit: [fit(m, years, _PERIOD) for m in maxima[:_TIMED_GAUGES]])
            for fit in (plain_levels, statistics)
        ]
    )
    fits_s *= 2 * GAUGES / _TIMED_GAUGES
    nested_s = np.array([plain_nested_s(), _seconds(lambda: nested(RESAMPLES))])
    parts = {
        "peaks_fits_speedup": fits_s,
        "peaks_nesting_speedup": nested_s,
        "peaks_bootstrap_speedup": fits_s + nested_s,
    }
    return {name: float(plain / ours) for name, (plain, ours) in parts.items()}


if __name__ == "__main__":
    for name, ratio in measure().items():
        print(f"{name}: {ratio:.1f} times")
