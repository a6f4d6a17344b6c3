"""Rain that runs off, by the SCS curve-number method."""

from typing import NamedTuple

import numpy as np
from numba import njit

STATE_DAYS = 5
"""The rain of this many days sets the moisture class."""
DRY_BELOW_MM = 30.0
WET_FROM_MM = 50.0
WET_HOUR_MM = 0.1
"""Less than this in a step (in an hour, for shorter steps) does not break a dry spell."""
_ROUNDING_MM = 1e-4
"""Rain comes in round numbers, so sums that are meant to reach a limit must not fall short."""
_BLOCK = 16
_NEAR = 6
"""Over more steps than this, summing the state anew is quicker than moving it on."""


class Losses(NamedTuple):
    """The form of the losses, for rain of one time step."""

    cumulative: bool
    step_s: int
    state_steps: int
    dry_spell_steps: int
    moisture_class: int
    """1, 2 or 3, or 0 to take it from the rain."""


def losses_for(form: str, step_s: int, dry_spell_h: float, moisture_class: int | None) -> Losses:
    """Count the method's spans of time in steps."""
    return Losses(
        cumulative=form == "cumulative",
        step_s=step_s,
        state_steps=round(STATE_DAYS * 86400 / step_s),
        dry_spell_steps=int(np.ceil(dry_spell_h * 3600 / step_s)),
        moisture_class=moisture_class or 0,
    )


def retentions_mm(curve_number: np.ndarray, losses: Losses) -> np.ndarray:
    """S = 25400 / CN - 254 for classes I, II and III, converted as by Hawkins et al. (1985)."""
    divisors = [2.281 - 0.01281 * curve_number, 1.0, 0.427 + 0.00573 * curve_number]
    if losses.moisture_class:
        divisors = [divisors[losses.moisture_class - 1]] * 3
    by_class = np.stack([25400 * divisor / curve_number - 254 for divisor in divisors], axis=1)
    return np.maximum(by_class, 0) * (1.0 if losses.cumulative else losses.step_s / 86400)


@njit(cache=True, nogil=True, inline="always", error_model="numpy")
def excess_mm(rain_mm: float, retention_mm: float) -> float:
    """Rain that runs off: (P - 0.2 S)^2 / (P + 0.8 S), above 0.2 S."""
    surplus_mm = rain_mm - 0.2 * retention_mm
    return surplus_mm * surplus_mm / (surplus_mm + retention_mm) if surplus_mm > 0 else 0.0


@njit(cache=True, nogil=True, inline="always")
def _class_index(state_mm: float) -> int:
    return int(state_mm >= DRY_BELOW_MM - _ROUNDING_MM) + int(
        state_mm >= WET_FROM_MM - _ROUNDING_MM
    )


@njit(cache=True, nogil=True, inline="always")
def _known_mm(rain_mm: float) -> float:
    return np.float64(rain_mm) if rain_mm > 0 else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def find_excess(
    rain_mm: np.ndarray,
    begin: int,
    retention_mm: np.ndarray,
    losses: Losses,
    steps: np.ndarray,
    depths_mm: np.ndarray,
) -> int:
    """List the steps from `begin` on that give runoff, and their depths. Returns their number.

    Earlier steps only set the state. A step of NaN adds nothing to it, and is not a dry one.
    """
    window = losses.state_steps
    count = 0
    state_mm = 0.0
    if not losses.cumulative:
        least_mm = np.float32(0.2 * retention_mm[2] * (1 - 1e-6))
        dry_mm, normal_mm, soaked_mm = retention_mm[0], retention_mm[1], retention_mm[2]
        # The state is needed only where runoff is possible, so it is brought up to date there.
        latest = -_NEAR - 1
        for block in range(begin, rain_mm.size, _BLOCK):
            end = min(block + _BLOCK, rain_mm.size)
            if end - block == _BLOCK and not _any_above(rain_mm, block, least_mm):
                continue
            for step in range(block, end):
                if not rain_mm[step] > least_mm:
                    continue
                if step - latest > _NEAR:
                    state_mm = _total_mm(rain_mm, max(step + 1 - window, 0), step + 1)
                else:
                    for passed in range(latest + 1, step + 1):
                        state_mm += _known_mm(rain_mm[passed])
                        state_mm -= _known_mm(rain_mm[passed - window]) if passed >= window else 0
                latest = step
                moisture = _class_index(state_mm)
                held_mm = dry_mm if moisture == 0 else normal_mm if moisture == 1 else soaked_mm
                steps[count], depths_mm[count] = step, excess_mm(rain_mm[step], held_mm)
                count += depths_mm[count] > 0
        return count

    wet_mm = WET_HOUR_MM * min(losses.step_s / 3600, 1.0) - _ROUNDING_MM
    dry_steps = losses.dry_spell_steps
    total_mm = run_off_mm = held_mm = 0.0
    for step in range(rain_mm.size):
        if dry_steps >= losses.dry_spell_steps:
            total_mm, run_off_mm, held_mm = 0.0, 0.0, retention_mm[_class_index(state_mm)]
        if rain_mm[step] > 0:
            total_mm += rain_mm[step]
            state_mm += rain_mm[step]
            depth_mm = excess_mm(total_mm, held_mm) - run_off_mm
            run_off_mm += depth_mm
            if depth_mm > 0 and step >= begin:
                steps[count], depths_mm[count] = step, depth_mm
                count += 1
        if step >= window:
            state_mm -= _known_mm(rain_mm[step - window])
        if rain_mm[step] >= wet_mm:
            dry_steps = 0
        elif rain_mm[step] >= 0:
            dry_steps += 1
    return count


@njit(cache=True, nogil=True, inline="always")
def _any_above(rain_mm: np.ndarray, start: int, least_mm: np.float32) -> bool:
    found = False
    for step in range(np.uint64(_BLOCK)):
        found |= rain_mm[np.uint64(start) + step] > least_mm
    return found


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _total_mm(rain_mm: np.ndarray, start: int, stop: int) -> float:
    total_mm = 0.0
    for step in range(np.uint64(start), np.uint64(stop)):
        total_mm += _known_mm(rain_mm[step])
    return total_mm
