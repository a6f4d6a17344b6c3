"""The status and the flags of a gauge's estimates."""

import numpy as np

from ffa.stats.fit import USUAL_SHAPE
from ffa.stats.peak_status import (
    BITS,
    DAILY,
    METHODS,
    MIXED,
    NO_COEFFICIENTS,
    NO_DESCRIPTOR,
    NO_EVENTS,
    PV_EVENT,
    PV_LMOMENTS,
    PV_QUANTILES,
    SEASONS,
    SUMMER,
    WINTER,
    YEAR,
)
from ffa.stats.samples import prepare
from ffa.stats.status import NOT_CONVERGED, OK
from ffa.studies.peaks.coefficients import L1, L2, LEVELS, MEAN, SHAPE, T3, Coefficients
from ffa.studies.peaks.corrections import Estimates, Place, in_season, terms_of
from ffa.studies.peaks.gauges import Gauge
from ffa.studies.peaks.preprint import LOWLAND_KM2, LOWLAND_M, SMALL_KM2
from ffa.studies.peaks.settings import PREPRINT

# Spring-fed rivers have true floods, though many of their maxima barely rise above the baseflow.
MIN_EVENT_SHARE, USUAL_EVENT_SHARE = 0.25, 0.8


def verdicts(
    gauge: Gauge, place: Place, used: Coefficients, found: Estimates, min_years: int
) -> tuple[np.ndarray, np.ndarray]:
    """The status and the flags `[season, method]` of the first draw."""
    status = np.zeros((len(SEASONS), len(METHODS)), np.int8)
    flags = np.zeros(status.shape, np.uint16)
    samples = prepare(gauge.daily_m3s[..., None], min_years)
    pv = gauge.mean_pv(used.events, np.ones((1, gauge.daily_m3s.shape[1])))[:, 0]
    area_km2, elevation_m = place.get("area_km2", np.nan), place.get("elevation_m", np.nan)
    is_printed, uses_pv = used.name == PREPRINT, np.arange(len(METHODS)) >= PV_EVENT
    for season, event_share in enumerate(gauge.event_share()):
        source = YEAR if used.is_borrowed(season) else season
        weights = used.weights[source]
        needed = (
            used.event_weights[None],
            weights[[MEAN, L1, L2, T3]],
            weights[[MEAN, *range(T3 + 1, SHAPE + 1)]],
            weights[[MEAN, *range(LEVELS, len(weights))]],
        )
        terms = terms_of(
            used.descriptors, in_season(place, gauge, season), pv[season], np.zeros(())
        )
        for method, rows in enumerate(needed, PV_EVENT):
            if np.isnan(rows).any():
                status[season, method] = NO_COEFFICIENTS
            elif event_share < MIN_EVENT_SHARE:
                status[season, method] = NO_EVENTS
            elif np.isnan(terms[rows.any(axis=0)]).any():
                status[season, method] = NO_DESCRIPTOR
        if samples.status[season] != OK:
            status[season] = samples.status[season]

        location, scale, shape, _ = found.fits[season, ..., 0].T
        largest = np.full(len(METHODS), np.fmax.reduce(gauge.daily_m3s[season]))
        largest[:PV_LMOMENTS] = np.fmax.reduce(found.samples_m3s[season], axis=1)
        low, high = used.ranges[source].T
        is_lowland = elevation_m < LOWLAND_M and area_km2 > LOWLAND_KM2
        raised = {
            "outside_fit": uses_pv & ((terms < low) | (terms > high)).any(),
            "small_catchment": uses_pv & is_printed & (area_km2 < SMALL_KM2),
            "lowland": uses_pv & is_printed & is_lowland,
            "year_coefficients": (np.arange(len(METHODS)) >= PV_LMOMENTS) & (source != season),
            "few_events": uses_pv & (event_share < USUAL_EVENT_SHARE),
            "unusual_shape": np.abs(shape) > USUAL_SHAPE,
            "absurd_shape": np.abs(shape) >= 1,
            "bound_below_data": (shape < 0) & (scale + shape * (largest - location) < 0),
            "few_floods": samples.n_flood_years[season] < min_years,
        }
        for name, where in raised.items():
            flags[season] |= np.uint16(BITS[name]) * where
        # The levels of pv_quantiles are those of the daily fit, scaled.
        of_shape = BITS["unusual_shape"] | BITS["absurd_shape"] | BITS["bound_below_data"]
        flags[season, PV_QUANTILES] |= flags[season, DAILY] & of_shape

    for season in (YEAR, SUMMER, WINTER):
        status[MIXED] = np.where(status[MIXED] == OK, status[season], status[MIXED])
    flags[MIXED] = flags[SUMMER] | flags[WINTER]
    flags |= np.uint16(BITS["divisor_limited"]) * found.is_limited
    flags |= np.uint16(BITS["raised_to_daily"]) * found.is_raised
    status[(status == OK) & ~np.isfinite(found.values_m3s[..., 0]).all(axis=2)] = NOT_CONVERGED
    if gauge.status != OK:
        status[:] = gauge.status
    return status, flags * (status == OK)
