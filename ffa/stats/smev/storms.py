"""Separates rain into storms, and takes each storm's ordinary event: its largest moving sum.

Each year is scanned alone into a *tally*, one row of float32 a site, so that years can be worked
on in any order. `join_years` then mends the storms that New Year cut in two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from ffa.stats.years import MIN_COMPLETE_PERCENT

WET_MM = 0.1
SEPARATION_H = 24.0
LONGEST_DURATION_H = 360
_DAY_S = 86_400
_NOISE_MM = 1e-4
"""Climate models leave negative rain this small as rounding noise."""
_FAR_STEPS = 2**40

# A tally: valid steps, storms, the first and the last wet step, and then the ordinary events.
_VALID, _COUNT, _FIRST, _LAST, _HEAD = range(5)


@dataclass(frozen=True)
class StormRule:
    """What a storm is, for one duration."""

    window: int
    """The duration, in steps."""
    gap: int
    """Wet steps that are more steps apart than this belong to different storms."""
    wet_mm: float

    def tally_width(self, n_steps: int) -> int:
        """Enough for the most storms that so many steps can hold."""
        return _HEAD + n_steps // (self.gap + 1) + 1


def storm_rules(
    durations_h: Sequence[float], step_s: int, separation_h: float, wet_mm: float
) -> list[StormRule]:
    """A rule for each duration, or a ValueError that says why the rain cannot give it."""
    step_h, rules = step_s / 3600, list[StormRule]()
    if step_s > _DAY_S:
        raise ValueError(
            f"the step is {step_h:g} h, in which single storms cannot be told apart.\n"
            "Use rain with a step of a day or less."
        )
    for hours in durations_h:
        window = round(hours / step_h)
        # Five minutes may be written 0.083.
        if window < 1 or abs(hours / step_h - window) > 0.005:
            cause = "is longer than" if hours < step_h else "does not divide"
            raise ValueError(
                f"the step of {step_h:g} h {cause} the duration of {hours:g} h.\n"
                f"Set durations_h to multiples of {step_h:g}, or use rain with a shorter step."
            )
        if rules and rules[-1].window == window:
            raise ValueError(f"two durations come to {window} step(s).\nLeave one of them out.")
        # No window may hold two storms: its rain would count twice, or not in full.
        rules.append(StormRule(window, max(int(separation_h / step_h + 1e-9), window - 1), wet_mm))
    return rules


class Scanner:
    """Takes one year's rain at some sites, a stretch at a time and in order."""

    def __init__(self, n_sites: int, n_steps: int, rule: StormRule) -> None:
        """Steps count from the year's first. Those that are never fed are missing."""
        self.rule = rule
        self.tally = np.zeros((n_sites, rule.tally_width(n_steps)), np.float32)
        self._recent_mm = np.zeros((n_sites, rule.window - 1), np.float32)
        self._next = -_FAR_STEPS

    def feed(self, values: np.ndarray, columns: slice, first: int, scale_mm: float = 1) -> None:
        """Scan `values[site, columns]` as the steps from `first` on. Negative is missing, like NaN.

        Steps before 0 only fill the moving sum, so that it reaches back over New Year.
        """
        low, high = columns.start, columns.stop
        if first < 0 < first + high - low:
            self.feed(values, slice(low, low - first), first, scale_mm)
            low, first = low - first, 0
        if skipped := first - self._next:
            self._recent_mm[:, :-skipped] = self._recent_mm[:, skipped:]
            self._recent_mm[:, -skipped:] = 0
        # Ten stored hundredths must count as the tenth that they mean.
        wet_mm = self.rule.wet_mm * (1 - 1e-5)
        state = self._recent_mm, self.tally
        _scan(values, low, high, first, np.float32(scale_mm), wet_mm, self.rule.gap, *state)
        self._next = first + high - low
        if first < 0:
            self.tally[:] = 0

    def feed_dry(self, first: int, count: int) -> None:
        """Steps that are known to be dry at every site."""
        self.tally[:, _VALID] += max(0, count + min(first, 0))


