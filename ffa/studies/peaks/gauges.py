"""What a peaks study keeps of each gauge: its maxima, its events and its observed peaks."""

from dataclasses import dataclass, fields
from math import prod

import numpy as np

from ffa.engine.records import Record, in_part
from ffa.hydro.daily_events import DEFINITIONS, Hydrograph
from ffa.stats.peak_status import NEGATIVE_FLOW, PEAKS_DISAGREE, YEAR
from ffa.stats.status import OK
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.peaks.calendar import Calendar
from ffa.studies.peaks.coefficients import MIN_DIVISOR
from ffa.studies.peaks.observed import Peaks

HYDROGRAPH_DAYS = 120
SAME_FLOOD_DAYS = 5
# Peaks and daily means often come from different ratings, so a peak may fall a little short.
_SHORTFALL = 0.97
_MOST_YEARS_SHORT = 1 / 3
# Flashy rivers reach about 10. Cubic feet taken for cubic metres give 35 or more.
_MOST_TIMES_DAILY = 20
# A monthly peak far under an event's daily mean lies on its limb, and is not that event's peak.
_LEAST_OF_EVENT = 0.8


@dataclass(frozen=True)
class Gauge:
    """Seasons are the year, summer and winter. NaN is missing."""

    status: np.ndarray
    daily_m3s: np.ndarray  # [season, year]: the largest daily mean
    slope_m3s: np.ndarray  # [season, year]: the largest peak by Chen's formula
    slope_ratio: np.ndarray  # [season]: the mean of the daily maxima over that by Chen's formula
    observed_m3s: np.ndarray  # [season, year]
    pv_per_day: np.ndarray  # [definition, season, year]: of the largest daily mean
    events: np.ndarray  # [5, event]: definition, season, year, daily peak, p/V
    paired: np.ndarray  # [3, event]: definition, p/V, daily peak over observed peak
    timing: np.ndarray  # the shares of years in another season, and over 5 days apart
    hydrograph: np.ndarray  # [3, day] around the largest flood: day since 1970, flow, baseflow
    hydrograph_events: np.ndarray  # [4, event]: definition, and first, peak and last day within it

    def mean_pv(self, definition: str, counts: np.ndarray) -> np.ndarray:
        """`[season, draw]`, with each year taken `counts[draw, year]` times."""
        pv = self.pv_per_day[DEFINITIONS.index(definition)]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nan_to_num(pv) @ counts.T / (np.isfinite(pv) @ (1.0 * counts.T)))

    def event_share(self) -> np.ndarray:
        """By season, the share of maxima that lie in an event which rises 10 % above baseflow."""
        in_event = np.isfinite(self.pv_per_day[DEFINITIONS.index("turning_points")]).sum(axis=1)
        return np.asarray(in_event / np.maximum((self.daily_m3s > 0).sum(axis=1), 1))

    def on_shared_years(self) -> "Gauge":
        """Without the years that lack either the daily maximum or the observed one."""
        blank = 0 * (self.daily_m3s + self.observed_m3s)
        by_year = ("daily_m3s", "slope_m3s", "observed_m3s", "pv_per_day")
        return Gauge(**vars(self) | {name: getattr(self, name) + blank for name in by_year})


