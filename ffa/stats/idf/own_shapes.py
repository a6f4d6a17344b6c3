"""The shapes of bhm_site_duration, in variables under which every maximum is possible.

A few values hold a shape so loosely that it roams to the end of the GEV's support, and among
hundreds of shapes one always does, which ends the sampler's trajectory. With the largest value a
scales above the location and the smallest b below it, the support is -1/a < shape < 1/b. So

    shape = (e^q - 1) / (a + b e^q).
"""

import math

import numpy as np
from numba import njit

from ffa.stats.idf.likelihood import add_slopes
from ffa.stats.idf.vocabulary import ETA, ETA2, MU, SIGMA, TAU, THETA

# a and b are held at this or more, which keeps a shape within 5 of zero.
LEAST_REACH = 0.2


@njit(cache=True, nogil=True, error_model="numpy")
def own_shape(
    q: float,
    least: float,
    most: float,
    duration_h: float,
    p: np.ndarray,
    by_shape: float,
    by_p: np.ndarray,
) -> tuple[float, float, float]:
    """The shape, the log of its Jacobian, and the log-posterior's slope by q.

    `by_shape` is the slope of all but the Jacobian. What reaches the curve is added to `by_p`.
    """
    offset_h = duration_h + p[THETA]
    log_offset = math.log(offset_h)
    of_location = math.exp(p[SIGMA] - p[ETA] * log_offset)
    of_scale = of_location * math.exp(-p[ETA2] * log_offset)
    location, scale = p[MU] * (of_location + p[TAU]), of_scale + p[TAU]
    a = max((most - location) / scale, LEAST_REACH)
    b = max((location - least) / scale, LEAST_REACH)
    odds = math.exp(q)
    below = a + b * odds
    shape = (odds - 1) / below
    by_below = -(by_shape * shape + 2) / below
    by_a = by_below + 1 / (a + b) if a > LEAST_REACH else 0.0
    by_b = by_below * odds + 1 / (a + b) if b > LEAST_REACH else 0.0
    by_location, by_log_scale = (by_b - by_a) / scale, -a * by_a - b * by_b
    add_slopes(p, offset_h, log_offset, of_location, of_scale, by_location, by_log_scale, by_p)
    by_q = (by_shape / below + by_below * b) * odds + 1
    return shape, q + math.log((a + b) / (below * below)), by_q
