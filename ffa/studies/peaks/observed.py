"""Observed instantaneous peaks, whether annual, monthly, irregular or a fine series."""

from calendar import month_name
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ffa.io.errors import InputError, warn
from ffa.io.tables import Gauges
from ffa.io.tables.gauges import warn_of_irregular_peaks
from ffa.io.tables.times import water_years
from ffa.stats.peak_status import MIXED, YEAR
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.peaks.calendar import Calendar

# Agencies start a year at 09:00 or with a flood's onset, which puts the odd peak across its edge.
_STRAY_SHARE = 0.01
# Irregular peaks in this many months of a usual year are monthly maxima with their dates.
_MONTHLY = 10
_MONTH_STEP = pd.Timedelta(days=28)


@dataclass(frozen=True)
class Peaks:
    """One gauge's. Each peak lies between two days: the same, a month's ends or a year's."""

    values_m3s: np.ndarray
    first_day: np.ndarray
    last_day: np.ndarray
    maxima_m3s: np.ndarray  # [season, year]
    is_over_threshold: bool = False  # if so, nothing tells a gap from a quiet spell


def start_month(table: Gauges | None, stated: int | None, label: str) -> int:
    """The year's first month. Annual peaks are maxima only of the years they were taken from."""
    if table is None or table.kind != "maxima":
        return stated or 1
    if table.dates is None:
        if stated is None:
            warn(
                f"{label}: the peaks have no dates, and their years were taken for calendar years. "
                "Set  year_start_month:  to the month in which they start."
            )
        return stated or 1
    dates = table.dates.to_numpy("datetime64[s]")
    rows, sites = np.nonzero(~np.isnat(dates))
    repeats = {
        month: len(rows) - len(np.unique(sites * 10**5 + water_years(dates[rows, sites], month)))
        for month in (stated or 1, table.year_start_month or 10, 10, 11, *range(1, 13))
    }
    best = min(repeats, key=repeats.__getitem__)
    if stated is None:
        if best != 1:
            warn(f"{label}: its years start in {month_name[best]}, and so do the study's.")
        return best
    if repeats[stated] - repeats[best] > _STRAY_SHARE * len(rows):
        raise InputError(
            f"{label}: these are not the maxima of years that start in {month_name[stated]}: "
            f"{repeats[stated]:,} such years have two.\nSet  year_start_month: {best}, or give "
            "monthly peaks."
        )
    return stated


def year_span(table: Gauges, first_month: int) -> tuple[int, int]:
    """The first and the last water year of a table."""
    if table.kind == "maxima":
        years = _years(table, first_month)
    else:
        years = water_years(table.values.index.to_numpy()[[0, -1]], first_month)
    return int(years.min()), int(years.max())


def peaks_by_site(
    table: Gauges, calendar: Calendar, first_month: int, label: str
) -> dict[str, Peaks]:
    """The peaks of each site that has some."""
    values = table.values.to_numpy()
    if table.kind == "maxima":
        year = _years(table, first_month) - calendar.years[0]
        first, last = calendar.days_of[YEAR, year, 0], calendar.days_of[YEAR].max(axis=1)[year]
        if table.dates is not None:
            dates = table.dates.to_numpy("datetime64[s]")
            first, last = (
                np.where(np.isnat(dates), d, calendar.days(dates)) for d in (first, last)
            )
    else:
        times = table.values.index.to_numpy()[:, None]
        first = last = calendar.days(times)
        if table.step is not None and table.step >= _MONTH_STEP:
            months = times.astype("datetime64[M]")
            first, last = calendar.days(months), calendar.days(months + 1) - 1
        first, last = np.broadcast_to(first, values.shape), np.broadcast_to(last, values.shape)
    found, repeats, incomplete = {}, 0, 0
    for column, site in enumerate(table.values.columns):
        if (known := np.isfinite(values[:, column])).any():
            own = values[known, column], first[known, column], last[known, column]
            found[site] = _peaks(*own, table, calendar)
            kept = np.isfinite(found[site].maxima_m3s[YEAR]).sum()
            repeats += known.sum() - kept
            incomplete += len(np.unique(calendar.year[own[1]])) - kept
    if any(peaks.is_over_threshold for peaks in found.values()):
        warn_of_irregular_peaks(label)
    if incomplete:
        warn(
            f"{label}: {incomplete:,} years of sites have peaks for under {MIN_COMPLETE_PERCENT} % "
            "of their days or months, and give no annual maximum."
        )
    if table.kind == "maxima" and repeats:
        warn(f"{label}: by their dates, {repeats:,} peaks share a year with a larger one.")
    if undated := sum(int((p.last_day > p.first_day).sum()) for p in found.values()):
        warn(
            f"{label}: {undated:,} peaks have no day. For pv_event, each is taken to belong to the "
            "largest daily mean of its month or year."
        )
    return found


def _years(table: Gauges, first_month: int) -> np.ndarray:
    """`[row, site]`: by the date where there is one, since some agencies name a year by its start."""
    years = np.repeat(table.values.index.to_numpy()[:, None], table.values.shape[1], axis=1)
    if table.dates is not None:
        dates = table.dates.to_numpy("datetime64[s]")
        if (dated := ~np.isnat(dates)).any():
            by_date = water_years(dates[dated], first_month)
            years += int(np.median(by_date - years[dated]))
            years[dated] = by_date
    return years


def _peaks(
    values: np.ndarray, first: np.ndarray, last: np.ndarray, table: Gauges, calendar: Calendar
) -> Peaks:
    maxima = np.full((MIXED, len(calendar.years)), np.nan)
    np.fmax.at(maxima[YEAR], calendar.year[first], values)
    if table.kind == "maxima":
        return Peaks(values, first, last, maxima)
    day = np.arange(len(calendar.year))
    month = (day + calendar.first_day).astype("datetime64[D]").astype("datetime64[M]").astype(int)
    order = np.lexsort((-values, month[first]))
    largest = order[np.diff(month[first][order], prepend=month[0] - 1) > 0]
    if table.step is not None and table.step < _MONTH_STEP:
        covered = np.bincount(first, minlength=len(day)) * (table.step / pd.Timedelta(days=1))
    else:
        covered = 1.0 * np.isin(month, month[first])
        months_a_year = np.bincount(calendar.year[first[largest]])
        if table.step is None and np.median(months_a_year[months_a_year > 0]) < _MONTHLY:
            # Peaks over a threshold give a year's maximum, but say nothing of a quiet season.
            return Peaks(values[largest], first[largest], last[largest], maxima, True)
    np.fmax.at(maxima, (calendar.season[first], calendar.year[first]), values)
    days = np.append(covered, 0)[calendar.days_of].sum(axis=2)
    maxima[100 * days < MIN_COMPLETE_PERCENT * (calendar.days_of >= 0).sum(axis=2)] = np.nan
    return Peaks(values[largest], first[largest], last[largest], maxima)
