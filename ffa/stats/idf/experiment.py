"""The perfect-model experiment: fits to short samples, judged by the whole of a large ensemble."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import bdtrc, log_ndtr, ndtri_exp

from ffa.stats.idf.curves import reduced
from ffa.stats.idf.fit import BY_PERIOD, Options, fit_maxima
from ffa.stats.idf.screening import screen

# An effective level is no yardstick if fewer maxima than this reach it.
LEAST_EXCEEDANCES = 5
CONCORDANCE_CONFIDENCE = 0.95
# Where the approximation of the p-value in the R package gnFit gives 0.05.
ANDERSON_DARLING_AT_5_PERCENT = 0.752
_FARTHEST_VARIATE = (-3.3, 27.0)  # probabilities of 1e-12 from either end

Trial = dict[str, np.ndarray]


def effective_levels(values: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The (N / T)-th largest of N values, and its interval: `[3, site, duration, period]`.

    The interval is the bootstrap's, but exact: a resample's k-th largest reaches the i-th largest
    value if k or more draws fall among the top i, which is a binomial event.
    """
    descending, counts = -np.sort(-values, axis=2), np.sum(~np.isnan(values), axis=2)
    levels = np.full((3, *counts.shape, len(periods)), np.nan)
    tail = (1 - CONCORDANCE_CONFIDENCE) / 2
    for n in np.unique(counts):
        for at in np.flatnonzero(n / periods >= LEAST_EXCEEDANCES):
            rank = round(n / periods[at])
            reaches = bdtrc(rank - 1, int(n), np.arange(1, n + 1) / n)
            places = [rank - 1, *np.searchsorted(reaches, [1 - tail, tail])]
            for level, place in zip(levels, places, strict=True):
                level[counts == n, at] = descending[counts == n, place]
    return levels


def sample_years(n_years: int, size: int, sample: int, seed: int) -> np.ndarray:
    """The years of one sample. All sites, durations and models get the same."""
    return np.sort(np.random.default_rng([seed, size, sample]).choice(n_years, size, replace=False))


def run_trial(
    values: np.ndarray, durations_h: np.ndarray, options: Options, seeds: np.ndarray
) -> Trial:
    """Fit one sample, and keep what the scores need."""
    fits = fit_maxima(values, durations_h, options, seeds)
    used = screen(values, durations_h)[0]
    statistic = anderson_darling(
        np.where(used > 0, used, np.nan), fits["location"], fits["scale"], fits["shape"]
    )
    return {name: fits[name].astype(np.float32) for name in BY_PERIOD} | {
        "anderson_darling": statistic,
        "aic": 2 * (fits["n_parameters"] + fits["negative_log_likelihood"]),
        "waic": fits["waic"],
    }


def anderson_darling(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """A^2 (1 + 0.75 / n + 2.25 / n^2) of the standardised normal scores, by site and duration."""
    variate = reduced(
        np.sort(values, axis=2), location[..., None], scale[..., None], shape[..., None]
    )
    scores = ndtri_exp(-np.exp(-np.clip(variate, *_FARTHEST_VARIATE)))
    n = np.sum(~np.isnan(scores), axis=2, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        scores -= np.nansum(scores, axis=2, keepdims=True) / n
        scores /= np.sqrt(np.nansum(scores**2, axis=2, keepdims=True) / (n - 1))
        odd = 2 * np.arange(values.shape[2]) + 1
        terms = odd * log_ndtr(scores) + (2 * n - odd) * log_ndtr(-scores)
        statistic = -n - np.nansum(terms, axis=2, keepdims=True) / n
        return np.where(n > 2, statistic * (1 + 0.75 / n + 2.25 / n**2), np.nan)[..., 0]


def scores(trials: Sequence[Trial], effective: np.ndarray) -> dict[str, np.ndarray]:
    """Over all samples and sites, in per cent and by return period; the last four are single numbers.

    A fit that failed is in `failed` and in no other score.
    """
    level, lower, upper = (np.stack([trial[name] for trial in trials]) for name in BY_PERIOD)
    truth, low, high = effective
    is_judged = np.isfinite(level) & (truth > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = level / truth - 1
    by_period: dict[str, tuple[Callable[[np.ndarray], Any], np.ndarray, np.ndarray]] = {
        "error": (np.median, np.abs(error), is_judged),
        "bias": (np.median, error, is_judged),
        "concordance": (np.mean, (low <= level) & (level <= high), is_judged),
        "coverage": (np.mean, (lower <= truth) & (truth <= upper), is_judged & ~np.isnan(lower)),
    }
    found = {
        name: 100
        * np.array([_over(summary, array[..., t][counts[..., t]]) for t in range(level.shape[-1])])
        for name, (summary, array, counts) in by_period.items()
    }
    statistic = np.stack([trial["anderson_darling"] for trial in trials])
    passes = statistic[~np.isnan(statistic)] < ANDERSON_DARLING_AT_5_PERCENT
    found["anderson_darling_passed"] = np.array(100 * _over(np.mean, passes))
    failed = np.isnan(level[..., 0])[:, np.isfinite(truth).any(axis=-1)]
    found["failed"] = np.array(100 * _over(np.mean, failed))
    for name in ("aic", "waic"):
        means = np.array([_over(np.mean, t[name][~np.isnan(t[name])]) for t in trials])
        found[name] = np.array(_over(np.median, means[~np.isnan(means)]))
    return found


def _over(summary: Callable[[np.ndarray], Any], values: np.ndarray) -> float:
    return float(summary(values)) if values.size else np.nan
