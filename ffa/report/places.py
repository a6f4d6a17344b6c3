"""The places that a cube has values for: catchments, sites, cells, or just one outlet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from ffa.io.errors import InputError
from ffa.io.grid import Grid

_UNGAUGED = "ungauged_"
_DIMS = (("catchment",), ("site",), ("point",), ("y", "x"), ("lat", "lon"))


@dataclass(frozen=True)
class Places:
    """Some places, with their variables under the usual names. Nothing is read until it is used."""

    cube: xr.Dataset
    dims: tuple[str, ...]
    is_ungauged: bool = False

    @property
    def values(self) -> xr.DataArray:
        """What the study is for."""
        return self.cube["return_level" if "return_level" in self.cube else "peak"]

    @property
    def choices(self) -> list[str]:
        """The dimensions that tell a place's results apart, other than the return period."""
        return [str(dim) for dim in self.values.dims if dim not in (*self.dims, "return_period")]

    @property
    def shape(self) -> tuple[int, ...]:
        """Along `dims`."""
        return tuple(self.cube.sizes[dim] for dim in self.dims)

    @property
    def is_grid(self) -> bool:
        """Whether the places are cells."""
        return len(self.dims) == 2

    @property
    def noun(self) -> str:
        """What one of them is called."""
        return "cell" if self.is_grid else self.dims[0] if self.dims else "catchment"

    def take(self, index: Mapping[str, Any]) -> "Places":
        """Some of them, by position."""
        return replace(self, cube=self.cube.isel(index))

    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each outlet, site or cell's centre; NaN where it is not known."""
        if "lon" not in self.cube.variables:
            return np.full(self.shape, np.nan), np.full(self.shape, np.nan)
        sizes = dict(zip(self.dims, self.shape, strict=True))
        lon, lat = (self.cube.variables[name].set_dims(sizes).values for name in ("lon", "lat"))
        return lon, lat

    def grid(self) -> Grid:
        """Of cells. Its rows may run from north to south."""
        y, x = (self.cube[dim] for dim in self.dims)
        if "units" not in x.attrs:  # only counted, so the cells are placed one by one
            return Grid(x.values, y.values, None, *self.lonlat())
        return Grid(x.values, y.values, self.cube["crs"].attrs["crs_wkt"])

    def outlines(self, positions: np.ndarray | None = None) -> np.ndarray:
        """Polygons in longitude and latitude, of all catchments or of some, in rising order."""
        counts = np.atleast_1d(self.cube["outline_nodes"].values).astype(np.int64)
        if counts.sum() != self.cube.sizes["node"]:
            raise InputError(
                "The outlines do not go with a selection of catchments.\nPass the whole cube."
            )
        starts, nodes = np.cumsum(counts) - counts, slice(None)
        if positions is not None:
            starts, counts = starts[positions], counts[positions]
            nodes = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(
                counts.sum()
            )
        lon, lat = (self.cube.variables[f"outline_{axis}"][nodes].values for axis in ("lon", "lat"))
        owner = np.repeat(np.arange(len(counts)), counts)
        return np.asarray(shapely.polygons(shapely.linearrings(lon, lat, indices=owner)))


def places_of(cube: xr.Dataset) -> list[Places]:
    """The cube's own places, and then its ungauged ones if it has any."""
    ungauged = [str(name) for name in cube.variables if str(name).startswith(_UNGAUGED)]
    found = [_placed(cube.drop_vars(ungauged), False)]
    if ungauged:
        others = [name for name in cube.variables if name not in (*ungauged, *cube.dims)]
        names = {name: name.removeprefix(_UNGAUGED) for name in ungauged}
        found.append(_placed(cube.drop_vars(others).rename(names), True))
    return found


def _placed(cube: xr.Dataset, is_ungauged: bool) -> Places:
    own = set(Places(cube, ()).values.dims)
    return Places(cube, next((dims for dims in _DIMS if set(dims) <= own), ()), is_ungauged)
