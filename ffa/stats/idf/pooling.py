"""The priors of bhm_learned, in coordinates that a sampler crosses in a few steps.

A group is n effects ~ N(0, s^2) about a mean m. Sampled as they are, they form a funnel where s is
small. Sampled as effect / s, they form a curved ridge where the data fix them. Either way, the data
fix only the sum of m and their own mean. So the vector holds that sum, M, and scores z:

    effect = (z - mean z) s / sqrt(1 + s^2 I) + s mean z,        m = M - s mean z

with I the information that the data hold on one effect. This changes the variables and not the
model: a wrong I costs time alone. Whatever s is, each z keeps a posterior spread of about 1.

The groups are the sites' shapes, each further entry of their curves, and the durations' shapes,
which share the first group's mean. The vector ends with the means and then the linked spreads.
"""

import math

import numpy as np
from numba import njit

# By entry of the curve: the normal prior of m, and the scale of the half-normal prior of s. The
# first place stands for the shape, since no site's location is pooled.
MEAN_CENTRES = (0.1, math.log(3.0), 1.0, -2.0, 0.0, 0.0)
MEAN_SPREADS = (0.25, 1.0, 1.5, 2.0, 2.0, 2.0)
SPREAD_SCALES = (0.1, 0.3, 0.5, 1.0, 1.0, 1.0)

# The columns of `groups`: where a group's scores lie in the vector, and its entry of the curve.
FIRST, STRIDE, COUNT, ENTRY = range(4)


def groups_of(sites: int, width: int, n_shapes: int) -> np.ndarray:
    """For a vector of curves, the durations' shapes and the sites' shapes."""
    first_shape, durations = sites * width, n_shapes - sites
    of_curves = [(entry, width, sites, entry) for entry in range(1, width)]
    return np.array(
        [(first_shape + durations, 1, sites, 0), *of_curves, (first_shape, 1, durations, 0)]
    )


@njit(cache=True, nogil=True, error_model="numpy")
def softplus(value: float) -> tuple[float, float]:
    """log(1 + e^value) and its slope. Unlike e^value it grows gently, which spares divergences."""
    small = math.exp(-abs(value))
    return max(value, 0.0) + math.log1p(small), (1.0 if value > 0 else small) / (1 + small)


@njit(cache=True, nogil=True, error_model="numpy")
def _spread_and_mean(q: np.ndarray, groups: np.ndarray, group: int) -> tuple[float, float]:
    """s and the mean of z."""
    total = 0.0
    for i in range(groups[group, COUNT]):
        total += q[groups[group, FIRST] + i * groups[group, STRIDE]]
    spread = SPREAD_SCALES[groups[group, ENTRY]] * softplus(q[len(q) - len(groups) + group])[0]
    return spread, total / groups[group, COUNT]


@njit(cache=True, nogil=True, error_model="numpy")
def spread_out(
    q: np.ndarray, groups: np.ndarray, information: np.ndarray, effects: np.ndarray
) -> None:
    """Put what each score adds to M in its place in `effects`."""
    for group in range(len(groups)):
        spread, mean = _spread_and_mean(q, groups, group)
        stretch = spread / math.sqrt(1 + spread * spread * information[group])
        for i in range(groups[group, COUNT]):
            at = groups[group, FIRST] + i * groups[group, STRIDE]
            effects[at] = stretch * (q[at] - mean)


@njit(cache=True, nogil=True, error_model="numpy")
def log_prior(
    q: np.ndarray, groups: np.ndarray, information: np.ndarray, gradient: np.ndarray
) -> float:
    """Also turns the likelihood's `gradient` by the effects into the posterior's by the vector."""
    first_spread, width = len(q) - len(groups), len(groups) - 1
    first_mean, total = first_spread - width, 0.0
    for group in range(len(groups)):
        spread, mean = _spread_and_mean(q, groups, group)
        gradient[first_mean + groups[group, ENTRY]] += spread * mean
    for entry in range(width):
        at = first_mean + entry
        score = (q[at] - gradient[at] - MEAN_CENTRES[entry]) / MEAN_SPREADS[entry]
        total -= score * score / 2
        gradient[at] = -score / MEAN_SPREADS[entry]

    # Backwards, so that the durations see the prior's slope by m before the sites add to it.
    for group in range(width, -1, -1):
        first, stride, count = groups[group, FIRST], groups[group, STRIDE], groups[group, COUNT]
        entry = groups[group, ENTRY]
        spread, mean = _spread_and_mean(q, groups, group)
        variance, by_m = 1 + spread * spread * information[group], gradient[first_mean + entry]
        root, pull, turn, squares = math.sqrt(variance), 0.0, 0.0, 0.0
        for i in range(count):
            at = first + i * stride
            pull += gradient[at]
            turn += gradient[at] * (q[at] - mean)
            squares += (q[at] - mean) * (q[at] - mean) / variance
        for i in range(count):
            at = first + i * stride
            gradient[at] = (gradient[at] - pull / count) * spread / root
            gradient[at] -= (q[at] - mean) / variance + mean + by_m * spread / count
        if group < width:
            gradient[first_mean + entry] += pull
        size, slope = softplus(q[first_spread + group])
        total -= (squares + (count - 1) * math.log(variance) + count * mean * mean) / 2
        total += math.log(slope) - size * size / 2
        by_spread = (turn / root + (squares - count + 1) * spread * information[group]) / variance
        by_size = (by_spread - by_m * mean) * SPREAD_SCALES[entry] - size
        gradient[first_spread + group] = by_size * slope + 1 - slope
    return total


def standard_effects(draws: np.ndarray, groups: np.ndarray, information: np.ndarray) -> np.ndarray:
    """effect / s, `[draw, effect]`, group after group."""
    scales = np.take(SPREAD_SCALES, groups[:, ENTRY])
    spreads = scales * np.logaddexp(0, draws[:, -len(groups) :])
    roots, effects = np.sqrt(1 + spreads**2 * information), []
    for (first, stride, count, _), root in zip(groups, roots.T, strict=True):
        scores = draws[:, first + stride * np.arange(count)]
        mean = scores.mean(axis=1, keepdims=True)
        effects.append((scores - mean) / root[:, None] + mean)
    return np.concatenate(effects, axis=1)
