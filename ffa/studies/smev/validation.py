"""The cube's variables that say how well the gauges interpolate."""

import numpy as np
import xarray as xr

from ffa.engine.records import Record
from ffa.stats.smev.status import INTERPOLATIONS, PARAMETERS
from ffa.studies.variables import (
    variable,
)

_BY_METHOD = ("duration", "interpolation")


def leave_one_out(validated: Record) -> xr.Dataset:
    """Every gauge's errors under every method, and their root mean squares."""
    found = validated.load()
    errors = found["errors"]
    rms = np.sqrt((np.ma.masked_invalid(errors) ** 2).mean(axis=0)).filled(np.nan)
    variables = {
        "is_interpolated": variable(
            ("site", "duration"), found["informs"], "1", "whether the gauge informs other places"
        ),
        **_split("leave_one_out_error", ("site",), errors, "relative error when left out"),
        **_split("fractional_standard_error", (), rms, "root mean square of leave_one_out_error"),
    }
    attrs = {"long_name": "method of interpolation", "chosen": validated.summary()["method"]}
    coords = {
        "interpolation": xr.Variable("interpolation", list(INTERPOLATIONS), attrs),
        "parameter": xr.Variable("parameter", list(PARAMETERS), {"long_name": "parameter of SMEV"}),
    }
    return xr.Dataset(variables, coords)


def by_density(records: list[Record]) -> xr.Dataset:
    """The results of the density experiment."""
    loaded = [record.load() for record in records]
    rms, bias, gauges = (
        np.stack([one[name] for one in loaded]) for name in ("rms", "bias", "gauges")
    )
    dims, km2 = ("density",), [record.summary()["km2_per_gauge"] for record in records]
    variables = {
        **_split("density_error", dims, rms, "median gauge's fractional standard error"),
        **_split("density_bias", dims, bias, "median gauge's mean relative error"),
        "density_gauges": variable((*dims, "duration"), gauges, "1", "mean size of the networks"),
    }
    return xr.Dataset(variables, {"density": variable(dims, km2, "km2", "area for each gauge")})


def _split(
    name: str, dims: tuple[str, ...], values: np.ndarray, meaning: str
) -> dict[str, xr.Variable]:
    """The last axis holds the parameters, and then the levels."""
    dims, n = (*dims, *_BY_METHOD), len(PARAMETERS)
    return {
        name: variable((*dims, "return_period"), values[..., n:], "1", f"levels: {meaning}"),
        f"parameter_{name}": variable(
            (*dims, "parameter"), values[..., :n], "1", f"parameters: {meaning}"
        ),
    }
