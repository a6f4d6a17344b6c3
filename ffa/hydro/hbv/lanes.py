"""HBV's time step, for `LANES` parameter sets side by side.

Each quantity is a row of `LANES` values at a constant place in a flat array. The compiler then sees
that rows cannot overlap, and turns each loop over the lanes into vector instructions.
"""

import numpy as np
from numba import njit

from ffa.stats.elementary import vector_exp, vector_log

LANES = 32
TILE = 4
"""Routing takes so many steps and so many weights at once, which spares most of its loads."""

# The rows of the catchment: parameters, the stores, and what passes between the routines.
TT, CFMAX, SFCF, CFR, CWH, PER_FC, PER_LP_FC, BETA, PERC, UZL, K0, K1, K2, CET = range(
    0, 14 * LANES, LANES
)
UPPER, LOWER, EVAPORATED, _WATER, _SOIL_BEFORE, _PET = range(14 * LANES, 20 * LANES, LANES)
CATCHMENT_SIZE = 20 * LANES
# The rows of an elevation band.
RAIN_FACTOR, WARMER, FROZEN, LIQUID, SOIL = range(0, 5 * LANES, LANES)
BAND_SIZE = 5 * LANES

_SOIL_STEP_MM = 1.0
_TINY = 1e-300
# Forcing has no gaps, and without NaN a minimum is one instruction.
_FLAGS = {"contract", "nnan", "nsz"}
_inlined = njit(nogil=True, error_model="numpy", fastmath=_FLAGS, inline="always")


@_inlined
def _demand(cet: float, pet_mm: float, anomaly_c: float) -> float:
    return pet_mm * min(max(1.0 + cet * anomaly_c, 0.0), 2.0)


@_inlined
def _snow(
    c: np.ndarray, band: np.ndarray, rain_mm: float, air_c: float, pet_mm: float, anomaly_c: float
) -> tuple[int, int]:
    """Leaves the water that reaches the soil. Counts the lanes with some, and those with snow."""
    wet, white = 0, 0
    for i in range(LANES):
        frozen, liquid = band[FROZEN + i], band[LIQUID + i]
        c[_PET + i] = 0.0 if frozen > 0.0 else _demand(c[CET + i], pet_mm, anomaly_c)
        warmth = air_c + band[WARMER + i] - c[TT + i]
        fall = rain_mm * band[RAIN_FACTOR + i]
        snowfall = fall * c[SFCF + i]
        frozen += snowfall if warmth < 0.0 else 0.0
        liquid += 0.0 if warmth < 0.0 else fall
        melt = c[CFMAX + i] * warmth
        melt = min(max(melt, 0.0), frozen) - min(max(-c[CFR + i] * melt, 0.0), liquid)
        frozen, liquid = frozen - melt, liquid + melt
        water = max(liquid - c[CWH + i] * frozen, 0.0)
        band[FROZEN + i], band[LIQUID + i] = frozen, liquid - water
        c[_WATER + i], c[_SOIL_BEFORE + i] = water, band[SOIL + i]
        wet += water > 0.0
        white += frozen > 0.0
    return wet, white


@_inlined
def _soak(c: np.ndarray, band: np.ndarray, share: float) -> int:
    """Up to 1 mm enters the soil. Returns how many lanes have water left."""
    wet = 0
    for i in range(LANES):
        soil, water = band[SOIL + i], c[_WATER + i]
        portion = min(water, _SOIL_STEP_MM)
        filled = min(max(soil * c[PER_FC + i], _TINY), 1.0)
        recharge = portion * vector_exp(c[BETA + i] * vector_log(filled))
        band[SOIL + i] = soil + (portion - recharge)
        c[UPPER + i] += share * recharge
        c[_WATER + i] = water - portion
        wet += water > _SOIL_STEP_MM
    return wet


@_inlined
def _bare(c: np.ndarray, band: np.ndarray, pet_mm: float, anomaly_c: float, n_lanes: int) -> None:
    """What `_snow` comes to in a dry step without snow, which most steps are."""
    for i in range(n_lanes):
        c[_PET + i], c[_SOIL_BEFORE + i] = _demand(c[CET + i], pet_mm, anomaly_c), band[SOIL + i]


