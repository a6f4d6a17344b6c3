"""The stage that turns tiles of a DEM into subbasins."""

import numpy as np

from ffa.engine.records import Outcome
from ffa.engine.stages import Unit
from ffa.hydro.drainage import find_mouths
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

    The margin grows until every river in the tile is either seen whole or seen to be too large.
    """
    margins_m = np.full(4, first_margin_m(catchments))
    while True:
        survey = terrain.survey(terrain.around(core, margins_m), lakes.levels)
        shape = survey.land.elevation_m.shape
        top, left, bottom, right = np.array(core) - np.tile(survey.box[:2], 2)
        # One cell more, since a mouth is known by the size of the river that it joins.
        near = np.s_[max(top - 1, 0) : bottom + 1, max(left - 1, 0) : right + 1]
        is_small = survey.drainage.upstream_km2.reshape(shape)[near] < catchments.max_km2
        in_doubt = terrain.cut_sides(survey)[near] * is_small
        if not in_doubt.any():
            break
        margins_m = widened(margins_m, in_doubt)
        del survey

    inside = np.s_[top:bottom, left:right]
    mouths = find_mouths(
        survey.drainage, SLIVER_SHARE * catchments.subbasin_km2, catchments.max_km2
    )
    is_mouth = np.zeros(shape, bool)
    is_mouth[inside] = mouths.reshape(shape)[inside]
    summary = {
        "voids": int(survey.voids[inside].sum()),
        "sea_km2": float(
            survey.drainage.cell_km2.reshape(shape)[inside][survey.land.sea[inside]].sum()
        ),
    }
    if not is_mouth.any():
        return Outcome(summary=summary)
    network, outlet_cells = terrain.network(survey, is_mouth.ravel(), catchments.subbasin_km2)
    return Outcome(network.to_arrays() | {"outlet_cell": outlet_cells}, summary)


def first_margin_m(catchments: Catchments) -> float:
    """Enough for most tiles."""
    return max(_MARGIN * 1000 * catchments.max_km2**0.5, 6000.0)
