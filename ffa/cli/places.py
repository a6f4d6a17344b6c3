"""What `ffa query` and `ffa trace` share: finding the place, and printing its table."""

import math
import re
import sys

import xarray as xr

from ffa.io.cubes import open_cube
from ffa.io.errors import InputError, warn
from ffa.io.files import absolute
from ffa.report.columns import Table
from ffa.report.findings import number
from ffa.report.locating import Found, locate


def find_place(
    output: str, at: str | None, id: str | None, cube: xr.Dataset | None = None
) -> Found:
    """Say on standard error what was found, if that could be a surprise. `cube` may be open already."""
    place, store = None if at is None else _lonlat(at), absolute(output)
    cube = open_cube(store, on_dask=False) if cube is None else cube
    found = locate(cube, store, place, id)
    if found.distance_km is not None:
        print(_sentence(found), file=sys.stderr)
    for doubt in found.doubts:
        warn(doubt)
    return found


def print_table(table: Table, as_json: bool) -> None:
    """On standard output."""
    (table.write_json if as_json else table.write_csv)(sys.stdout)


def _lonlat(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, re.split(r"\s*[,;]\s*|\s+", text.strip().replace("−", "-")))
    except ValueError:
        lon = lat = math.nan
    if not (abs(lon) <= 360 and abs(lat) <= 360):
        raise InputError(
            f"--at {text}: that is no longitude and latitude.\n"
            "Give them in degrees, with decimal points, as in  --at 6.977,50.510."
        )
    return lon, lat


def _sentence(found: Found) -> str:
    one, away = found.alone, f"{number(found.distance_km or 0)} km away"
    name = f" {one.cube[one.dims[0]].values[0]}" if len(one.dims) == 1 else ""
    if "outline" in one.cube:
        area = number(one.cube["area_km2"].values.item())
        return f"The values are for the outlet of the catchment{name}, {away}, which drains {area} km²."
    what = f"the cell whose centre is {away}" if one.is_grid else f"the {one.noun}{name}, {away}"
    return f"The values are for {what}{'; they are interpolated from gauges' * one.is_ungauged}."
