"""Rows of unequal length in two flat arrays, which compiled kernels can read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Ragged(NamedTuple):
    """Row `i` is `values[start[i]:start[i + 1]]`."""

    start: np.ndarray
    values: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        """The length of each row."""
        return np.diff(self.start)

    def row(self, index: int) -> np.ndarray:
        """One row."""
        return self.values[self.start[index] : self.start[index + 1]]

    def take(self, rows: np.ndarray) -> "Ragged":
        """These rows, in this order."""
        lengths = self.lengths[rows]
        return from_lengths(lengths, self.values[spans(self.start[rows], lengths)])


def from_lengths(lengths: np.ndarray, values: np.ndarray) -> Ragged:
    """Cut `values` into rows of these lengths."""
    return Ragged(np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64), values)


def stack(parts: Sequence[Ragged]) -> Ragged:
    """The rows of all parts, one part after the other."""
    return from_lengths(
        np.concatenate([part.lengths for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def spans(first: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges `first[i] ... first[i] + lengths[i] - 1`, end to end."""
    before = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum(), dtype=np.int64) + np.repeat(first - before, lengths)
