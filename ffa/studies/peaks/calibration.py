"""Fits coefficients to observed peaks, with and without each gauge."""

from dataclasses import dataclass

import numpy as np

from ffa.hydro.daily_events import DEFINITIONS
from ffa.io.errors import InputError, warn
from ffa.io.tables.names import fold, listed
from ffa.stats.peak_status import METHODS, MIXED, SEASONS, YEAR
from ffa.stats.regression import left_out_predictions, products, solve
from ffa.stats.status import OK
from ffa.studies.peaks.coefficients import (
    LINEAR,
    MEAN,
    MIN_DIVISOR,
    OWN,
    PV,
    SLOPE_EFFECT,
    TERMS,
    Coefficients,
    term_name,
)
from ffa.studies.peaks.corrections import Place, seasonal_terms, statistics, terms_of
from ffa.studies.peaks.gauges import Gauge
from ffa.studies.peaks.verdicts import MIN_EVENT_SHARE

MIN_GAUGES = 6
# A season that few gauges have cannot carry the descriptors that all of them chose.
_SEASONAL_GAUGES_PER_DESCRIPTOR = 4
GAUGES_PER_DESCRIPTOR, MAX_DESCRIPTORS = 10, 3
# With fewer, the noise of one more coefficient costs as much as the term gains.
_GAUGES_FOR_SLOPE_EFFECT = 30
_KNOWN_SHARE = 0.9
# A descriptor that follows the observed mean flood this closely was computed from it.
_SAME_CORRELATION = 0.9995


@dataclass(frozen=True)
class Choices:
    """What a fit may use."""

    gauges: list[int]
    definitions: list[str]
    descriptors: list[str]


def usable_seasons(gauge: Gauge, min_years: int) -> np.ndarray:
    """By season, whether a gauge has enough years of both kinds to compare them."""
    shared = gauge.on_shared_years()
    floods = (shared.daily_m3s > 0).sum(axis=1)
    has_events = shared.event_share() >= MIN_EVENT_SHARE
    return np.asarray((gauge.status == OK) & (floods >= min_years) & has_events)


def choices_for(
    gauges: list[Gauge],
    sites: list[str],
    columns: dict[str, np.ndarray],
    named: list[str] | None,
    definitions: list[str],
    min_years: int,
    label: str,
) -> Choices:
    """The gauges and descriptors that can enter a fit. What cannot is named in a warning."""
    usable = np.array([usable_seasons(gauge, min_years)[YEAR] for gauge in gauges])
    offered = [name for name in columns if name != term_name("area_km2")]
    if unknown := [name for name in named or [] if fold(name) not in offered]:
        raise InputError(
            f"descriptors: sites has no column of numbers named {listed(unknown)}.\n"
            f"Add it, or use some of {listed(offered)}."
        )
    wanted = offered if named is None else dict.fromkeys(map(fold, named))
    descriptors = []
    for name in map(term_name, wanted if usable.sum() >= GAUGES_PER_DESCRIPTOR else []):
        values = columns[name][usable]
        if named is None and np.isfinite(values).mean() < _KNOWN_SHARE:
            warn(f"sites: '{name}' is missing at over a tenth of the gauges, and is not tried.")
        elif name in TERMS or _is_the_answer(values, [gauges[i] for i in np.flatnonzero(usable)]):
            warn(f"sites: '{name}' repeats the observed peaks or a term, and is not tried.")
        elif len(np.unique(values[np.isfinite(values)])) > 1:
            descriptors.append(name)
    for name in descriptors:
        usable &= np.isfinite(columns[name])
    has_peaks = [np.isfinite(gauge.observed_m3s).any() and gauge.status == OK for gauge in gauges]
    why = (
        f"under {min_years} years of both flow and peaks, no flood events, or a missing descriptor"
    )
    left_out = [sites[i] for i in np.flatnonzero(has_peaks & ~usable)]
    if usable.sum() < MIN_GAUGES:
        raise InputError(
            f"{label}: too few gauges to fit. {usable.sum()} can be used, and a fit needs "
            f"{MIN_GAUGES}.{f' Another {len(left_out)} have {why}.' if left_out else ''}\n"
            "Add gauges, or set  coefficients: preprint  to compare with these peaks without a fit."
        )
    if left_out:
        warn(
            f"{label}: {len(left_out):,} sites are not in the fit, for {why}: {listed(left_out, 5)}."
        )
    return Choices(np.flatnonzero(usable).tolist(), definitions, descriptors)


def _is_the_answer(values: np.ndarray, gauges: list[Gauge]) -> bool:
    means = np.array([np.nanmean(gauge.observed_m3s[YEAR]) for gauge in gauges])
    known = values > 0
    if known.sum() < MIN_GAUGES or np.ptp(values[known]) == 0:
        return False
    return bool(np.corrcoef(np.log([values[known], means[known]]))[0, 1] > _SAME_CORRELATION)


