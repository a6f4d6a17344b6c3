"""Whether a Weibull tail suits a place: the Monte Carlo test, the obesity index, the search."""

from functools import lru_cache

import numpy as np
from numba import njit

from ffa.stats.smev.storms import Storms
from ffa.stats.smev.weibull import CENSORING, Ranked, annual_probability, fit_tail, rank_storms

# As in Miniussi and Marra (2021), sections 2.3 and 3.1.
PASS_SHARE = 0.9
_RECORDS = 1000
_BAND = (0.05, 0.95)
_LONG_YEARS = 60

CANDIDATES = np.arange(20) / 20
_ENOUGH_LONG_RECORDS = 20
# Roberts's additive sequence covers the unit cube in four dimensions more evenly than chance.
_QUARTETS = np.sort(np.outer(np.arange(1, 2001), 1.1673039782614187 ** -np.arange(1, 5)) % 1)


@lru_cache(maxsize=256)
def rank_band(n_years: int, seed: int) -> np.ndarray:
    """`[2, rank]`: the 5 and 95 % points of each ranked maximum's probability, in 1,000 records.

    The probability of a maximum under the model that made it is uniform. So the simulated
    records depend on their length alone, and all sites of that length share them.
    """
    records = np.sort(np.random.default_rng([seed, n_years]).random((_RECORDS, n_years)))
    return np.asarray(np.quantile(records, _BAND, axis=0))


def share_inside(probability: np.ndarray, seed: int) -> np.ndarray:
    """The share of a site's maxima in the band, from their `probability[site, year]` or NaN."""
    ranked, lengths = np.sort(probability), np.isfinite(probability).sum(axis=1)
    share = np.full(len(ranked), np.nan)
    for n_years in np.unique(lengths[lengths > 0]).tolist():
        low, high = rank_band(n_years, seed)
        some = ranked[lengths == n_years, :n_years]
        share[lengths == n_years] = ((some >= low) & (some <= high)).sum(axis=1) / n_years
    return share


def count_passes(storms: Storms, min_years: int, seed: int) -> np.ndarray:
    """`[years, 1 + candidate]`: the records of each length, and those that pass at each censoring."""
    ranked, maxima_mm = rank_storms(storms), storms.maxima_mm
    passes = [
        share_inside(annual_probability(fit_tail(ranked, censoring), maxima_mm), seed) >= PASS_SHARE
        for censoring in CANDIDATES
    ]
    n_years = np.count_nonzero(ranked.years, axis=1)
    counts = np.zeros((ranked.years.shape[1] + 1, 1 + len(CANDIDATES)), np.int64)
    np.add.at(counts, n_years, np.column_stack([np.ones(len(n_years), int), *passes]))
    counts[:min_years] = 0
    return counts


def best_censoring(counts: np.ndarray) -> tuple[float, np.ndarray]:
    """The candidate that passes most long records, and the share that each passes.

    Long is over 60 years or, in a region with few such records, the longer half. Of candidates
    that tie, the nearest to 0.90 wins.
    """
    from_length = np.cumsum(counts[::-1], axis=0)[::-1]
    shortest = _LONG_YEARS + 1
    if shortest >= len(counts) or from_length[shortest, 0] < _ENOUGH_LONG_RECORDS:
        shortest = np.flatnonzero(2 * from_length[:, 0] >= from_length[0, 0])[-1]
    n_records, passes = from_length[shortest, 0], from_length[shortest, 1:]
    best = np.lexsort((np.abs(CANDIDATES - CENSORING), -passes))[0]
    return float(CANDIDATES[best]), passes / max(n_records, 1)


def obesity_index(ranked: Ranked) -> np.ndarray:
    """P(largest + smallest > the other two) of four ordinary events; 0.75 if exponential."""
    return _obesity(ranked.depth_mm, ranked.storms.sum(axis=1), _QUARTETS)


@njit(cache=True, nogil=True)
def _obesity(depth_mm: np.ndarray, n_storms: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    index = np.empty(len(depth_mm))
    for site in range(len(depth_mm)):
        x, n, obese = depth_mm[site], n_storms[site], 0
        for u in quartets:
            inner = x[int(u[1] * n)] + x[int(u[2] * n)]
            # Sums of tenths that tie must not be told apart by their rounding.
            obese += x[int(u[0] * n)] + x[int(u[3] * n)] > inner * (1 + 1e-6)
        index[site] = obese / len(quartets)
    return index
