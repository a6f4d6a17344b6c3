"""IDF fits, return levels and intervals of any model, for many sites at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ffa.stats import fit as gev
from ffa.stats.estimators import MIN_SHAPE
from ffa.stats.gev import return_level
from ffa.stats.idf import mle
from ffa.stats.idf.bayes import fit_region
from ffa.stats.idf.curves import crossing, location_and_scale, log_density
from ffa.stats.idf.nuts import check_installed
from ffa.stats.idf.samples import Samples, prepare
from ffa.stats.idf.screening import screen
from ffa.stats.idf.vocabulary import (
    BAYESIAN,
    FREE_PARAMETERS,
    HIERARCHICAL,
    INTERVALS,
    MODELS,
    PARAMETERS,
    SHAPE,
    flag_bit,
)
from ffa.stats.status import NO_DATA, NOT_CONVERGED, OK, TOO_SHORT

# A curve gives levels this many times beyond a site's shortest and longest duration.
REACH = 2.0

CURVE = tuple(name for name in PARAMETERS if name != "shape")
CHAIN_DIAGNOSTICS = ("r_hat", "effective_sample_size", "divergences", "divergences_off_support")
BY_SITE = (*CURVE, "negative_log_likelihood", *CHAIN_DIAGNOSTICS, "waic", "n_parameters")
BY_DURATION = ("location", "scale", "shape", "zero_share")
BY_PERIOD = ("return_level", "return_level_lower", "return_level_upper")

Fits = dict[str, np.ndarray]
"""The names above, and by duration `n_years`, `status` and `flags`."""


@dataclass(frozen=True)
class Options:
    """How to fit. Making one raises a ValueError for what cannot be done."""

    model: str = "dgev_mle"
    form: str = "offset"
    return_periods: Sequence[float] = (10, 100)
    intervals: str | None = "auto"
    confidence: float = 0.95
    min_years: int = 10

    def __post_init__(self) -> None:
        choices = {"model": MODELS, "form": tuple(FREE_PARAMETERS), "intervals": (*INTERVALS, None)}
        for name, known in choices.items():
            if getattr(self, name) not in known:
                listed = ", ".join(map(str, known))
                raise ValueError(f"{name} must be one of {listed}, not {getattr(self, name)!r}.")
        gev.check_settings("mle", self.return_periods, None, self.confidence, self.min_years)
        if self.model in BAYESIAN:
            check_installed(self.model)

    @property
    def periods(self) -> np.ndarray:
        """The return periods as an array."""
        return np.atleast_1d(np.asarray(self.return_periods, float))


def fit_maxima(
    maxima_mm_h: np.ndarray, durations_h: np.ndarray, options: Options, seeds: np.ndarray
) -> Fits:
    """Fit `maxima_mm_h[site, duration, year]`, in which NaN is missing and durations ascend.

    A duration without values gets its levels from the curve. To a hierarchical model, the sites are
    one region. Under any other, a site's result depends on its values and its seed alone.
    """
    # Any other layout, or a read-only array, would have numba compile every kernel again.
    durations_h, seeds = np.array(durations_h, np.float64), np.array(seeds, np.uint64)
    values, screening = screen(np.ascontiguousarray(maxima_mm_h, np.float64), durations_h)
    sites, durations, _ = values.shape
    fits = {name: np.full(sites, np.nan) for name in BY_SITE}
    fits |= {name: np.full((sites, durations), np.nan) for name in BY_DURATION}
    fits |= {name: np.full((sites, durations, len(options.periods)), np.nan) for name in BY_PERIOD}
    fits["n_years"] = np.asarray(np.sum(~np.isnan(values), axis=2), np.int32)
    if options.model == "gev_lmoments":
        _fit_each_duration(values, options, seeds, fits)
    else:
        _fit_curves(
            prepare(values, options.form, options.min_years), durations_h, options, seeds, fits
        )

    is_ok = fits["status"] == OK
    parameters = [fits[name][..., None] for name in ("location", "scale", "shape")]
    wet = np.where((values > 0) & np.isfinite(parameters[0]), values, np.nan)
    fits["negative_log_likelihood"] = -log_density(wet, *parameters).sum(axis=(1, 2))
    for name in (*BY_DURATION, *BY_PERIOD):
        fits[name][~is_ok] = np.nan
    for name in set(BY_SITE) - set(CHAIN_DIAGNOSTICS):
        fits[name][~is_ok.any(axis=1)] = np.nan

    location, scale, shape = fits["location"], fits["scale"], fits["shape"]
    lower, upper = fits["return_level_lower"], fits["return_level_upper"]
    raised = {
        "bound_below_data": (shape < 0)
        & (scale + shape * (np.fmax.reduce(values, 2) - location) < 0),
        "no_upper_limit": np.isposinf(upper).any(axis=2),
        "unusual_shape": np.abs(shape) > gev.USUAL_SHAPE,
        "absurd_shape": (shape >= 1) | (shape <= MIN_SHAPE),
        "no_interval": np.isnan(lower + upper).any(axis=2) & (options.intervals is not None),
        "curves_cross": crossing(fits["return_level"], durations_h),
    }
    for name, where in raised.items():
        fits["flags"][where] |= flag_bit(name)
    fits["flags"][~is_ok] = 0
    # A doubtful value at one duration bends the whole curve.
    fits["flags"] |= np.bitwise_or.reduce(screening, axis=(1, 2))[:, None]
    return fits


def _fit_each_duration(values: np.ndarray, options: Options, seeds: np.ndarray, fits: Fits) -> None:
    sites, durations, years = values.shape
    kinds = {None: None, "independent": "bootstrap_values"}
    found = gev.fit_samples(
        values.reshape(sites * durations, years, 1),
        method="lmoments",
        return_periods=options.periods,
        intervals=kinds.get(options.intervals, "bootstrap"),
        confidence=options.confidence,
        min_years=options.min_years,
        seeds=np.repeat(seeds, durations),
    )
    for name in (*BY_DURATION, *BY_PERIOD, "status", "flags"):
        array = getattr(found, name)
        fits[name] = array.reshape(sites, durations, *array.shape[1:])
    fits["flags"] = fits["flags"].astype(np.uint16)
    fits["n_parameters"] = 3.0 * np.sum(fits["status"] == OK, axis=1)


def _fit_curves(
    samples: Samples, durations_h: np.ndarray, options: Options, seeds: np.ndarray, fits: Fits
) -> None:
    sites, form, periods = len(samples.n), options.form, options.periods
    parameters = np.full((sites, len(PARAMETERS)), np.nan)
    at = np.flatnonzero(samples.status == OK)
    parameters[at] = mle.estimate(samples.of(at), durations_h, form)[0]
    at = np.flatnonzero(np.isfinite(parameters[:, SHAPE]))
    ends = np.full((sites, 2, len(durations_h), len(periods)), np.nan)
    asked = (periods, options.intervals, options.confidence)
    if options.model == "dgev_mle":
        fits["shape"][:] = parameters[:, SHAPE, None]
        fits["n_parameters"][:] = FREE_PARAMETERS[form]
        if options.intervals is not None:
            ends[at] = mle.interval(
                samples.of(at),
                durations_h,
                form,
                parameters[at],
                periods,
                options.intervals,
                options.confidence,
                seeds[at],
            ).swapaxes(0, 1)
    elif len(at):
        filled = fits | {"parameters": parameters, "ends": ends}
        for region in [at] if options.model in HIERARCHICAL else at[:, None]:
            some, seed = samples.of(region), int(seeds[region].min())
            found = fit_region(
                options.model, some, durations_h, form, parameters[region], *asked, seed
            )
            for name, array in found.items():
                filled[name][region] = array

    fits |= {name: parameters[:, PARAMETERS.index(name)] for name in CURVE}
    fits["location"], fits["scale"] = location_and_scale(parameters, durations_h)
    fits["zero_share"][:] = samples.zero_share[:, None]
    location, scale, shape, zero_share = (fits[name][..., None] for name in BY_DURATION)
    level = np.maximum(return_level(location, scale, shape, zero_share, periods), 0)
    fits["return_level"] = level
    # The percentiles of skewed draws can both lie on one side of the estimate.
    fits["return_level_lower"] = np.clip(ends[:, 0], 0, level)
    fits["return_level_upper"] = np.maximum(ends[:, 1], level)

    shortest_h = np.where(samples.is_long, durations_h, np.inf).min(axis=1, keepdims=True)
    longest_h = np.where(samples.is_long, durations_h, 0).max(axis=1, keepdims=True)
    is_far = (durations_h * REACH < shortest_h) | (durations_h > longest_h * REACH)
    status = samples.status[:, None]
    fits["status"] = np.select(
        [status != OK, is_far, ~np.isfinite(level).all(axis=2)],
        [status, np.where(samples.n > 0, TOO_SHORT, NO_DATA), NOT_CONVERGED],
        OK,
    ).astype(np.int8)
    is_outside = (durations_h < shortest_h) | (durations_h > longest_h)
    fits["flags"] = np.where(is_outside, flag_bit("extrapolated"), 0).astype(np.uint16)
