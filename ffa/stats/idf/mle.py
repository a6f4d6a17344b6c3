"""Maximum likelihood for the duration-dependent GEV, with intervals from resampled years."""

import math
from typing import Any

import numpy as np
from numba import njit
from scipy.special import stdtrit

from ffa.stats.idf.curves import levels_mm_h
from ffa.stats.idf.newton import WORK_SHAPE, maximise
from ffa.stats.idf.samples import Samples
from ffa.stats.idf.vocabulary import ETA, FREE_PARAMETERS, MU, PARAMETERS, SHAPE, SIGMA, THETA
from ffa.stats.likelihood import LANES
from ffa.stats.resampling import MAX_GROUPS, RESAMPLES, uniform

JACKKNIFE, WHOLE_YEARS, SINGLE_VALUES = range(3)
_RESAMPLING = {"auto": JACKKNIFE, "bootstrap": WHOLE_YEARS, "independent": SINGLE_VALUES}
# With more failed refits than this share, the rest would not stand for all.
MOST_FAILED = 0.1
_BATCH_LEVELS = 2**20


def estimate(samples: Samples, durations_h: np.ndarray, form: str) -> tuple[np.ndarray, np.ndarray]:
    """Parameters `[site, 7]` and the negative log-likelihood; NaN where there is no maximum."""
    free = FREE_PARAMETERS[form]

    def climb(start: np.ndarray, free: int) -> tuple[np.ndarray, np.ndarray]:
        found, cost = start.copy(), np.empty(len(start))
        _fit_sites(samples.x, samples.n, durations_h, found, free, np.empty(WORK_SHAPE), cost)
        return found, cost

    shortest_h = durations_h[samples.is_long.argmax(axis=1)]
    start = _gumbel_start(samples, durations_h, shortest_h * (0.5 if free > THETA else 0))
    best, least = climb(start, min(free, FREE_PARAMETERS["offset"]))
    if form == "full":
        # This form can have several maxima. Going on from the smaller one's never ends below it.
        starts = [best, *(_gumbel_start(samples, durations_h, shortest_h * k) for k in (0, 4))]
        least[:] = np.inf
        for found, cost in [climb(start, free) for start in starts]:
            best, least = np.where((cost < least)[:, None], found, best), np.fmin(cost, least)
    best[:, SIGMA] = np.exp(best[:, SIGMA])
    is_found = np.isfinite(least)
    return np.where(is_found[:, None], best, np.nan), np.where(is_found, least, np.nan)


