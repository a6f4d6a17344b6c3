"""Every method's mean annual flood and return levels at one gauge, for draws of its years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ffa.hydro.daily_events import DEFINITIONS
from ffa.stats.lmoment_draws import drawn_levels, drawn_lmoments, gev_parameters, mixed_levels
from ffa.stats.peak_status import (
    DAILY,
    METHODS,
    MIXED,
    PV_EVENT,
    PV_LMOMENTS,
    PV_PARAMETERS,
    PV_QUANTILES,
    SEASONS,
    SLOPE,
    SUMMER,
    WINTER,
    YEAR,
)
from ffa.studies.peaks.coefficients import (
    L1,
    L2,
    LEVELS,
    LINEAR,
    LOCATION,
    MEAN,
    MIN_DIVISOR,
    OWN,
    PV,
    SCALE,
    SHAPE,
    SLOPE_EFFECT,
    T3,
    TERMS,
    Coefficients,
)
from ffa.studies.peaks.gauges import Gauge, with_larger

Place = Mapping[str, float]
"""A site's descriptors."""


@dataclass(frozen=True)
class Estimates:
    """Arrays by season and method. NaN is what could not be estimated."""

    values_m3s: np.ndarray  # [season, method, the mean and each period, draw]
    fits: np.ndarray  # [season, method, 4, draw]: location, scale, shape and the share of zeros
    samples_m3s: np.ndarray  # [season, method, year], for the three methods that have one
    is_limited: np.ndarray  # in the first draw, whether a divisor was held at its least
    is_raised: np.ndarray  # in the first draw, whether a value was raised to the daily one


@dataclass(frozen=True)
class Shifts:
    """How far resampling the gauges moves each model's sum at a site."""

    models: np.ndarray  # [season, statistic, draw]
    event: np.ndarray  # [draw]


