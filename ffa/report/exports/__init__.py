"""A cube in other programs' formats. Each module's `write` returns what the file holds, in words."""

import posixpath
from collections.abc import Callable
from importlib import import_module

import dask
import xarray as xr

from ffa.io.errors import InputError
from ffa.io.new_files import new_file

Writer = Callable[[xr.Dataset, str], str]
_FORMATS = {
    ".csv": "table",
    ".nc": "netcdf",
    ".gpkg": "geopackage",
    ".tif": "geotiff",
    ".tiff": "geotiff",
}


def writer_for(path: str) -> Writer:
    """By the file's ending."""
    ending = posixpath.splitext(path)[1].lower()
    if ending not in _FORMATS:
        raise InputError(
            f"{path}: its ending names no format.\nEnd it in .csv, .nc, .gpkg or .tif."
        )
    return import_module(f"{__name__}.{_FORMATS[ending]}").write


def export(cube: xr.Dataset, path: str, writer: Writer, force: bool) -> str:
    """The file appears whole or not at all, and replaces another only by `force`."""
    with new_file(path, force) as draft, dask.config.set(scheduler="synchronous"):
        try:
            return writer(cube, draft)
        except InputError as error:
            raise InputError(str(error).replace(draft, path)) from None
