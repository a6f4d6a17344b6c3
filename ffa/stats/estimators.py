"""Estimates of the GEV's parameters from one sorted sample: L-moments and maximum likelihood."""

import math

import numpy as np
from numba import njit

from ffa.stats.likelihood import growth_terms, surface
from ffa.stats.status import METHODS

LMOMENTS, GMLE = METHODS.index("lmoments"), METHODS.index("gmle")
# How an estimate came about.
FITTED, FELL_BACK, FAILED = 0, 1, 2

# Below -1 the likelihood is unbounded in every sample, so the search stops just short of it.
MIN_SHAPE = -0.99
# A maximum beyond this is a spike on tied or tiny values, and says nothing about the tail.
MAX_SHAPE = 2.0
MAX_SHAPE_STEP = 0.25
# Twice the gain in log-likelihood that Newton's last step promises. That step is still taken,
# which leaves an error of about this many standard errors.
TOLERANCE = 1e-8
LN_2, LN_3 = math.log(2.0), math.log(3.0)

Parameters = tuple[float, float, float]
NO_PARAMETERS = (math.nan, math.nan, math.nan)


@njit(cache=True, nogil=True, error_model="numpy")
def lmoments(x: np.ndarray, n: int) -> tuple[float, float, float]:
    """The mean, the L-scale and the L-skewness, from unbiased probability-weighted moments."""
    b0 = b1 = b2 = 0.0
    for i in range(n):
        b0 += x[i]
        b1 += x[i] * i
        b2 += x[i] * (i * (i - 1.0))
    b0, b1, b2 = b0 / n, b1 / (n * (n - 1.0)), b2 / (n * (n - 1.0) * (n - 2.0))
    return b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)


@njit(cache=True, nogil=True, error_model="numpy")
def _rough_shape(skewness: float) -> float:
    """The approximation of Hosking, Wallis and Wood (1985), good to 0.001 for usual shapes."""
    c = 2 / (3 + skewness) - LN_2 / LN_3
    return -(7.8590 + 2.9554 * c) * c


@njit(cache=True, nogil=True, error_model="numpy")
def _exact_shape(skewness: float) -> float:
    """Solve (3^shape - 1) / (2^shape - 1) = (3 + skewness) / 2 by Newton's method."""
    shape = _rough_shape(skewness)
    for _ in range(50):
        three, three_slope, _ = growth_terms(shape, LN_3)
        two, two_slope, _ = growth_terms(shape, LN_2)
        step = (three - two * (3 + skewness) / 2) / (three_slope - three * two_slope / two)
        shape -= step
        if abs(step) < 1e-8:
            break
    return shape


@njit(cache=True, nogil=True, error_model="numpy")
def _match_lmoments(mean: float, spread: float, shape: float) -> Parameters:
    """The GEV of this shape that has this mean and L-scale."""
    gamma = math.gamma(1 - shape)
    scale = spread / (gamma * growth_terms(shape, LN_2)[0])
    rise = (gamma - 1) / shape if abs(shape) > 1e-5 else np.euler_gamma + 0.98905599533 * shape
    return mean - scale * rise, scale, shape


@njit(cache=True, nogil=True, error_model="numpy")
def gev_of_lmoments(mean: float, spread: float, skewness: float) -> Parameters:
    """The GEV that has this mean, L-scale and L-skewness. NaN if there is none."""
    if not (spread > 0 and abs(skewness) < 1 - 1e-9):
        return NO_PARAMETERS
    return _match_lmoments(mean, spread, _exact_shape(skewness))


