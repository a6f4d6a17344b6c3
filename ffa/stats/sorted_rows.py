"""NumPy's linear quantiles of rows that are sorted already: of each, and of all together."""

import numpy as np
from numba import njit

# So few values are quicker to partition than to halve again.
_FEW = 512


def row_quantiles(ascending: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """`[..., level]`, along the last axis."""
    position = levels * (ascending.shape[-1] - 1)
    below, above = (ascending[..., end(position).astype(int)] for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (position % 1))


def joint_quantiles(ascending: np.ndarray, factors: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Those of all of `ascending * factors[:, None]`, for finite values and factors above zero.

    It is exact, yet reads few of the values: it halves a range that holds the wanted ranks.
    """
    rows, found = len(ascending), np.empty(len(levels))
    least, most = ascending[:, 0] * factors, ascending[:, -1] * factors
    rest, work = np.empty(ascending.size), np.empty((3, rows), np.int64)
    for at, position in enumerate(levels * (ascending.size - 1)):
        ranks = int(np.floor(position)), int(np.ceil(position))
        skipped, count = _narrow(
            ascending, factors, least, most, least.min(), most.max(), *ranks, work, rest
        )
        below, above = np.sort(rest[:count])[[ranks[0] - skipped, ranks[1] - skipped]]
        found[at] = below + (above - below) * (position % 1)
    return found


@njit(cache=True, nogil=True)
def _narrow(
    ascending: np.ndarray,
    factors: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    low: float,
    high: float,
    first_rank: int,
    last_rank: int,
    work: np.ndarray,
    rest: np.ndarray,
) -> tuple[int, int]:
    """Fill `rest` with values among which both ranks lie. Gives how many are lower, and its count."""
    rows, width = ascending.shape
    start, stop, cut = work[0], work[1], work[2]
    for row in range(rows):
        start[row], stop[row] = 0, width
    skipped, reached = 0, rows * width
    while reached - skipped > _FEW:
        middle, count = (low + high) / 2, 0
        if not low < middle < high:  # only ties are left
            break
        for row in range(rows):
            left, right = start[row], stop[row]
            if most[row] <= middle:
                left = right
            elif least[row] <= middle:
                while left < right:
                    half = (left + right) >> 1
                    is_under = ascending[row, half] * factors[row] <= middle
                    left, right = (half + 1 if is_under else left), (right if is_under else half)
            cut[row] = left
            count += left
        if count <= first_rank:
            low, skipped, start, cut = middle, count, cut, start
        elif count > last_rank:
            high, reached, stop, cut = middle, count, cut, stop
        else:
            break
    count = 0
    for row in range(rows):
        for column in range(start[row], stop[row]):
            rest[count] = ascending[row, column] * factors[row]
            count += 1
    return skipped, count
