"""The stage that settles the coefficients, and sets them against the observed peaks."""

import json
from dataclasses import dataclass

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.stats.lmoment_draws import resample_counts
from ffa.stats.peak_status import DAILY, METHODS, SEASONS
from ffa.stats.status import OK
from ffa.studies.peaks.calibration import MIN_GAUGES, Calibration, Choices
from ffa.studies.peaks.coefficients import (
    LEVELS,
    TERMS,
    Coefficients,
    Stored,
    from_stored,
    to_json,
)
from ffa.studies.peaks.corrections import Place, estimate, sample_values
from ffa.studies.peaks.gauges import Gauge, unpacked
from ffa.studies.peaks.verdicts import verdicts

# A set holds these as well as the study's, so that another study can ask for others.
STORED_PERIODS = (1.5, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000)


@dataclass(frozen=True)
class Options:
    """The settings that the stages after the first depend on."""

    return_periods: list[float]
    summer_months: list[int]
    min_years: int
    intervals: str | None
    confidence: float
    resamples: int
    seed: int

    @property
    def periods(self) -> np.ndarray:
        """The return periods."""
        return np.array(self.return_periods, float)


def places_of(columns: dict[str, np.ndarray], sites: int) -> list[Place]:
    """The descriptors of each site."""
    return [{name: values[site] for name, values in columns.items()} for site in range(sites)]


def gauge_counts(gauges: int, options: Options) -> np.ndarray:
    """The resamples of the gauges in the fit, which all stages share."""
    return resample_counts(np.random.default_rng([options.seed, 1]), gauges, options.resamples)


def compare_given(
    region: Record, columns: dict[str, np.ndarray], options: Options, given: Stored
) -> Outcome:
    """The errors of a set that was not fitted here."""
    gauges, used = unpacked(region), from_stored(given, options.periods)
    places = places_of(columns, len(gauges))
    errors = [
        log_errors(g, p, used, options.min_years)[0] for g, p in zip(gauges, places, strict=True)
    ]
    return Outcome({"log_error": np.array(errors)}, {"set": given.model_dump_json(), "trials": []})


def refit(
    region: Record, columns: dict[str, np.ndarray], options: Options, choices: Choices
) -> Outcome:
    """The set of all gauges, and for each gauge in it a set that never saw that gauge."""
    gauges = unpacked(region)
    places, periods = places_of(columns, len(gauges)), np.union1d(STORED_PERIODS, options.periods)
    calibration = Calibration(gauges, places, choices, periods, options.min_years)
    whole = calibration.fit()
    own = {site: calibration.fit(position) for position, site in enumerate(choices.gauges)}
    errors, residuals = np.stack(
        [
            log_errors(gauge, places[site], own.get(site, whole), options.min_years)
            for site, gauge in enumerate(gauges)
        ],
        axis=1,
    )
    residuals = residuals[choices.gauges]

    def text(used: Coefficients, seen: np.ndarray) -> str:
        return to_json(used.with_scatter(scatter_of(seen), len(seen)), options.summer_months)

    asked = np.searchsorted(periods, options.periods)
    models, event = calibration.refits(
        whole.events, whole.descriptors, 1.0 * gauge_counts(len(own), options)
    )
    moves = {
        "models": (models - whole.weights)[:, :, [*range(LEVELS), *(LEVELS + asked)]],
        "event": event - whole.event_weights,
    }
    sets = {
        str(site): np.frombuffer(text(used, np.delete(residuals, position, 0)).encode(), np.uint8)
        for position, (site, used) in enumerate(own.items())
    }
    names = [*TERMS, *choices.descriptors]
    trials = [
        {"events": events, "descriptors": [names[t] for t in terms[2:]], "error_percent": 100 * e}
        for e, events, terms in calibration.trials(np.ones(len(own), bool))
    ]
    return Outcome(
        {"log_error": errors[..., [0, *(1 + asked)]]}
        | in_part("moves", moves)
        | in_part("sets", sets),
        {"set": text(whole, residuals), "trials": trials},
    )


def set_in(text: str | bytes, options: Options) -> Coefficients:
    """A stored set, at the study's return periods."""
    return from_stored(Stored.model_validate(json.loads(text)), options.periods)


def log_errors(gauge: Gauge, place: Place, used: Coefficients, min_years: int) -> np.ndarray:
    """ln(estimate / observed) over the years that have both, and that times daily / estimate.

    Both are `[season, method, the mean and each period]`. The second is about the error of the
    divisor, which is alike at all gauges, whereas the first grows with the correction.
    """
    if np.isnan(gauge.observed_m3s).all():
        return np.full((2, len(SEASONS), len(METHODS), 1 + len(used.periods)), np.nan)
    shared = gauge.on_shared_years()
    found = estimate(shared, place, used, np.ones((1, shared.daily_m3s.shape[1]), int))
    values = found.values_m3s[..., 0]
    values[verdicts(shared, place, used, found, min_years)[0] != OK] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.log(values / sample_values(shared.observed_m3s, used.periods)[:, None])
        both = np.array([error, error * values[:, [DAILY]] / values])
    return np.where(np.isfinite(both), both, np.nan)


def scatter_of(residuals: np.ndarray) -> np.ndarray:
    """The root mean square over gauges, so that a method's bias counts too."""
    gauges = np.isfinite(residuals).sum(axis=0)
    scatter = np.sqrt(np.nansum(residuals**2, axis=0) / np.maximum(gauges, 1))
    scatter[:, DAILY] = np.nan
    return np.where(gauges >= MIN_GAUGES - 1, scatter, np.nan)
