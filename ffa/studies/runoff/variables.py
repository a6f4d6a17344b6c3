"""The cube's variables that describe catchments."""

import numpy as np
import xarray as xr

from ffa.hydro.ragged import Ragged
from ffa.io.cf import crs_variable
from ffa.io.grid import LONLAT
from ffa.studies.variables import LAT, LON, lonlat_coordinates, variable


def outlet_variables(dims: tuple[str, ...], lonlat: np.ndarray) -> dict[str, xr.Variable]:
    """`lon` and `lat`."""
    return lonlat_coordinates(dims, lonlat[..., 0], lonlat[..., 1], " of the outlet")


def outline_variables(dims: tuple[str, ...], outlines: Ragged) -> dict[str, xr.Variable]:
    """Outlines as a CF geometry: closed rings, anticlockwise, end to end along `node`."""
    start, points = outlines
    turning = np.append(points[:-1, 0] * points[1:, 1] - points[1:, 0] * points[:-1, 1], 0)
    turning[start[1:] - 1] = 0
    clockwise = np.repeat(np.add.reduceat(turning, start[:-1]) < 0, outlines.lengths)
    node = np.arange(len(points))
    mirrored = np.repeat(start[:-1] + start[1:] - 1, outlines.lengths) - node
    lon, lat = points[np.where(clockwise, mirrored, node)].T
    container = {
        "geometry_type": "polygon",
        "node_count": "outline_nodes",
        "node_coordinates": "outline_lon outline_lat",
        "grid_mapping": "crs",
        "long_name": "outline of the catchment",
    }
    counts = outlines.lengths.astype(np.int32)
    return {
        "outline": xr.Variable((), np.int32(0), container),
        "outline_nodes": variable(dims, counts if dims else counts[0], "1", "nodes in the outline"),
        "outline_lon": xr.Variable(
            "node", lon, LON | {"axis": "X", "long_name": "outline longitude"}
        ),
        "outline_lat": xr.Variable(
            "node", lat, LAT | {"axis": "Y", "long_name": "outline latitude"}
        ),
        "crs": crs_variable(LONLAT),
    }
