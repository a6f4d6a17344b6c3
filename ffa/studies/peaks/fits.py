"""The stage that corrects a block of gauges, with intervals and tests of fit."""

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.hydro.daily_events import DEFINITIONS
from ffa.stats.cramer_von_mises import cramer_von_mises
from ffa.stats.intervals import mirrored, percentile_interval
from ffa.stats.lmoment_draws import resample_counts
from ffa.stats.peak_status import BITS, DAILY, MIXED, PEAKS_DISAGREE, PV_LMOMENTS, YEAR
from ffa.stats.seeds import site_seeds
from ffa.stats.status import OK
from ffa.studies.peaks.coefficients import LEVELS, MEAN, Coefficients
from ffa.studies.peaks.comparison import Options, places_of, set_in
from ffa.studies.peaks.corrections import (
    Estimates,
    Place,
    Shifts,
    estimate,
    sample_values,
    seasonal_terms,
    statistics,
    weighted,
)
from ffa.studies.peaks.gauges import HYDROGRAPH_DAYS, Gauge, unpacked
from ffa.studies.peaks.verdicts import verdicts


def fit_block(
    region: Record,
    compared: Record,
    columns: dict[str, np.ndarray],
    options: Options,
    sites: list[str],
    block: slice,
) -> Outcome:
    """The cube's arrays for some sites, and their draws for the nested bootstrap."""
    gauges, places = unpacked(region), places_of(columns, len(sites))
    whole = set_in(compared.summary()["set"], options)
    own, moves, errors = compared.load("sets"), compared.load("moves"), compared.load()["log_error"]
    rows, draws = [], []
    for site in range(len(sites))[block]:
        gauge, place, seed = gauges[site], places[site], site_seeds(options.seed, [sites[site]])[0]
        used = set_in(own[str(site)].tobytes(), options) if str(site) in own else whole
        counts = _year_counts(gauge, seed, options.resamples if options.intervals else 0)
        shifts = _shifts(gauge, place, whole, moves) if moves and options.intervals else None
        found = estimate(gauge, place, used, counts, shifts)
        row = _described(gauge, place, used, found, options) | _tested(gauge, found, seed, options)
        row["cramer_von_mises"][:, row["status"] != OK] = np.nan
        row |= {"error": 100 * np.expm1(errors[site]), "in_fit": np.array(str(site) in own)}
        rows.append(row | _shown(gauge, used.events))
        if shifts is not None:
            is_compared = np.isfinite(errors[site, YEAR, DAILY, 0])
            drawn = _paired_draws(gauge, whole, seed, options, is_compared=is_compared)
            draws.append(drawn if row["status"][YEAR, PV_LMOMENTS] == OK else np.nan * drawn)
    arrays = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for period in range(len(options.periods) if draws else 0):
        arrays |= in_part(str(period), {"draws": np.array([d[:, period] for d in draws])})
    return Outcome(arrays)


def _year_counts(gauge: Gauge, seed: np.uint64, resamples: int) -> np.ndarray:
    """The record as it is, then its resamples. Other gauges' years do not matter to them."""
    has_data = np.isfinite(gauge.daily_m3s).any(axis=0)
    counts = np.ones((1 + resamples, len(has_data)), np.int64)
    if has_data.any():
        rng = np.random.default_rng(int(seed))
        counts[1:, has_data] = resample_counts(rng, int(has_data.sum()), resamples)
    return counts


def _shifts(
    gauge: Gauge, place: Place, whole: Coefficients, moves: dict[str, np.ndarray]
) -> Shifts:
    once = np.ones((1, gauge.daily_m3s.shape[1]), int)
    own = np.array([statistics(each, once, whole.periods)[0][:, 0] for each in gauge.daily_m3s])
    terms = seasonal_terms(whole.descriptors, place, gauge, whole.events, own)
    models = np.moveaxis(weighted(moves["models"], terms), 0, -1)
    event = weighted(moves["event"], terms[YEAR, MEAN])
    return Shifts(np.insert(models, 0, 0.0, axis=-1), np.insert(event, 0, 0.0))


