"""The levels of a whole DEM's lakes, from tiles that are flooded one by one (Barnes 2016).

Within a tile, each cell drains to some pit on the tile's rim. The passes between the basins of
these pits make a small graph, and that tells how high water must rise at each pit to get away.
"""

import heapq

import numpy as np

from ffa.hydro.drainage import NOWHERE, Drainage, first_reached

OUTSIDE = -1
"""The basin of what is no land, and of all beyond the DEM."""


def pit_basins(drainage: Drainage) -> np.ndarray:
    """Each cell's basin, as `[row, col]`."""
    pits = np.flatnonzero(drainage.downstream == NOWHERE)
    return np.asarray(first_reached(drainage, pits).reshape(-1, drainage.n_cols))


def passes(basin: np.ndarray, level_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of basins that touch, and the lowest level at which water gets across."""
    pairs, levels_m = [], []
    before, after, whole = slice(None, -1), slice(1, None), slice(None)
    for one, other in (
        ((whole, before), (whole, after)),
        ((before, whole), (after, whole)),
        ((before, before), (after, after)),
        ((before, after), (after, before)),
    ):
        differs = basin[one] != basin[other]
        pairs.append(np.stack([basin[one][differs], basin[other][differs]], axis=1))
        levels_m.append(np.fmax(level_m[one][differs], level_m[other][differs]))
    joined, joined_m = np.sort(np.concatenate(pairs), axis=1), np.concatenate(levels_m)
    order = np.lexsort((joined_m, *joined.T))
    is_lowest = np.diff(joined[order], axis=0, prepend=OUTSIDE - 1).any(axis=1)
    return joined[order][is_lowest], joined_m[order][is_lowest]


def spill_levels(pairs: np.ndarray, levels_m: np.ndarray, n_basins: int) -> np.ndarray:
    """By basin, the highest pass on its lowest way to the outside. The last entry is `OUTSIDE`'s."""
    ways = np.concatenate([pairs, pairs[:, ::-1]]) % (n_basins + 1)
    order = np.argsort(ways[:, 0], kind="stable")
    start = np.searchsorted(ways[order, 0], np.arange(n_basins + 2))
    onward, onward_m = ways[order, 1], np.tile(levels_m, 2)[order]
    spill_m = np.full(n_basins + 1, np.nan, np.float32)
    pending = [(-np.inf, n_basins)]
    while pending:
        level_m, basin = heapq.heappop(pending)
        if np.isnan(spill_m[basin]):
            spill_m[basin] = level_m
            own = slice(start[basin], start[basin + 1])
            for pass_m, other in zip(onward_m[own].tolist(), onward[own].tolist(), strict=True):
                heapq.heappush(pending, (max(level_m, pass_m), other))
    return spill_m
