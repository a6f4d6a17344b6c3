"""The catchment above one outlet."""

import numpy as np
from pydantic import Field

from ffa.engine.records import Outcome
from ffa.hydro.ground import geocentric_m
from ffa.io.errors import InputError, warn
from ffa.io.grid import extent_label
from ffa.studies.runoff.curve_numbers import LEAST_COVER
from ffa.studies.runoff.lakes import Lakes
from ffa.studies.runoff.terrain import Survey, Terrain, widened
from ffa.studies.settings import Section

SNAP_M = 1000.0
"""How far from the stated place a river of the stated area is looked for."""
SNAP_WITHOUT_AREA_M = 250.0
AREA_TOLERANCE = 0.2
_ERROR_PER_KM = 0.02
"""In choosing the river, a kilometre's distance weighs as much as this error of area."""


class Place(Section):
    """A point on Earth."""

    lon: float = Field(ge=-180, le=360, description="Degrees east.", examples=[6.97686])
    lat: float = Field(ge=-90, le=90, description="Degrees north.", examples=[50.51005])


class Outlet(Place):
    """A point on a river."""

    area_km2: float | None = Field(
        None,
        gt=0,
        description="The known area, which picks the right river within 1 km. Left out, the "
        "largest river within 250 m is taken.",
        examples=[728.6],
    )


def check_outlet(terrain: Terrain, outlet: Outlet, rain: str) -> None:
    """Refuse an outlet that lies off the DEM or the rain."""
    at = np.array(terrain.frame.locate(outlet.lon, outlet.lat))
    where = f"the outlet (lon {outlet.lon:g}, lat {outlet.lat:g}) lies outside"
    if not ((at >= 0) & (at < terrain.frame.shape)).all():
        raise InputError(
            f"{terrain.label}: {where} the terrain ({extent_label(*terrain.frame.samples(9))}).\n"
            "Check that lon and lat are not swapped, or add the tile that holds it."
        )
    if not terrain.rain_grid.holds(np.array(outlet.lon), np.array(outlet.lat)):
        raise InputError(
            f"{rain}: {where} the rain ({terrain.rain_grid.describe()}).\nUse rain that covers it."
        )


def delineate_outlet(
    terrain: Terrain, outlet: Outlet, subbasin_km2: float, lakes: Lakes
) -> Outcome:
    """The outlet's network. The window grows until it holds the whole catchment."""
    row, col = (int(at) for at in terrain.frame.locate(outlet.lon, outlet.lat))
    margins_m = np.full(4, max(2000 * (outlet.area_km2 or 0) ** 0.5, 20_000))
    if len(lakes.cores) == 1:
        margins_m += terrain.cell_m * max(terrain.frame.shape)
    while True:
        survey = terrain.survey(
            terrain.around((row, col, row + 1, col + 1), margins_m), lakes.levels
        )
        cells, distance_m = _candidates(terrain, survey, outlet, row, col)
        area_km2 = survey.drainage.upstream_km2[cells]
        could_win = area_km2 < (outlet.area_km2 or np.inf) * (1 + AREA_TOLERANCE)
        in_doubt = terrain.cut_sides(survey).ravel()[cells[could_win]]
        if not in_doubt.any():
            break
        margins_m = widened(margins_m, in_doubt)

    is_mouth = np.zeros(survey.drainage.downstream.size, bool)
    is_mouth[cells[_choose(terrain.label, outlet, area_km2, distance_m)]] = True
    network, _ = terrain.network(survey, is_mouth, subbasin_km2)
    if (network.curve_number_cover < LEAST_COVER).any():
        lon, lat = network.outlet[network.curve_number_cover.argmin()]
        raise InputError(
            f"{terrain.label}: the subbasin above lon {lon:.3f}, lat {lat:.3f} lacks curve numbers.\n"
            "Use maps that cover the whole catchment."
        )
    if (network.curve_number_cover < 1 - 1e-6).any():
        warn(
            "Some subbasins have small gaps in their curve numbers, and take the mean of the rest."
        )
    if voids := int(survey.voids.sum()):
        warn(
            f"{terrain.label}: {voids:,} cells without a height were filled from the nearest known one."
        )
    return Outcome(network.to_arrays())


def _candidates(
    terrain: Terrain, survey: Survey, outlet: Outlet, row: int, col: int
) -> tuple[np.ndarray, np.ndarray]:
    """The land cells near the outlet, and their distances from it."""
    radius_m = max(SNAP_M if outlet.area_km2 else SNAP_WITHOUT_AREA_M, 1.5 * terrain.cell_m)
    top, left, bottom, right = survey.box
    reach = int(2 * radius_m / terrain.cell_m) + 1
    rows, cols = np.mgrid[
        max(row - reach, top) : min(row + reach + 1, bottom),
        max(col - reach, left) : min(col + reach + 1, right),
    ].reshape(2, -1)
    away_m = geocentric_m(*terrain.frame.place(rows + 0.5, cols + 0.5))
    distance_m = np.linalg.norm(
        away_m - geocentric_m(np.array(outlet.lon), np.array(outlet.lat)), axis=1
    )
    cells = (rows - top) * (right - left) + cols - left
    near = (distance_m <= radius_m) & (survey.drainage.upstream_km2[cells] > 0)
    if not near.any():
        raise InputError(f"{terrain.label}: it has no land at the outlet.\nCheck  outlet:.")
    return cells[near], distance_m[near]


def _choose(terrain: str, outlet: Outlet, area_km2: np.ndarray, distance_m: np.ndarray) -> int:
    if outlet.area_km2 is None:
        return int(area_km2.argmax())
    best = int(
        np.argmin(np.abs(np.log(area_km2 / outlet.area_km2)) + _ERROR_PER_KM * distance_m / 1000)
    )
    if abs(area_km2[best] / outlet.area_km2 - 1) > AREA_TOLERANCE:
        raise InputError(
            f"{terrain}: no river near the outlet drains about {outlet.area_km2:g} km2; the closest "
            f"match drains {area_km2[best]:.1f} km2.\nCheck  outlet:,  and that the DEM covers the "
            "whole catchment."
        )
    return best
