"""SMEV fits of labelled rain, lazily, under the cube's variable names."""

from collections.abc import Hashable, Sequence
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from ffa.arrays.checks import check_array
from ffa.arrays.smev_variables import VARIABLES, duration_coordinate, smev_variables
from ffa.stats.fit import check_settings
from ffa.stats.smev.fit import Options, fit_tallies, join_durations
from ffa.stats.smev.series import Timeline, tally_year, timeline
from ffa.stats.smev.storms import LONGEST_DURATION_H, StormRule, YearAxis, storm_rules

_NAMES = list(VARIABLES)[: list(VARIABLES).index("flags") + 1]
_INTEGER_TYPES = {
    "n_storms": np.int32,
    "n_years": np.int32,
    "missing_steps": np.int64,
    "status": np.int8,
    "flags": np.uint8,
}
_DEPTHS = ("mm", "kg m-2", "millimetres", "millimeters")
_RATES = {3600: ("mm/h", "mm h-1"), 86_400: ("mm/d", "mm/day", "mm d-1", "mm day-1")}
_YEAR, _TALLY = "__year", "__tally"


def fit_smev(
    rain: xr.DataArray,
    dim: str = "time",
    *,
    durations_h: Sequence[float] = (24,),
    pool: str | None = None,
    return_periods: Sequence[float] = (10, 100),
    intervals: str | None = "auto",
    confidence: float = 0.95,
    censoring: float = 0.9,
    separation_h: float = 24,
    wet_mm: float = 0.1,
    year_start_month: int = 1,
    months: Sequence[int] | None = None,
    min_years: int = 10,
    seed: int = 0,
) -> xr.Dataset:
    """Return levels from every storm along `dim`, by the SMEV of Miniussi and Marra (2021).

    A year's maximum has the distribution (1 - exp(-(x / scale) ** shape)) ** storms_per_year,
    whose Weibull is fitted to the largest of the storms' maximum moving sums. A year counts with
    90 % of its steps, and its missing ones then count as dry. Years are as in `annual_maxima`.

    Args:
        rain: Millimetres per step, with any further dimensions. NaN, negative and infinite values
            and absent stamps are missing. On dask, the result is lazy.
        dim: The dimension of time, with dates in any CF calendar.
        durations_h: Multiples of the step.
        pool: A dimension, such as ensemble members, whose storms join the sample. Its values may
            depend on each other in a year, so they are resampled together.
        return_periods: In years, each above 1.
        intervals: `auto` or `bootstrap`, which both resample whole years, or None.
        confidence: The share of samples whose interval should hold the true level.
        censoring: The share of storms, from the smallest up, whose depths are not fitted.
        separation_h: Wet steps that are further apart belong to different storms.
        wet_mm: The least rain of a wet step.
        year_start_month: The year's first month.
        months: Only these months count.
        min_years: A site with fewer complete years gets the status `too_short`.
        seed: Of the bootstrap and the test. Every site uses the same, so chunks do not matter.

    Returns:
        By `duration`: `return_level` with its interval, `scale`, `shape`, `storms_per_year`, the
        Monte Carlo test's `maxima_inside`, `obesity_index`, `status` (0 is ok; otherwise no
        numbers) and `flags` (warnings). By site: `n_years` and `missing_steps`.
    """
    sample_dims = [dim] if pool is None else [pool, dim]
    check_array(rain, sample_dims)
    periods = check_settings("lmoments", return_periods, None, confidence, min_years)
    hours = np.unique(np.asarray(durations_h, float))
    demands = {
        "pool must name another dimension than that of time": pool != dim,
        "intervals must be 'auto', 'bootstrap' or None": intervals in ("auto", "bootstrap", None),
        "censoring must be at least 0 and below 1": 0 <= censoring < 1,
        "wet_mm and separation_h must be above 0": wet_mm > 0 and 0 < separation_h < np.inf,
        "seed must be a whole number, 0 or more": isinstance(seed, int | np.integer) and seed >= 0,
        f"durations_h must list hours above 0 and up to {LONGEST_DURATION_H}": (
            hours.size and hours[0] > 0 and hours[-1] <= LONGEST_DURATION_H
        ),
        "rain must hold some values": rain.size,
    }
    for demand in (demand for demand, is_met in demands.items() if not is_met):
        raise ValueError(f"{demand}.")
    site_dims = [name for name in rain.dims if name not in sample_dims]
    coords: dict[Hashable, Any] = {
        name: coord for name, coord in rain.coords.items() if set(coord.dims) <= set(site_dims)
    }
    for name in {*site_dims, *coords} & {*_NAMES, "duration", "return_period"}:
        raise ValueError(f"The result needs the name {name!r}. Rename that coordinate first.")

    if not (rain[dim].values[1:] >= rain[dim].values[:-1]).all():
        rain = rain.sortby(dim)
    line = timeline(
        rain[dim].values, year_start_month, months, rain[dim].attrs.get("stamp") == "end"
    )
    rules = storm_rules(hours.tolist(), line.step_s, separation_h, wet_mm)
    if (units := rain.attrs.get("units", "mm")) not in _DEPTHS + _RATES.get(line.step_s, ()):
        raise ValueError(
            f"The rain is in {units!r}, not in mm per step. Convert it, or use ffa.open_rain."
        )
    options = Options(
        tuple(periods), censoring, confidence if intervals else None, min_years, int(seed)
    )
    tallies = _tallies(rain.variable, dim, line, rules)
    core = [*sample_dims[:-1], _YEAR, "duration", _TALLY]
    if tallies.chunks:
        tallies = tallies.chunk(dict.fromkeys(site_dims, "auto") | dict.fromkeys(core, -1))
    years = line.axis(rain.sizes[pool] if pool else 1)
    results = xr.apply_ufunc(
        _fit_block,
        tallies,
        kwargs={"n_site_dims": len(site_dims), "years": years, "rules": rules, "options": options},
        input_core_dims=[core],
        output_core_dims=[VARIABLES[name][0] for name in _NAMES],
        dask="parallelized",
        output_dtypes=[_INTEGER_TYPES.get(name, np.float64) for name in _NAMES],
        dask_gufunc_kwargs={"output_sizes": {"return_period": len(periods)}},
    )
    arrays = {name: result.data for name, result in zip(_NAMES, results, strict=True)}
    coords["duration"] = duration_coordinate(hours.tolist())
    coords["return_period"] = (
        "return_period",
        periods,
        {"long_name": "return period", "units": "year"},
    )
    attrs = {"censoring": censoring, "separation_h": separation_h, "wet_mm": wet_mm, "seed": seed}
    attrs |= {"confidence": confidence, "min_years": min_years}
    return xr.Dataset(
        smev_variables(arrays, site_dims, rain.attrs.get("grid_mapping")), coords, attrs
    )


