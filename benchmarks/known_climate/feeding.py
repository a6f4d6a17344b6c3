"""Synthetic rain in the form that the runoff kernels read, with no archive between."""

import numpy as np
from numba import njit

from ffa.hydro.areal_rain import ABSENT, DRY, Chunks
from ffa.synthetic.storms import UNIT_MM, Climate

SIDE = 8
SLAB_STEPS = 32


class Feed:
    """The chunks of a climate that lie under some boxes of (top, left, bottom, right)."""

    def __init__(self, climate: Climate, boxes: np.ndarray, most_steps: int) -> None:
        if any(n % SIDE for n in climate.shape):
            raise ValueError(f"The rain's sides must be multiples of {SIDE} cells.")
        self.climate = climate
        self.wanted = np.zeros([n // SIDE for n in climate.shape], bool)
        for top, left, bottom, right in np.unique(np.maximum(boxes // SIDE, 0), axis=0):
            self.wanted[top : bottom + 1, left : right + 1] = True
        most_chunks = self.wanted.sum() * -(-most_steps // SLAB_STEPS)
        self.values = np.empty((most_chunks, SIDE, SIDE, SLAB_STEPS), np.int16)

    def chunks(self, start: int, stop: int) -> Chunks:
        """These steps. The next call overwrites them."""
        slab_start = np.append(np.arange(start, stop, SLAB_STEPS), stop)
        slot = np.full((len(slab_start) - 1, *self.wanted.shape), ABSENT, np.int32)
        slot[:, self.wanted] = DRY
        rows, cols = (slice(at.min(), at.max() + 1) for at in np.nonzero(self.wanted))
        window = [slice(SIDE * part.start, SIDE * part.stop) for part in (rows, cols)]
        used = 0
        for offset, maps in self.climate.read(start, stop - start, *window):
            assert offset % SLAB_STEPS == 0
            assert len(maps) <= SLAB_STEPS
            used = _pack(maps, slot[offset // SLAB_STEPS, rows, cols], self.values, used)
        return Chunks(self.values, slot, slab_start, np.full(len(slot), UNIT_MM, np.float32))


@njit(cache=True, nogil=True)
def _pack(maps: np.ndarray, slot: np.ndarray, values: np.ndarray, used: int) -> int:
    """Give each wanted chunk with rain in it the next free slot. Returns how many are in use."""
    for step in range(len(maps)):
        cells, any_rain = maps[step].reshape(-1), np.int16(0)
        for cell in range(cells.size):
            any_rain |= cells[cell]
        if not any_rain:
            continue
        for down, across in np.ndindex(slot.shape):
            if slot[down, across] == DRY:
                slot[down, across] = used
                values[used] = 0
                used += 1
            if slot[down, across] >= 0:
                chunk = values[slot[down, across]]
                for row in range(SIDE):
                    line = maps[step, down * SIDE + row, across * SIDE :]
                    for col in range(SIDE):
                        chunk[row, col, step] = line[col]
    return used
