"""Cuts a dated series into the years that are scanned for storms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ffa.stats.smev.storms import Scanner, StormRule, YearAxis
from ffa.stats.years import split_years

_STRETCH_STEPS = 1024


@dataclass(frozen=True)
class Timeline:
    """Ascending stamps as whole steps, and the years that hold any in the chosen months."""

    step: np.ndarray  # [stamp]
    is_chosen: np.ndarray  # [stamp]
    labels: np.ndarray  # [year]
    edges: np.ndarray  # [year, 2]: its first chosen stamp, and the one after its last
    n_steps: np.ndarray  # [year]
    step_s: int

    def axis(self, n_members: int = 1) -> YearAxis:
        """The years once for each member. The members' values of one year are one group."""
        member, year = np.divmod(np.arange(n_members * len(self.labels)), len(self.labels))
        return YearAxis(
            member, self.step[self.edges[year, 0]], self.n_steps[year], year, self.step_s
        )

    def reach(self, year: int, rules: Sequence[StormRule]) -> tuple[slice, np.ndarray, np.ndarray]:
        """The stamps that a year's sums need, their steps from its first, and which are chosen."""
        low, high = self.edges[year]
        back = max(rule.window for rule in rules) - 1
        stamps = slice(int(np.searchsorted(self.step, self.step[low] - back)), int(high))
        return stamps, self.step[stamps] - self.step[low], self.is_chosen[stamps]

    def tally_width(self, rules: Sequence[StormRule]) -> int:
        """Enough for any year and rule."""
        longest = (self.step[self.edges[:, 1] - 1] - self.step[self.edges[:, 0]]).max() + 1
        return max(rule.tally_width(int(longest)) for rule in rules)


def timeline(
    stamps: np.ndarray, year_start_month: int, months: Sequence[int] | None, stamped_at_end: bool
) -> Timeline:
    """See `split_years`. Stamps may be absent, but must not fall between steps."""
    years = split_years(
        stamps, year_start_month=year_start_month, months=months, stamped_at_end=stamped_at_end
    )
    since_ms = (stamps - stamps[0]).astype("timedelta64[ms]").astype(np.int64)
    seconds = (since_ms + 500) // 1000
    spacings, counts = np.unique(np.diff(seconds), return_counts=True)
    step_s = int(spacings[counts.argmax()])
    if step_s <= 86_400 and (stray := seconds % step_s != 0).any():
        raise ValueError(
            f"The time {stamps[stray][0]} falls between steps of {step_s / 3600:g} h. "
            "Sum the rain to even steps first."
        )
    chosen = np.flatnonzero(years.covers_s)
    if not chosen.size:
        raise ValueError(f"No step lies in the months {months}. Name months that the rain has.")
    present, starts, counts = np.unique(years.index[chosen], return_index=True, return_counts=True)
    edges = np.stack([chosen[starts], chosen[starts + counts - 1] + 1], axis=1)
    n_steps = np.rint(years.length_s[present] / step_s).astype(np.int64)
    return Timeline(
        seconds // step_s, years.covers_s > 0, years.labels[present], edges, n_steps, step_s
    )


def tally_year(
    rain_mm: np.ndarray,
    step: np.ndarray,
    is_chosen: np.ndarray,
    rules: Sequence[StormRule],
    width: int,
) -> np.ndarray:
    """Tallies `[..., rule, width]` from `rain_mm[..., stamp]`, the stamps of `Timeline.reach`."""
    sites = rain_mm.shape[:-1]
    n_sites, stop = int(np.prod(sites)), int(step[-1]) + 1
    scanners = [Scanner(n_sites, stop, rule) for rule in rules]
    for first in range(int(step[0]), stop, _STRETCH_STEPS):
        count = min(_STRETCH_STEPS, stop - first)
        stamps = slice(*np.searchsorted(step, [first, first + count]))
        given, use = rain_mm[..., stamps], is_chosen[stamps]
        if use.sum() == count:
            stretch = np.array(given, np.float32, order="C")
        else:
            stretch = np.full((*sites, count), np.nan, np.float32)
            stretch[..., step[stamps][use] - first] = given[..., use]
        for scanner in scanners:
            scanner.feed(stretch.reshape(n_sites, count), slice(0, count), first)
    tallies = np.zeros((n_sites, len(rules), width), np.float32)
    for at, scanner in enumerate(scanners):
        tallies[:, at, : scanner.tally.shape[1]] = scanner.tally
    return tallies.reshape(*sites, len(rules), width)
