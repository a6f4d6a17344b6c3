"""Flood events in daily mean flow, and what their shape says of the instantaneous peak."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from ffa.hydro.baseflow import baseflow

DEFINITIONS = ("turning_points", "pv", "pv_split")
"""An event runs from one turning point of the baseflow to the next (Bartens and Haberlandt 2021);
over the unbroken spell above the baseflow; or over that spell, cut at deep troughs."""
_TURNING_POINTS, _SPLIT = DEFINITIONS.index("turning_points"), DEFINITIONS.index("pv_split")

# Bartens and Haberlandt (2021), section 2.2: smaller rises are the river's everyday variation.
MIN_RISE = 1.1
TROUGH_SHARE = 0.5
# A peak that holds one value this long is a release, a capped rating or a filled gap.
FLAT_DAYS = 3
# A day that lies on the line between two turning points must not rise above it by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Events:
    """Arrays by event. Days are positions in the record."""

    peak_day: np.ndarray
    first_day: np.ndarray
    last_day: np.ndarray
    pv_per_day: np.ndarray
    """Direct flow on the peak day over the event's direct volume. NaN where there is no event."""


class Hydrograph:
    """A record of daily mean flow, with a value or NaN for every day, and its baseflow."""

    def __init__(self, flow_m3s: np.ndarray) -> None:
        self.flow_m3s = np.array(flow_m3s, dtype=np.float64)
        self.base_m3s, self._is_turning = baseflow(self.flow_m3s)
        direct_m3s = self.flow_m3s - self.base_m3s
        self._direct_m3s = np.where(direct_m3s <= _ROUNDING * self.flow_m3s, 0.0, direct_m3s)

    def events(self, definition: str) -> Events:
        """Every event, named by its highest day."""
        flow = self.flow_m3s
        crests = 1 + np.flatnonzero((flow[1:-1] > flow[:-2]) & (flow[1:-1] >= flow[2:]))
        found = self._measured(crests[self._rises(crests)], definition, only_highest=True)
        kept = ~np.isnan(found.pv_per_day)
        return Events(**{name: array[kept] for name, array in vars(found).items()})

    def events_on(self, days: np.ndarray, definition: str) -> Events:
        """The event around each of these days, with that day taken for its peak.

        Only `turning_points` asks such a day to rise 10 % above the baseflow.
        """
        found = self._measured(days, definition, only_highest=False)
        if definition == "turning_points":
            found.pv_per_day[~self._rises(found.peak_day)] = np.nan
        return found

    def slope_peaks_m3s(self, days: np.ndarray) -> np.ndarray:
        """Chen et al. (2017): Q + rise * fall / (rise + fall), from the days on either side.

        A day that is no crest, or whose neighbour is missing, keeps its mean.
        """
        padded = np.pad(self.flow_m3s, 1, constant_values=np.nan)
        peak = padded[days + 1]
        rise, fall = peak - padded[days], peak - padded[days + 2]
        is_crest = (rise > 0) & (fall > 0)
        return peak + np.divide(rise * fall, rise + fall, np.zeros_like(peak), where=is_crest)

    def _rises(self, days: np.ndarray) -> np.ndarray:
        return np.asarray(self.flow_m3s[days] >= MIN_RISE * self.base_m3s[days])

    def _measured(self, days: np.ndarray, definition: str, *, only_highest: bool) -> Events:
        days = np.array(days, dtype=np.int64)
        found = Events(days, days.copy(), days.copy(), np.full(len(days), np.nan))
        _measure(
            self.flow_m3s,
            self._direct_m3s,
            self._is_turning,
            DEFINITIONS.index(definition),
            only_highest,
            days,
            found.first_day,
            found.last_day,
            found.pv_per_day,
        )
        return found


@njit(cache=True, nogil=True)
def _measure(
    flow_m3s: np.ndarray,
    direct_m3s: np.ndarray,
    is_turning: np.ndarray,
    definition: int,
    only_highest: bool,
    peaks: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    pv_per_day: np.ndarray,
) -> None:
    # Every stretch of known baseflow ends in turning points, whose direct flow is zero. So no walk
    # from a day with direct flow can reach a gap or the record's end.
    for event in range(len(peaks)):
        peak = peaks[event]
        height, direct = flow_m3s[peak], direct_m3s[peak]
        if math.isnan(direct) or direct == 0:
            continue
        volume, flat_days, is_highest = direct, 1, True
        for step in (-1, 1):
            day = peak + step
            while flow_m3s[day] == height and not is_turning[day]:
                flat_days, day = flat_days + 1, day + step
            day = peak + step
            while not (is_turning[day] if definition == _TURNING_POINTS else direct_m3s[day] == 0):
                volume += direct_m3s[day]
                # Of two equal crests, the earlier names the event.
                if flow_m3s[day] > height or (flow_m3s[day] == height and step < 0):
                    is_highest = False
                if (only_highest and not is_highest) or (
                    definition == _SPLIT
                    and direct_m3s[day] < TROUGH_SHARE * direct
                    and flow_m3s[day + step] > flow_m3s[day]
                ):
                    break
                day += step
            (first if step < 0 else last)[event] = day
        if flat_days < FLAT_DAYS and (is_highest or not only_highest):
            pv_per_day[event] = direct / volume
