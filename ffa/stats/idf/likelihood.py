"""The negative log-likelihood of one site's maxima, taken as independent, with exact derivatives.

Here the entry `SIGMA` of the parameters is the logarithm of sigma0.
"""

import math

import numpy as np
from numba import njit

from ffa.stats.idf.vocabulary import ETA, ETA2, MU, SHAPE, SIGMA, TAU, THETA
from ffa.stats.likelihood import surface


@njit(cache=True, nogil=True, error_model="numpy")
def cost_and_curvature(
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    p: np.ndarray,
    free: int,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> float:
    """The cost under one shape. Fills the gradient and the Hessian's lower half, `free` wide."""
    for i in range(free):
        gradient[i] = 0.0
        for j in range(i + 1):
            hessian[i, j] = 0.0
    cost = 0.0
    for d in range(len(n)):
        if n[d] == 0:
            continue
        per_offset = 1 / (durations_h[d] + p[THETA])
        log_offset = -math.log(per_offset)
        steep = p[ETA] + p[ETA2]
        # The power laws of the location (a) and of the scale (b).
        a = math.exp(p[SIGMA] - p[ETA] * log_offset)
        b = math.exp(p[SIGMA] - steep * log_offset)
        scale = b + p[TAU]
        gev = surface(x[d], n[d], p[MU] * (a + p[TAU]), math.log(scale), p[SHAPE], False)
        if not gev.cost < math.inf:
            return math.inf
        cost += gev.cost

        log_a = (0.0, 1.0, 0.0, -log_offset, -p[ETA] * per_offset, 0.0, 0.0)
        log_b = (0.0, 1.0, 0.0, -log_offset, -steep * per_offset, -log_offset, 0.0)
        size, share = p[MU] * a, b / scale
        m = (a + p[TAU], size, 0.0, size * log_a[ETA], size * log_a[THETA], 0.0, p[MU])
        s = (
            0.0,
            share,
            0.0,
            share * log_b[ETA],
            share * log_b[THETA],
            share * log_b[ETA2],
            1 / scale,
        )
        by_a, by_b = gev.m * size, gev.s * share
        for i in range(free):
            gradient[i] += gev.m * m[i] + gev.s * s[i]
            with_m = gev.mm * m[i] + gev.ms * s[i] + (gev.mk if i == SHAPE else 0.0)
            with_s = gev.ms * m[i] + (gev.ss - gev.s) * s[i] + (gev.sk if i == SHAPE else 0.0)
            with_a, with_b = by_a * log_a[i], by_b * log_b[i]
            for j in range(i + 1):
                hessian[i, j] += (
                    with_m * m[j] + with_s * s[j] + with_a * log_a[j] + with_b * log_b[j]
                )
            hessian[i, MU] += gev.m * (a * log_a[i] + (1.0 if i == TAU else 0.0))
            if i > SHAPE:
                hessian[i, SHAPE] += gev.mk * m[i] + gev.sk * s[i]
        gradient[SHAPE] += gev.k
        hessian[SHAPE, SHAPE] += gev.kk
        if free > THETA:
            hessian[THETA, THETA] += (by_a * p[ETA] + by_b * steep) * per_offset * per_offset
            hessian[THETA, ETA] -= (by_a + by_b) * per_offset
        if free > ETA2:
            hessian[ETA2, THETA] -= by_b * per_offset
    return cost


@njit(cache=True, nogil=True, error_model="numpy")
def cost_and_slopes(
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    p: np.ndarray,
    shape: np.ndarray,
    gradient: np.ndarray,
    by_shape: np.ndarray,
) -> float:
    """The cost under a shape for each duration. Adds to both gradients."""
    cost = 0.0
    for d in range(len(n)):
        if n[d] == 0:
            continue
        offset_h = durations_h[d] + p[THETA]
        log_offset, steep = math.log(offset_h), p[ETA] + p[ETA2]
        log_scale = p[SIGMA] - steep * log_offset
        a = scale = b = math.exp(log_scale)
        if p[ETA2] > 0 or p[TAU] > 0:
            a, scale = math.exp(p[SIGMA] - p[ETA] * log_offset), b + p[TAU]
            log_scale = math.log(scale)
        gev = surface(x[d], n[d], p[MU] * (a + p[TAU]), log_scale, shape[d], False)
        cost += gev.cost
        add_slopes(p, offset_h, log_offset, a, b, gev.m, gev.s, gradient)
        by_shape[d] += gev.k
    return cost


@njit(cache=True, nogil=True, error_model="numpy")
def add_slopes(
    p: np.ndarray,
    offset_h: float,
    log_offset: float,
    a: float,
    b: float,
    by_location: float,
    by_log_scale: float,
    gradient: np.ndarray,
) -> None:
    """Pass one duration's slopes on to the curve, whose power laws there are `a` and `b`."""
    by_scale = by_log_scale / (b + p[TAU])
    by_a, by_b = by_location * p[MU] * a, by_scale * b
    gradient[MU] += by_location * (a + p[TAU])
    gradient[SIGMA] += by_a + by_b
    gradient[ETA] -= (by_a + by_b) * log_offset
    gradient[THETA] -= (by_a * p[ETA] + by_b * (p[ETA] + p[ETA2])) / offset_h
    gradient[ETA2] -= by_b * log_offset
    gradient[TAU] += by_location * p[MU] + by_scale
