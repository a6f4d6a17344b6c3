"""Lays out the posterior of a Bayesian model for some sites, and finds a place to start."""

import numpy as np
from scipy.special import logit, ndtri

from ffa.stats.idf import pooling
from ffa.stats.idf.curves import location_and_scale
from ffa.stats.idf.posterior import (
    ETA2_UNIT,
    GAMMA_RATE,
    LEARNED,
    PAPER,
    SEPARATE,
    TAU_UNIT_MM_H,
    Problem,
    natural,
)
from ffa.stats.idf.samples import Samples
from ffa.stats.idf.vocabulary import ETA, ETA2, FREE_PARAMETERS, MU, SIGMA, TAU, THETA

# Fisher's information in one Gumbel value: by location / scale and ln scale, and by the shape.
_GUMBEL_INFORMATION = np.array([[1.0, -0.423], [-0.423, 1.824]])
_SHAPE_INFORMATION = 2.42


def lay_out(
    model: str, samples: Samples, durations_h: np.ndarray, form: str, mle: np.ndarray, temper: bool
) -> tuple[Problem, np.ndarray]:
    """The problem, and a vector near its peak."""
    sites = len(mle)
    prior = {"dgev_bayes": SEPARATE, "bhm_learned": LEARNED}.get(model, PAPER)
    shape_index = _shape_index(model, samples)
    n_shapes = int(shape_index.max()) + 1 + (sites if prior == LEARNED else 0)
    middle_h = np.exp(samples.n @ np.log(durations_h) / samples.n.sum(axis=1))
    shortest_h = durations_h[samples.is_long.argmax(axis=1)]
    theta_unit_h = np.ones(sites) if prior == LEARNED else shortest_h / 4
    is_tempered = temper and prior == LEARNED
    width = FREE_PARAMETERS[form] - 1
    problem = Problem(
        prior=prior,
        width=width,
        n_shapes=n_shapes,
        groups=pooling.groups_of(sites, width, n_shapes),
        information=np.zeros(width + 1),
        x=np.ascontiguousarray(samples.x),
        n=np.ascontiguousarray(samples.n),
        durations_h=durations_h,
        middle_h=middle_h,
        theta_unit_h=theta_unit_h,
        mle=mle,
        weight=1 / repetition(samples) if is_tempered else np.ones(sites),
        shape_index=shape_index,
        owner=np.flatnonzero(samples.is_long & (model == "bhm_site_duration")) % len(durations_h),
    )
    start = _start(problem)
    if prior == LEARNED:
        problem = problem._replace(information=_information(problem, start))
    return problem, start


def _information(problem: Problem, start: np.ndarray) -> np.ndarray:
    """What the data are expected to hold on an average effect of each group.

    The likelihood's own curvature would not do: at the start, one outlier can rule it.
    """
    width, step = problem.width, 1e-4
    counts = problem.n * problem.weight[:, None]
    moves = step * np.eye(width, len(start), len(start) - 2 * width - 1)
    # The first mean is the shape's, which leaves the curves as they are.
    location, scale = location_and_scale(natural(problem, start + moves)[0], problem.durations_h)
    slopes = np.array([(location - location[0]) / scale, np.log(scale / scale[0])]) / step
    total = np.einsum("aesd,ab,besd,sd->e", slopes, _GUMBEL_INFORMATION, slopes, counts)
    total[0] = _SHAPE_INFORMATION * counts.sum()
    return np.asarray(np.append(total, total[0]) / problem.groups[:, pooling.COUNT])


def _shape_index(model: str, samples: Samples) -> np.ndarray:
    places: np.ndarray = np.indices(samples.n.shape)
    site, duration = places[0], places[1]
    if model in ("dgev_bayes", "bhm_site"):
        return site
    # A few values cannot hold a shape of their own, so they join the nearest duration that can.
    has_own = samples.is_long
    if model != "bhm_site_duration":
        site, has_own = 0 * site, np.broadcast_to(has_own.any(axis=0), site.shape)
    apart = np.abs(duration[:, :, None] - duration[:, None, :])
    nearest = np.where(has_own[:, None, :], apart, np.inf).argmin(axis=2)
    return np.unique(site * site.shape[1] + nearest, return_inverse=True)[1].reshape(site.shape)


def repetition(samples: Samples) -> np.ndarray:
    """How many times over a site's durations tell of the same storms.

    It is the mean row sum of the squared correlations between durations, in normal scores and over
    all sites. Squared, since that is how estimates of a scale or a shape correlate.
    """
    known = ~np.isnan(samples.wet) & samples.is_long[..., None]
    ranks = np.argsort(np.argsort(samples.wet, axis=2, kind="stable"), axis=2) + 1
    scores = ndtri(np.where(known, ranks / (samples.n[..., None] + 1), 0.5))
    products = np.einsum("sdy,sey->de", scores, scores)
    squares = np.einsum("sdy,sey->de", scores**2, known)
    squared = products**2 / np.maximum(squares * squares.T, 1e-300)
    has = samples.is_long.astype(float)
    return np.asarray(np.einsum("sd,de,se->s", has, squared, has) / has.sum(axis=1))


def _start(problem: Problem) -> np.ndarray:
    mle, width = problem.mle, problem.width
    location = mle[:, MU] * mle[:, SIGMA] * (problem.middle_h + mle[:, THETA]) ** -mle[:, ETA]
    linked = np.maximum(
        [
            mle[:, THETA] / problem.theta_unit_h,
            mle[:, ETA2] / ETA2_UNIT,
            mle[:, TAU] / TAU_UNIT_MM_H,
        ],
        0.02 if problem.prior == LEARNED else 0.2,
    )
    curves = np.column_stack(
        [
            np.log(np.maximum(location, 1e-3)),
            np.log(np.maximum(mle[:, MU], 0.1)),
            logit(np.clip(mle[:, ETA], 0.05, 0.95)),
            *(linked + np.log(-np.expm1(-linked))),
        ]
    )[:, :width]
    # Under a shape near 0, every value is possible.
    shapes, hyper = np.zeros(problem.n_shapes), np.zeros(0)
    if problem.prior == PAPER:
        hyper = np.array([0, np.log(np.median(mle[:, SIGMA])), 0])
    if problem.prior == LEARNED:
        means = np.median(curves, axis=0)
        means[0] = 0.02
        hyper = np.concatenate([means, np.full(width + 1, -0.5)])
        curves[:, 1:] = 0
    return np.concatenate([curves.ravel(), shapes, hyper])


def standard_effects(problem: Problem, draws: np.ndarray, sigma0: np.ndarray) -> np.ndarray:
    """What the priors pull towards a common mean, `[draw, effect]`, in units of their spread."""
    sites, width = len(problem.n), problem.width
    hyper = sites * width + problem.n_shapes
    if problem.prior == SEPARATE:
        return draws[:, :0]
    if problem.prior == PAPER:
        beta = np.exp(draws[:, hyper + 1, None])
        return np.asarray((sigma0 - beta) / np.sqrt(beta / GAMMA_RATE))
    return pooling.standard_effects(draws, problem.groups, problem.information)