@njit(cache=True, nogil=True, error_model="numpy")
def _maximise(x: np.ndarray, n: int, start: Parameters, prior: bool) -> Parameters:
    """Climb the likelihood by damped Newton steps. NaN if there is no maximum on the way.

    Location and scale are eliminated first, so that the step in shape can be bounded on its own.
    """
    location, log_scale, shape = start[0], math.log(start[1]), start[2]
    here = surface(x, n, location, log_scale, shape, prior)
    if not here.cost < math.inf:
        return NO_PARAMETERS
    for _ in range(200):
        mm, ms, ss = here.mm, here.ms, here.ss
        convex = mm > 0 and mm * ss > ms * ms
        if not convex:
            mm = abs(mm) + 0.1 * n * math.exp(-2 * log_scale)
            ss = max(abs(ss), 1.5 * ms * ms / mm) + 0.1 * n
        determinant = mm * ss - ms * ms
        step_m = (ms * here.s - ss * here.m) / determinant
        step_s = (ms * here.m - mm * here.s) / determinant
        drift_m = (ms * here.sk - ss * here.mk) / determinant
        drift_s = (ms * here.mk - mm * here.sk) / determinant
        slope = here.k + here.mk * step_m + here.sk * step_s
        curvature = here.kk + here.mk * drift_m + here.sk * drift_s
        step_k = min(max(-slope / (abs(curvature) + 1e-12), -MAX_SHAPE_STEP), MAX_SHAPE_STEP)
        step_k = min(max(step_k, MIN_SHAPE - shape), MAX_SHAPE - shape)
        gain = -(here.m * step_m + here.s * step_s + slope * step_k)
        step_m += drift_m * step_k
        step_s += drift_s * step_k
        if shape + step_k > MAX_SHAPE - 1e-9 and gain < max(-0.1 * slope, TOLERANCE):
            break
        if convex and gain < TOLERANCE:
            return location + step_m, math.exp(log_scale + step_s), shape + step_k

        length = min(1.0, 1.0 / abs(step_s))
        there = here
        while length > 1e-10:
            there = surface(
                x,
                n,
                location + length * step_m,
                log_scale + length * step_s,
                shape + length * step_k,
                prior,
            )
            if there.cost <= here.cost - 0.01 * length * gain + 1e-13 * abs(here.cost):
                break
            length *= 0.5
        if not length > 1e-10 or log_scale < -40:
            break
        here = there
        location += length * step_m
        log_scale += length * step_s
        shape += length * step_k
    return NO_PARAMETERS


@njit(cache=True, nogil=True, error_model="numpy")
def estimate(x: np.ndarray, n: int, method: int, near: Parameters) -> tuple[Parameters, int]:
    """Location, scale and shape, and how they came about. `near` is a warm start, or NaN."""
    if n < 3 or not x[n - 1] > x[0]:
        return NO_PARAMETERS, FAILED
    at_limit = NO_PARAMETERS
    for attempt in range(0 if near[1] > 0 else 1, 0 if method == LMOMENTS else 3):
        start = near
        if attempt > 0:
            mean, spread, skewness = lmoments(x, n)
            shape = min(max(_rough_shape(skewness), -0.4), 0.4 if method == GMLE else 0.7)
            start = _match_lmoments(mean, spread, shape if attempt == 1 else 0.0)
            # Keep the end of the support clear of the data.
            reach = ((x[0] if start[2] > 0 else x[n - 1]) - start[0]) / start[1]
            if start[2] * reach < -0.8:
                start = (start[0], start[1], -0.8 / reach)
        found = _maximise(x, n, start, method == GMLE)
        if found[2] > MIN_SHAPE + 1e-9:
            return found, FITTED
        # A long step can pass over a shallow maximum, so the limit counts only as a last resort.
        if found[1] > 0:
            at_limit = (found[0], found[1], MIN_SHAPE)
    if at_limit[1] > 0:
        return at_limit, FITTED

    mean, spread, skewness = lmoments(x, n)
    found = gev_of_lmoments(mean, spread, skewness)
    if not found[1] > 0:
        return NO_PARAMETERS, FAILED
    return found, FITTED if method == LMOMENTS else FELL_BACK


@njit(cache=True, nogil=True)
def estimate_sites(
    x: np.ndarray, n: np.ndarray, method: int, parameters: np.ndarray, outcome: np.ndarray
) -> None:
    """Fill `parameters[site, 3]` and `outcome[site]` from the samples `x[site, :n[site]]`."""
    for site in range(len(n)):
        found, outcome[site] = estimate(x[site], n[site], method, NO_PARAMETERS)
        parameters[site, 0], parameters[site, 1], parameters[site, 2] = found
