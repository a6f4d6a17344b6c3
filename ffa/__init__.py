"""Flood and storm frequency analysis for every catchment or grid cell of a country."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "annual_maxima",
    "figures",
    "fit_gev",
    "fit_idf",
    "fit_smev",
    "open_rain",
    "open_result",
    "run",
]

if TYPE_CHECKING:
    from ffa.api import figures, open_rain, open_result, run
    from ffa.arrays.gev import fit_gev
    from ffa.arrays.idf import fit_idf
    from ffa.arrays.maxima import annual_maxima
    from ffa.arrays.smev import fit_smev
    from ffa.io.errors import InputError, InputWarning

# Names load on first use, so that `import ffa` and `ffa --help` stay quick.
_HOMES = {
    "InputError": "ffa.io.errors",
    "InputWarning": "ffa.io.errors",
    "annual_maxima": "ffa.arrays.maxima",
    "figures": "ffa.api",
    "fit_gev": "ffa.arrays.gev",
    "fit_idf": "ffa.arrays.idf",
    "fit_smev": "ffa.arrays.smev",
    "open_rain": "ffa.api",
    "open_result": "ffa.api",
    "run": "ffa.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ffa' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
