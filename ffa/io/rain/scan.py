"""What a reader learns from a file's header."""

from dataclasses import dataclass

import numpy as np

from ffa.io.clock import REAL_CALENDAR
from ffa.io.errors import InputError
from ffa.io.grid import Grid
from ffa.io.rain.record import NO_MEMBER, Frames
from ffa.io.units import RainUnits, parse_rain_units


@dataclass(frozen=True)
class Scan:
    """One member's maps in one file."""

    frames: Frames
    grid: Grid
    end_s: np.ndarray
    """When each map's step ends, in seconds since 1970."""
    step_s: int | None
    """None if only the spacing of the stamps can tell."""
    units: RainUnits
    packing: float = 1.0
    """Units per stored whole number."""
    calendar: str = REAL_CALENDAR
    member: str = NO_MEMBER


def rain_units(stated: str | None, declared: str | None, path: str, what: str) -> RainUnits:
    """The units that the study states, or else those that the file declares."""
    text = stated or declared
    units = parse_rain_units(text) if text else None
    if units is not None:
        return units
    cause = f"{what} has no units, so depths cannot be told from rates"
    if text:
        cause = f"the units of {what}, '{text}', are no depth or rate of rain"
    raise InputError(
        f"{path}: {cause}.\nState them, as in  rain: {{path: ..., units: mm/h}}  or  --units mm/h. "
        "Others are mm, 0.1 mm, mm/day and kg m-2 s-1."
    )
