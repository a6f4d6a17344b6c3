"""The log-posteriors of the Bayesian models, with their gradients, on an unbounded vector.

The vector holds each site's curve, then the shapes, then the hyperparameters. A curve is: the log
of the location at the site's middle duration, log mu_tilde, and eta, theta, eta2 and tau through
their links. These are far less correlated than the model's own parameters.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.stats.idf.likelihood import cost_and_slopes
from ffa.stats.idf.own_shapes import own_shape
from ffa.stats.idf.pooling import log_prior, softplus, spread_out
from ffa.stats.idf.vocabulary import ETA, ETA2, MU, PARAMETERS, SHAPE, SIGMA, TAU, THETA

SEPARATE, PAPER, LEARNED = range(3)
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

# Rischmuller, Poschlod and Sillmann (2026), equations 5 to 9 and section 3.3.3. They have no eta2
# and tau, which take the spreads of eta and sigma0.
SPREADS = (10.0, 10.0, 5.0, 5.0, 10.0, 5.0, 10.0)
GAMMA_RATE = 10.0
SHAPE_LIMIT = 0.5

# The units of the softplus links of eta2 and tau.
ETA2_UNIT, TAU_UNIT_MM_H = 0.1, 0.05


class Problem(NamedTuple):
    """The data and the layout of one posterior."""

    prior: int
    width: int  # of a site's curve
    n_shapes: int
    groups: np.ndarray  # of bhm_learned's effects, as in `pooling`
    information: np.ndarray  # [group]
    x: np.ndarray
    n: np.ndarray
    durations_h: np.ndarray
    middle_h: np.ndarray  # [site]
    theta_unit_h: np.ndarray  # [site]
    mle: np.ndarray  # [site, 7]
    weight: np.ndarray  # [site]: the power of its likelihood
    shape_index: np.ndarray  # [site, duration]: a place among the shapes
    owner: np.ndarray  # [shape]: the duration that it belongs to; empty but in bhm_site_duration


def density(problem: Problem, is_off_support: np.ndarray | None = None) -> Density:
    """The log-posterior and its gradient as a function of the vector, for one thread.

    It is no Python function: a sampler's own thread would set up a new stack for every call.
    """
    sites, durations = problem.n.shape
    mark = np.zeros(1) if is_off_support is None else is_off_support
    return partial(
        log_posterior, *problem, np.empty((sites, 7)), np.empty((sites, durations)), mark
    )


def natural(problem: Problem, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parameters `[vector, site, 7]` and the shapes `[vector, site, duration]`."""
    parameters = np.empty((len(vectors), len(problem.n), len(PARAMETERS)))
    shapes = np.empty((len(vectors), *problem.n.shape))
    for vector, curves, shape in zip(vectors, parameters, shapes, strict=True):
        log_posterior(*problem, curves, shape, np.zeros(1), vector)
    parameters[..., SIGMA] = np.exp(parameters[..., SIGMA])
    return parameters, shapes


