"""Estimates and intervals of the Bayesian models, for sites that form one region."""

import numpy as np
from scipy.special import logsumexp, ndtri, stdtrit

from ffa.stats.idf.curves import levels_mm_h, location_and_scale, log_density
from ffa.stats.idf.nuts import Chains, sample
from ffa.stats.idf.posterior import Problem
from ffa.stats.idf.problems import lay_out, standard_effects
from ffa.stats.idf.samples import Samples
from ffa.stats.idf.vocabulary import ETA, MU, SIGMA, THETA


def fit_region(
    model: str,
    samples: Samples,
    durations_h: np.ndarray,
    form: str,
    mle: np.ndarray,
    periods: np.ndarray,
    intervals: str | None,
    confidence: float,
    seed: int,
) -> dict[str, np.ndarray]:
    """Arrays by site. `parameters` are NaN where the chains have not converged."""
    problem, start = lay_out(model, samples, durations_h, form, mle, intervals != "independent")
    chains = sample(problem, start, seed)
    if chains is None:
        return {"parameters": np.full(mle.shape, np.nan)}
    by_year, waic = _likelihoods(problem, chains, samples)
    shapes = _interpolated(problem, chains.shapes, samples.is_long, model)
    users = np.bincount(np.concatenate([np.unique(row) for row in problem.shape_index]))
    found = {
        "parameters": np.where(chains.has_converged[:, None], _mean_curve(problem, chains), np.nan),
        "shape": shapes.mean(axis=0),
        "waic": waic,
        # A shape that sites share counts once among them.
        "n_parameters": problem.width
        + np.array([np.sum(1 / users[np.unique(row)]) for row in problem.shape_index])
        + (model == "bhm_learned"),
        "r_hat": chains.r_hat,
        "effective_sample_size": chains.effective_sample_size,
        "divergences": np.full(len(mle), chains.divergences),
        "divergences_off_support": np.full(len(mle), chains.divergences_off_support),
    }
    if intervals is None:
        return found
    effects = standard_effects(problem, chains.vectors, chains.parameters[..., SIGMA])
    sources = np.concatenate([by_year, effects], axis=1)
    shares = [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]
    ends = np.empty((len(mle), 2, len(durations_h), len(periods)))
    for site, years in enumerate(samples.n_wet_years):
        levels = levels_mm_h(
            chains.parameters[:, site],
            shapes[:, site],
            samples.zero_share[site],
            durations_h,
            periods,
        )
        logs = np.log(np.clip(levels, 1e-300, 1e300)).reshape(len(levels), -1)
        lower, middle, upper = np.quantile(logs, shares, axis=0)
        stretch = np.ones(1)
        if intervals != "independent":
            student = stdtrit(years - 1, shares[2]) / ndtri(shares[2])
            stretch = student * np.sqrt(years / (years - 1) * variance_ratio(logs, sources))
        with np.errstate(over="ignore"):
            found_ends = np.exp(middle + stretch * (np.array([lower, upper]) - middle))
        ends[site] = found_ends.reshape(ends.shape[1:])
    return found | {"ends": ends}


def variance_ratio(quantities: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """How far the posterior variance of `quantities[draw, :]` falls short, and at least 1.

    Giving a year more weight moves a posterior mean by its covariance with that year's
    log-likelihood. The squares of these moves add up to the variance over resampled years, whatever
    durations and sites share within one: an infinitesimal jackknife. Covariances with standardised
    effects add what pooling leaves unknown. Both are the columns of `sources`.

    Each square is the product of estimates from two separate halves of the chains, so that their
    Monte Carlo noise does not add to it.
    """
    first, second = (
        (a - a.mean(axis=0)).T @ (b - b.mean(axis=0)) / (len(a) - 1)
        for a, b in zip(np.split(sources, 2), np.split(quantities, 2), strict=True)
    )
    variance = np.maximum(quantities.var(axis=0), 1e-300)
    return np.asarray(np.maximum(np.sum(first * second, axis=0) / variance, 1))


def _likelihoods(
    problem: Problem, chains: Chains, samples: Samples
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood `[draw, year]` as the posterior weighs it, and each site's WAIC."""
    draws = len(chains.vectors)
    by_year, waic = np.zeros((draws, samples.wet.shape[2])), np.zeros(len(samples.n))
    for site, weight in enumerate(problem.weight):
        location, scale = location_and_scale(chains.parameters[:, site], problem.durations_h)
        for d in np.flatnonzero(samples.n[site]):
            known = np.flatnonzero(~np.isnan(samples.wet[site, d]))
            gev = (location[:, d, None], scale[:, d, None], chains.shapes[:, site, d, None])
            density = log_density(samples.wet[site, d, known], *gev)
            by_year[:, known] += weight * density
            predictive = logsumexp(density, axis=0) - np.log(draws)
            waic[site] -= 2 * np.sum(predictive - density.var(axis=0, ddof=1))
    return by_year, waic


def _interpolated(
    problem: Problem, shapes: np.ndarray, is_long: np.ndarray, model: str
) -> np.ndarray:
    """Each draw's shape, linear in the duration between those that have one of their own."""
    durations_h, filled = problem.durations_h, np.empty_like(shapes)
    for site in range(len(is_long)):
        own = is_long[site] if model == "bhm_site_duration" else is_long.any(axis=0)
        weights = [np.interp(durations_h, durations_h[own], unit) for unit in np.eye(own.sum())]
        filled[:, site] = shapes[:, site, own] @ weights
    return filled


def _mean_curve(problem: Problem, chains: Chains) -> np.ndarray:
    """Posterior means; but sigma0, which is skewed, is the one that keeps the mean location."""
    mean = chains.parameters.mean(axis=0)
    location = np.exp(chains.vectors[:, : len(mean) * problem.width : problem.width]).mean(axis=0)
    mean[:, SIGMA] = location / mean[:, MU] * (problem.middle_h + mean[:, THETA]) ** mean[:, ETA]
    return mean
