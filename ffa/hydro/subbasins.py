"""Splits river basins into subbasins.

A split depends only on what lies upstream, so a tile of a DEM gives the subbasins of the whole.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ffa.hydro.drainage import Drainage, first_reached

SLIVER_SHARE = 0.5
"""No subbasin is smaller than this share of the size asked for."""
_SPLIT_SHARE = 1.15
"""Splitting at this share of the size asked for makes that size the mean."""


class Subbasins(NamedTuple):
    """Numbered so that catchment `c` is the subbasins `c - size[c] + 1` to `c`."""

    label: np.ndarray
    """Each cell's subbasin, or -1."""
    outlet: np.ndarray
    parent: np.ndarray
    """The next subbasin downstream, or -1 at a mouth."""
    size: np.ndarray


def split_basins(drainage: Drainage, is_mouth: np.ndarray, subbasin_km2: float) -> Subbasins:
    """Split all that drains to the mouths into subbasins of about `subbasin_km2`."""
    inside = first_reached(drainage, np.flatnonzero(is_mouth)) >= 0
    least_km2 = SLIVER_SHARE * subbasin_km2
    is_outlet, own_km2 = _cut(drainage, inside, is_mouth, least_km2, _SPLIT_SHARE * subbasin_km2)
    outlet = np.flatnonzero(is_outlet)
    label = first_reached(drainage, outlet)
    tributaries: dict[int, list[int]] = {index: [] for index in range(len(outlet))}
    for index in np.flatnonzero(~is_mouth[outlet]).tolist():
        tributaries[label[drainage.downstream[outlet[index]]]].append(index)

    mouths = np.flatnonzero(is_mouth[outlet]).tolist()
    merged_into = np.arange(len(outlet))
    for mouth in mouths:
        if own_km2[outlet[mouth]] < least_km2 and tributaries[mouth]:
            main = max(tributaries[mouth], key=lambda index: drainage.upstream_km2[outlet[index]])
            tributaries[mouth].remove(main)
            tributaries[mouth] += tributaries[main]
            merged_into[main] = mouth

    sequence = _upstream_first(mouths, tributaries)
    number = np.full(len(outlet), -1, np.int32)
    number[sequence] = np.arange(len(sequence))
    parent = np.full(len(sequence), -1, np.int32)
    size = np.ones(len(sequence), np.int32)
    for index in sequence:
        above = number[tributaries[index]]
        parent[above] = number[index]
        size[number[index]] += size[above].sum()
    renumbered = np.append(number[merged_into], np.int32(-1))
    return Subbasins(renumbered[label], outlet[sequence], parent, size)


def _upstream_first(mouths: list[int], tributaries: dict[int, list[int]]) -> list[int]:
    sequence, pending = [], list(mouths)
    while pending:
        sequence.append(pending.pop())
        pending += tributaries[sequence[-1]]
    return sequence[::-1]


@njit(cache=True, nogil=True)
def _cut(
    drainage: Drainage, inside: np.ndarray, is_mouth: np.ndarray, least_km2: float, most_km2: float
) -> tuple[np.ndarray, np.ndarray]:
    """Walk downstream; where `most_km2` have gathered, cut off the branches that are no slivers."""
    downstream, cell_km2, n_cols = drainage.downstream, drainage.cell_km2, drainage.n_cols
    is_outlet = is_mouth.copy()
    gathered_km2 = np.zeros(downstream.size)
    for cell in drainage.order:
        if not inside[cell]:
            continue
        gathered_km2[cell] += cell_km2[cell]
        if gathered_km2[cell] >= most_km2:
            for rows in range(-1, 2):
                for cols in range(-1, 2):
                    branch = cell + rows * n_cols + cols
                    if not 0 <= branch < downstream.size or downstream[branch] != cell:
                        continue
                    if not is_outlet[branch] and gathered_km2[branch] >= least_km2:
                        is_outlet[branch] = True
                        gathered_km2[cell] -= gathered_km2[branch]
            if gathered_km2[cell] >= most_km2:
                is_outlet[cell] = True
        if not is_outlet[cell]:
            gathered_km2[downstream[cell]] += gathered_km2[cell]
    return is_outlet, gathered_km2


@njit(cache=True, nogil=True)
def area_sums(label: np.ndarray, cell_km2: np.ndarray, field: np.ndarray, n: int) -> np.ndarray:
    """By subbasin: the area on which a field is known, and the integrals of it and its square."""
    sums = np.zeros((3, n))
    for cell in range(label.size):
        value = np.float64(field[cell])
        if label[cell] >= 0 and not np.isnan(value):
            sums[0, label[cell]] += cell_km2[cell]
            sums[1, label[cell]] += cell_km2[cell] * value
            sums[2, label[cell]] += cell_km2[cell] * value * value
    return sums


@njit(cache=True, nogil=True)
def catchment_sums(size: np.ndarray, by_subbasin: np.ndarray) -> np.ndarray:
    """The sum over each catchment's subbasins."""
    sums = np.zeros(size.size)
    for catchment in range(size.size):
        for subbasin in range(catchment - size[catchment] + 1, catchment + 1):
            sums[catchment] += by_subbasin[subbasin]
    return sums
