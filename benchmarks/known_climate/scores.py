"""How far the 100-year floods from short records lie from those of the whole simulation."""

from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np

from ffa.stats.seeds import site_seeds
from ffa.studies.counterfactual.fits import SAMPLES, fit_three_samples
from ffa.studies.settings import Fitting

RETURN_PERIOD = 100
RECORD_YEARS = 23
SIZE_EDGES_KM2 = (0, 30, 100, 300, 750)
RESAMPLES = 200

Draws = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Estimates:
    """100-year floods in m3/s by `[record, catchment]`, with the ends of their intervals."""

    level: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Scores:
    """Per cent, by group of catchments."""

    bias: np.ndarray
    median_bias: np.ndarray
    error: np.ndarray
    """The root of the mean squared relative error."""
    coverage: np.ndarray
    too_low: np.ndarray
    """The intervals that end below the truth."""


def estimate(own: np.ndarray, moved: np.ndarray, method: str) -> dict[str, Estimates]:
    """By sample, from each stretch of 23 years that `moved[catchment, neighbour, year]` has."""
    fitting = Fitting(return_periods=[RETURN_PERIOD], method=method)
    fits = []
    for record in range(moved.shape[-1] // RECORD_YEARS):
        years = slice(record * RECORD_YEARS, (record + 1) * RECORD_YEARS)
        seeds = site_seeds(record, range(len(own)))
        fits.append(fit_three_samples(own[:, years], moved[:, None, :, years], fitting, seeds))
    names = ("return_level", "return_level_lower", "return_level_upper")
    return {
        sample: Estimates(*(np.array([fit[name][:, 0, at, 0] for fit in fits]) for name in names))
        for at, sample in enumerate(SAMPLES)
    }


def true_floods(own: np.ndarray) -> np.ndarray:
    """Each catchment's 100-year flood, counted from its peaks: no distribution is assumed."""
    return np.quantile(own, 1 - 1 / RETURN_PERIOD, axis=1, method="median_unbiased")


def size_classes(area_km2: np.ndarray) -> dict[str, np.ndarray]:
    """Which catchments lie in each class of size."""
    return {
        f"{low}–{high}": (low <= area_km2) & (area_km2 < high)
        for low, high in pairwise(SIZE_EDGES_KM2)
    }


def score(
    found: Estimates,
    truth: np.ndarray,
    groups: list[np.ndarray],
    records: np.ndarray | slice = slice(None),
) -> Scores:
    """A missing interval counts as a miss, and a missing level makes its group's errors NaN."""
    relative = found.level[records] / truth - 1
    is_held = (found.lower[records] <= truth) & (truth <= found.upper[records])
    is_low = found.upper[records] < truth
    rows = [
        (
            relative[:, group].mean(),
            np.median(relative[:, group]),
            np.sqrt(np.mean(relative[:, group] ** 2)),
            is_held[:, group].mean(),
            is_low[:, group].mean(),
        )
        for group in groups
    ]
    return Scores(*(100 * np.array(rows).T))


def redrawn(own: np.ndarray, seed: int = 0) -> Draws:
    """Records drawn with replacement, each time with the truth that they give.

    Catchments share storms, so only whole records are independent. The truth is uncertain too.
    """
    by_record = own.reshape(len(own), -1, RECORD_YEARS)
    n = by_record.shape[1]
    draws = np.random.default_rng(seed).integers(n, size=(RESAMPLES, n))
    return [(drawn, true_floods(by_record[:, drawn].reshape(len(own), -1))) for drawn in draws]


def among_first(draws: Draws, n_records: int) -> Draws:
    """The draws as seen by estimates that were made from the first records alone."""
    return [(kept, truth) for drawn, truth in draws if len(kept := drawn[drawn < n_records])]


def standard_errors(found: Estimates, draws: Draws, groups: list[np.ndarray]) -> Scores:
    """The spread of the scores over `redrawn` records."""
    scores = [
        astuple(score(found, truth, groups, records))
        for records, truth in among_first(draws, len(found.level))
    ]
    return Scores(*np.std(scores, axis=0, ddof=1))