class Calibration:
    """The sums that each gauge adds to each model, for every definition and descriptor."""

    def __init__(
        self,
        gauges: list[Gauge],
        places: list[Place],
        choices: Choices,
        periods: np.ndarray,
        min_years: int,
    ) -> None:
        self.choices, self.periods = choices, periods
        shared = [gauges[i].on_shared_years() for i in choices.gauges]
        places = [places[i] for i in choices.gauges]
        once = np.ones((1, shared[0].daily_m3s.shape[1]), int)
        daily, observed = (
            np.array([[statistics(s, once, periods)[0][:, 0] for s in each] for each in samples])
            for samples in ([g.daily_m3s for g in shared], [g.observed_m3s for g in shared])
        )
        self.has_season = np.array([usable_seasons(gauge, min_years) for gauge in shared])
        daily[~self.has_season] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            self.target = np.where(daily > 0, daily / observed, np.nan)
        self.target[..., LINEAR] = observed[..., LINEAR]
        own = np.zeros_like(daily)
        own[..., LINEAR] = daily[..., LINEAR]
        self.terms, self.event_sums = {}, {}
        for definition in choices.definitions:
            terms, sums = [], []
            for gauge, place, its_own in zip(shared, places, own, strict=True):
                terms.append(seasonal_terms(choices.descriptors, place, gauge, definition, its_own))
                _, pv, ratio = gauge.paired[:, gauge.paired[0] == DEFINITIONS.index(definition)]
                rows = terms_of(choices.descriptors, place, pv, np.zeros(1))
                sums.append(rows.T @ np.column_stack([rows, ratio]))
            self.terms[definition], self.event_sums[definition] = np.array(terms), np.array(sums)
        self._sums: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}

    def trials(self, use: np.ndarray) -> list[tuple[float, str, list[int]]]:
        """Each definition's steps of forward selection: error, definition and terms."""
        ratio = self.target[use, YEAR, MEAN]
        most = min(MAX_DESCRIPTORS, len(use) // GAUGES_PER_DESCRIPTOR)
        known, steps = np.isfinite(ratio), []
        for definition, every in self.terms.items():
            terms = every[use, YEAR, MEAN][known]

            def error(columns: list[int], terms: np.ndarray = terms) -> float:
                divisor = left_out_predictions(terms[:, columns], ratio[known])
                mean = np.abs(ratio[known] / np.clip(divisor, MIN_DIVISOR, 1) - 1).mean()
                return float(mean) if np.isfinite(mean) else np.inf

            chosen = [0, PV]
            steps.append((error(chosen), definition, chosen))
            for _ in range(most):
                rest = [t for t in range(len(TERMS), terms.shape[1]) if terms[:, t].any()]
                tried = [(error([*chosen, t]), t) for t in rest if t not in chosen]
                if not tried or min(tried)[0] >= steps[-1][0]:
                    break
                chosen = [*chosen, min(tried)[1]]
                steps.append((min(tried)[0], definition, chosen))
        return steps

    def fit(self, without: int | None = None) -> Coefficients:
        """Choose and fit. The gauge at position `without` takes no part in either."""
        use = np.arange(len(self.target)) != without
        _, definition, chosen = min(self.trials(use))
        columns = [*range(len(TERMS)), *sorted(chosen[2:])]
        descriptors = [self.choices.descriptors[t - len(TERMS)] for t in columns[len(TERMS) :]]
        weights, event_weights = self.refits(definition, descriptors, 1.0 * use[None])
        ranges = np.full((MIXED, len(columns), 2), np.nan)
        needed = MIN_GAUGES + _SEASONAL_GAUGES_PER_DESCRIPTOR * len(descriptors)
        for season in range(MIXED):
            if self.has_season[:, season].sum() < needed:
                weights[0, season] = np.nan
                continue
            terms = self.terms[definition][use & self.has_season[:, season], season, MEAN]
            ranges[season] = np.transpose([terms.min(axis=0), terms.max(axis=0)])[columns]
        ranges[:, [0, OWN, SLOPE_EFFECT]] = np.nan
        if np.count_nonzero(self.event_sums[definition][use, 0, 0]) < MIN_GAUGES - 1:
            event_weights[:] = np.nan
        scatter = np.full((len(SEASONS), len(METHODS), 1 + len(self.periods)), np.nan)
        return Coefficients(
            "fitted",
            definition,
            descriptors,
            self.periods,
            weights[0],
            event_weights[0],
            ranges,
            scatter,
            None,
        )

    def refits(
        self, definition: str, descriptors: list[str], counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The models' and the events' weights, with each gauge taken `counts[draw, gauge]` times."""
        key = (definition, *descriptors)
        if key not in self._sums:
            extra = [len(TERMS) + self.choices.descriptors.index(name) for name in descriptors]
            columns = [*range(len(TERMS)), *extra]
            events = self.event_sums[definition][:, columns][..., [*columns, -1]]
            terms = self.terms[definition][..., columns]
            is_few = self.has_season.sum(axis=0) < _GAUGES_FOR_SLOPE_EFFECT
            terms[:, is_few | ("slope_ratio" not in descriptors), :, SLOPE_EFFECT] = 0.0
            self._sums[key] = products(terms, self.target), events
        models, events = (np.tensordot(counts, sums, 1) for sums in self._sums[key])
        # The first sum counts the gauges that have the statistic at all.
        weights = np.where(models[..., :1, 0] > 0, solve(models), np.nan)
        return weights, solve(events)