@_inlined
def _evaporate(c: np.ndarray, band: np.ndarray, share: float, n_lanes: int) -> None:
    for i in range(n_lanes):
        soil = band[SOIL + i]
        moist = min(0.5 * (soil + c[_SOIL_BEFORE + i]) * c[PER_LP_FC + i], 1.0)
        loss = min(c[_PET + i] * moist, soil)
        band[SOIL + i] = soil - loss
        c[EVAPORATED + i] += share * loss


@_inlined
def _drain(c: np.ndarray, runoff: np.ndarray) -> None:
    for i in range(LANES):
        percolation = min(c[PERC + i], c[UPPER + i])
        upper, lower = c[UPPER + i] - percolation, c[LOWER + i] + percolation
        quick = min(c[K0 + i] * max(upper - c[UZL + i], 0.0) + c[K1 + i] * upper, upper)
        slow = c[K2 + i] * lower
        c[UPPER + i], c[LOWER + i] = upper - quick, lower - slow
        runoff[i] = quick + slow


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FLAGS)
def make_runoff(
    catchment: np.ndarray,
    bands: np.ndarray,
    shares: np.ndarray,
    forcing: np.ndarray,
    runoff: np.ndarray,
) -> None:
    """Advance the stores through `forcing[step]`, and fill `runoff[step, lane]` in mm."""
    c, white = catchment, np.ones(len(shares), np.int64)
    # With a constant count, the shortest loops are unrolled whole, and then stay scalar.
    n_lanes = min(runoff.shape[1], LANES)
    for step in range(len(forcing)):
        rain_mm, air_c = forcing[step, 0], forcing[step, 1]
        pet_mm, anomaly_c = forcing[step, 2], forcing[step, 3]
        for b in range(len(shares)):
            band, share = bands[b], shares[b]
            if rain_mm > 0.0 or white[b]:
                wet, white[b] = _snow(c, band, rain_mm, air_c, pet_mm, anomaly_c)
                while wet:
                    wet = _soak(c, band, share)
            elif pet_mm > 0.0:
                _bare(c, band, pet_mm, anomaly_c, n_lanes)
            if pet_mm > 0.0:
                _evaporate(c, band, share, n_lanes)
        _drain(c, runoff[step])


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FLAGS)
def route(runoff: np.ndarray, weights: np.ndarray, flow: np.ndarray) -> None:
    """`flow[step, lane]`, from runoff that begins `len(weights) - 1` steps earlier.

    The numbers of steps and of weights are multiples of `TILE`.
    """
    past, factors, out = runoff.ravel(), weights.ravel(), flow.ravel()
    for steps in range(len(flow) // TILE):
        now = steps * TILE * LANES
        for i in range(TILE * LANES):
            out[now + i] = 0.0
        for taps in range(len(weights) // TILE):
            tap = taps * TILE * LANES
            for i in range(LANES):
                w0, w1, w2, w3 = _four_rows(factors, tap + i)
                r0, r1, r2, r3 = _four_rows(past, now + tap + i)
                _, r4, r5, r6 = _four_rows(past, now + tap + 3 * LANES + i)
                q0, q1, q2, q3 = _four_rows(out, now + i)
                out[now + i] = q0 + w0 * r0 + w1 * r1 + w2 * r2 + w3 * r3
                out[now + LANES + i] = q1 + w0 * r1 + w1 * r2 + w2 * r3 + w3 * r4
                out[now + 2 * LANES + i] = q2 + w0 * r2 + w1 * r3 + w2 * r4 + w3 * r5
                out[now + 3 * LANES + i] = q3 + w0 * r3 + w1 * r4 + w2 * r5 + w3 * r6


@_inlined
def _four_rows(flat: np.ndarray, at: int) -> tuple[float, float, float, float]:
    """Unsigned, since an index that might count from the end keeps a loop scalar."""
    first, row = np.uint64(at), np.uint64(LANES)
    return flat[first], flat[first + row], flat[first + row + row], flat[first + row + row + row]
