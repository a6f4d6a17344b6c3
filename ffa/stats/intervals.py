"""Confidence intervals of return levels for a block of sites, in the data's units."""

from statistics import NormalDist

import numpy as np

from ffa.stats.gev import growth, reduced_variate, return_level
from ffa.stats.profile import interval_ends, level_errors
from ffa.stats.resampling import MAX_GROUPS
from ffa.stats.samples import Samples

# With fewer usable resamples than this share, the rest are a biased selection.
MIN_USABLE_SHARE = 0.8
# A high level's design effect rests on the few largest years, and is too small in just those
# records that missed a big storm and so put the level too low. The median's rests on every year.
# Where that is larger, it gets this weight in a geometric mean. On the coverage benchmark, 0 leaves
# the truth above the interval in up to 9 % of samples, and 0.5 makes intervals needlessly wide.
MEDIAN_WEIGHT = 0.25
MEDIAN_VARIATE = float(reduced_variate(0.0, 2.0))


def refit_levels(
    refits: np.ndarray, centre: np.ndarray, spread: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """Levels `[..., period]` of refits `[..., 4]` that are in standard units."""
    location, scale, shape, zero_share = np.moveaxis(refits, -1, 0)[..., None]
    return return_level(centre + spread * location, spread * scale, shape, zero_share, periods)


def percentile_interval(levels: np.ndarray, confidence: float) -> np.ndarray:
    """The lower and upper ends `[2, period]` from the resamples' `levels[resample, period]`."""
    usable = levels[np.isfinite(levels).all(axis=1)]
    if len(usable) < MIN_USABLE_SHARE * len(levels):
        return np.full((2, levels.shape[1]), np.nan)
    return np.quantile(usable, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)


def mirrored(lower: np.ndarray, level: np.ndarray, location: float, scale: float) -> np.ndarray:
    """As far above `level` as `lower` is below it, on the axis asinh((x - location) / scale).

    A resample holds no flood above the record, so its high levels cannot stray as far up as the
    truth can. How far they stray down is the better guide: the plain upper percentile of the
    100-year level by L-moments lies below the truth in a third of short, heavy-tailed records.
    """
    middle, low = np.arcsinh((level - location) / scale), np.arcsinh((lower - location) / scale)
    return location + scale * np.sinh(middle + np.maximum(middle - np.maximum(low, 0.0), 0.0))


def profile_intervals(
    samples: Samples,
    parameters: np.ndarray,
    refits: np.ndarray | None,
    periods: np.ndarray,
    *,
    prior: bool,
    confidence: float,
    use: np.ndarray,
) -> np.ndarray:
    """The lower and upper ends `[2, site, period]` of the levels that the likelihood accepts.

    One series accepts a deviance under the chi-squared quantile. A pooled sample accepts one
    under c t^2, where c is its design effect and t is Student's quantile for years - 1.
    `refits` is the jackknife of the pooled sites.
    """
    n = np.where(use, samples.n, 0)
    zero_share = samples.zero_share[:, None]
    variates = reduced_variate(zero_share, periods)
    # A level among the zeros has no variate, but its upper end may lie among the lowest floods.
    typical = np.where(np.isneginf(variates), -1.0, variates)
    typical = np.column_stack([typical, np.full(len(n), MEDIAN_VARIATE)])
    errors = np.full(typical.shape, np.nan)
    level_errors(samples.x, n, prior, parameters, typical, errors)

    quantile = np.full((len(n), 1), NormalDist().inv_cdf((1 + confidence) / 2))
    effect = np.ones(variates.shape)
    if refits is not None and samples.pooled.any():
        from scipy.special import stdtrit  # Slow to import, and one gauge does not need it.

        pooled = samples.pooled
        groups = np.minimum(samples.n_years, MAX_GROUPS)
        quantile[pooled, 0] = stdtrit(groups[pooled] - 1, (1 + confidence) / 2)
        measured = _design_effect(samples, parameters, refits, typical, errors)[pooled]
        own, of_median = measured[:, :-1], measured[:, -1:]
        effect[pooled] = own * np.maximum(of_median / own, 1.0) ** MEDIAN_WEIGHT

    centre, spread = samples.centre[:, None], samples.spread[:, None]

    def end(shares: np.ndarray, roots: np.ndarray) -> np.ndarray:
        at = reduced_variate(shares, periods)
        found = np.where(np.isneginf(at), -np.inf, np.nan)
        interval_ends(samples.x, n, prior, parameters, at, roots, errors, found)
        found = centre + spread * found
        return np.where(zero_share > 0, np.maximum(found, 0.0), found)

    def level(shares: np.ndarray) -> np.ndarray:
        location, scale, shape = parameters.T[:, :, None]
        return return_level(centre + spread * location, spread * scale, shape, shares, periods)

    ends = np.empty((2, *variates.shape))
    for index, side in enumerate((-1.0, 1.0)):
        roots = side * quantile * np.sqrt(effect)
        ends[index] = end(zero_share, roots)
        dry = use & (samples.zero_share > 0)
        if not dry.any():
            continue
        # The share of zeros is uncertain too. Its likelihood and G's are separate factors, so
        # they share the deviance; the split that goes furthest follows from each one's reach.
        size = _independent_values(samples)[:, None]
        by_share = level(_wilson_end(zero_share, size, -side * quantile))
        fitted = level(zero_share)
        angle = np.minimum(np.arctan2(abs(by_share - fitted), abs(ends[index] - fitted)), 1.2)
        shares = _wilson_end(zero_share, size, -side * quantile * np.sin(angle))
        by_both = end(shares, np.where(dry[:, None], roots * np.cos(angle), np.nan))
        furthest = side * np.maximum(side * ends[index], np.fmax(side * by_share, side * by_both))
        ends[index, dry] = furthest[dry]
    ends[:, ~use] = np.nan
    return ends


def _design_effect(
    samples: Samples,
    parameters: np.ndarray,
    refits: np.ndarray,
    variates: np.ndarray,
    errors: np.ndarray,
) -> np.ndarray:
    """The jackknife's variance of each level over the observed information's, and at least 1.

    Both are taken on asinh((level - location) / scale): the logarithm of level - location for
    levels well above the location, and linear near it, where the logarithm fails.
    """
    location, scale = parameters[:, 0, None, None], parameters[:, 1, None, None]
    refit_location, refit_scale, refit_shape, _ = np.moveaxis(refits, -1, 0)[:, :, None, :]
    levels = refit_location + refit_scale * growth(refit_shape, variates[:, :, None])
    axis = np.arcsinh((levels - location) / scale)
    groups = np.isfinite(axis).sum(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(axis, axis=2) / groups
        variance = (groups - 1) / groups * np.nansum((axis - mean[:, :, None]) ** 2, axis=2)
        effect = variance / errors**2
        # Where it cannot be measured, take the worst: each year's values are one value repeated.
        worst = samples.n / samples.n_flood_years
    measured = np.isfinite(effect) & (groups == np.minimum(samples.n_years, MAX_GROUPS)[:, None])
    return np.maximum(np.where(measured, effect, np.fmax(effect, worst[:, None])), 1.0)


def _independent_values(samples: Samples) -> np.ndarray:
    """How many independent values would give the share of zeros as well as these years do."""
    share, n_values = samples.zero_share, samples.values_by_year.sum(axis=1)
    residuals = samples.zeros_by_year - share[:, None] * samples.values_by_year
    with np.errstate(divide="ignore", invalid="ignore"):
        size = share * (1 - share) * n_values**2 / (residuals**2).sum(axis=1)
    return np.fmin(size, n_values)


def _wilson_end(share: np.ndarray, size: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The end of Wilson's score interval of a share, `root` standard errors above it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = root * np.sqrt(size * share * (1 - share) + root**2 / 4)
        return (size * share + root**2 / 2 + reach) / (size + root**2)
