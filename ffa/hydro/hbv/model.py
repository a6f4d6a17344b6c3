"""Runs HBV for a group of parameter sets, a block of steps at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ffa.hydro.hbv import lanes
from ffa.hydro.hbv.lanes import LANES
from ffa.hydro.hbv.parameters import IDLE, Sets, count, some

_BLOCK_STEPS = 1024


@dataclass(frozen=True)
class Catchment:
    """What HBV knows of a catchment, beside its parameters."""

    elevations_m: tuple[float, ...] = (0.0,)
    shares: tuple[float, ...] = (1.0,)
    """Of the area, in each elevation band."""
    first_flow_mm: float = 0.0
    """The lower store starts with as much as gives this flow."""


def routing_weights(maxbas: np.ndarray, taps: int) -> np.ndarray:
    """`[delay, set]`: the area of a triangle with this base that lies in each step."""
    at = np.minimum(np.arange(taps + 1)[:, None] / maxbas, 1)
    return np.diff(np.where(at < 0.5, 2 * at**2, 1 - 2 * (1 - at) ** 2), axis=0)


class Model:
    """Up to `LANES` sets, with their stores. Spare lanes repeat the first sets."""

    def __init__(self, sets: Sets, catchment: Catchment) -> None:
        self.size = count(sets)
        p = {name: np.full(LANES, value) for name, value in IDLE.items()}
        p |= some(sets, np.arange(LANES) % self.size)
        self._shares = np.array(catchment.shares, float)
        self._rows = _aligned(lanes.CATCHMENT_SIZE)
        self._bands = _aligned(len(self._shares), lanes.BAND_SIZE)
        for name in (
            "TT",
            "CFMAX",
            "SFCF",
            "CFR",
            "CWH",
            "BETA",
            "PERC",
            "UZL",
            "K0",
            "K1",
            "K2",
            "CET",
        ):
            _row(self._rows, getattr(lanes, name))[:] = p[name]
        _row(self._rows, lanes.PER_FC)[:] = 1 / p["FC"]
        _row(self._rows, lanes.PER_LP_FC)[:] = 1 / np.maximum(p["LP"] * p["FC"], 1e-12)
        np.divide(
            catchment.first_flow_mm, p["K2"], _row(self._rows, lanes.LOWER), where=p["K2"] > 0
        )
        height_m = np.array(catchment.elevations_m)[:, None]
        wetter = 1 + p["PCALT"] * (height_m - p["PELEV"]) / 10_000
        _row(self._bands, lanes.RAIN_FACTOR)[:] = np.maximum(wetter, 0)
        _row(self._bands, lanes.WARMER)[:] = -p["TCALT"] * (height_m - p["TELEV"]) / 100
        _row(self._bands, lanes.SOIL)[:] = p["LP"] * p["FC"]
        taps = _whole_tiles(p["MAXBAS"].max())
        self._weights = _aligned(taps, LANES)
        self._weights[:] = routing_weights(p["MAXBAS"], taps)[::-1]
        self._runoff = _aligned(taps - 1 + _BLOCK_STEPS, LANES)
        self._flow = _aligned(_BLOCK_STEPS, LANES)

    def run(self, forcing: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Go on through `forcing[step]`, giving each block's steps and `flow[step, lane]` in mm.

        A step's forcing is rain, temperature, potential evaporation, and the temperature's excess
        over its long-term mean. The next block overwrites the flow.
        """
        past = len(self._weights) - 1
        for start in range(0, len(forcing), _BLOCK_STEPS):
            block = forcing[start : start + _BLOCK_STEPS]
            steps = len(block)
            lanes.make_runoff(self._rows, self._bands, self._shares, block, self._runoff[past:])
            lanes.route(self._runoff, self._weights, self._flow[: _whole_tiles(steps)])
            self._runoff[:past] = self._runoff[steps : steps + past]
            yield slice(start, start + steps), self._flow[:steps]

    def evaporated_mm(self) -> np.ndarray:
        """By set, since the start."""
        return _row(self._rows, lanes.EVAPORATED)[: self.size].copy()

    def stored_mm(self) -> np.ndarray:
        """By set: the water in snow, soil, both stores and the routing."""
        on_land = sum(_row(self._bands, row) for row in (lanes.FROZEN, lanes.LIQUID, lanes.SOIL))
        still_to_come = np.cumsum(self._weights, axis=0)[:-1]
        routed = (still_to_come * self._runoff[: len(still_to_come)]).sum(axis=0)
        below = _row(self._rows, lanes.UPPER) + _row(self._rows, lanes.LOWER)
        return np.asarray(self._shares @ on_land + below + routed)[: self.size]


def groups(n_sets: int) -> list[slice]:
    """The sets that each `Model` takes."""
    return [slice(low, min(low + LANES, n_sets)) for low in range(0, n_sets, LANES)]


def _whole_tiles(size: float) -> int:
    return lanes.TILE * math.ceil(size / lanes.TILE)


def _row(rows: np.ndarray, at: int) -> np.ndarray:
    return rows[..., at : at + LANES]


def _aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)
