"""The log-posteriors of the Bayesian models, with their gradients, on an unbounded vector.

The vector holds each site's curve, then the shapes, then the hyperparameters. A curve is: the log
of the location at the site's middle duration, log mu_tilde, and eta, theta, eta2 and tau through
their links. These are far less correlated than the model's own parameters.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ffa.stats.idf.likelihood import cost_and_slopes
from ffa.stats.idf.vocabulary import ETA, ETA2, MU, SHAPE, SIGMA, TAU, THETA

SEPARATE, PAPER, LEARNED = range(3)
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

# Rischmuller, Poschlod and Sillmann (2026), equations 5 to 9 and section 3.3.3. They have no eta2
# and tau, which take the spreads of eta and sigma0.
SPREADS = (10.0, 10.0, 5.0, 5.0, 10.0, 5.0, 10.0)
GAMMA_RATE = 10.0
SHAPE_LIMIT = 0.5

# The units of the softplus links of eta2 and tau.
ETA2_UNIT, TAU_UNIT_MM_H = 0.1, 0.05
# bhm_learned, by entry of the curve: the normal prior of the sites' mean, and the scale of the
# half-normal prior of their spread. The first place stands for the shape, since no site's
# location is pooled.
MEAN_CENTRES = (0.1, math.log(3.0), 1.0, -2.0, 0.0, 0.0)
MEAN_SPREADS = (0.25, 1.0, 1.5, 2.0, 2.0, 2.0)
SPREAD_SCALES = (0.1, 0.3, 0.5, 1.0, 1.0, 1.0)


class Problem(NamedTuple):
    """The data and the layout of one posterior."""

    prior: int
    width: int  # of a site's curve
    n_shapes: int
    is_centred: bool  # whether bhm_learned's effects are free of their spread, as long records need
    x: np.ndarray
    n: np.ndarray
    durations_h: np.ndarray
    middle_h: np.ndarray  # [site]
    theta_unit_h: np.ndarray  # [site]
    mle: np.ndarray  # [site, 7]
    weight: np.ndarray  # [site]: the power of its likelihood
    shape_index: np.ndarray  # [site, duration]: a place among the shapes


def density(problem: Problem, is_off_support: np.ndarray | None = None) -> Density:
    """The log-posterior and its gradient as a function of the vector, for one thread.

    It is no Python function: a sampler's own thread would set up a new stack for every call.
    """
    sites, durations = problem.n.shape
    mark = np.zeros(1) if is_off_support is None else is_off_support
    return partial(
        log_posterior, *problem, np.empty((sites, 7)), np.empty((sites, durations)), mark
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _softplus(value: float) -> tuple[float, float]:
    """log(1 + e^value) and its slope. Unlike e^value it grows gently, which spares divergences."""
    small = math.exp(-abs(value))
    return max(value, 0.0) + math.log1p(small), (1.0 if value > 0 else small) / (1 + small)


@njit(cache=True, nogil=True, error_model="numpy")
def _pooled(
    q: np.ndarray,
    gradient: np.ndarray,
    at: int,
    spread_at: int,
    entry: int,
    is_centred: bool,
    pull: float,
) -> float:
    """The log prior of one effect of bhm_learned. `pull` is the likelihood's slope by the effect."""
    spread, slope = _softplus(q[spread_at])
    if is_centred:
        score = q[at] / spread
        gradient[at] += pull * SPREAD_SCALES[entry] - score / spread
        gradient[spread_at] += (score * score - 1) * slope / spread
        return -score * score / 2 - math.log(spread)
    gradient[at] += pull * SPREAD_SCALES[entry] * spread - q[at]
    gradient[spread_at] += pull * SPREAD_SCALES[entry] * q[at] * slope
    return -q[at] * q[at] / 2


