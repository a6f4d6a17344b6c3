"""From the storms of many sites to their parameters, levels, intervals and checks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ffa.stats.fit import fit_samples
from ffa.stats.resampling import RESAMPLES
from ffa.stats.smev import mev, status
from ffa.stats.smev.adequacy import PASS_SHARE, obesity_index, share_inside
from ffa.stats.smev.storms import StormRule, Storms, YearAxis, join_years
from ffa.stats.smev.weibull import (
    CENSORING,
    Ranked,
    annual_probability,
    fit_tail,
    rank_storms,
    resample_tail,
    return_levels,
)

Arrays = dict[str, np.ndarray]
BY_SITE = ("n_years", "missing_steps")
"""The results that are the same for all durations."""
_BATCH_VALUES = 2**18


@dataclass(frozen=True)
class Options:
    """How storms are fitted."""

    return_periods: tuple[float, ...]
    censoring: float = CENSORING
    confidence: float | None = 0.95
    """None for no intervals."""
    min_years: int = 10
    seed: int = 0
    compare: bool = False


def storm_batches(
    tallies: np.ndarray, years: YearAxis, rule: StormRule
) -> Iterator[tuple[slice, Storms]]:
    """The storms of `tallies[site, year, :]`, for as many sites at a time as the cache holds."""
    size = max(8, _BATCH_VALUES // tallies[0].size)
    for low in range(0, len(tallies), size):
        sites = slice(low, low + size)
        yield sites, join_years(tallies[sites], years, rule)


def fit_tallies(
    tallies: np.ndarray, years: YearAxis, rule: StormRule, options: Options, seeds: np.ndarray
) -> Arrays:
    """`fit_storms` for any number of sites."""
    batches = storm_batches(tallies, years, rule)
    parts = [fit_storms(storms, options, seeds[sites]) for sites, storms in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def fit_storms(storms: Storms, options: Options, seeds: np.ndarray) -> Arrays:
    """Arrays by site, under the cube's names. A site's result depends on it and its seed alone."""
    ranked, maxima_mm = rank_storms(storms), storms.maxima_mm
    periods, censoring = np.array(options.return_periods, float), options.censoring
    n_years, n_fitted = np.count_nonzero(ranked.years, axis=1), ranked.n_fitted(censoring)
    parameters = fit_tail(ranked, censoring)
    faults = {
        status.NO_DATA: storms.valid_steps == 0,
        status.TOO_SHORT: n_years < options.min_years,
        status.FEW_STORMS: n_fitted < status.MIN_TAIL_STORMS,
        status.CONSTANT: np.isnan(parameters[:, 0]),
    }
    outcome = np.select(list(faults.values()), list(faults), status.OK).astype(np.int8)
    levels = return_levels(parameters, periods)
    error, reach = np.full((2, *levels.shape), np.nan)
    if options.confidence is not None:
        refits = resample_tail(ranked, censoring, seeds, RESAMPLES)
        spread = np.ma.masked_invalid(np.log(return_levels(refits, periods))).std(axis=1, ddof=1)
        # Resampling M years understates a variance by (M - 1) / M.
        freedom = np.maximum(n_years - 1, 1)[:, None]
        error = spread.filled(np.nan) * np.sqrt(1 + 1 / freedom)
        reach = np.exp(stdtrit(freedom, (1 + options.confidence) / 2) * error)
    without_maxima = fit_tail(ranked, censoring, censor_maxima=True)
    inside, inside_censored = (
        share_inside(annual_probability(fit, maxima_mm), options.seed)
        for fit in (parameters, without_maxima)
    )
    found = dict(zip(status.PARAMETERS, parameters.T, strict=True)) | {
        "return_level": levels,
        "return_level_lower": levels / reach,
        "return_level_upper": levels * reach,
        "log_standard_error": error,
        "threshold": ranked.depth_mm[np.arange(len(levels)), n_fitted - 1].astype(float),
        "maxima_inside": inside,
        "maxima_inside_censored": inside_censored,
        "obesity_index": obesity_index(ranked),
    }
    if options.compare:
        found |= _comparisons(storms, ranked, options)
    for values in found.values():
        values[outcome != status.OK] = np.nan
    low, high = status.USUAL_SHAPES
    flags = {
        "fails_test": inside < PASS_SHARE,
        "unusual_shape": (found["shape"] < low) | (found["shape"] > high),
        "below_threshold": (1 - 1 / periods.min()) ** (1 / found["storms_per_year"]) < censoring,
    }
    return found | {
        "annual_maximum": maxima_mm,
        "n_storms": ranked.storms.sum(axis=1).astype(np.int32),
        "n_years": n_years.astype(np.int32),
        "missing_steps": storms.missing_steps,
        "status": outcome,
        "flags": status.as_flags(flags),
    }


def _comparisons(storms: Storms, ranked: Ranked, options: Options) -> Arrays:
    """The models of `status.COMPARISONS`."""
    periods, maxima_mm = np.array(options.return_periods, float), storms.maxima_mm
    uncensored, yearly = fit_tail(ranked, 0), mev.fit_years(storms)
    gev = fit_samples(
        maxima_mm[..., None],
        method="lmoments",
        return_periods=periods,
        intervals=None,
        min_years=options.min_years,
    )
    with np.errstate(all="ignore"):
        shape = np.where(gev.shape == 0, 1e-9, gev.shape)[:, None]
        reduced = 1 + shape * (maxima_mm - gev.location[:, None]) / gev.scale[:, None]
        above_zero = np.exp(-(np.maximum(reduced, 0) ** (-1 / shape)))
    probabilities = (
        annual_probability(uncensored, maxima_mm),
        mev.probability(yearly, maxima_mm),
        above_zero + gev.zero_share[:, None] * (1 - above_zero),
    )
    levels = return_levels(uncensored, periods), mev.levels(yearly, periods), gev.return_level
    return {
        "compared_level": np.stack(levels, axis=1),
        "compared_inside": np.stack([share_inside(p, options.seed) for p in probabilities], axis=1),
    }


def join_durations(fits: Sequence[Arrays]) -> Arrays:
    """Arrays `[site, duration, ...]` from the fits of rising durations."""
    joined = {
        name: first if name in BY_SITE else np.stack([fit[name] for fit in fits], axis=1)
        for name, first in fits[0].items()
    }
    levels = joined["return_level"]
    crosses = (levels < np.fmax.accumulate(levels, axis=1)).any(axis=2)
    joined["flags"] |= status.as_flags({"durations_cross": np.asarray(crosses)})
    return joined
