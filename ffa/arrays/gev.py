"""GEV fits of labelled arrays, lazily, under the cube's variable names."""

from collections.abc import Hashable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from ffa.arrays.checks import check_array
from ffa.stats.fit import Fits, check_settings, fit_samples
from ffa.stats.status import FLAGS, STATUSES, flag_bit

_LEVELS = ("return_level", "return_level_lower", "return_level_upper")
_IN_DATA_UNITS = ("location", "scale", *_LEVELS)
_LONG_NAMES = {
    "return_level": "level exceeded with probability 1 / return_period a year",
    "return_level_lower": "lower end of the return level's confidence interval",
    "return_level_upper": "upper end of the return level's confidence interval",
    "location": "GEV location",
    "scale": "GEV scale",
    "shape": "GEV shape (above 0 is a heavy tail)",
    "zero_share": "share of values that are zero, and left out of the GEV",
    "n_years": "number of years with data",
    "status": "outcome of the fit",
    "flags": "warnings about the fit",
}
_DIAGNOSTIC_NAMES = {
    "anderson_darling": "Anderson-Darling statistic of the fit",
    "anderson_darling_p": "p-value of the Anderson-Darling test, allowing for fitted parameters",
    "trend_tau": "Kendall's tau of the annual maxima against time",
    "trend_p": "two-sided p-value of the Mann-Kendall trend test",
}
_INTEGER_TYPES = {"n_years": np.int32, "status": np.int8, "flags": np.uint8}


def fit_gev(
    maxima: xr.DataArray,
    dim: str = "year",
    *,
    method: str = "mle",
    pool: str | None = None,
    return_periods: Sequence[float] = (10, 100),
    intervals: str | None = "auto",
    confidence: float = 0.95,
    min_years: int = 10,
    seed: int = 0,
) -> xr.Dataset:
    """Fit a GEV along `dim` at every site, with return levels and their intervals.

    F(x) = exp(-(1 + shape (x - location) / scale) ** (-1 / shape)), so a shape above 0 is a heavy
    tail (Coles 2001). NaN is missing. Where no value is negative, zeros are a point mass.

    Args:
        maxima: Annual maxima with any further dimensions. On dask, the result is lazy.
        dim: The dimension of years, which are taken as independent.
        method: `mle`, `lmoments`, or `gmle` (a prior on the shape; Martins and Stedinger 2000).
        pool: A dimension whose values join the sample, and may depend on each other in a year.
        return_periods: In years, each above 1.
        intervals: `profile` (likelihood), `bootstrap` (of whole years), `bootstrap_values` (of
            single values), None, or `auto`: `bootstrap` for L-moments and otherwise `profile`.
        confidence: The share of samples whose interval should hold the true level.
        min_years: A site with fewer years gets the status `too_short`.
        seed: Of the bootstrap. Every site uses the same, so chunks and order do not matter.

    Returns:
        `return_level`, `return_level_lower`, `return_level_upper`, `location`, `scale`, `shape`,
        `zero_share`, `n_years`, `status` (0 is ok; otherwise no numbers) and `flags` (warnings).
    """
    sample_dims = [dim] if pool is None else [dim, pool]
    check_array(maxima, sample_dims)
    if pool == dim:
        raise ValueError(f"pool must name another dimension than that of the years, {dim!r}.")
    periods = check_settings(method, return_periods, intervals, confidence, min_years)
    if not (isinstance(seed, int | np.integer) and 0 <= seed < 2**64):
        raise ValueError(f"The seed must be a whole number from 0 to 2**64 - 1, not {seed!r}.")
    site_dims = [name for name in maxima.dims if name not in sample_dims]
    coords: dict[Hashable, Any] = {
        name: coord for name, coord in maxima.coords.items() if set(coord.dims) <= set(site_dims)
    }
    for name in {*site_dims, *coords} & {*_LONG_NAMES, "return_period"}:
        raise ValueError(f"The result needs the name {name!r}. Rename that coordinate first.")

    values = maxima.variable
    if values.chunks and any(len(values.chunksizes[name]) > 1 for name in sample_dims):
        values = values.chunk(dict.fromkeys(site_dims, "auto") | dict.fromkeys(sample_dims, -1))
    settings = {"method": method, "confidence": confidence, "min_years": min_years}
    results = xr.apply_ufunc(
        _fit_block,
        values,
        kwargs=settings
        | {"return_periods": periods, "intervals": intervals, "seed": seed, "pooled": bool(pool)},
        input_core_dims=[sample_dims],
        output_core_dims=[["return_period"] if name in _LEVELS else [] for name in _LONG_NAMES],
        dask="parallelized",
        output_dtypes=[_INTEGER_TYPES.get(name, np.float64) for name in _LONG_NAMES],
        dask_gufunc_kwargs={"output_sizes": {"return_period": len(periods)}},
    )
    fits = Fits(**{name: result.data for name, result in zip(_LONG_NAMES, results, strict=True)})
    variables = fit_variables(fits, site_dims, maxima.attrs.get("units"))
    if "grid_mapping" in maxima.attrs:
        for variable in variables.values():
            variable.attrs["grid_mapping"] = maxima.attrs["grid_mapping"]
    period_attrs = {"long_name": "return period", "units": "year"}
    coords["return_period"] = ("return_period", periods, period_attrs)
    return xr.Dataset(
        variables, coords, settings | {"intervals": intervals or "none", "seed": seed}
    )


def _fit_block(
    values: np.ndarray, *, pooled: bool, seed: int, **settings: Any
) -> tuple[np.ndarray, ...]:
    *sites, years, members = (values if pooled else values[..., None]).shape
    fits = fit_samples(
        values.reshape(prod(sites), years, members),
        seeds=np.full(prod(sites), seed, dtype=np.uint64),
        **settings,
    )
    arrays = (getattr(fits, name) for name in _LONG_NAMES)
    return tuple(array.reshape((*sites, *array.shape[1:])) for array in arrays)


def fit_variables(
    fits: Fits, dims: Sequence[Hashable] | Mapping[str, int], units: str | None
) -> dict[str, xr.Variable]:
    """Label fits with the cube's names and CF attributes. `left_out_level` is not among them.

    `dims` names the leading axes of the arrays. Given as a mapping of names to sizes, it also
    folds their one axis of sites into that shape. `units` are the data's, if known.
    """
    variables = {}
    for name, long_name in (_LONG_NAMES | _DIAGNOSTIC_NAMES).items():
        data = getattr(fits, name)
        if data is None:
            continue
        if isinstance(dims, Mapping):
            data = data.reshape((*dims.values(), *data.shape[1:]))
        attrs: dict[str, Any] = {"long_name": long_name, "units": "1"}
        if name in _IN_DATA_UNITS:
            attrs = {"long_name": long_name} | ({"units": units} if units else {})
        elif name == "status":
            attrs["flag_values"] = np.arange(len(STATUSES), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(STATUSES)
        elif name == "flags":
            attrs["flag_masks"] = np.array([flag_bit(flag) for flag in FLAGS], dtype=np.uint8)
            attrs["flag_meanings"] = " ".join(FLAGS)
        names = (*dims, "return_period") if name in _LEVELS else tuple(dims)
        variables[name] = xr.Variable(names, data, attrs)
    return variables