@njit(cache=True, nogil=True, error_model="numpy")
def log_posterior(
    prior: int,
    width: int,
    n_shapes: int,
    groups: np.ndarray,
    information: np.ndarray,
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    middle_h: np.ndarray,
    theta_unit_h: np.ndarray,
    mle: np.ndarray,
    weight: np.ndarray,
    shape_index: np.ndarray,
    owner: np.ndarray,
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
    sites, durations = n.shape
    first_shape = sites * width
    hyper = first_shape + n_shapes
    site_effects = hyper - sites
    gradient, effects = np.zeros(len(q)), np.zeros(len(q))
    scratch = np.zeros((6, max(durations, 7)))
    u, by_u, by_p, by_shape, link = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    total = alpha = beta = delta = by_alpha = by_beta = by_delta = 0.0
    if prior == PAPER:
        alpha, beta = SPREADS[MU] * softplus(q[hyper])[0], math.exp(q[hyper + 1])
        delta = SHAPE_LIMIT * math.tanh(q[hyper + 2])
    if prior == LEARNED:
        spread_out(q, groups, information, effects)

    for site in range(sites):
        p, shape, first = parameters[site], shapes[site], site * width
        for i in range(width):
            u[i] = q[hyper + i] + effects[first + i] if prior == LEARNED and i > 0 else q[first + i]
        for i in range(7):
            p[i] = by_p[i] = 0.0
        p[MU], p[ETA] = math.exp(u[1]), softplus(u[2])[1]
        units = (0.0, 0.0, 0.0, theta_unit_h[site], ETA2_UNIT, TAU_UNIT_MM_H)
        for i in range(3, width):
            value, link[i] = softplus(u[i])
            p[i + 1] = units[i] * value
        offset_h = middle_h[site] + p[THETA]
        p[SIGMA] = u[0] - u[1] + p[ETA] * math.log(offset_h)
        for d in range(durations):
            at = first_shape + shape_index[site, d]
            by_shape[d], shape[d] = 0.0, q[at]
            if prior == SEPARATE:
                shape[d] = SHAPE_LIMIT * math.tanh(shape[d])
            if prior == LEARNED:
                shape[d] = q[hyper] + effects[at] + effects[site_effects + site]
            if len(owner):
                own = owner[at - first_shape]
                least, most = x[site, own, 0], x[site, own, n[site, own] - 1]
                shape[d] = own_shape(q[at], least, most, durations_h[own], p, 0.0, scratch[5])[0]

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
        for d in range(durations if len(owner) else 0):
            if owner[shape_index[site, d]] == d:
                at, score = first_shape + shape_index[site, d], (shape[d] - delta) / SPREADS[SHAPE]
                least, most = x[site, d, 0], x[site, d, n[site, d] - 1]
                pull = gradient[at] - score / SPREADS[SHAPE]
                _, jacobian, gradient[at] = own_shape(
                    q[at], least, most, durations_h[d], p, pull, by_p
                )
                total += jacobian - score * score / 2
                by_delta += score / SPREADS[SHAPE]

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
            gradient[site_effects + site] = pull_on_shape
            for i in range(1, width):
                gradient[first + i] = by_u[i]
        else:
            # These priors are on the parameters themselves, so the links' Jacobians count.
            total += u[1] + math.log(p[ETA] * (1 - p[ETA]))
            gradient[first + 1] += by_u[1] + 1
            gradient[first + 2] += by_u[2] + 1 - 2 * p[ETA]
            for i in range(3, width):
                total += math.log(link[i])
                gradient[first + i] += by_u[i] + 1 - link[i]

    if prior == PAPER:
        for at in range(first_shape + len(owner), hyper):
            score = (q[at] - delta) / SPREADS[SHAPE]
            total -= score * score / 2
            gradient[at] -= score / SPREADS[SHAPE]
            by_delta += score / SPREADS[SHAPE]
        order, inside, slope = GAMMA_RATE * beta, delta / SHAPE_LIMIT, softplus(q[hyper])[1]
        total += sites * (order * math.log(GAMMA_RATE) - math.lgamma(order))
        total += math.log(slope) + q[hyper + 1] + math.log1p(-inside * inside)
        # numba has no digamma, and this difference gives it to nine digits.
        digamma = (math.lgamma(order * 1.00001) - math.lgamma(order * 0.99999)) / (2e-5 * order)
        by_beta += sites * GAMMA_RATE * (math.log(GAMMA_RATE) - digamma)
        gradient[hyper] = by_alpha * SPREADS[MU] * slope + 1 - slope
        gradient[hyper + 1] = by_beta * beta + 1
        gradient[hyper + 2] = by_delta * SHAPE_LIMIT * (1 - inside * inside) - 2 * inside
    if prior == LEARNED:
        total += log_prior(q, groups, information, gradient)
    is_off_support[0] = total == -math.inf
    return (total if total == total else -math.inf), gradient