def _tallies(rain: xr.Variable, dim: str, line: Timeline, rules: list[StormRule]) -> xr.Variable:
    """Each year is scanned where it lies, so no site's whole record is ever in memory."""
    reaches = [line.reach(year, rules) for year in range(len(line.labels))]
    width, chunks = line.tally_width(rules), None
    if rain.chunks:
        longest = rain.isel({dim: max(reaches, key=lambda reach: len(reach[1]))[0]})
        chunks = dict(longest.chunk(dict.fromkeys(rain.dims, "auto") | {dim: -1}).chunksizes)
    years = []
    for stamps, step, is_chosen in reaches:
        year = rain.isel({dim: stamps})
        years.append(
            xr.apply_ufunc(
                tally_year,
                year.chunk(chunks | {dim: -1}) if chunks else year,
                kwargs={"step": step, "is_chosen": is_chosen, "rules": rules, "width": width},
                input_core_dims=[[dim]],
                output_core_dims=[["duration", _TALLY]],
                dask="parallelized",
                output_dtypes=[np.float32],
                dask_gufunc_kwargs={"output_sizes": {"duration": len(rules), _TALLY: width}},
            )
        )
    return xr.Variable.concat(years, _YEAR)


def _fit_block(
    tallies: np.ndarray, n_site_dims: int, years: YearAxis, rules: list[StormRule], options: Options
) -> tuple[np.ndarray, ...]:
    sites = tallies.shape[:n_site_dims]
    flat = tallies.reshape(prod(sites), len(years.origin), len(rules), -1)
    seeds = np.full(len(flat), options.seed, np.uint64)
    fits = join_durations(
        [fit_tallies(flat[:, :, at], years, rule, options, seeds) for at, rule in enumerate(rules)]
    )
    return tuple(fits[name].reshape((*sites, *fits[name].shape[1:])) for name in _NAMES)
