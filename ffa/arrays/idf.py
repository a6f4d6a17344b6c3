"""IDF fits of labelled arrays, lazily, under the cube's variable names."""

import re
from collections.abc import Hashable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from ffa.arrays.checks import check_array
from ffa.stats.idf.fit import BY_DURATION, BY_PERIOD, Options, fit_maxima
from ffa.stats.idf.vocabulary import FLAGS, HIERARCHICAL, flag_bit
from ffa.stats.status import STATUSES

INTENSITY = "mm h-1"
REGION_CELLS = 8
"""The side of the regions in which a hierarchical model fits a grid."""

_VARIABLES = {
    "return_level": (INTENSITY, "intensity exceeded with probability 1 / return_period a year"),
    "return_level_lower": (INTENSITY, "lower end of the return level's interval"),
    "return_level_upper": (INTENSITY, "upper end of the return level's interval"),
    "location": (INTENSITY, "GEV location"),
    "scale": (INTENSITY, "GEV scale"),
    "shape": ("1", "GEV shape (above 0 is a heavy tail)"),
    "zero_share": ("1", "share of maxima that are zero, and left out of the GEV"),
    "n_years": ("1", "number of years with a usable maximum"),
    "status": ("1", "outcome of the fit"),
    "flags": ("1", "warnings about the fit and the site's maxima"),
    "mu_tilde": ("1", "location over scale"),
    "sigma0": (INTENSITY, "scale where duration + theta is 1 h"),
    "theta": ("h", "duration offset"),
    "eta": ("1", "duration exponent"),
    "eta2": ("1", "further duration exponent of the scale (multiscaling)"),
    "tau": (INTENSITY, "intensity offset (flattening)"),
    "negative_log_likelihood": ("1", "negative log-likelihood of the maxima, taken as independent"),
    "r_hat": ("1", "largest R-hat among the site's own and shared parameters"),
    "effective_sample_size": ("1", "smallest bulk effective sample size among them"),
    "divergences": ("1", "number of draws whose trajectory diverged"),
    "divergences_off_support": ("1", "those that did so by stepping past the end of a GEV"),
}
_INTEGER_TYPES = {"n_years": np.int32, "status": np.int8, "flags": np.uint16}
_MM_H = re.compile(r"mm ?(/ ?|per )(h|hr|hour)|mm[ .]?(h|hr|hour)(\^|\*\*)?-1")


def fit_idf(
    maxima_mm_h: xr.DataArray,
    dim: str = "year",
    *,
    model: str = "dgev_mle",
    form: str = "offset",
    pool: str | None = None,
    return_periods: Sequence[float] = (10, 100),
    intervals: str | None = "auto",
    confidence: float = 0.95,
    min_years: int = 10,
    seed: int = 0,
) -> xr.Dataset:
    """Fit intensity-duration-frequency curves at every site (Rischmuller et al. 2026).

    The GEV of a duration d has the scale sigma0 (d + theta)^-(eta + eta2) + tau, and the location
    mu_tilde (sigma0 (d + theta)^-eta + tau). A shape above 0 is a heavy tail. NaN is missing, and a
    duration that is all NaN gets its levels from the curve.

    Args:
        maxima_mm_h: Annual maximum intensities, with a `duration` dimension in hours and any
            further ones. On dask, the result is lazy.
        dim: The dimension of years, which are taken as independent.
        model: `gev_lmoments`, `dgev_mle`, `dgev_bayes`, or the hierarchical `bhm_duration`,
            `bhm_site`, `bhm_site_duration` or `bhm_learned`. These pool all sites along one
            dimension, and with several dimensions, regions of up to 8 along each.
        form: `simple` (theta, eta2 and tau are 0), `offset` (theta is free) or `full`.
        pool: A dimension of ensemble members, which count as further years.
        return_periods: In years, each above 1.
        intervals: `auto` or `bootstrap`, which allow for the storms that durations and sites
            share; `independent`, which does not; or None.
        confidence: The share of samples whose interval should hold the true level.
        min_years: A duration counts if it has this many years.
        seed: Of the bootstrap and the chains. Chunks do not matter.

    Returns:
        `return_level` with `_lower` and `_upper`, the GEV at each duration, the curve's parameters,
        the chains' diagnostics, `status` (0 is ok; otherwise no numbers) and `flags` (warnings).
    """
    sample_dims = ["duration", *([] if pool is None else [pool]), dim]
    check_array(maxima_mm_h, sample_dims)
    if len(set(sample_dims)) < len(sample_dims):
        raise ValueError("dim, pool and 'duration' must be different dimensions.")
    options = Options(model, form, return_periods, intervals, confidence, min_years)
    if not (isinstance(seed, int | np.integer) and 0 <= seed < 2**64):
        raise ValueError(f"The seed must be a whole number from 0 to 2**64 - 1, not {seed!r}.")
    units = str(maxima_mm_h.attrs.get("units", INTENSITY))
    if not _MM_H.fullmatch(units.strip().lower()):
        raise ValueError(
            f"The maxima are in {units!r}, but must be intensities. Divide depths in mm by their "
            "duration in hours, and set the attribute units to 'mm/h'."
        )
    durations_h = _durations_h(maxima_mm_h)
    maxima = maxima_mm_h.isel(duration=np.argsort(durations_h))
    durations_h = np.sort(durations_h)
    site_dims = [name for name in maxima.dims if name not in sample_dims]
    coords: dict[Hashable, Any] = {
        name: coord for name, coord in maxima.coords.items() if set(coord.dims) <= set(site_dims)
    }
    for name in {*site_dims, *coords} & {*_VARIABLES, "return_period"}:
        raise ValueError(f"The result needs the name {name!r}. Rename that coordinate first.")

    values, whole = maxima.variable, dict.fromkeys(sample_dims, -1)
    if model in HIERARCHICAL and len(site_dims) > 1:
        values = values.chunk(
            {n: even_parts(values.sizes[n], REGION_CELLS) for n in site_dims} | whole
        )
    elif values.chunks and model in HIERARCHICAL:
        values = values.chunk(-1)
    elif values.chunks and any(len(values.chunksizes[name]) > 1 for name in sample_dims):
        values = values.chunk(dict.fromkeys(site_dims, "auto") | whole)
    results = xr.apply_ufunc(
        _fit_block,
        values,
        kwargs={"durations_h": durations_h, "options": options, "seed": seed, "pooled": bool(pool)},
        input_core_dims=[sample_dims],
        output_core_dims=[_own_dims(name) for name in _VARIABLES],
        dask="parallelized",
        output_dtypes=[_INTEGER_TYPES.get(name, np.float64) for name in _VARIABLES],
        dask_gufunc_kwargs={"output_sizes": {"return_period": len(options.periods)}},
    )
    variables = idf_variables(
        {n: r.data for n, r in zip(_VARIABLES, results, strict=True)}, site_dims
    )
    if "grid_mapping" in maxima.attrs:
        for variable in variables.values():
            variable.attrs["grid_mapping"] = maxima.attrs["grid_mapping"]
    coords["duration"] = duration_coordinate(durations_h)
    coords["return_period"] = (
        "return_period",
        options.periods,
        {"long_name": "return period", "units": "year"},
    )
    attrs = {"model": model, "form": form, "intervals": intervals or "none"}
    fits = xr.Dataset(
        variables, coords, attrs | {"confidence": confidence, "min_years": min_years, "seed": seed}
    )
    return fits if maxima.chunks else fits.compute()


