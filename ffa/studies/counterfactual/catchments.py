"""The stage that turns tiles of a DEM into subbasins."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ffa.engine.records import Outcome
from ffa.engine.stages import Unit
from ffa.hydro.drainage import find_mouths
from ffa.hydro.network import Network, join
from ffa.hydro.subbasins import SLIVER_SHARE
from ffa.studies.counterfactual.settings import Catchments
from ffa.studies.runoff.lakes import Lakes, label_of
from ffa.studies.runoff.terrain import Box, Terrain, widened

_MARGIN = 2.0
"""The first margin, in sides of a square of `max_km2`."""


def tiles(terrain: Terrain, catchments: Catchments, lakes: Lakes) -> list[Unit]:
    """A unit for each tile of the DEM."""
    shared = {"terrain": terrain, "catchments": catchments, "lakes": lakes}
    return [Unit(label_of(core), shared | {"core": core}) for core in lakes.cores]


def delineate(terrain: Terrain, catchments: Catchments, lakes: Lakes, core: Box) -> Outcome:
    """The river basins whose mouths lie in a tile.

    Where a river is neither seen whole nor seen to be too large, just that stretch is looked at
    again, through a window that reaches further on the sides it may come from.
    """
    whole = np.ones((core[2] - core[0], core[3] - core[1]), bool)
    pending = [_Stretch(core, whole, np.full(4, first_margin_m(catchments)))]
    parts, summaries = [], []
    while pending:
        part, summary, unsure = _look_at(pending.pop(), terrain, catchments, lakes)
        parts += [part] if part else []
        summaries.append(summary)
        pending += unsure
    if not parts:
        return Outcome(summary=summaries[0])
    found, outlet_cells = zip(*parts, strict=True)
    arrays = join(found).to_arrays() | {"outlet_cell": np.concatenate(outlet_cells)}
    return Outcome(arrays, summaries[0])


class _Stretch(NamedTuple):
    """Cells of a box of which it is not known yet whether they are mouths."""

    box: Box
    cells: np.ndarray
    margins_m: np.ndarray


def _look_at(
    stretch: _Stretch, terrain: Terrain, catchments: Catchments, lakes: Lakes
) -> tuple[tuple[Network, np.ndarray] | None, dict[str, float], list[_Stretch]]:
    """The basins whose mouths are certain, facts about the box, and what is still in doubt."""
    survey = terrain.survey(terrain.around(stretch.box, stretch.margins_m), lakes.levels)
    drainage, shape = survey.drainage, survey.land.elevation_m.shape
    top, left, bottom, right = np.array(stretch.box) - np.tile(survey.box[:2], 2)
    inside = np.s_[top:bottom, left:right]
    sides = terrain.cut_sides(survey) * (drainage.upstream_km2.reshape(shape) < catchments.max_km2)
    unsure = np.zeros_like(stretch.cells, np.uint8)
    if sides.any():
        # A mouth is known by the size of the river that it joins, so doubt spreads by one cell.
        padded = np.pad(sides, 1)
        for row, col in np.ndindex(3, 3):
            unsure |= padded[row:, col:][inside] * stretch.cells
    mouths = find_mouths(drainage, SLIVER_SHARE * catchments.subbasin_km2, catchments.max_km2)
    is_mouth = np.zeros(shape, bool)
    is_mouth[inside] = mouths.reshape(shape)[inside] & stretch.cells & (unsure == 0)
    summary = {
        "voids": int(survey.voids[inside].sum()),
        "sea_km2": float(drainage.cell_km2.reshape(shape)[inside][survey.land.sea[inside]].sum()),
    }
    part = (
        terrain.network(survey, is_mouth.ravel(), catchments.subbasin_km2)
        if is_mouth.any()
        else None
    )
    return (
        part,
        summary,
        _stretches(stretch, unsure, round(stretch.margins_m.min() / terrain.cell_m)),
    )


def _stretches(within: _Stretch, unsure: np.ndarray, near_cells: int) -> list[_Stretch]:
    """Cells in doubt that lie near each other share a window."""
    if not unsure.any():
        return []
    labels, _ = ndimage.label(ndimage.maximum_filter(unsure > 0, near_cells))
    labels[unsure == 0] = 0
    top, left = within.box[:2]
    found = []
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), start=1):
        cells = labels[rows, cols] == label
        box = (top + rows.start, left + cols.start, top + rows.stop, left + cols.stop)
        found.append(_Stretch(box, cells, widened(within.margins_m, unsure[rows, cols][cells])))
    return found


def first_margin_m(catchments: Catchments) -> float:
    """Enough for most tiles."""
    return max(_MARGIN * 1000 * catchments.max_km2**0.5, 6000.0)