def statistics(
    maxima: np.ndarray, counts: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`[statistic, draw]` of one sample, and its fits `[4, draw]`."""
    moments = drawn_lmoments(maxima, counts)
    fits = np.vstack([gev_parameters(*moments[L1 : T3 + 1]), moments[-1]])
    return np.vstack([moments[:-1], fits[:-1], drawn_levels(fits, periods)]), fits


def sample_values(maxima: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """`[season or mixed, the mean and each period]` of maxima `[season, year]`, as they are."""
    once = np.ones((1, maxima.shape[1]), int)
    found, fits = zip(*(statistics(season, once, periods) for season in maxima), strict=True)
    mixed = np.append(found[YEAR][MEAN], mixed_levels(fits[SUMMER], fits[WINTER], periods))
    return np.array([*(np.append(each[MEAN], each[LEVELS:]) for each in found), mixed])


def terms_of(descriptors: list[str], place: Place, pv: np.ndarray, own: np.ndarray) -> np.ndarray:
    """`[..., term]`, in the shape that p/V and the daily statistic share."""
    terms = np.ones((*np.broadcast_shapes(pv.shape, own.shape), len(TERMS) + len(descriptors)))
    terms[..., PV], terms[..., OWN], terms[..., SLOPE_EFFECT] = pv, own, 0.0
    terms[..., len(TERMS) :] = [place.get(name, np.nan) for name in descriptors]
    return terms


def _with_slope_effect(terms: np.ndarray, daily: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Terms `[statistic, ..., term]` that tell whether the large floods are the sharp ones."""
    terms[L2, ..., SLOPE_EFFECT] = daily[L2] / slope[L2]
    terms[T3, ..., SLOPE_EFFECT] = slope[T3] - daily[T3]
    return terms


def in_season(place: Place, gauge: Gauge, season: int) -> Place:
    """Like p/V, `slope_ratio` tells how sharp a season's own floods are."""
    return {**place, "slope_ratio": float(gauge.slope_ratio[season])}


def seasonal_terms(
    descriptors: list[str], place: Place, gauge: Gauge, definition: str, own: np.ndarray
) -> np.ndarray:
    """`[season, statistic, term]` of a record as it is, whose daily statistics are `own`."""
    once = np.ones((1, gauge.daily_m3s.shape[1]), int)
    pv, terms = gauge.mean_pv(definition, once), []
    for season, samples in enumerate(zip(gauge.daily_m3s, gauge.slope_m3s, strict=True)):
        plain = terms_of(descriptors, in_season(place, gauge, season), pv[season], own[season])
        terms.append(_with_slope_effect(plain, *(drawn_lmoments(s, once)[:, 0] for s in samples)))
    return np.array(terms)


def weighted(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The sum over the last axis. A term without weight may be unknown."""
    return np.asarray(np.einsum("...t,...t->...", weights, np.where(weights == 0, 0.0, terms)))


def estimate(
    gauge: Gauge, place: Place, used: Coefficients, counts: np.ndarray, shifts: Shifts | None = None
) -> Estimates:
    """Correct a gauge, with each year taken `counts[draw, year]` times."""
    periods, shape = used.periods, (len(SEASONS), len(METHODS))
    values = np.full((*shape, 1 + len(periods), len(counts)), np.nan)
    fits, is_limited = np.full((*shape, 4, len(counts)), np.nan), np.zeros(shape, bool)
    pv = gauge.mean_pv(used.events, counts)
    by_event, is_limited[:MIXED, PV_EVENT] = _event_maxima(gauge, place, used, pv[:, 0])
    samples = np.stack([gauge.daily_m3s, gauge.slope_m3s, by_event], axis=1)
    level_divisors = []
    for season in range(MIXED):
        found = {}
        for method in (DAILY, SLOPE, PV_EVENT):
            found[method], fits[season, method] = statistics(
                samples[season, method], counts, periods
            )
            values[season, method] = np.delete(found[method], slice(L1, LEVELS), axis=0)
        daily, source = found[DAILY], YEAR if used.is_borrowed(season) else season
        terms = terms_of(used.descriptors, in_season(place, gauge, season), pv[season], daily)
        terms = _with_slope_effect(terms, daily, found[SLOPE])
        sums = weighted(used.weights[source, :, None], terms)
        if shifts is not None:
            sums += np.nan_to_num(shifts.models[source])
            # A resample of gauges moves all of a gauge's event divisors about alike.
            usual = values[season, DAILY, 0] / values[season, PV_EVENT, 0]
            factor = usual / np.maximum(usual + np.nan_to_num(shifts.event), MIN_DIVISOR)
            values[season, PV_EVENT] *= factor
            fits[season, PV_EVENT, :2] *= factor
        divisors = np.maximum(sums, MIN_DIVISOR)
        # Peaks cannot be lower than daily means, but they can be less spread.
        divisors[[L1, LOCATION]] = np.minimum(divisors[[L1, LOCATION]], 1.0)
        corrected = daily / divisors
        corrected[LINEAR] = sums[LINEAR]
        fits[season, PV_LMOMENTS:PV_QUANTILES, 3] = fits[season, DAILY, 3]
        fits[season, PV_LMOMENTS, :3] = gev_parameters(*corrected[L1 : T3 + 1])
        fits[season, PV_PARAMETERS, :3] = corrected[LOCATION : SHAPE + 1]
        values[season, PV_LMOMENTS:, 0] = corrected[MEAN]
        for method in (PV_LMOMENTS, PV_PARAMETERS):
            values[season, method, 1:] = drawn_levels(fits[season, method], periods)
        values[season, PV_QUANTILES, 1:] = corrected[LEVELS:]
        level_divisors.append(divisors[LEVELS:])
        low = sums[:, 0] < MIN_DIVISOR
        is_limited[season, PV_LMOMENTS:] = low[MEAN] | np.array(
            [low[[L1, L2]].any(), low[[LOCATION, SCALE]].any(), low[LEVELS:].any()]
        )

    values[MIXED, :, 0] = values[YEAR, :, 0]
    for method in range(PV_QUANTILES):
        values[MIXED, method, 1:] = mixed_levels(
            fits[SUMMER, method], fits[WINTER, method], periods
        )
    values[MIXED, PV_QUANTILES, 1:] = values[MIXED, DAILY, 1:] / level_divisors[YEAR]
    is_limited[MIXED] = is_limited[:MIXED].any(axis=0)
    is_raised = (values[..., 0] < values[:, DAILY, None, :, 0] * (1 - 1e-9)).any(axis=2)
    values = np.maximum(values, values[:, [DAILY]])
    # Each level of pv_quantiles has a model of its own, so they can cross.
    values[:, :, 1:] = np.maximum.accumulate(values[:, :, 1:], axis=2)
    return Estimates(values, fits, samples, is_limited, is_raised)


def _event_maxima(
    gauge: Gauge, place: Place, used: Coefficients, mean_pv: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`[season, year]` by pv_event, and by season whether a maximum's divisor was held."""
    index = DEFINITIONS.index(used.events)
    _, season, year, height, pv = gauge.events[:, gauge.events[0] == index]
    season, year = season.astype(int), year.astype(int)
    # Left as it is, a maximum that lies in no event would pull the sample down.
    own_pv = np.where(np.isnan(gauge.pv_per_day[index]), mean_pv[:, None], gauge.pv_per_day[index])
    own, others = (
        weighted(used.event_weights, terms_of(used.descriptors, place, each, np.zeros(1)))
        for each in (own_pv, pv)
    )

    def maxima(least: float) -> np.ndarray:
        daily = gauge.daily_m3s / np.clip(own, least, 1)
        return with_larger(daily, season, year, height / np.clip(others, least, 1))

    held = maxima(MIN_DIVISOR)
    return held, np.asarray((maxima(0.999 * MIN_DIVISOR) > held).any(axis=1))