@njit(cache=True, nogil=True)
def _scan(
    values: np.ndarray,
    low: int,
    high: int,
    first: int,
    scale_mm: np.float32,
    wet_mm: float,
    gap: int,
    recent_mm: np.ndarray,
    tally: np.ndarray,
) -> None:
    back, n_steps = recent_mm.shape[1], high - low
    line = np.empty(back + n_steps, np.float32)
    fresh, rainy = line[back:], np.empty(n_steps + 1, np.int64)
    zero, noise, endless = np.float32(0), np.float32(-_NOISE_MM), np.float32(np.inf)
    for site in range(len(values)):
        given, recent, row = values[site, low:high], recent_mm[site], tally[site]
        for i in range(back):
            line[i] = recent[i]
        valid = np.int32(0)
        any_rain: np.bool_ = np.bool_(False)
        for i in range(n_steps):
            depth = np.float32(given[i]) * scale_mm
            known = (depth >= noise) & (depth < endless)
            rains = known & (depth > zero)
            fresh[i] = depth if rains else zero
            valid = np.int32(valid + np.int32(known))
            any_rain |= rains
        row[_VALID] += valid
        newest = line[n_steps:]
        for i in range(back):
            recent[i] = newest[i]
        if not any_rain:
            continue
        # A moving sum can peak only where it rains. Listing those steps needs no branch.
        n_rainy = np.uint64(0)
        for i in range(n_steps):
            rainy[n_rainy] = i
            n_rainy += np.uint64(fresh[i] > zero)
        count, last = int(row[_COUNT]), int(row[_LAST])
        total_mm, start, stop = 0.0, 0, 0  # the sum of line[start:stop]
        for i in rainy[:n_rainy]:
            if i >= stop:
                total_mm, start, stop = 0.0, i, i
            while stop <= i + back:
                total_mm += line[np.uint64(stop)]
                stop += 1
            while start < i:
                total_mm -= line[np.uint64(start)]
                start += 1
            step = first + i
            if fresh[i] >= wet_mm:
                if count == 0:
                    row[_FIRST] = step
                if count == 0 or step - last > gap:
                    count += 1
                last = step
            if count and step - last <= back:
                row[_HEAD + count - 1] = max(row[_HEAD + count - 1], total_mm)
        row[_COUNT], row[_LAST] = count, last


def trimmed(tally: np.ndarray) -> np.ndarray:
    """Tallies without the room that no site has used."""
    return tally[..., : _HEAD + max(1, int(tally[..., _COUNT].max(initial=0)))]


def stack_years(tallies: Sequence[np.ndarray]) -> np.ndarray:
    """`[site, year, :]` from a tally for each year, of any widths."""
    width = max(tally.shape[1] for tally in tallies)
    stacked = np.zeros((len(tallies[0]), len(tallies), width), np.float32)
    for year, tally in enumerate(tallies):
        stacked[:, year, : tally.shape[1]] = tally
    return stacked


@dataclass(frozen=True)
class YearAxis:
    """The years of some tallies: in order, and member after member. Arrays are by year."""

    member: np.ndarray
    origin: np.ndarray
    """The step from which the tally counts."""
    n_steps: np.ndarray
    """In the study's months."""
    group: np.ndarray
    """Years of one group may depend on each other, and are resampled together."""
    step_s: int

    def is_complete(self, valid_steps: np.ndarray) -> np.ndarray:
        """By `[site, year]`. As in pyTENAX, a leap year needs no more steps than another."""
        full = np.minimum(self.n_steps, 365 * _DAY_S / self.step_s)
        return np.asarray(100 * valid_steps >= MIN_COMPLETE_PERCENT * full)


@dataclass(frozen=True)
class Storms:
    """The ordinary events of one duration in the years that count."""

    depth_mm: np.ndarray  # [site, year, slot], with 0 for no storm
    kept: np.ndarray  # [site, year]
    group: np.ndarray  # [year]
    valid_steps: np.ndarray  # [site], in all years
    missing_steps: np.ndarray  # [site], in the kept years, where they count as dry

    @property
    def maxima_mm(self) -> np.ndarray:
        """`[site, year]`, with NaN for a year that does not count."""
        return np.where(self.kept, self.depth_mm.max(axis=2).astype(float), np.nan)


def join_years(tallies: np.ndarray, years: YearAxis, rule: StormRule) -> Storms:
    """Drop incomplete years, and give a storm that crosses New Year to the year of its peak."""
    valid, count, first, last = np.moveaxis(tallies[..., :_HEAD].astype(np.int64), -1, 0)
    kept = years.is_complete(valid)
    depth_mm = trimmed(tallies)[..., _HEAD:] * kept[..., None]
    # For each site, where its latest storm is stored, and that storm's last wet step.
    in_year, in_slot = np.zeros((2, len(tallies)), np.int64)
    ended = np.full(len(tallies), -_FAR_STEPS)
    for year, origin in enumerate(years.origin + _FAR_STEPS * years.member.astype(np.int64)):
        moves = kept[:, year] & (count[:, year] > 0)
        ends = np.where(moves, origin + last[:, year], ended)
        cut = np.flatnonzero(moves & (origin + first[:, year] - ended <= rule.gap))
        peaked_before = depth_mm[cut, in_year[cut], in_slot[cut]] >= depth_mm[cut, year, 0]
        earlier, later = cut[peaked_before], cut[~peaked_before]
        depth_mm[earlier, year, 0] = depth_mm[later, in_year[later], in_slot[later]] = 0
        moves[earlier] = count[earlier, year] > 1
        in_year[moves], in_slot[moves], ended = year, count[moves, year] - 1, ends
    missing = (np.maximum(years.n_steps - valid, 0) * kept).sum(axis=1)
    return Storms(depth_mm, kept, years.group, valid.sum(axis=1), missing)
