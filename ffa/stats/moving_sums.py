"""The largest moving sums of many lengths, from rain that arrives a slab of steps at a time.

A sum of one length is that of two shorter ones, one of them shifted. So every length costs about
one addition a step, in vector lanes, and rounding never builds up as in a running total.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

# A missing step. Any sum that holds one is negative, and no sum of them overflows.
_MISSING = np.float32(-1e30)
# Loops run over whole multiples of this, since a scalar tail would cost more than the rest.
_LANES = 32


class MovingMaxima:
    """For a block of cells. A window with a missing step is missing; so is one that starts too early."""

    def __init__(self, lengths: Sequence[int], shape: tuple[int, int]) -> None:
        self._additions, self._wanted = _additions(lengths)
        self._earlier = np.full((*shape, max(lengths) - 1), _MISSING)
        self._largest_bits = np.full((*shape, len(lengths)), -1, np.int32)
        self.n_windows = np.zeros((*shape, len(lengths)), np.int32)
        """How many valid windows have counted."""

    @property
    def largest(self) -> np.ndarray:
        """`[row, col, length]`; NaN without a valid window."""
        return np.where(self.n_windows > 0, self._largest_bits.view(np.float32), np.nan)

    def add(self, values: np.ndarray, scale: float, first: int, counted: int, stop: int) -> None:
        """Go on with `values[row, col, first:stop]`, which are missing where negative or NaN.

        Windows that end before `counted` only lead up to those that count.
        """
        width = self._earlier.shape[2] + stop - first + 2 * _LANES
        rows = np.zeros(len(self._additions) * width, np.float32)
        _add(
            values,
            np.float32(scale),
            first,
            min(max(counted, first), stop) - first,
            stop - first,
            self._additions,
            self._wanted,
            rows,
            self._earlier,
            self._largest_bits,
            self.n_windows,
        )


def _additions(lengths: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of: the two parts, the first's length, and how far back the sum is needed."""
    row_of, additions = {1: 0}, [[0, 0, 0, 0]]

    def row(length: int) -> int:
        if length not in row_of:
            pairs = [part for part in row_of if length - part in row_of]
            first = max(pairs or [length // 2, *(part for part in row_of if part < length)])
            additions.append([row(first), row(length - first), first, 0])
            row_of[length] = len(additions) - 1
        return row_of[length]

    wanted = [row(length) for length in lengths]
    for first, second, shift, back in reversed(additions):
        additions[first][3] = max(additions[first][3], back)
        additions[second][3] = max(additions[second][3], back + shift)
    return np.array(additions), np.array(wanted)


@njit(cache=True, nogil=True)
def _add(
    values: np.ndarray,
    scale: np.float32,
    first: int,
    uncounted: int,
    n: int,
    additions: np.ndarray,
    wanted: np.ndarray,
    rows: np.ndarray,
    earlier: np.ndarray,
    largest_bits: np.ndarray,
    n_windows: np.ndarray,
) -> None:
    # Unsigned indices spare the test for negative ones, which would keep loops scalar.
    index = np.uint64
    kept, width = earlier.shape[2], len(rows) // len(additions)
    now = kept + _LANES
    for row in range(earlier.shape[0]):
        for col in range(earlier.shape[1]):
            for i in range(index(kept)):
                rows[index(_LANES) + i] = earlier[row, col, i]
            for i in range(index(n)):
                value = np.float32(values[row, col, index(first) + i])
                rows[index(now) + i] = abs(value) * scale if value >= 0 else _MISSING
            for i in range(index(kept)):
                earlier[row, col, i] = rows[index(_LANES + n) + i]
            for at in range(1, len(additions)):
                count = (additions[at, 3] + n + _LANES - 1) & -_LANES
                start = now + n - count
                out, one = index(at * width + start), index(additions[at, 0] * width + start)
                other = index(additions[at, 1] * width + start - additions[at, 2])
                for i in range(index(count)):
                    rows[out + i] = rows[one + i] + rows[other + i]
            for length in range(len(wanted)):
                out = index(wanted[length] * width + now + uncounted)
                # Floats that are not negative are ordered as their bits are, and integers vectorise.
                top, signs = largest_bits[row, col, length], np.int32(0)
                for i in range(index(n - uncounted)):
                    bits = np.float32(rows[out + i]).view(np.int32)
                    top, signs = max(top, bits), np.int32(signs + np.int32(bits >> 31))
                largest_bits[row, col, length] = top
                n_windows[row, col, length] += n - uncounted + signs
