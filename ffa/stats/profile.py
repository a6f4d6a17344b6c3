"""The ends of profile-likelihood intervals of return levels.

The GEV is described by the level, a second quantile (the *anchor*) in the body of the sample, and
the shape. The data pin the anchor down wherever the level goes, so the valley that the search
follows stays nearly straight, even for a level thousands of scales above the location.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.stats.estimators import MAX_SHAPE_STEP, MIN_SHAPE, Parameters
from ffa.stats.likelihood import growth_terms, surface

# An interval that reaches this shape, or this many scales from the location, has no end.
OPEN_SHAPE = 4.0
OPEN_SCALES = 1e9


class Valley(NamedTuple):
    """The least cost at one level, where it lies, and the derivatives of these by the level."""

    cost: float
    anchor: float
    shape: float
    cost_slope: float
    anchor_slope: float
    shape_slope: float


@njit(cache=True, nogil=True, error_model="numpy")
def _anchor_variate(variate: float) -> float:
    return -0.7 if variate > 0.0 else 1.0


@njit(cache=True, nogil=True, error_model="numpy")
def _open_shape(x: np.ndarray, n: int) -> float:
    """The largest shape searched. Beyond (n - ties) / ties, a spike on the least value wins."""
    ties = 1
    while ties < n and x[ties] == x[0]:
        ties += 1
    return min(OPEN_SHAPE, 0.9 * (n - ties) / ties)


@njit(cache=True, nogil=True, error_model="numpy")
def _descend(
    x: np.ndarray, n: int, prior: bool, variate: float, level: float, anchor: float, shape: float
) -> Valley:
    """Minimise the cost over anchor (a) and shape (k) at a fixed level (l). NaN on failure."""
    anchor_variate, open_shape = _anchor_variate(variate), _open_shape(x, n)
    shape = min(max(shape, MIN_SHAPE), open_shape)
    best = math.inf
    step_a = step_k = gain = length = 0.0
    for _ in range(300):
        a, k = anchor + length * step_a, shape + length * step_k
        # scale = gap / span, and location = anchor - gap * ratio.
        top, top_k, top_kk = growth_terms(k, variate)
        low, low_k, low_kk = growth_terms(k, anchor_variate)
        gap, span = level - a, top - low
        span_k, span_kk = (top_k - low_k) / span, (top_kk - low_kk) / span
        ratio = low / span
        ratio_k = low_k / span - ratio * span_k
        ratio_kk = low_kk / span - 2 * ratio_k * span_k - ratio * span_kk
        log_scale = math.log(gap / span) if gap / span > 0 else math.nan
        f = surface(x, n, a - gap * ratio, log_scale, k, prior)
        if not f.cost <= best - 0.01 * length * gain or f.cost == math.inf:
            length *= 0.5
            if length < 1e-9:
                break
            continue
        best, anchor, shape = f.cost, a, k

        m_a, m_k, m_l, s_a, s_k = 1 + ratio, -gap * ratio_k, -ratio, -1 / gap, -span_k
        am, as_ = f.mm * m_a + f.ms * s_a, f.ms * m_a + f.ss * s_a
        km, ks = f.mm * m_k + f.ms * s_k + f.mk, f.ms * m_k + f.ss * s_k + f.sk
        by_a, by_k = f.m * m_a + f.s * s_a, f.m * m_k + f.s * s_k + f.k
        aa = am * m_a + as_ * s_a - f.s * s_a * s_a
        ak = km * m_a + ks * s_a + f.m * ratio_k
        kk = (km + f.mk) * m_k + (ks + f.sk) * s_k + f.kk
        kk += f.s * (span_k * span_k - span_kk) - f.m * gap * ratio_kk
        convex = aa > 0
        if not convex:
            aa = abs(aa) + 0.1 * n * math.exp(-2 * log_scale)
        slope, curvature = by_k - ak * by_a / aa, abs(kk - ak * ak / aa) + 1e-12
        free_step = min(max(-slope / curvature, -MAX_SHAPE_STEP), MAX_SHAPE_STEP)
        step_k = min(max(free_step, MIN_SHAPE - shape), open_shape - shape)
        step_a = -(by_a + ak * step_k) / aa
        gain = by_a * by_a / aa - slope * step_k
        length = 1.0
        if convex and gain < 1e-5:
            al = am * m_l - as_ * s_a + f.s * s_a * s_a
            kl = km * m_l - ks * s_a - f.m * ratio_k
            shape_slope = (ak * al / aa - kl) / curvature if step_k == free_step else 0.0
            return Valley(
                best - gain / 2,
                anchor + step_a,
                shape + step_k,
                f.m * m_l - f.s * s_a + al * step_a + kl * step_k,
                -(al + ak * shape_slope) / aa,
                shape_slope,
            )
    return Valley(math.nan, anchor, shape, 0.0, 0.0, 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _interval_end(
    x: np.ndarray, n: int, prior: bool, fit: Parameters, variate: float, root: float, error: float
) -> float:
    """The level at which the signed root of the deviance is `root`; infinite if there is none.

    The search is Newton's, on the axis asinh((level - location) / scale), where the root is
    nearly straight. It keeps a bracket, and takes a shorter step where one fails. `error` is the
    level's standard error on that axis, and only sets the first step.
    """
    location, scale, shape = fit
    side, target = math.copysign(1.0, root), abs(root)
    least = surface(x, n, location, math.log(scale), shape, prior).cost
    at = side * math.asinh(growth_terms(shape, variate)[0])
    anchor = location + scale * growth_terms(shape, _anchor_variate(variate))[0]
    here = _descend(x, n, prior, variate, location + side * scale * math.sinh(at), anchor, shape)
    accepted, inside, outside = here, at, math.inf
    goal = at + (min(target * error, 1.0) if error > 0 else 0.1)
    for attempt in range(200):
        level = location + side * scale * math.sinh(goal)
        moved = side * scale * math.cosh(at) * (goal - at)
        anchor = here.anchor + here.anchor_slope * moved
        there = _descend(x, n, prior, variate, level, anchor, here.shape + here.shape_slope * moved)
        if math.isnan(there.cost):
            # The forecast left a value outside the support; a shape nearer 0 widens it.
            shape = here.shape * (0.7 if abs(goal - at) > 0.01 else 0.0)
            there = _descend(x, n, prior, variate, level, here.anchor, shape)
        if math.isnan(there.cost):
            goal = (at + goal) / 2
            if abs(goal - at) < 1e-10:
                break
            continue
        here, at = there, goal
        reached = math.sqrt(max(2 * (here.cost - least), 0.0))
        # Low levels hardly move with the shape, so its limit does not leave them open.
        is_open = side > 0 and variate > 1 and here.shape > _open_shape(x, n) - 1e-6
        if reached < target:
            accepted, inside = here, at
            if is_open or abs(level - location) > OPEN_SCALES * scale:
                return side * math.inf
        else:
            outside = at
        rate = side * here.cost_slope * scale * math.cosh(at) / reached
        goal = at + (target - reached) / rate if 0 < rate < math.inf else math.inf
        if abs(target - reached) < 1e-3 and abs(goal - at) < 1e-3:
            return math.inf if is_open else location + side * scale * math.sinh(goal)
        if outside - inside < 1e-7:
            if reached >= target:
                return level
            # The level that was refused lay in another valley, and this one goes on.
            outside, goal = math.inf, min(goal, at + 0.01)
        if outside < math.inf and (not inside < goal < outside or (attempt > 8 and attempt % 2)):
            goal = (inside + outside) / 2
        goal = min(goal, at + 1.0)
        if reached > target + 0.5 or attempt > 8:
            here, at = accepted, inside
    return math.nan


@njit(cache=True, nogil=True, error_model="numpy")
def level_errors(
    x: np.ndarray,
    n: np.ndarray,
    prior: bool,
    parameters: np.ndarray,
    variates: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Fill `errors[site, period]`, of asinh((level - location) / scale), by the delta method.

    It is NaN where the observed information gives none, as at the shape's limit.
    """
    for site in range(len(n)):
        location, scale, shape = parameters[site, 0], parameters[site, 1], parameters[site, 2]
        if n[site] == 0 or not shape > MIN_SHAPE:
            continue
        f = surface(x[site], n[site], location, math.log(scale), shape, prior)
        # The information as L D L', with pivots mm, ss and kk.
        ss, sk = f.ss - f.ms * f.ms / f.mm, f.sk - f.ms * f.mk / f.mm
        kk = f.kk - f.mk * f.mk / f.mm - sk * sk / ss
        if not (f.mm > 0 and ss > 0 and kk > 0):
            continue
        for period in range(variates.shape[1]):
            rise, rise_k, _ = growth_terms(shape, variates[site, period])
            by_s = scale * rise - f.ms / f.mm
            by_k = scale * rise_k - f.mk / f.mm - by_s * sk / ss
            variance = 1 / f.mm + by_s * by_s / ss + by_k * by_k / kk
            errors[site, period] = math.sqrt(variance / (1 + rise * rise)) / scale


@njit(cache=True, nogil=True, error_model="numpy")
def interval_ends(
    x: np.ndarray,
    n: np.ndarray,
    prior: bool,
    parameters: np.ndarray,
    variates: np.ndarray,
    roots: np.ndarray,
    errors: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Fill `ends[site, period]` wherever the variate and the signed root are both finite."""
    for site in range(len(n)):
        fit = (parameters[site, 0], parameters[site, 1], parameters[site, 2])
        for period in range(variates.shape[1]):
            variate, root = variates[site, period], roots[site, period]
            if n[site] > 0 and math.isfinite(variate) and math.isfinite(root):
                ends[site, period] = _interval_end(
                    x[site], n[site], prior, fit, variate, root, errors[site, period]
                )
