"""HBV's time step, for `LANES` parameter sets side by side.

Each quantity is a row of `LANES` values at a constant place in a flat array. The compiler then sees
that rows cannot overlap, and turns each loop over the lanes into vector instructions.
"""

import numpy as np
from numba import njit

from ffa.stats.elementary import vector_exp, vector_log

LANES = 32
TAPS_AT_ONCE = 4
"""The routing's weights come in multiples of this."""

# The rows of the catchment: parameters, the stores, and what passes between the routines.
TT, CFMAX, SFCF, CFR, CWH, PER_FC, PER_LP_FC, BETA, PERC, UZL, K0, K1, K2, CET = range(
    0, 14 * LANES, LANES
)
UPPER, LOWER, EVAPORATED, _WATER, _SOIL_BEFORE, _PET, _SUM = range(14 * LANES, 21 * LANES, LANES)
CATCHMENT_SIZE = 21 * LANES
# The rows of an elevation band.
RAIN_FACTOR, WARMER, FROZEN, LIQUID, SOIL = range(0, 5 * LANES, LANES)
BAND_SIZE = 5 * LANES

_SOIL_STEP_MM = 1.0
_TINY = 1e-300
# Forcing has no gaps, and without NaN a minimum is one instruction.
_FLAGS = {"contract", "nnan", "nsz"}
_inlined = njit(nogil=True, error_model="numpy", fastmath=_FLAGS, inline="always")


@_inlined
def _snow(
    c: np.ndarray, band: np.ndarray, rain_mm: float, air_c: float, pet_mm: float, anomaly_c: float
) -> int:
    """Leaves the water that reaches the soil, and returns how many lanes have some."""
    wet = 0
    for i in range(LANES):
        frozen, liquid = band[FROZEN + i], band[LIQUID + i]
        demand = pet_mm * min(max(1.0 + c[CET + i] * anomaly_c, 0.0), 2.0)
        c[_PET + i] = 0.0 if frozen > 0.0 else demand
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
    return wet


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
def _evaporate(c: np.ndarray, band: np.ndarray, share: float) -> None:
    for i in range(LANES):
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
    for step in range(len(forcing)):
        rain_mm, air_c = forcing[step, 0], forcing[step, 1]
        pet_mm, anomaly_c = forcing[step, 2], forcing[step, 3]
        for b in range(len(shares)):
            band = bands[b]
            wet = _snow(catchment, band, rain_mm, air_c, pet_mm, anomaly_c)
            while wet:
                wet = _soak(catchment, band, shares[b])
            if pet_mm > 0.0:
                _evaporate(catchment, band, shares[b])
        _drain(catchment, runoff[step])


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FLAGS)
def route(runoff: np.ndarray, weights: np.ndarray, flow: np.ndarray) -> None:
    """`flow[step, lane]`, from runoff that begins `len(weights) - 1` steps earlier."""
    past, factors, out = runoff.ravel(), weights.ravel(), flow.ravel()
    for step in range(len(flow)):
        now = step * LANES
        for i in range(LANES):
            out[now + i] = 0.0
        for group in range(len(weights) // TAPS_AT_ONCE):
            tap = group * TAPS_AT_ONCE * LANES
            for i in range(LANES):
                total = out[now + i]
                for k in range(TAPS_AT_ONCE):
                    at = tap + k * LANES + i
                    total += factors[np.uint64(at)] * past[np.uint64(now + at)]
                out[now + i] = total