def describe_gauge(
    flow_m3s: np.ndarray, peaks: Peaks | None, calendar: Calendar, *, all_events: bool
) -> Gauge:
    """Separate a gauge's events. Without `all_events`, only the daily maxima are corrected."""
    is_negative = bool((flow_m3s < 0).any())
    graph = Hydrograph(flow_m3s)
    daily, days = _maxima(graph.flow_m3s, calendar)
    known = np.isfinite(daily)
    slope, pv = daily.copy(), np.full((len(DEFINITIONS), *daily.shape), np.nan)
    slope[known] = graph.slope_peaks_m3s(days[known])
    every_slope = slope
    highest = days[YEAR, np.nan_to_num(daily[YEAR]).argmax()]
    start = max(highest - HYDROGRAPH_DAYS // 2, 0)
    events, paired, shown = [], [], []
    for index, definition in enumerate(DEFINITIONS):
        pv[index, known] = graph.events_on(days[known], definition).pv_per_day
        found = graph.events(definition)
        season, year = calendar.season[found.peak_day], calendar.year[found.peak_day]
        height, mark = flow_m3s[found.peak_day], np.full(len(year), index)
        # No smaller event can become its season's maximum, whatever its correction.
        kept = all_events & (
            height >= MIN_DIVISOR * np.fmin(daily[season, year], daily[YEAR, year])
        )
        events.append(np.array([mark, season, year, height, found.pv_per_day])[:, kept])
        # Chen's formula needs no event's limits, so the definition with the most crests serves.
        if definition == "pv_split":
            by_slope = graph.slope_peaks_m3s(found.peak_day)
            every_slope = with_larger(slope, season, year, by_slope)
        limits = np.array([found.first_day, found.peak_day, found.last_day])
        is_shown = (found.last_day > start) & (found.first_day < start + HYDROGRAPH_DAYS)
        shown.append(np.vstack([mark, limits - start])[:, is_shown])
        observed = np.zeros(len(year)) if peaks is None else _held(peaks, flow_m3s, limits)
        held = observed >= _LEAST_OF_EVENT * height
        paired.append(np.array([mark[held], found.pv_per_day[held], height[held] / observed[held]]))

    observed_m3s = np.full(daily.shape, np.nan) if peaks is None else peaks.maxima_m3s
    status = NEGATIVE_FLOW if is_negative else _agreement(daily[YEAR], observed_m3s[YEAR])
    window = np.full((3, HYDROGRAPH_DAYS), np.nan)
    window[0] = calendar.first_day + start + np.arange(HYDROGRAPH_DAYS)
    part = np.array([series[start:][:HYDROGRAPH_DAYS] for series in (flow_m3s, graph.base_m3s)])
    window[1:, : part.shape[1]] = part
    timing = np.full(2, np.nan)
    if peaks is not None and status == OK:
        timing = _timing(peaks, np.where(known[YEAR], days[YEAR], -1), calendar)
    return Gauge(
        np.array(status),
        daily,
        every_slope if all_events else slope,
        np.array(
            [
                np.nansum(d) / (np.nansum(s) or np.nan)
                for d, s in zip(daily, every_slope, strict=True)
            ]
        ),
        observed_m3s,
        pv,
        np.hstack(events),
        np.hstack(paired),
        timing,
        window,
        np.hstack(shown),
    )


def with_larger(
    maxima: np.ndarray, season: np.ndarray, year: np.ndarray, peaks: np.ndarray
) -> np.ndarray:
    """Maxima `[season, year]`, raised to any of these peaks. A missing year stays missing."""
    larger = maxima.copy()
    np.fmax.at(larger, (season, year), peaks)
    np.fmax.at(larger[YEAR], year, peaks)
    return np.where(np.isnan(maxima), np.nan, larger)


def _maxima(flow_m3s: np.ndarray, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """The largest daily mean `[season, year]` of each complete season, and its first day."""
    values = np.append(flow_m3s, np.nan)[calendar.days_of]
    position = np.nan_to_num(values, nan=-np.inf).argmax(axis=2)[..., None]
    largest, days = (np.take_along_axis(a, position, 2)[..., 0] for a in (values, calendar.days_of))
    length = (calendar.days_of >= 0).sum(axis=2)
    is_complete = 100 * np.isfinite(values).sum(axis=2) >= MIN_COMPLETE_PERCENT * length
    return np.where(is_complete, largest, np.nan), days


def _held(peaks: Peaks, flow_m3s: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The largest observed peak within each event, or 0."""
    first, crest, last = limits
    largest = np.zeros(len(crest))
    if not len(crest):
        return largest
    days = peaks.first_day.copy()
    # A peak without a date is taken to be that of its month's or year's largest daily mean.
    for peak in np.flatnonzero(peaks.last_day > days):
        span = flow_m3s[days[peak] : peaks.last_day[peak] + 1]
        days[peak] = days[peak] + np.nanargmax(span) if np.isfinite(span).any() else -1
    # Events may overlap, so of the crests on either side the nearer one that holds the day wins.
    beside = np.clip(np.searchsorted(crest, days) + np.array([[-1], [0]]), 0, len(crest) - 1)
    holds = (first[beside] <= days) & (days <= last[beside])
    nearer = np.where(holds, np.abs(crest[beside] - days), np.inf).argmin(axis=0)
    is_held = holds.any(axis=0)
    np.maximum.at(largest, np.choose(nearer, beside)[is_held], peaks.values_m3s[is_held])
    return largest


def _agreement(daily_m3s: np.ndarray, observed_m3s: np.ndarray) -> int:
    shared = np.isfinite(observed_m3s) & (daily_m3s > 0)
    ratio = observed_m3s[shared] / daily_m3s[shared]
    disagree = (observed_m3s < 0).any() or (
        shared.any()
        and (
            np.mean(ratio < _SHORTFALL) > _MOST_YEARS_SHORT or np.median(ratio) > _MOST_TIMES_DAILY
        )
    )
    return PEAKS_DISAGREE if disagree else OK


def _timing(peaks: Peaks, daily_days: np.ndarray, calendar: Calendar) -> np.ndarray:
    year = calendar.year[peaks.first_day]
    order = np.lexsort((-peaks.values_m3s, year))
    largest = order[np.diff(year[order], prepend=-1) > 0]
    largest = largest[np.isfinite(peaks.maxima_m3s[YEAR, year[largest]])]
    largest = largest[daily_days[year[largest]] >= 0]
    first, last, daily = (
        peaks.first_day[largest],
        peaks.last_day[largest],
        daily_days[year[largest]],
    )
    outcomes = (
        (calendar.season[first] != calendar.season[daily])[last - first < 31],
        (np.abs(first - daily) > SAME_FLOOD_DAYS)[last == first],
    )
    return np.array([outcome.mean() if len(outcome) else np.nan for outcome in outcomes])


def packed(gauges: list[Gauge]) -> dict[str, np.ndarray]:
    """Gauges as the arrays of a record."""
    columns = {f.name: [getattr(gauge, f.name) for gauge in gauges] for f in fields(Gauge)}
    shapes = {name: np.array([a.shape for a in each], int) for name, each in columns.items()}
    flat = {name: np.concatenate([a.ravel() for a in each]) for name, each in columns.items()}
    return flat | in_part("shapes", shapes)


def unpacked(record: Record) -> list[Gauge]:
    """The gauges of a record."""
    flat, columns = record.load(), {}
    for name, shapes in record.load("shapes").items():
        parts = np.split(flat[name], np.cumsum([prod(shape) for shape in shapes])[:-1])
        columns[name] = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
    return [
        Gauge(**dict(zip(columns, g, strict=True))) for g in zip(*columns.values(), strict=True)
    ]
