"""The left-censored Weibull fit, and the distribution of annual maxima that follows from it.

Parameters lie along the last axis: the scale C in mm, the shape w, and the storms a year n.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ffa.stats.resampling import uniform
from ffa.stats.smev.status import MIN_TAIL_STORMS
from ffa.stats.smev.storms import Storms

CENSORING = 0.9
"""The share of storms whose depths are not fitted; Miniussi and Marra's choice for Germany."""


def return_levels(parameters: np.ndarray, return_periods: ArrayLike) -> np.ndarray:
    """C (-ln(1 - (1 - 1/T)^(1/n)))^(1/w), with the periods along the last axis."""
    scale, shape, n = (parameters[..., at, None] for at in range(3))
    exceedance = -np.expm1(np.log1p(-1 / np.asarray(return_periods, float)) / n)
    return np.asarray(scale * (-np.log(exceedance)) ** (1 / shape))


def annual_probability(parameters: np.ndarray, depth_mm: np.ndarray) -> np.ndarray:
    """(1 - exp(-(x/C)^w))^n: that no storm of a year exceeds `depth_mm[..., :]`."""
    scale, shape, n = (parameters[..., at, None] for at in range(3))
    with np.errstate(over="ignore"):
        return np.asarray((-np.expm1(-((depth_mm / scale) ** shape))) ** n)


@dataclass(frozen=True)
class Ranked:
    """Each site's ordinary events, from the largest down."""

    depth_mm: np.ndarray  # [site, rank], with 0 after the last
    log_depth: np.ndarray
    tag: np.ndarray  # twice the group of its year, plus 1 for an annual maximum
    storms: np.ndarray  # [site, group]
    years: np.ndarray  # [site, group]

    def n_fitted(self, censoring: float) -> np.ndarray:
        """How many storms lie above the threshold, by site."""
        n = self.storms.sum(axis=1)
        return np.asarray(n - (censoring * n + 1e-9).astype(np.int64))


def rank_storms(storms: Storms) -> Ranked:
    """Sort once, for every fit and resample."""
    # Positive floats sort as their bits do, so one fast sort carries the tags along.
    keys = storms.depth_mm.view(np.int32).astype(np.int64) << 32
    keys |= 2 * storms.group[:, None]
    sites, years = np.arange(len(keys))[:, None], np.arange(len(storms.group))
    keys[sites, years, storms.depth_mm.argmax(axis=2)] |= 1
    keys = keys.reshape(len(keys), -1)
    keys.sort(axis=1)
    counts = np.zeros((2, len(keys), storms.group.max() + 1), np.int64)
    np.add.at(counts[0], (sites, storms.group), np.count_nonzero(storms.depth_mm, axis=2))
    np.add.at(counts[1], (sites, storms.group), storms.kept.astype(np.int64))
    keys = keys[:, ::-1][:, : max(1, counts[0].sum(axis=1).max())]
    depth_mm = (keys >> 32).astype(np.int32).view(np.float32)
    log_depth = np.log(np.maximum(depth_mm, 1e-30), dtype=float)
    return Ranked(depth_mm, log_depth, keys.astype(np.int32), *counts)


def fit_tail(ranked: Ranked, censoring: float, *, censor_maxima: bool = False) -> np.ndarray:
    """`[site, parameter]`, NaN where too few storms are left or they are all alike.

    Least squares of ln x on ln(-ln(1 - i/(N + 1))) over the ranks floor(censoring N) + 1 to N.
    Censored storms, and with `censor_maxima` the annual maxima, keep their ranks.
    """
    seeds = np.zeros(len(ranked.tag), np.uint64)
    return _fits(ranked, censoring, censor_maxima, seeds, 0)[:, 0]


def resample_tail(ranked: Ranked, censoring: float, seeds: np.ndarray, count: int) -> np.ndarray:
    """Fits `[site, resample, parameter]` to whole years drawn with replacement."""
    return _fits(ranked, censoring, False, np.array(seeds, np.uint64), count)


def _fits(
    ranked: Ranked, censoring: float, censor_maxima: bool, seeds: np.ndarray, resamples: int
) -> np.ndarray:
    fits = np.full((len(seeds), max(resamples, 1), 3), np.nan)
    log_rank = np.log(np.arange(1.0, ranked.storms.max() * ranked.storms.shape[1] + 2))
    arrays = ranked.log_depth, ranked.tag, ranked.storms, ranked.years, log_rank
    _fit_lines(*arrays, float(censoring), int(censor_maxima), seeds, resamples > 0, fits)
    return fits


@njit(cache=True, nogil=True, error_model="numpy")
def _fit_lines(
    log_depth: np.ndarray,
    tag: np.ndarray,
    storms: np.ndarray,
    years: np.ndarray,
    log_rank: np.ndarray,
    censoring: float,
    skipped_tag: int,
    seeds: np.ndarray,
    resample: bool,
    fits: np.ndarray,
) -> None:
    copies, present = np.empty(years.shape[1], np.int64), np.empty(years.shape[1], np.int64)
    for site in range(len(fits)):
        n_groups = 0
        for group in range(len(present)):
            present[n_groups] = group
            n_groups += years[site, group] > 0
        for draw in range(fits.shape[1]):
            copies[:] = 0
            n = n_years = 0
            for i in range(n_groups):
                pick = int(uniform(seeds[site], draw * n_groups + i) * n_groups) if resample else i
                group = present[pick]
                copies[group] += 1
                n += storms[site, group]
                n_years += years[site, group]
            tail, log_all = n - int(censoring * n + 1e-9), log_rank[n]
            rank = event = used = 0
            sum_z = sum_y = sum_zz = sum_zy = 0.0
            top = y = np.nan
            while rank < tail:
                times = min(copies[tag[site, event] >> 1], tail - rank)
                if times and not tag[site, event] & skipped_tag:
                    top = top if used else log_depth[site, event]
                    y = log_depth[site, event] - top
                    used += times
                    for place in range(rank, rank + times):
                        z = np.log(log_all - log_rank[place])
                        sum_z += z
                        sum_y += y
                        sum_zz += z * z
                        sum_zy += z * y
                rank += times
                event += 1
            # A resample must count even if it is thin, or the interval would be too narrow.
            if used >= (2 if resample else MIN_TAIL_STORMS) and y < 0:
                slope = (used * sum_zy - sum_z * sum_y) / (used * sum_zz - sum_z * sum_z)
                fits[site, draw, 0] = np.exp(top + (sum_y - slope * sum_z) / used)
                fits[site, draw, 1] = 1 / slope
                fits[site, draw, 2] = n / n_years