def _gumbel_start(samples: Samples, durations_h: np.ndarray, theta_h: np.ndarray) -> np.ndarray:
    """A line through the medians' logarithms, and a shape of 0, under which any value is possible."""
    n, log_offset = samples.n, np.log(durations_h + theta_h[:, None])
    medians = np.take_along_axis(samples.x, n[..., None] // 2, axis=2)[..., 0]
    log_median, weight = np.log(np.where(n > 0, medians, 1)), n / n.sum(axis=1, keepdims=True)
    centred = log_offset - np.sum(weight * log_offset, axis=1, keepdims=True)
    slope = np.sum(weight * centred * log_median, axis=1) / np.sum(weight * centred**2, axis=1)
    start = np.zeros((len(n), len(PARAMETERS)))
    start[:, ETA], start[:, THETA] = np.clip(-slope, 0.05, 0.95), theta_h
    scaled = samples.wet * np.exp(start[:, ETA, None] * log_offset)[..., None]
    mean = np.nanmean(scaled, axis=(1, 2))
    # A Gumbel distribution's mean absolute deviation is almost its scale.
    sigma0 = np.nanmean(np.abs(scaled - mean[:, None, None]), axis=(1, 2))
    start[:, MU], start[:, SIGMA] = mean / sigma0 - np.euler_gamma, np.log(sigma0)
    return start


@njit(cache=True, nogil=True)
def _fit_sites(
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    parameters: np.ndarray,
    free: int,
    work: np.ndarray,
    cost: np.ndarray,
) -> None:
    for site in range(len(n)):
        cost[site] = maximise(x[site], n[site], durations_h, parameters[site], free, work)


def interval(
    samples: Samples,
    durations_h: np.ndarray,
    form: str,
    parameters: np.ndarray,
    periods: np.ndarray,
    intervals: str,
    confidence: float,
    seeds: np.ndarray,
) -> np.ndarray:
    """The lower and upper ends `[2, site, duration, period]`; NaN where refits fail.

    `auto` is Student's interval on the level's logarithm, with the variance of a jackknife over
    years. The bootstraps give percentiles.
    """
    resampling, width = _RESAMPLING[intervals], samples.x.shape[2]
    count = min(width, MAX_GROUPS) if resampling == JACKKNIFE else RESAMPLES
    ends = np.empty((2, len(parameters), len(durations_h), len(periods)))
    size = max(1, _BATCH_LEVELS // (count * len(durations_h) * len(periods)))
    for low in range(0, len(parameters), size):
        at = np.arange(low, min(low + size, len(parameters)))
        some = samples.of(at)
        refits = np.repeat(parameters[at, None], count, axis=1)
        refits[..., SIGMA] = np.log(refits[..., SIGMA])
        tried = (
            np.minimum(some.n_wet_years, count)
            if resampling == JACKKNIFE
            else np.full(len(at), count)
        )
        _refit(
            some.x,
            some.year,
            some.n,
            some.n_wet_years,
            durations_h,
            FREE_PARAMETERS[form],
            resampling,
            seeds[at],
            tried,
            np.zeros(width, np.int64),
            np.zeros((len(durations_h), width + LANES)),
            np.zeros(len(durations_h), np.int64),
            np.empty(WORK_SHAPE),
            refits,
        )
        refits[..., SIGMA] = np.exp(refits[..., SIGMA])
        refits[np.arange(count) >= tried[:, None]] = np.nan
        found = np.isfinite(refits[..., MU]).sum(axis=1)
        is_enough = found >= (1 - MOST_FAILED) * tried
        refits[~is_enough] = parameters[at[~is_enough], None]
        both = np.concatenate([parameters[at, None], refits], axis=1)
        zeros = some.zero_share[:, None, None]
        levels = levels_mm_h(both, both[..., SHAPE, None], zeros, durations_h, periods)
        if resampling == JACKKNIFE:
            logs, groups = np.log(np.maximum(levels, 1e-300)), tried[:, None, None]
            error = np.sqrt((groups - 1) * np.nanvar(logs[:, 1:], axis=1))
            reach = stdtrit(groups - 1, (1 + confidence) / 2) * error
            with np.errstate(over="ignore", invalid="ignore"):
                ends[:, at] = levels[:, 0] * np.exp([-reach, reach])
        else:
            shares = [(1 - confidence) / 2, (1 + confidence) / 2]
            ends[:, at] = np.nanquantile(levels[:, 1:], shares, axis=1)
        ends[:, at[~is_enough]] = np.nan
    return ends


@njit(cache=True, nogil=True, error_model="numpy")
def _refit(
    x: np.ndarray,
    year: np.ndarray,
    n: np.ndarray,
    n_years: np.ndarray,
    durations_h: np.ndarray,
    free: int,
    resampling: int,
    seeds: np.ndarray,
    tried: np.ndarray,
    times: np.ndarray,
    drawn: np.ndarray,
    n_drawn: np.ndarray,
    work: np.ndarray,
    refits: np.ndarray,
) -> None:
    """Fit each site again from its estimate in `refits`, using each year's values some `times`."""
    for site in range(len(n)):
        years = n_years[site]
        draws: Any = np.int64(0)
        for resample in range(tried[site]):
            for d in range(len(durations_h)):
                if d == 0 or resampling == SINGLE_VALUES:
                    for i in range(years):
                        times[i] = resampling == JACKKNIFE and i % MAX_GROUPS != resample
                    for _ in range(0 if resampling == JACKKNIFE else years):
                        times[int(uniform(seeds[site], draws) * years)] += 1
                        draws += 1
                kept: Any = np.int64(0)
                for i in range(n[site, d]):
                    for _ in range(times[year[site, d, i]]):
                        drawn[d, kept] = x[site, d, i]
                        kept += 1
                n_drawn[d] = kept
            if (
                not maximise(drawn, n_drawn, durations_h, refits[site, resample], free, work)
                < math.inf
            ):
                refits[site, resample, MU] = math.nan
