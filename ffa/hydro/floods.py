"""Floods from rain: annual peaks in place, and single events moved from elsewhere."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.areal_rain import LEAST_COVER, Chunks, footprint_rain, judge_steps, mend_row
from ffa.hydro.losses import find_excess
from ffa.hydro.routing import Model, bin_of, hydrograph_bins, largest, route
from ffa.hydro.travel import BIN_S

_PLATEAU = 1 - 1e-5
"""A peak's time is when the flow first comes this close to it; long steps make flat tops."""


class Rainfall(NamedTuple):
    """Mean rain by subbasin and step, as `footprint_rain` fills it."""

    rain_mm: np.ndarray
    lost: np.ndarray
    gappy: np.ndarray


class Scratch(NamedTuple):
    """Working arrays for one catchment at a time."""

    missing: np.ndarray
    mean_mm: np.ndarray
    mended_mm: np.ndarray
    steps: np.ndarray
    depths_mm: np.ndarray
    discharge: np.ndarray


@njit(cache=True, nogil=True)
def empty_rainfall(n_subbasins: int, n_steps: int) -> Rainfall:
    """Rainfall that is ready to be filled."""
    return Rainfall(
        np.empty((n_subbasins, n_steps), np.float32),
        np.zeros((n_subbasins, n_steps), np.float32),
        np.zeros(n_subbasins, np.bool_),
    )


