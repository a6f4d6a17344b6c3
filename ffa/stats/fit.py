"""GEV fits, return levels and intervals for many sites at once."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ffa.stats.diagnostics import anderson_darling, mann_kendall
from ffa.stats.estimators import (
    FAILED,
    FELL_BACK,
    FITTED,
    GMLE,
    LMOMENTS,
    MIN_SHAPE,
    estimate_sites,
)
from ffa.stats.gev import checked_periods, return_level
from ffa.stats.intervals import mirrored, percentile_interval, profile_intervals, refit_levels
from ffa.stats.resampling import MAX_GROUPS, bootstrap, jackknife
from ffa.stats.samples import Samples, prepare
from ffa.stats.status import INTERVALS, METHODS, NOT_CONVERGED, OK, flag_bit

# Sites are fitted in blocks of about this many values, which bounds the working memory.
BLOCK_VALUES = 2**16
# Martins and Stedinger's (2000) range for floods. Their prior holds every estimate inside it, so
# with gmle the warning is for data that press against its ends.
USUAL_SHAPE, USUAL_GMLE_SHAPE = 0.5, 0.4


@dataclass(frozen=True)
class Fits:
    """Arrays by site. Every float is NaN where `status` is not 0."""

    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    zero_share: np.ndarray
    n_years: np.ndarray  # years with at least one value, zeros included
    status: np.ndarray  # int8, a position in status.STATUSES
    flags: np.ndarray  # uint8, a bit for each of status.FLAGS
    return_level: np.ndarray  # [site, period]
    return_level_lower: np.ndarray  # NaN without intervals
    return_level_upper: np.ndarray  # +inf where the interval has no upper end
    left_out_level: np.ndarray | None = None  # [site, year, period]
    anderson_darling: np.ndarray | None = None
    anderson_darling_p: np.ndarray | None = None  # NaN for a pooled sample
    trend_tau: np.ndarray | None = None  # of the members' mean, year by year
    trend_p: np.ndarray | None = None


def fit_samples(
    values: ArrayLike,
    *,
    method: str = "mle",
    return_periods: ArrayLike,
    intervals: str | None = "auto",
    confidence: float = 0.95,
    min_years: int = 10,
    seeds: ArrayLike | None = None,
    leave_out: bool = False,
    diagnostics: bool = False,
) -> Fits:
    """Fit a GEV to each site of `values[site, year, member]`, in which NaN is missing.

    The members of one year may depend on each other; years may not. Where no value is negative,
    zeros are a point mass and the GEV is fitted to the rest. A site's result depends on its values
    and its seed alone (0 by default), and a site that cannot be fitted gets a `status`.

    `intervals="auto"` is the profile likelihood, widened for pooled samples by a jackknife over
    years, and for `lmoments` a bootstrap of whole years. `leave_out` adds the levels fitted
    without each year; in a record of over 128 years, without the year's group, one of 128.
    `diagnostics` adds the Anderson-Darling and Mann-Kendall tests.
    """
    periods = check_settings(method, return_periods, intervals, confidence, min_years)
    values = np.asanyarray(values)
    if values.ndim != 3 or values.dtype.kind not in "fiu":
        raise ValueError(
            "Values must be numbers by site, year and member, "
            f"not {values.dtype} of shape {values.shape}."
        )
    sites, years, members = values.shape
    seeds = np.zeros(sites, np.uint64) if seeds is None else np.array(seeds, dtype=np.uint64)
    if seeds.shape != (sites,):
        raise ValueError(f"There are {sites} sites, but the seeds have shape {seeds.shape}.")
    if intervals == "auto":
        intervals = "bootstrap" if method == "lmoments" else "profile"

    blocks = []
    size = max(BLOCK_VALUES // max(years * members, 1), 1)
    for first in range(0, max(sites, 1), size):
        block = np.ma.filled(values[first : first + size].astype(np.float64, order="C"), np.nan)
        if years * members == 0:
            block = np.full((len(block), max(years, 1), 1), np.nan)
        samples = prepare(block, min_years)
        block_seeds = seeds[first : first + size]
        fit = _BlockFit(samples, method)
        found = fit.levels(periods, intervals, confidence, block_seeds, leave_out)
        found["flags"] = _flags(fit, found, min_years, intervals is not None)
        if leave_out:
            found["left_out_level"] = found["left_out_level"][:, :years]
        if diagnostics:
            found |= fit.diagnostics(block, block_seeds)
        blocks.append(found)
    names = [field.name for field in fields(Fits) if field.name in blocks[0]]
    return Fits(**{name: np.concatenate([found[name] for found in blocks]) for name in names})


def check_settings(
    method: str,
    return_periods: ArrayLike,
    intervals: str | None,
    confidence: float,
    min_years: int,
) -> np.ndarray:
    """Raise a ValueError for settings that `fit_samples` refuses, or give the return periods."""
    if method not in METHODS:
        raise ValueError(f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
    if intervals is not None and intervals not in INTERVALS:
        raise ValueError(
            f"Intervals must be one of {', '.join(INTERVALS)} or None, not {intervals!r}."
        )
    if method == "lmoments" and intervals == "profile":
        raise ValueError(
            "L-moments have no likelihood to profile. "
            "Use the intervals 'bootstrap', or the method 'mle' or 'gmle'."
        )
    if not (isinstance(confidence, float | np.floating) and 0 < confidence < 1):
        raise ValueError(f"Confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}.")
    if not (isinstance(min_years, int | np.integer) and min_years >= 3):
        raise ValueError(
            f"min_years must be a whole number of 3 or more, not {min_years!r}: "
            "a GEV has three parameters."
        )
    periods = np.atleast_1d(checked_periods(return_periods))
    if periods.ndim != 1:
        raise ValueError(f"Return periods must be a flat list, not of shape {periods.shape}.")
    return periods


class _BlockFit:
    """The estimates for a block of sites, and what follows from them."""

    def __init__(self, samples: Samples, method: str) -> None:
        self.samples, self.method = samples, METHODS.index(method)
        self.parameters = np.empty((len(samples.n), 3))
        self.outcome = np.empty(len(samples.n), dtype=np.int64)
        estimate_sites(samples.x, samples.n, self.method, self.parameters, self.outcome)
        self.ok = self.outcome != FAILED
        self.method_used = np.where(self.outcome == FELL_BACK, LMOMENTS, self.method)

    def levels(
        self,
        periods: np.ndarray,
        intervals: str | None,
        confidence: float,
        seeds: np.ndarray,
        leave_out: bool,
    ) -> dict[str, np.ndarray]:
        samples, parameters = self.samples, self.parameters
        found = {
            "location": samples.centre + samples.spread * parameters[:, 0],
            "scale": samples.spread * parameters[:, 1],
            "shape": parameters[:, 2],
            "zero_share": np.where(self.ok, samples.zero_share, np.nan),
        }
        location, scale, shape, zero_share = (column[:, None] for column in found.values())
        level = return_level(location, scale, shape, zero_share, periods)
        failed = ~self.ok & (samples.status == OK)
        found["status"] = np.where(failed, NOT_CONVERGED, samples.status).astype(np.int8)
        found["n_years"] = samples.n_years.astype(np.int32)

        profiled = (self.outcome == FITTED) & (intervals == "profile")
        left_out = self.ok if leave_out else profiled & samples.pooled
        refits = None
        if leave_out or left_out.any():
            starts = np.where((self.outcome == FITTED)[:, None], parameters, np.nan)
            refits = jackknife(samples, starts, self.method, left_out)
        if leave_out and refits is not None:
            centre, spread = samples.centre[:, None, None], samples.spread[:, None, None]
            rank = samples.year_rank[:, :, None]
            by_group = refit_levels(refits, centre, spread, periods)
            by_year = np.take_along_axis(by_group, np.maximum(rank, 0) % MAX_GROUPS, axis=1)
            found["left_out_level"] = np.where(rank < 0, level[:, None], by_year)

        ends = np.full((2, *level.shape), np.nan)
        if profiled.any():
            ends = profile_intervals(
                samples,
                parameters,
                refits,
                periods,
                prior=self.method == GMLE,
                confidence=confidence,
                use=profiled,
            )
        whole_years = intervals != "bootstrap_values"
        for site in np.flatnonzero(self.ok & ~profiled & (intervals is not None)).tolist():
            drawn = bootstrap(
                samples,
                site,
                parameters[site],
                self.method_used[site],
                seeds[site],
                whole_years=whole_years,
            )
            levels = refit_levels(drawn, samples.centre[site], samples.spread[site], periods)
            lower, upper = percentile_interval(levels, confidence)
            if whole_years:
                mirror = mirrored(lower, level[site], location[site, 0], scale[site, 0])
                upper = np.maximum(upper, mirror)
            # The percentiles of a skewed bootstrap can both lie on one side of the estimate.
            ends[:, site] = np.minimum(lower, level[site]), np.maximum(upper, level[site])
        found["return_level"] = level
        found["return_level_lower"], found["return_level_upper"] = ends
        return found

    def diagnostics(self, values: np.ndarray, seeds: np.ndarray) -> dict[str, np.ndarray]:
        statistic, p_value = anderson_darling(
            self.samples, self.parameters, self.method_used, seeds
        )
        with np.errstate(invalid="ignore"):
            means = np.nansum(values, axis=2) / (~np.isnan(values)).sum(axis=2)
        tau, trend_p = mann_kendall(np.where(self.ok[:, None], means, np.nan))
        return {
            "anderson_darling": statistic,
            "anderson_darling_p": p_value,
            "trend_tau": tau,
            "trend_p": trend_p,
        }


def _flags(
    fit: _BlockFit, found: dict[str, np.ndarray], min_years: int, with_intervals: bool
) -> np.ndarray:
    samples = fit.samples
    location, scale, shape = fit.parameters.T
    largest = samples.x[np.arange(len(samples.n)), samples.n - 1]
    lower, upper = found["return_level_lower"], found["return_level_upper"]
    raised = {
        "bound_below_data": (shape < 0) & (scale + shape * (largest - location) < 0),
        "no_upper_limit": np.isposinf(upper).any(axis=1),
        "unusual_shape": np.abs(shape)
        > np.where(fit.method_used == GMLE, USUAL_GMLE_SHAPE, USUAL_SHAPE),
        "absurd_shape": (shape >= 1) | (shape <= MIN_SHAPE),
        "lmoments_instead": fit.outcome == FELL_BACK,
        "few_floods": samples.n_flood_years < min_years,
        "no_interval": (~np.isfinite(lower) | np.isnan(upper)).any(axis=1) & with_intervals,
    }
    flags = np.zeros(len(shape), dtype=np.uint8)
    for name, where in raised.items():
        flags[where & fit.ok] |= flag_bit(name)
    return flags
