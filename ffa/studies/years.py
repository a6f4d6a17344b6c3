"""The years of a gridded record, which are a study's units of work."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ffa.io.clock import Clock, duration_label
from ffa.io.errors import InputError, warn
from ffa.io.rain.record import Rain
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.plans import Input
from ffa.studies.settings import Seasons


@dataclass(frozen=True)
class Year:
    """One year of one member."""

    member: str
    number: int
    seasons: tuple[tuple[int, int], ...]
    """The first step of each stretch of the study's months, and the step after its last."""
    stop: int
    """The step after the year's last."""

    @property
    def label(self) -> str:
        """For people."""
        return f"{self.member} {self.number}".strip()

    @property
    def n_steps(self) -> int:
        """How many steps the study's months have."""
        return sum(stop - start for start, stop in self.seasons)


def complete_years(rain: Rain, seasons: Seasons, min_years: int) -> list[Year]:
    """The years of which the files hold enough steps. The others are named in a warning."""
    kept, left_out = [], []
    for member, series in rain.members.items():
        first, last = map(rain.clock.year_of, (series.pieces[0].start, series.pieces[-1].stop - 1))
        for number in range(first, last + 2):
            year = _year(rain.clock, member, number, seasons)
            present = sum(series.count_steps(*season) for season in year.seasons)
            if 100 * present >= MIN_COMPLETE_PERCENT * year.n_steps:
                kept.append(year)
            elif present or (kept and kept[-1].member == member and number < last):
                left_out.append(f"{year.label} ({100 * present // year.n_steps} %)")
    listed = ", ".join(left_out[:8]) + (" and more" if len(left_out) > 8 else "")
    if len(kept) < min_years:
        raise InputError(
            f"{rain.label}: too few years. {len(kept)} have {MIN_COMPLETE_PERCENT} % of their steps, "
            f"and a fit needs {min_years}.{f' Incomplete: {listed}.' if listed else ''}\n"
            "Add rain, set  months:  for a seasonal record, or lower  min_years:."
        )
    if left_out:
        warn(
            f"{rain.label}: years with under {MIN_COMPLETE_PERCENT} % of their steps are left out: {listed}."
        )
    return kept


def year_coordinates(years: list[tuple[str, int]]) -> dict[str, xr.Variable]:
    """`year`, and for an ensemble, whose members count as further years, `member` along it."""
    members, numbers = zip(*years, strict=True)
    attrs = {"long_name": "calendar year in which the year ends"}
    coords = {"year": xr.Variable("year", np.array(numbers, np.int32), attrs)}
    if len(set(members)) > 1:
        coords["member"] = xr.Variable("year", list(members), {"long_name": "ensemble member"})
    return coords


def rain_input(rain: Rain) -> Input:
    """A record as a study's input."""
    start, stop = rain.span
    members = f", {len(rain.members)} members" if len(rain.members) > 1 else ""
    description = (
        f"{rain.label}: {rain.grid.describe()}; steps of {duration_label(rain.clock.step_s)} "
        f"ending {rain.clock.label(start)} to {rain.clock.label(stop - 1)}{members}"
    )
    return Input(description, rain.fingerprint, rain.pieces[0].frames.path or None)


def _year(clock: Clock, member: str, number: int, seasons: Seasons) -> Year:
    first = seasons.year_start_month
    begins_in = number - (first > 1)
    spans: list[tuple[int, int]] = []
    for month in range(first, first + 12):
        if seasons.months is None or (month - 1) % 12 + 1 in seasons.months:
            start, stop = clock.first_step(begins_in, month), clock.first_step(begins_in, month + 1)
            spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, stop))
    return Year(member, number, tuple(spans), clock.first_step(begins_in, first + 12))
