"""Finds the catchment, site or cell that a user asks for, reading as little as it can."""

import difflib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
import xarray as xr
from pyproj import Geod

from ffa.io.errors import InputError
from ffa.io.grid import extent_label
from ffa.report.findings import number
from ffa.report.places import Places, places_of

SITE_REACH_KM = 25.0
"""A place is outside a study of sites if it is not among them, and farther than this from all."""
OUTLINE_KM = 0.1
"""Outlines are this close to the true divides."""
OUTLET_KM = 0.015
"""A place this close to an outlet means that outlet, whichever side of an outline it is on."""
_USUAL_LENGTH = 2.5
"""Few catchments reach farther from their outlet than this many roots of their area."""
_HEMISPHERE_KM = 10_000
"""Seen from farther away, an outline or some sites may seem to lie all around a place."""
_EARTH = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Found:
    """One place of a cube."""

    places: Places
    index: tuple[int, ...]
    distance_km: float | None = None
    """From the place that was asked for to the outlet, the site or the cell's centre."""
    doubts: list[str] = field(default_factory=list)

    @property
    def alone(self) -> Places:
        """With dimensions of length one."""
        pairs = zip(self.places.dims, self.index, strict=True)
        return self.places.take({dim: slice(at, at + 1) for dim, at in pairs})


def locate(
    cube: xr.Dataset,
    label: str,
    at: tuple[float, float] | None,
    id: str | None,
    ungauged: bool = True,
) -> Found:
    """By longitude and latitude or by id. A study of one place needs neither."""
    sets = [places for places in places_of(cube) if ungauged or not places.is_ungauged]
    if at is not None:
        return _at_place(sets, label, *at)
    if id is not None:
        return _by_id(sets, label, id)
    if len(sets) > 1 or np.prod(sets[0].shape) > 1:
        ways = "--at LON,LAT" + ("" if sets[0].is_grid else " or --id ID")
        raise InputError(f"{label}: the study has many {sets[0].noun}s.\nName one with {ways}.")
    return Found(sets[0], (0,) * len(sets[0].dims))


def _by_id(sets: list[Places], label: str, id: str) -> Found:
    named = [places for places in sets if len(places.dims) == 1]
    if not named:
        cause, mend = ("cells have no ids", "Name a place with --at LON,LAT")
        if not sets[0].dims:
            cause, mend = "the study is of one catchment, which has no id", "Leave out --id"
        raise InputError(f"{label}: {cause}.\n{mend}.")
    known = []
    for places in named:
        ids = [str(one) for one in places.cube[places.dims[0]].values.tolist()]
        # CSV puts a mark before a name that looks like a formula.
        for wanted in (id, id.strip(), id.removeprefix("'")):
            if wanted in ids:
                return Found(places, (ids.index(wanted),))
        known += ids
    if named[0].noun == "catchment":
        mend = f"They are numbered from 1 to {len(known)}"
    else:
        folded = {name.casefold(): name for name in known}
        near = difflib.get_close_matches(id.casefold(), folded, 5, 0)
        mend = f"The nearest names are {', '.join(repr(folded[name]) for name in near)}"
    raise InputError(f"{label}: it has no {named[0].noun} '{id}'.\n{mend}.")


def _at_place(sets: list[Places], label: str, lon: float, lat: float) -> Found:
    def search(lon: float, lat: float) -> list[Found]:
        finds = (_finder(places)(places, lon, lat) for places in sets if abs(lat) <= 90)
        return [found for found in finds if found is not None]

    if finds := search(lon, lat):
        return min(finds, key=lambda found: found.distance_km or 0)
    known = np.concatenate([np.reshape(places.lonlat(), (2, -1)) for places in sets], axis=1)
    known = known[:, np.isfinite(known).all(axis=0)]
    if not known.size:
        mend = "Use --id, or add  sites:  to the study" if sets[0].dims else "Leave out --at"
        raise InputError(f"{label}: the study does not say where its {sets[0].noun}s are.\n{mend}.")
    mend = "Give the longitude first, then the latitude, in degrees."
    if search(lat, lon):
        mend = f"The longitude comes first: did you mean --at {lat:g},{lon:g}?"
    elif "outline" in sets[0].cube:
        mend += " Land that drains straight to a river of max_km2 or more is in no catchment."
    nearest = "outlet" if "outline" in sets[0].cube else sets[0].noun
    nearest_km = _distances_km(known[0], known[1], lon, lat).min()
    raise InputError(
        f"{label}: longitude {lon:g}, latitude {lat:g} is outside the study "
        f"({extent_label(*known)})"
        + (f"; its nearest {nearest} is {number(nearest_km)} km away" if abs(lat) <= 90 else "")
        + f".\n{mend}"
    )