def _described(
    gauge: Gauge, place: Place, used: Coefficients, found: Estimates, options: Options
) -> dict[str, np.ndarray]:
    status, flags = verdicts(gauge, place, used, found, options.min_years)
    is_ok = status == OK
    values = np.where(is_ok[..., None], found.values_m3s[..., 0], np.nan)
    ends = np.full((2, *values.shape), np.nan)
    if options.intervals:
        ends = _bootstrap_ends(found, is_ok, options.confidence)
        flags |= np.uint16(BITS["no_interval"]) * (is_ok & np.isnan(ends).any(axis=(0, 3)))
    if options.intervals == "auto":
        scatter = np.where(np.isnan(used.scatter), used.scatter[YEAR], used.scatter)
        scatter[:, DAILY] = 0.0
        flags |= np.uint16(BITS["no_scatter"]) * (is_ok & np.isnan(scatter).any(axis=2))
        ends = widened(values, ends, np.nan_to_num(scatter), used.n_gauges, options.confidence)
    samples = np.full((*status.shape, gauge.daily_m3s.shape[1]), np.nan)
    samples[:MIXED, :PV_LMOMENTS] = found.samples_m3s
    # Too short a record still shows its daily maxima.
    samples[:, 1:][~is_ok[:, 1:]] = np.nan
    has_year = np.isfinite(gauge.daily_m3s)
    return {
        "values": np.array([values, *ends]),
        "fits": np.where(is_ok[..., None], found.fits[..., 0], np.nan),
        "status": status,
        "flags": flags,
        "n_years": np.append(has_year.sum(axis=1), has_year[1:].sum(axis=1).min()),
        "samples": samples,
        "pv": _with_mixed(gauge.pv_per_day.swapaxes(0, 1)),
        "observed_samples": _with_mixed(gauge.observed_m3s),
        "timing": gauge.timing,
    }


def _bootstrap_ends(found: Estimates, is_ok: np.ndarray, confidence: float) -> np.ndarray:
    values = found.values_m3s
    ends = np.full((2, *values.shape[:-1]), np.nan)
    for season, method in np.argwhere(is_ok):
        level = values[season, method, :, 0]
        lower, upper = percentile_interval(values[season, method, :, 1:].T, confidence)
        # Not every method has parameters, and the mirror needs only their rough size.
        daily = found.fits[season if season != MIXED else YEAR, DAILY, :2, 0]
        location, scale = daily * level[0] / values[season, DAILY, 0, 0]
        upper[1:] = np.maximum(upper[1:], mirrored(lower[1:], level[1:], location, scale))
        ends[:, season, method] = np.minimum(lower, level), np.maximum(upper, level)
    return ends


def widened(
    values: np.ndarray, ends: np.ndarray, scatter: np.ndarray, gauges: int | None, confidence: float
) -> np.ndarray:
    """Add the scatter between gauges to each side of an interval, in quadrature of logarithms."""
    from scipy.special import stdtrit  # Slow to import.

    quantile = stdtrit(gauges - 1 if gauges else np.inf, (1 + confidence) / 2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        daily = values[:, [DAILY]]
        reach = quantile * scatter * np.where(daily > 0, values / daily, 1.0)
        sides = np.hypot(np.log(ends / values), reach)
        wide = np.where(values > 0, values * np.exp([-sides[0], sides[1]]), ends)
    wide[:, :, DAILY] = ends[:, :, DAILY]
    return np.where(np.isnan(wide), np.nan, np.fmax(wide, ends[:, :, [DAILY]]))


def _tested(
    gauge: Gauge, found: Estimates, seed: np.uint64, options: Options
) -> dict[str, np.ndarray]:
    tests = np.full((2, *found.is_raised.shape), np.nan)
    for season, method in np.ndindex(found.samples_m3s.shape[:2]):
        tests[:, season, method] = cramer_von_mises(found.samples_m3s[season, method], seed)
    is_long = (gauge.observed_m3s > 0).sum(axis=1) >= options.min_years
    observed = np.where(
        is_long[:, None] & (gauge.status != PEAKS_DISAGREE), gauge.observed_m3s, np.nan
    )
    return {
        "cramer_von_mises": tests,
        "observed": sample_values(observed, options.periods),
        "observed_p": _with_mixed(np.array([cramer_von_mises(s, seed)[1] for s in observed])),
    }


def _shown(gauge: Gauge, definition: str) -> dict[str, np.ndarray]:
    """The hydrograph, with each day's event named by the position of its peak."""
    index = DEFINITIONS.index(definition)
    event = np.full(HYDROGRAPH_DAYS, np.nan)
    for _, first, peak, last in gauge.hydrograph_events.T[gauge.hydrograph_events[0] == index]:
        event[max(first, 0) : last + 1] = peak
    return {"hydrograph": np.vstack([gauge.hydrograph, event]), "definition": np.array(definition)}


def _paired_draws(
    gauge: Gauge, whole: Coefficients, seed: np.uint64, options: Options, *, is_compared: bool
) -> np.ndarray:
    """The daily levels, the observed ones and p/V, `[3, period, draw]`, of the same years."""
    gauge = gauge.on_shared_years() if is_compared else gauge
    counts = _year_counts(gauge, seed, options.resamples)[1:]

    daily, observed = (
        statistics(maxima[YEAR], counts, whole.periods)[0][LEVELS:]
        for maxima in (gauge.daily_m3s, gauge.observed_m3s * (1 if is_compared else np.nan))
    )
    pv = gauge.mean_pv(whole.events, counts)[YEAR]
    return np.array([daily, observed, np.broadcast_to(pv, daily.shape)])


def _with_mixed(by_season: np.ndarray) -> np.ndarray:
    return np.concatenate([by_season, np.full_like(by_season[:1], np.nan)])
