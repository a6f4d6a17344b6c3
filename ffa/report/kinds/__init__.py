"""A module for each kind of study, with `summary`, `cautions`, `sections` and `NOTES`."""

from importlib import import_module
from types import ModuleType

import xarray as xr


def module_for(cube: xr.Dataset) -> ModuleType:
    """The one for a cube's kind."""
    return import_module(f"{__name__}.{cube.attrs['kind']}")
