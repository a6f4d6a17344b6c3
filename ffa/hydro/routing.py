"""Carries excess rain to a catchment's outlet."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.losses import Losses, retentions_mm
from ffa.hydro.network import Network
from ffa.hydro.ragged import Ragged, from_lengths, spans
from ffa.hydro.travel import BIN_S

M3_PER_MM_KM2 = 1000.0
_INFINITY_BITS = np.int32(0x7F800000)


class Model(NamedTuple):
    """The runoff model of a network, for rain of one time step."""

    size: np.ndarray
    delay: np.ndarray
    area_km2: np.ndarray
    retention_mm: np.ndarray
    response: Ragged
    """Each subbasin's discharge in m3/s, by bin, from 1 mm of excess spread over one pulse."""
    pulse_s: int
    """The rain's step if that is a whole number of bins, and otherwise one bin."""
    rain_cells: Ragged
    rain_shares: np.ndarray
    losses: Losses


def build_model(network: Network, losses: Losses) -> Model:
    """Spread each unit hydrograph over a step, and scale it to m3/s."""
    pulse_s = losses.step_s if losses.step_s % BIN_S == 0 else BIN_S
    lengths = network.unit_hydrograph.lengths
    padded = lengths + pulse_s // BIN_S - 1
    response = from_lengths(padded, np.zeros(padded.sum()))
    ordinates = network.unit_hydrograph.values * np.repeat(network.area_km2, lengths)
    places = spans(response.start[:-1], lengths)
    for offset in range(pulse_s // BIN_S):
        response.values[places + offset] += ordinates * M3_PER_MM_KM2 / pulse_s
    return Model(
        size=network.size,
        delay=network.delay,
        area_km2=network.area_km2,
        retention_mm=retentions_mm(network.curve_number, losses),
        response=Ragged(response.start, response.values.astype(np.float32)),
        pulse_s=pulse_s,
        rain_cells=network.rain_cells,
        rain_shares=network.rain_shares.values,
        losses=losses,
    )


def catchment_hydrographs(network: Network) -> Ragged:
    """Each whole catchment's discharge in m3/s, by bin, from 1 mm of excess within one bin."""
    catchments = np.arange(len(network.size))
    subbasins, owner = network.subbasins_of(catchments), np.repeat(catchments, network.size)
    lag = network.delay[subbasins] - network.delay[owner]
    parts = network.unit_hydrograph.take(subbasins)
    lengths = np.zeros(len(catchments), np.int64)
    np.maximum.at(lengths, owner, lag + parts.lengths)
    start = np.concatenate([[0], np.cumsum(lengths)])
    ordinates = parts.values * np.repeat(network.area_km2[subbasins], parts.lengths)
    summed = np.bincount(spans(start[owner] + lag, parts.lengths), ordinates, start[-1])
    return Ragged(start, summed * M3_PER_MM_KM2 / BIN_S)


@njit(cache=True, nogil=True)
def bin_of(step: int, step_s: int) -> int:
    """The bin in which a step begins. Step 0 and bin 0 begin together."""
    return step * step_s // BIN_S


@njit(cache=True, nogil=True)
def hydrograph_bins(model: Model, n_steps: int) -> int:
    """Enough bins for the runoff of so many steps to leave any catchment."""
    start, longest = model.response.start, 0
    for subbasin in range(model.size.size):
        longest = max(longest, model.delay[subbasin] + start[subbasin + 1] - start[subbasin])
    return bin_of(n_steps, model.losses.step_s) + longest + 2


@njit(cache=True, nogil=True, inline="always")
def _add_scaled(discharge: np.ndarray, at: int, response: np.ndarray, depth_mm: float) -> None:
    # Unsigned indices spare the test for negative ones, which would keep the loop scalar.
    factor, offset = np.float32(depth_mm), np.uint64(at)
    for index in range(np.uint64(response.size)):
        discharge[offset + index] += factor * response[index]


@njit(cache=True, nogil=True, inline="always")
def route(
    discharge: np.ndarray,
    first_step: int,
    lag: int,
    response: np.ndarray,
    steps: np.ndarray,
    depths_mm: np.ndarray,
    count: int,
    step_s: int,
    pulse_s: int,
) -> None:
    """Add a subbasin's runoff, `lag` bins later, to a hydrograph that begins with `first_step`.

    `steps` count from `first_step`.
    """
    if pulse_s == step_s:
        for index in range(count):
            _add_scaled(
                discharge, steps[index] * (step_s // BIN_S) + lag, response, depths_mm[index]
            )
        return
    phase_s = first_step * step_s % BIN_S
    for index in range(count):
        begin_s = phase_s + steps[index] * step_s
        for at in range(begin_s // BIN_S, (begin_s + step_s - 1) // BIN_S + 1):
            overlap_s = min(begin_s + step_s, (at + 1) * BIN_S) - max(begin_s, at * BIN_S)
            _add_scaled(discharge, at + lag, response, depths_mm[index] * overlap_s / step_s)


@njit(cache=True, nogil=True, inline="always")
def largest(values: np.ndarray, start: int, stop: int) -> float:
    """The largest of float32 values that are neither negative nor NaN, or else zero."""
    # Such floats sort like their bits, and a maximum of integers vectorises.
    bits = values.view(np.int32)
    best = np.int32(0)
    for index in range(np.uint64(start), np.uint64(max(start, stop))):
        best = max(best, bits[index] if bits[index] <= _INFINITY_BITS else np.int32(0))
    return np.int32(best).view(np.float32)  # type: ignore[return-value]