@njit(cache=True, nogil=True)
def _scratch(model: Model, n_steps: int) -> Scratch:
    return Scratch(
        np.zeros(n_steps, np.bool_),
        np.empty(n_steps, np.float32),
        np.empty(n_steps, np.float32),
        np.empty(n_steps, np.int64),
        np.empty(n_steps),
        np.zeros(hydrograph_bins(model, n_steps), np.float32),
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _simulate(
    model: Model,
    catchment: int,
    rainfall: Rainfall,
    top: int,
    first_step: int,
    begin: int,
    n_steps: int,
    scratch: Scratch,
) -> tuple[bool, float, int]:
    """Add a catchment's flood from step `begin` on to `scratch.discharge`.

    Its subbasins' rain starts in row `top`. Returns whether any of that was missing (then
    `scratch.missing` tells when), the depth of the runoff, and the bins that it reaches.
    """
    rain_mm, lost, gappy = rainfall
    missing, mean_mm, mended_mm, steps, depths_mm, discharge = scratch
    response_start, responses = model.response
    area_km2, delay, retention_mm = model.area_km2, model.delay, model.retention_mm
    losses, size = model.losses, model.size[catchment]
    first = catchment - size + 1
    has_gaps = False
    for row in range(top, top + size):
        has_gaps |= gappy[row]
    if has_gaps:
        rows = slice(top, top + size)
        areas_km2 = area_km2[first : catchment + 1]
        judge_steps(areas_km2, rain_mm[rows], lost[rows], n_steps, missing, mean_mm)
    volume = whole_km2 = 0.0
    reach = 0
    for subbasin in range(first, catchment + 1):
        series_mm = rain_mm[top + subbasin - first, :n_steps]
        if has_gaps:
            mend_row(series_mm, missing, mean_mm, mended_mm[:n_steps])
            series_mm = mended_mm[:n_steps]
        count = find_excess(series_mm, begin, retention_mm[subbasin], losses, steps, depths_mm)
        whole_km2 += area_km2[subbasin]
        if count == 0:
            continue
        response = responses[response_start[subbasin] : response_start[subbasin + 1]]
        lag = delay[subbasin] - delay[catchment]
        route(
            discharge,
            first_step,
            lag,
            response,
            steps,
            depths_mm,
            count,
            losses.step_s,
            model.pulse_s,
        )
        reach = max(reach, bin_of(steps[count - 1] + 1, losses.step_s) + lag + response.size + 1)
        for index in range(count):
            volume += area_km2[subbasin] * depths_mm[index]
    return has_gaps, volume / whole_km2, reach


@njit(cache=True, nogil=True, inline="always")
def _first_near(values: np.ndarray, start: int, peak: float) -> int:
    at, least = np.uint64(start), np.float32(_PLATEAU * peak)
    while not values[at] >= least:
        at += np.uint64(1)
    return int(np.int64(at))


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def _mean_rain(
    model: Model, catchment: int, rainfall: Rainfall, top: int, begin: int, end: int
) -> float:
    """The depth over a catchment that has no gaps, from step `begin` to before `end`."""
    rain_mm, area_km2 = rainfall.rain_mm, model.area_km2
    first = catchment - model.size[catchment] + 1
    volume = whole_km2 = 0.0
    for subbasin in range(first, catchment + 1):
        total_mm = 0.0
        for step in range(np.uint64(begin), np.uint64(end)):
            total_mm += rain_mm[top + subbasin - first, step]
        volume += area_km2[subbasin] * total_mm
        whole_km2 += area_km2[subbasin]
    return volume / whole_km2


class AnnualPeaks(NamedTuple):
    """By catchment."""

    peak_m3_s: np.ndarray
    """NaN where too little of the year is known."""
    peak_bin: np.ndarray
    """In a year without runoff, the end of the wettest step: that storm may run off elsewhere."""
    heaviest_mm: np.ndarray
    """The most rain that any of its subbasins had in one step."""


@njit(cache=True, nogil=True, error_model="numpy")
def annual_peaks(
    model: Model, rainfall: Rainfall, first_step: int, seasons: np.ndarray
) -> AnnualPeaks:
    """Each catchment's largest discharge within `seasons`, rows of (first step, step after)."""
    rain_mm = rainfall.rain_mm
    n, n_steps = rain_mm.shape
    step_s = model.losses.step_s
    first_bin = bin_of(first_step, step_s)
    scratch = _scratch(model, n_steps)
    discharge, missing = scratch.discharge, scratch.missing
    wettest_mm, wettest_step = np.zeros(n), np.full(n, seasons[0, 0])
    for subbasin in range(n):
        for start, stop in seasons:
            depth_mm = largest(rain_mm[subbasin], start - first_step, stop - first_step)
            if depth_mm > wettest_mm[subbasin]:
                wettest_mm[subbasin] = depth_mm
                at = _first_near(rain_mm[subbasin], start - first_step, depth_mm)
                wettest_step[subbasin] = first_step + at
    peaks = AnnualPeaks(np.zeros(n, np.float32), np.zeros(n, np.int64), np.zeros(n))
    for catchment in range(n):
        top = catchment - model.size[catchment] + 1
        has_gaps, _, reach = _simulate(
            model, catchment, rainfall, top, first_step, 0, n_steps, scratch
        )
        wettest = top + np.argmax(wettest_mm[top : catchment + 1])
        peaks.heaviest_mm[catchment] = wettest_mm[wettest]
        peaks.peak_bin[catchment] = bin_of(wettest_step[wettest] + 1, step_s) - 1
        counted = unknown = 0
        for start, stop in seasons:
            low, high = bin_of(start, step_s) - first_bin, bin_of(stop, step_s) - first_bin
            peak = largest(discharge, low, high)
            if peak > peaks.peak_m3_s[catchment]:
                peaks.peak_m3_s[catchment] = peak
                peaks.peak_bin[catchment] = first_bin + _first_near(discharge, low, peak)
            counted += stop - start
            if has_gaps:
                for step in range(start, stop):
                    unknown += missing[step - first_step]
        if counted - unknown < LEAST_COVER * counted - 1e-9:
            peaks.peak_m3_s[catchment] = np.nan
        discharge[:reach] = 0
    return peaks


@njit(cache=True, nogil=True, error_model="numpy")
def event_depths(
    model: Model, rainfall: Rainfall, start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """Each catchment's rain in place between its two steps; NaN where any of that is missing."""
    rain_mm, lost, _ = rainfall
    depths_mm = np.zeros(start.size, np.float32)
    for catchment in range(start.size):
        rows = slice(catchment - model.size[catchment] + 1, catchment + 1)
        steps, n_steps = (
            slice(start[catchment], stop[catchment]),
            stop[catchment] - start[catchment],
        )
        missing, mean_mm = np.empty(n_steps, np.bool_), np.empty(n_steps, np.float32)
        event_mm, event_lost = rain_mm[rows, steps].copy(), lost[rows, steps].copy()
        judge_steps(model.area_km2[rows], event_mm, event_lost, n_steps, missing, mean_mm)
        for depth_mm in mean_mm:
            depths_mm[catchment] += depth_mm
    return depths_mm


class Events(NamedTuple):
    """Spans of rain, each to be run off from one catchment's footprint at some shift."""

    catchment: np.ndarray
    shift: np.ndarray
    """Rows and columns by which the footprint moves; the storm moves the other way."""
    start: np.ndarray
    stop: np.ndarray


class Floods(NamedTuple):
    """By event. NaN where any of the event's rain is missing."""

    peak_m3_s: np.ndarray
    peak_bin: np.ndarray
    rain_mm: np.ndarray
    runoff_mm: np.ndarray


@njit(cache=True, nogil=True, error_model="numpy")
def event_floods(
    model: Model, chunks: Chunks, events: Events, lead_steps: int, hydrographs: np.ndarray
) -> Floods:
    """Route each event out in full, after `lead_steps` that only set the state.

    Each event's row of `hydrographs`, which may be empty, is filled from the event's start.
    """
    n = events.catchment.size
    floods = Floods(
        np.full(n, np.nan, np.float32),
        np.zeros(n, np.int64),
        np.full(n, np.nan),
        np.full(n, np.nan),
    )
    most_steps = most_subbasins = 0
    for event in range(n):
        most_steps = max(most_steps, lead_steps + events.stop[event] - events.start[event])
        most_subbasins = max(most_subbasins, model.size[events.catchment[event]])
    rainfall, scratch = empty_rainfall(most_subbasins, most_steps), _scratch(model, most_steps)
    rain_mm, lost, gappy = rainfall
    discharge, missing = scratch.discharge, scratch.missing
    state_steps = 0 if model.losses.moisture_class else min(lead_steps, model.losses.state_steps)
    for event in range(n):
        catchment, first_step = events.catchment[event], events.start[event] - lead_steps
        size, n_steps = model.size[catchment], events.stop[event] - first_step
        footprint_rain(
            model,
            chunks,
            catchment - size + 1,
            catchment,
            events.shift[event, 0],
            events.shift[event, 1],
            first_step,
            events.stop[event],
            rain_mm,
            lost,
            gappy,
            0,
        )
        has_gaps, runoff_mm, reach = _simulate(
            model, catchment, rainfall, 0, first_step, lead_steps, n_steps, scratch
        )
        if has_gaps:
            depth_mm, unknown = 0.0, 0
            for step in range(lead_steps, n_steps):
                depth_mm += scratch.mean_mm[step]
            for step in range(lead_steps - state_steps, lead_steps):
                unknown += missing[step]
            if state_steps - unknown < LEAST_COVER * state_steps - 1e-9:
                depth_mm = np.nan
            lost[:size], gappy[:size] = 0, False
        else:
            depth_mm = _mean_rain(model, catchment, rainfall, 0, lead_steps, n_steps)
        first_bin = bin_of(first_step, model.losses.step_s)
        low = bin_of(events.start[event], model.losses.step_s) - first_bin
        if not np.isnan(depth_mm):
            peak = largest(discharge, low, reach)
            floods.peak_m3_s[event] = peak
            floods.peak_bin[event] = first_bin + _first_near(discharge, low, peak)
            floods.rain_mm[event], floods.runoff_mm[event] = depth_mm, runoff_mm
            for at in range(hydrographs.shape[1]):
                hydrographs[event, at] = discharge[low + at] if low + at < reach else 0
        discharge[low:reach] = 0
    return floods


def event_spans(
    peak_bin: np.ndarray, before_s: np.ndarray, after_s: float, step_s: int, year_stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """The steps from `before_s` before each peak to `after_s` after it, or to the year's end."""
    peak_s = (peak_bin + 1) * BIN_S
    start = (peak_s - before_s) // step_s
    stop = np.minimum(-(-(peak_s + after_s) // step_s), year_stop)
    return start.astype(np.int64), stop.astype(np.int64)
