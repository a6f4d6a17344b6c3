"""The GEV's negative log-likelihood, with exact first and second derivatives.

Kernels take a sample as `x[:n]`, in ascending order. `x` must be `padded(n)` long or more.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.stats.elementary import vector_exp, vector_log

LANES = 8
# Martins and Stedinger (2000): 0.5 - shape follows Beta(6, 9), so the mean shape is 0.1.
PRIOR_P, PRIOR_Q = 6.0, 9.0
# The closed forms of the derivatives by shape cancel where shape * z is smaller than this.
SERIES_BELOW = 0.005


class Surface(NamedTuple):
    """The cost and its derivatives by location (m), log of the scale (s) and shape (k)."""

    cost: float
    m: float
    s: float
    k: float
    mm: float
    ms: float
    mk: float
    ss: float
    sk: float
    kk: float


@njit(cache=True, nogil=True)
def padded(n: int) -> int:
    """The next whole number of vector lanes. A scalar tail would cost more than the rest."""
    return (n + LANES - 1) & -LANES


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
def surface(
    x: np.ndarray, n: int, location: float, log_scale: float, shape: float, prior: bool
) -> Surface:
    """The sum of log(scale) + (1 + shape) y + exp(-y), where y = log(1 + shape z) / shape.

    Here z = (x - location) / scale. `prior` adds the negative log of the shape's Beta prior.
    The cost is infinite if a value lies outside the distribution's support.
    """
    per_scale = math.exp(-log_scale)
    edge = x[0] if shape > 0 else x[n - 1]
    inside = 1.0 + shape * ((edge - location) * per_scale) > 1e-13
    if not inside or (prior and abs(shape) >= 0.5):
        return Surface(math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    per_shape = 1.0 / shape if abs(shape) > 1e-100 else 0.0
    cost = m = s = k = mm = ms = mk = ss = sk = kk = 0.0
    for i in range(padded(n)):
        value = x[i]
        weight = 1.0 if i < n else 0.0
        z = (value - location) * per_scale if i < n else 0.0
        u = shape * z
        y_z = 1.0 / (1.0 + u)
        y = vector_log(1.0 + u) * per_shape
        y_k = (z * y_z - y) * per_shape
        y_kk = -(z * y_z * z * y_z + 2.0 * y_k) * per_shape
        near = abs(u) < SERIES_BELOW
        series = 1.0 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u * (1 / 5 - u * (1 / 6)))))
        series_k = -1 / 2 + u * (2 / 3 - u * (3 / 4 - u * (4 / 5 - u * (5 / 6))))
        series_kk = 2 / 3 - u * (3 / 2 - u * (12 / 5 - u * (10 / 3)))
        y = z * series if near else y
        y_k = z * z * series_k if near else y_k
        y_kk = z * z * z * series_kk if near else y_kk

        tail = weight * vector_exp(-y)
        by_y = weight * (1.0 + shape) - tail
        by_z = by_y * y_z
        by_zz = (tail - shape * by_y) * y_z * y_z
        by_zk = (weight + tail * y_k - by_z * z) * y_z
        cost += (1.0 + shape) * y + tail
        m -= by_z
        s -= by_z * z
        k += y + by_y * y_k
        mm += by_zz
        ms += by_zz * z + by_z
        mk -= by_zk
        ss += (by_zz * z + by_z) * z
        sk -= by_zk * z
        kk += (2.0 + tail * y_k) * y_k + by_y * y_kk

    if prior:
        above, below = 0.5 - shape, 0.5 + shape
        cost -= (PRIOR_P - 1) * math.log(above) + (PRIOR_Q - 1) * math.log(below)
        k += (PRIOR_P - 1) / above - (PRIOR_Q - 1) / below
        kk += (PRIOR_P - 1) / (above * above) + (PRIOR_Q - 1) / (below * below)
    cost += n * log_scale
    m, mm, ms, mk = m * per_scale, mm * per_scale * per_scale, ms * per_scale, mk * per_scale
    return Surface(cost, m, s + n, k, mm, ms, mk, ss, sk, kk)


@njit(cache=True, nogil=True, error_model="numpy")
def growth_terms(shape: float, variate: float) -> tuple[float, float, float]:
    """(exp(shape variate) - 1) / shape, and its first two derivatives by shape."""
    u = shape * variate
    if abs(u) < SERIES_BELOW:
        return (
            variate * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u / 720))))),
            variate * variate * (1 / 2 + u * (1 / 3 + u * (1 / 8 + u * (1 / 30 + u / 144)))),
            variate * variate * variate * (1 / 3 + u * (1 / 4 + u * (1 / 10 + u / 36))),
        )
    rise = math.expm1(u)
    value = rise / shape
    slope = (variate * (1 + rise) - value) / shape
    return value, slope, (variate * variate * (1 + rise) - 2 * slope) / shape
