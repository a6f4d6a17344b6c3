"""Annual maxima of labelled series, lazily."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ffa.arrays.checks import check_array
from ffa.stats.years import Years, combine, split_years, summarise


def annual_maxima(
    series: xr.DataArray,
    dim: str = "time",
    *,
    year_start_month: int = 1,
    months: Sequence[int] | None = None,
) -> xr.DataArray:
    """The largest value of each year, with the dimension `year` in place of `dim`.

    A year begins with `year_start_month`, is named by the calendar year in which it ends, and
    uses only `months`. It is NaN unless valid steps cover 90 % of that time; absent stamps count
    as missing. A step belongs to the year of its label, or to the year of its middle if the time
    coordinate has the attribute `stamp="end"`. Any CF calendar works, and dask input stays lazy.
    """
    check_array(series, [dim])
    if "year" in series.dims and dim != "year":
        raise ValueError("The series already has a dimension 'year'. Rename it first.")
    stamps = series[dim].values
    if not (stamps[1:] >= stamps[:-1]).all():
        series = series.isel({dim: np.argsort(stamps, kind="stable")})
    years = split_years(
        series[dim].values,
        year_start_month=year_start_month,
        months=months,
        stamped_at_end=series[dim].attrs.get("stamp") == "end",
    )
    values = series.transpose(..., dim).data
    if series.chunks is None:
        parts = summarise(values, years.index, years.covers_s)
        maxima = combine(parts, np.unique(years.index), years.length_s)
    else:
        maxima = _lazy_maxima(values, years)

    coords: dict[Any, Any] = {name: c for name, c in series.coords.items() if dim not in c.dims}
    coords["year"] = ("year", years.labels, {"long_name": "calendar year in which the year ends"})
    dims = [*(name for name in series.dims if name != dim), "year"]
    result = xr.DataArray(maxima, coords, dims, series.name, dict(series.attrs))
    return result.transpose(*("year" if name == dim else name for name in series.dims))


def _lazy_maxima(values: Any, years: Years) -> Any:
    """Reduce each chunk where it lies, then join the small parts: no year is ever held whole."""
    import dask.array as da

    steps = values.chunks[-1]
    indices = [np.unique(index) for index in np.split(years.index, np.cumsum(steps)[:-1])]
    axes = tuple(range(values.ndim))
    parts = da.blockwise(
        summarise,
        (*axes, values.ndim),
        values,
        axes,
        da.from_array(years.index, chunks=(steps,)),
        axes[-1:],
        da.from_array(years.covers_s, chunks=(steps,)),
        axes[-1:],
        new_axes={values.ndim: 2},
        adjust_chunks={axes[-1]: tuple(len(index) for index in indices)},
        align_arrays=False,
        meta=np.empty((0,) * (values.ndim + 1)),
    )
    if len(steps) > 1:
        parts = parts.rechunk(("auto",) * (values.ndim - 1) + (-1, -1))
    return parts.map_blocks(
        combine,
        index=np.concatenate(indices),
        length_s=years.length_s,
        drop_axis=values.ndim,
        chunks=(*parts.chunks[:-2], (len(years.labels),)),
        meta=np.empty((0,) * values.ndim),
    )
