"""Climbs a site's likelihood by damped Newton steps that keep within the parameters' bounds."""

import math
from typing import Any

import numpy as np
from numba import njit

from ffa.stats.estimators import MAX_SHAPE, MAX_SHAPE_STEP, MIN_SHAPE
from ffa.stats.idf.likelihood import cost_and_curvature
from ffa.stats.idf.vocabulary import SHAPE, SIGMA

LOWER = (-math.inf, -40.0, MIN_SHAPE, 1e-6, 0.0, 0.0, 0.0)
UPPER = (math.inf, 40.0, MAX_SHAPE, 1.0, math.inf, 1.0, math.inf)
# Twice the gain in log-likelihood that a full step promises, at which the search ends.
TOLERANCE = 1e-8
WORK_SHAPE = (5, 7, 7)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(
    hessian: np.ndarray,
    gradient: np.ndarray,
    held: int,
    damping: float,
    free: int,
    root: np.ndarray,
    step: np.ndarray,
) -> bool:
    """Newton's step by Cholesky's method, with the bits of `held` fixed. False if not convex."""
    for i in range(free):
        for j in range(i + 1):
            if (held >> i | held >> j) & 1:
                root[i, j] = 1.0 if i == j else 0.0
                continue
            rest = hessian[i, j] + (damping * (abs(hessian[i, i]) + 1e-6) if i == j else 0.0)
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j and not rest > 0:
                return False
            root[i, j] = math.sqrt(rest) if i == j else rest / root[j, j]
        rest = 0.0 if held >> i & 1 else -gradient[i]
        for k in range(i):
            rest -= root[i, k] * step[k]
        step[i] = rest / root[i, i]
    for i in range(free - 1, -1, -1):
        for k in range(i + 1, free):
            step[i] -= root[k, i] * step[k]
        step[i] /= root[i, i]
    return True


@njit(cache=True, nogil=True, error_model="numpy")
def maximise(
    x: np.ndarray,
    n: np.ndarray,
    durations_h: np.ndarray,
    p: np.ndarray,
    free: int,
    work: np.ndarray,
) -> float:
    """Move `p` to the nearest maximum, and give its cost: infinite if there is none."""
    hessian, next_hessian, root = work[0], work[1], work[2]
    gradient, next_gradient, step, trial = work[3, 0], work[3, 1], work[3, 2], work[3, 3]
    for i in range(len(p)):
        trial[i] = p[i]
    cost = cost_and_curvature(x, n, durations_h, p, free, gradient, hessian)
    for _ in range(300):
        if not cost < math.inf:
            break
        held: Any = np.int64(0)
        for i in range(free):
            if (p[i] <= LOWER[i] and gradient[i] > 0) or (p[i] >= UPPER[i] and gradient[i] < 0):
                held |= 1 << i
        damping, is_solved = 0.0, False
        while not is_solved and damping < 1e8:
            is_solved = _solve(hessian, gradient, held, damping, free, root, step)
            if not is_solved:
                damping = max(4 * damping, 1e-4)
                continue
            # A parameter on its bound that the others would push across it stays there too.
            for i in range(free):
                if (p[i] <= LOWER[i] and step[i] < 0) or (p[i] >= UPPER[i] and step[i] > 0):
                    held, is_solved = held | 1 << i, False
        if not is_solved:
            break
        gain = 0.0
        length = min(1.0, MAX_SHAPE_STEP / abs(step[SHAPE]), 1.0 / abs(step[SIGMA]))
        for i in range(free):
            gain -= gradient[i] * step[i]
            if step[i] != 0:
                # Going a hair too far lets the clip below land exactly on the bound.
                room = (UPPER[i] if step[i] > 0 else LOWER[i]) - p[i]
                length = min(length, room / step[i] * (1 + 1e-9) + 1e-12)
        if gain < TOLERANCE:
            return cost if p[SHAPE] < MAX_SHAPE and p[SIGMA] > LOWER[SIGMA] else math.inf
        next_cost = math.inf
        for _ in range(40):
            for i in range(free):
                trial[i] = min(max(p[i] + length * step[i], LOWER[i]), UPPER[i])
            next_cost = cost_and_curvature(
                x, n, durations_h, trial, free, next_gradient, next_hessian
            )
            if next_cost <= cost - 0.01 * length * gain + 1e-13 * abs(cost):
                break
            length, next_cost = length / 2, math.inf
        cost = next_cost
        hessian, next_hessian = next_hessian, hessian
        gradient, next_gradient = next_gradient, gradient
        for i in range(free):
            p[i] = trial[i]
    return math.inf