@njit(cache=True, nogil=True, error_model="numpy")
def log_posterior(
    prior: int,
    width: int,
    n_shapes: int,
    is_centred: bool,
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    middle_h: np.ndarray,
    theta_unit_h: np.ndarray,
    mle: np.ndarray,
    weight: np.ndarray,
    shape_index: np.ndarray,
    parameters: np.ndarray,
    shapes: np.ndarray,
    is_off_support: np.ndarray,
    q: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Takes `*problem`, and fills `parameters[site, 7]` (with log sigma0) and the next two.

    The hyperparameters are alpha, beta and delta; or in bhm_learned a mean and a spread for each
    entry of the curve, and the shape's spread between durations. Its shapes are an effect for each
    duration, then one for each site.
    """
    # A literal 0 would make numba compile `_pooled` a second time for it.
    of_shape: Any = np.int64(0)
    sites, durations = n.shape
    first_shape = sites * width
    hyper = first_shape + n_shapes
    site_effects, duration_spread = hyper - sites, hyper + 2 * width
    gradient, scratch = np.zeros(len(q)), np.zeros((6, max(durations, 7)))
    u, by_u, by_p, by_shape, link, stretch = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
        scratch[5],
    )
    total = alpha = beta = delta = by_alpha = by_beta = by_delta = between_durations = 0.0
    if prior == PAPER:
        alpha, beta = SPREADS[MU] * _softplus(q[hyper])[0], math.exp(q[hyper + 1])
        delta = SHAPE_LIMIT * math.tanh(q[hyper + 2])
    if prior == LEARNED:
        for i in range(width):
            stretch[i] = SPREAD_SCALES[i] * (
                1.0 if is_centred else _softplus(q[hyper + width + i])[0]
            )
        between_durations = SPREAD_SCALES[0] * (
            1.0 if is_centred else _softplus(q[duration_spread])[0]
        )

    for site in range(sites):
        p, shape, first = parameters[site], shapes[site], site * width
        for i in range(width):
            u[i] = (
                q[first + i]
                if prior != LEARNED or i == 0
                else q[hyper + i] + stretch[i] * q[first + i]
            )
        for i in range(7):
            p[i] = by_p[i] = 0.0
        p[MU], p[ETA] = math.exp(u[1]), _softplus(u[2])[1]
        units = (0.0, 0.0, 0.0, theta_unit_h[site], ETA2_UNIT, TAU_UNIT_MM_H)
        for i in range(3, width):
            value, link[i] = _softplus(u[i])
            p[i + 1] = units[i] * value
        offset_h = middle_h[site] + p[THETA]
        p[SIGMA] = u[0] - u[1] + p[ETA] * math.log(offset_h)
        for d in range(durations):
            by_shape[d], shape[d] = 0.0, q[first_shape + shape_index[site, d]]
            if prior == SEPARATE:
                shape[d] = SHAPE_LIMIT * math.tanh(shape[d])
            if prior == LEARNED:
                shape[d] = q[hyper] * SPREAD_SCALES[0] + between_durations * shape[d]
                shape[d] += stretch[0] * q[site_effects + site]

        total -= weight[site] * cost_and_slopes(
            x[site], n[site], durations_h, p, shape, by_p, by_shape
        )
        for i in range(7):
            by_p[i] *= -weight[site]
        pull_on_shape = 0.0
        for d in range(durations):
            pull_on_shape -= weight[site] * by_shape[d]
            if prior != SEPARATE:
                gradient[first_shape + shape_index[site, d]] -= weight[site] * by_shape[d]

        if prior != LEARNED:
            sigma0 = math.exp(p[SIGMA])
            for i in (MU, ETA, THETA, ETA2, TAU):
                score = (p[i] - (alpha if i == MU and prior == PAPER else mle[site, i])) / SPREADS[
                    i
                ]
                total -= score * score / 2
                by_p[i] -= score / SPREADS[i]
            by_alpha += (p[MU] - alpha) / SPREADS[MU] ** 2
            if prior == PAPER:
                total += GAMMA_RATE * (beta * p[SIGMA] - sigma0)
                by_p[SIGMA] += GAMMA_RATE * (beta - sigma0)
                by_beta += GAMMA_RATE * p[SIGMA]
            else:
                score = (sigma0 - mle[site, SIGMA]) / SPREADS[SIGMA]
                total += p[SIGMA] - score * score / 2
                by_p[SIGMA] += 1 - score * sigma0 / SPREADS[SIGMA]
                score = (shape[0] - mle[site, SHAPE]) / SPREADS[SHAPE]
                inside = shape[0] / SHAPE_LIMIT
                total += math.log1p(-inside * inside) - score * score / 2
                pull = (
                    (pull_on_shape - score / SPREADS[SHAPE]) * SHAPE_LIMIT * (1 - inside * inside)
                )
                gradient[first_shape + shape_index[site, 0]] += pull - 2 * inside

        by_u[0], by_u[1] = by_p[SIGMA], by_p[MU] * p[MU] - by_p[SIGMA]
        by_u[2] = (by_p[ETA] + by_p[SIGMA] * math.log(offset_h)) * p[ETA] * (1 - p[ETA])
        by_p[THETA] += by_p[SIGMA] * p[ETA] / offset_h
        for i in range(3, width):
            by_u[i] = by_p[i + 1] * units[i] * link[i]
        gradient[first] += by_u[0]
        if prior == LEARNED:
            gradient[hyper] += pull_on_shape * SPREAD_SCALES[0]
            total += _pooled(
                q,
                gradient,
                site_effects + site,
                hyper + width,
                of_shape,
                is_centred,
                pull_on_shape,
            )
            for i in range(1, width):
                gradient[hyper + i] += by_u[i]
                total += _pooled(q, gradient, first + i, hyper + width + i, i, is_centred, by_u[i])
        else:
            # These priors are on the parameters themselves, so the links' Jacobians count.
            total += u[1] + math.log(p[ETA] * (1 - p[ETA]))
            gradient[first + 1] += by_u[1] + 1
            gradient[first + 2] += by_u[2] + 1 - 2 * p[ETA]
            for i in range(3, width):
                total += math.log(link[i])
                gradient[first + i] += by_u[i] + 1 - link[i]

    if prior == PAPER:
        for at in range(first_shape, hyper):
            score = (q[at] - delta) / SPREADS[SHAPE]
            total -= score * score / 2
            gradient[at] -= score / SPREADS[SHAPE]
            by_delta += score / SPREADS[SHAPE]
        order, inside, slope = GAMMA_RATE * beta, delta / SHAPE_LIMIT, _softplus(q[hyper])[1]
        total += sites * (order * math.log(GAMMA_RATE) - math.lgamma(order))
        total += math.log(slope) + q[hyper + 1] + math.log1p(-inside * inside)
        # numba has no digamma, and this difference gives it to nine digits.
        digamma = (math.lgamma(order * 1.00001) - math.lgamma(order * 0.99999)) / (2e-5 * order)
        by_beta += sites * GAMMA_RATE * (math.log(GAMMA_RATE) - digamma)
        gradient[hyper] = by_alpha * SPREADS[MU] * slope + 1 - slope
        gradient[hyper + 1] = by_beta * beta + 1
        gradient[hyper + 2] = by_delta * SHAPE_LIMIT * (1 - inside * inside) - 2 * inside
    if prior == LEARNED:
        for at in range(first_shape, site_effects):
            pull, gradient[at] = gradient[at], 0.0
            total += _pooled(q, gradient, at, duration_spread, of_shape, is_centred, pull)
        for i in range(width):
            unit = SPREAD_SCALES[0] if i == 0 else 1.0
            score = (q[hyper + i] * unit - MEAN_CENTRES[i]) / MEAN_SPREADS[i]
            total -= score * score / 2
            gradient[hyper + i] -= score * unit / MEAN_SPREADS[i]
        for at in range(hyper + width, len(q)):
            spread, slope = _softplus(q[at])
            total += math.log(slope) - spread * spread / 2
            gradient[at] += 1 - slope - spread * slope
    is_off_support[0] = total == -math.inf
    return (total if total == total else -math.inf), gradient