def even_parts(size: int, most: int) -> tuple[int, ...]:
    """Lengths that add up to `size`, so that no region at an edge is left with a sliver."""
    return tuple(len(part) for part in np.array_split(np.arange(size), max(1, -(-size // most))))


def duration_coordinate(durations_h: np.ndarray) -> xr.Variable:
    """The coordinate `duration`. With the units spelt `hours`, xarray would make it a timedelta."""
    return xr.Variable("duration", durations_h, {"long_name": "duration of the rain", "units": "h"})


def idf_variables(fits: Mapping[str, Any], dims: Sequence[Hashable]) -> dict[str, xr.Variable]:
    """Label fits with the cube's names and CF attributes. `dims` names their leading axes."""
    variables = {}
    for name, (units, long_name) in _VARIABLES.items():
        attrs: dict[str, Any] = {"long_name": long_name, "units": units}
        if name == "status":
            attrs["flag_values"] = np.arange(len(STATUSES), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(STATUSES)
        elif name == "flags":
            attrs |= flag_attributes(FLAGS)
        variables[name] = xr.Variable((*dims, *_own_dims(name)), fits[name], attrs)
    return variables


def flag_attributes(names: Sequence[str]) -> dict[str, Any]:
    """The CF attributes of a mask of these flags."""
    masks = np.array([flag_bit(name) for name in names], dtype=np.uint16)
    return {"flag_masks": masks, "flag_meanings": " ".join(names)}


def _own_dims(name: str) -> list[str]:
    if name in BY_PERIOD:
        return ["duration", "return_period"]
    return ["duration"] if name in (*BY_DURATION, *_INTEGER_TYPES) else []


def _durations_h(maxima: xr.DataArray) -> np.ndarray:
    given = maxima["duration"]
    if given.dtype.kind == "m":
        given = xr.DataArray(given.values / np.timedelta64(1, "h"))
    elif given.attrs.get("units", "h") not in ("h", "hr", "hour", "hours"):
        raise ValueError(f"The durations are in {given.attrs['units']!r}. Convert them to hours.")
    hours = given.values
    is_sound = "duration" in maxima.coords and hours.dtype.kind in "fiu" and hours.size > 0
    if not (
        is_sound and np.all(np.isfinite(hours) & (hours > 0)) and len(set(hours)) == len(hours)
    ):
        raise ValueError(
            "The dimension 'duration' needs a coordinate of distinct hours above 0, "
            "as from assign_coords(duration=[1, 6, 24])."
        )
    return hours.astype(np.float64)


def _fit_block(
    values: np.ndarray, *, durations_h: np.ndarray, options: Options, seed: int, pooled: bool
) -> tuple[np.ndarray, ...]:
    *sites, durations, members, years = (values if pooled else values[..., None, :]).shape
    flat = values.reshape(prod(sites), durations, members * years)
    if not members * years:
        flat = np.full((len(flat), durations, 1), np.nan)
    fits = fit_maxima(flat, durations_h, options, np.full(len(flat), seed, np.uint64))
    return tuple(fits[name].reshape((*sites, *fits[name].shape[1:])) for name in _VARIABLES)
