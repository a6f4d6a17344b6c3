"""The names, units and dimensions of SMEV's results."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ffa.stats.smev.status import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit

_EACH, _LEVEL = ("duration",), ("duration", "return_period")
# The dimensions after those of the sites, the units and the meaning.
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "return_level": (_LEVEL, "mm", "depth exceeded with probability 1 / return_period a year"),
    "return_level_lower": (_LEVEL, "mm", "lower end of the return level's interval"),
    "return_level_upper": (_LEVEL, "mm", "upper end of the return level's interval"),
    "log_standard_error": (_LEVEL, "1", "standard error of the return level's logarithm"),
    "scale": (_EACH, "mm", "Weibull scale of the ordinary events"),
    "shape": (_EACH, "1", "Weibull shape of the ordinary events (below 1 is a heavy tail)"),
    "storms_per_year": (_EACH, "year-1", "mean number of storms a year"),
    "threshold": (_EACH, "mm", "smallest ordinary event that is fitted"),
    "maxima_inside": (_EACH, "1", "share of annual maxima in the Monte Carlo band; 0.9 passes"),
    "maxima_inside_censored": (_EACH, "1", "maxima_inside, with the maxima censored in the fit"),
    "obesity_index": (_EACH, "1", "obesity index of the ordinary events (0.75 is exponential)"),
    "n_storms": (_EACH, "1", "number of storms in the complete years"),
    "n_years": ((), "1", "number of complete years"),
    "missing_steps": ((), "1", "missing steps of the complete years, which count as dry"),
    "status": (_EACH, "1", "outcome of the fit"),
    "flags": (_EACH, "1", "warnings about the fit"),
    "annual_maximum": (("duration", "year"), "mm", "largest ordinary event of the year"),
    "compared_level": (("duration", "model", "return_period"), "mm", "level of another model"),
    "compared_inside": (("duration", "model"), "1", "maxima_inside of another model"),
    "gauge_distance_km": (_EACH, "km", "distance to the nearest gauge that is interpolated"),
    "design_level": ((), "mm", "level of the official design grid"),
    "design_ratio": ((), "1", "return level over that of the official design grid"),
}


def smev_variables(
    arrays: Mapping[str, Any], site_dims: Sequence[Hashable], grid_mapping: str | None = None
) -> dict[str, xr.Variable]:
    """Label arrays whose leading axes are `site_dims`."""
    variables = {}
    for name, data in arrays.items():
        dims, units, long_name = VARIABLES[name]
        attrs: dict[str, Any] = {"long_name": long_name, "units": units}
        if grid_mapping:
            attrs["grid_mapping"] = grid_mapping
        if name == "status":
            attrs["flag_values"] = np.arange(len(STATUS_SENTENCES), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(STATUS_SENTENCES)
        elif name == "flags":
            attrs["flag_masks"] = np.array([flag_bit(flag) for flag in FLAG_SENTENCES], np.uint8)
            attrs["flag_meanings"] = " ".join(FLAG_SENTENCES)
        variables[name] = xr.Variable((*site_dims, *dims), data, attrs)
    return variables


def duration_coordinate(durations_h: Sequence[float]) -> xr.Variable:
    """In `h`, since xarray would decode `hours` into time spans."""
    attrs = {"long_name": "duration", "units": "h"}
    return xr.Variable("duration", np.array(durations_h, float), attrs)
