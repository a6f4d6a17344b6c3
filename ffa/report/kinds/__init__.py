"""A module for each kind of study.

Each has a `TITLE`; `NOTES` on its method and limits; `MEANINGS`, a sentence for each status and
flag; and `ADVISED`, the label to use along a dimension that offers a choice. `summary(cube)` and
`cautions(cube)` give lines of text. `sections(cube, shown)` gives the figures and tables; `shown`
is the position of the place to draw, or None for a typical one.
"""

from importlib import import_module
from types import ModuleType

import xarray as xr


def module_for(cube: xr.Dataset) -> ModuleType:
    """The one for a cube's kind."""
    return import_module(f"{__name__}.{cube.attrs['kind']}")
