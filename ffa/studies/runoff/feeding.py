"""Feeds the runoff kernels with rain, a few slabs of chunks at a time."""

import numpy as np

from ffa.hydro.areal_rain import Chunks, footprint_rain
from ffa.hydro.floods import Events, Floods, Rainfall, empty_rainfall, event_floods
from ffa.hydro.losses import Losses
from ffa.hydro.routing import Model
from ffa.io.rain.archive import SLAB_STEPS
from ffa.io.rain.chunks import ChunkPool, chunks_under

WARM_UP_DAYS = 14
"""The rain of this long before an event only sets the state."""


def lead_steps(losses: Losses) -> int:
    """The steps before an event that can matter. The stepwise form remembers just five days."""
    return -(-WARM_UP_DAYS * 86400 // losses.step_s) if losses.cumulative else losses.state_steps


def slabs_spanned(n_steps: int) -> int:
    """The most slabs that so many steps can touch. A year's last slab may be short."""
    return n_steps // SLAB_STEPS + 3


def subbasin_rainfall(
    pool: ChunkPool, model: Model, boxes: np.ndarray, start: int, stop: int
) -> Rainfall:
    """Rain in place over every subbasin, whose footprints lie in `boxes`."""
    # NumPy asks for large pages and numba does not, which at this size shows.
    rainfall = empty_rainfall.py_func(len(model.size), stop - start)
    wanted = chunks_under(boxes, pool.series.shape)
    chunks = Chunks(*pool.arrays())
    first, last = pool.slab_of(np.array([start, stop - 1]))
    for slab in range(first, last + 1):
        pool.load(slab, wanted)
        low, high = np.clip(pool.slab_start[slab : slab + 2], start, stop).tolist()
        footprint_rain(
            model, chunks, 0, len(model.size) - 1, 0, 0, low, high, *rainfall, low - start
        )
        pool.free_before(slab + 1)
    return Rainfall(*rainfall)


def run_events(
    pool: ChunkPool, model: Model, boxes: np.ndarray, events: Events, lead: int, n_bins: int = 0
) -> tuple[Floods, np.ndarray]:
    """Each event's flood, and `n_bins` of its hydrograph. `boxes` hold the catchments in place."""
    count = len(events.catchment)
    floods = Floods(
        np.empty(count, np.float32), np.empty(count, np.int64), np.empty(count), np.empty(count)
    )
    hydrographs = np.full((count, n_bins), np.nan, np.float32)
    first, last = pool.slab_of(events.start - lead), pool.slab_of(events.stop - 1)
    chunks = Chunks(*pool.arrays())
    reach = int((last - first).max(initial=0))
    for slab in np.unique(last).tolist():
        due = np.flatnonzero(last == slab)
        moved = boxes[events.catchment[due]] + np.tile(events.shift[due], 2)
        pool.free_before(max(slab - reach, 0))
        for needed in range(first[due].min(), slab + 1):
            pool.load(needed, chunks_under(moved[first[due] <= needed], pool.series.shape))
        kept = hydrographs[due]
        found = event_floods(model, chunks, Events(*(field[due] for field in events)), lead, kept)
        hydrographs[due] = kept
        for field, values in zip(floods, found, strict=True):
            field[due] = values
    return floods, hydrographs