def _finder(places: Places) -> Callable[[Places, float, float], Found | None]:
    if "outline" in places.cube:
        return _catchment
    return _cell if places.is_grid and min(places.shape) > 1 else _nearest


def _catchment(places: Places, lon: float, lat: float) -> Found | None:
    """The smallest that contains the place."""
    to_outlet_km = np.atleast_1d(_distances_km(*places.lonlat(), lon, lat))
    area_km2 = np.atleast_1d(places.cube["area_km2"].values)

    def found(at: int, doubts: list[str]) -> Found:
        return Found(places, (at,)[: len(places.dims)], float(to_outlet_km[at]), doubts)

    if to_outlet_km.min() <= OUTLET_KM:
        return found(int(to_outlet_km.argmin()), [])
    here = shapely.Point(0, 0)

    def read(is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        positions = np.flatnonzero(is_wanted)
        outlines = places.outlines(positions) if positions.size else np.empty(0, object)
        outlines = shapely.transform(outlines, lambda points: _around_km(points, lon, lat))
        return positions, outlines, shapely.intersects(outlines, here)

    is_near = to_outlet_km <= _USUAL_LENGTH * np.sqrt(area_km2)
    positions, outlines, holds = read(is_near)
    if not holds.any():
        positions, outlines, holds = read(to_outlet_km <= _HEMISPHERE_KM)
    elif places.dims:
        # A smaller one that holds the place lies upstream, and so in the run of ids before this.
        first = last = positions[holds][area_km2[positions[holds]].argmin()]
        downstream = places.cube["downstream_id"].values - 1
        while first and 0 <= downstream[first - 1] <= last:
            first -= 1
        is_near[first:last] = True
        positions, outlines, holds = read(is_near)
    is_close = shapely.dwithin(shapely.boundary(outlines), here, OUTLINE_KM)
    candidates = positions[holds if holds.any() else is_close]
    if not candidates.size:
        return None
    at = int(candidates[area_km2[candidates].argmin()])
    if not is_close.any():
        return found(at, [])
    # Those that contain the chosen one share its divides, and are no rivals.
    rivals = positions[is_close & ~holds]
    rivals = rivals[np.argsort(area_km2[rivals])]
    named = [f"{one + 1} ({number(area_km2[one])} km²)" for one in rivals if one != at][:4]
    doubt = (
        f"The place is within {1000 * OUTLINE_KM:g} m of a divide, and outlines are no finer. "
        "Check that the catchment's area is that of your stream"
    )
    return found(at, [doubt + (f"; near ones are {', '.join(named)}." if named else ".")])


def _cell(places: Places, lon: float, lat: float) -> Found | None:
    at = np.floor(places.grid().locate(np.array(lon), np.array(lat))).astype(int)
    if ((at < 0) | (at >= places.shape)).any():
        return None
    index = tuple(at.tolist())
    distance_km = _distances_km(*Found(places, index).alone.lonlat(), lon, lat)
    return Found(places, index, distance_km.item())


def _nearest(places: Places, lon: float, lat: float) -> Found | None:
    lons, lats = places.lonlat()
    is_known = np.isfinite(lons + lats)
    if not is_known.any():
        return None
    distances_km = _distances_km(lons, lats, lon, lat)
    index = tuple(map(int, np.unravel_index(np.nanargmin(distances_km), places.shape)))
    if distances_km[index] > SITE_REACH_KM:
        around = _around_km(np.stack([lons[is_known], lats[is_known]], axis=1), lon, lat)
        is_among = shapely.intersects_xy(shapely.multipoints(around).convex_hull, 0, 0)
        if not is_among or distances_km[index] > _HEMISPHERE_KM:
            return None
    unplaced = np.count_nonzero(~is_known)
    doubts = [f"{unplaced:,} sites have no place, and may be nearer."] if unplaced else []
    return Found(places, index, float(distances_km[index]), doubts)


def _distances_km(lons: np.ndarray, lats: np.ndarray, lon: float, lat: float) -> np.ndarray:
    return _seen_from(lon, lat, lons, lats)[1]


def _around_km(points: np.ndarray, lon: float, lat: float) -> np.ndarray:
    """East and north of a place, at the true distance and bearing."""
    turn, distance_km = _seen_from(lon, lat, points[:, 0], points[:, 1])
    return np.asarray(np.stack([np.sin(turn), np.cos(turn)], axis=1) * distance_km[:, None])


def _seen_from(
    lon: float, lat: float, lons: np.ndarray, lats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bearings in radians, and the distances in km."""
    bearing, _, metres = _EARTH.inv(np.full(lons.shape, lon), np.full(lons.shape, lat), lons, lats)
    return np.radians(bearing), np.asarray(metres) / 1000
