"""The cube of an idf study."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr

from ffa.arrays.idf import INTENSITY, duration_coordinate, flag_attributes, idf_variables
from ffa.engine.records import Record
from ffa.io.cf import crs_variable
from ffa.io.grid import LONLAT, Grid
from ffa.io.rain.labelled import place_variables
from ffa.stats.idf.screening import screen
from ffa.stats.idf.vocabulary import SCREENING_FLAGS
from ffa.studies.idf.blocks import Block, CellBlock, SiteBlock, Sites
from ffa.studies.idf.experiment import score_variables
from ffa.studies.plans import Draft
from ffa.studies.variables import (
    lonlat_coordinates,
    period_coordinate,
    site_coordinate,
)
from ffa.studies.years import year_coordinates

_EFFECTIVE = {
    "": "level that 1 / return_period of all maxima reach",
    "_lower": "lower end of the effective level's 95 % interval",
    "_upper": "upper end of the effective level's 95 % interval",
}


def draft(
    blocks: list[Block],
    records: dict[str, list[Record]],
    places: Sites | Grid,
    models: list[str],
    durations_h: np.ndarray,
    years: list[tuple[str, int]],
    return_periods: list[float],
    sizes: list[int],
) -> Draft:
    """`records` are by stage. The fits are by block, and then by model."""

    def labelled(at: int, dims: dict[str, int]) -> dict[str, xr.Variable]:
        def folded(array: np.ndarray) -> np.ndarray:
            return array.reshape(*dims.values(), *array.shape[1:])

        fits = [
            record.load() for record in records["fit"][at * len(models) : (at + 1) * len(models)]
        ]
        stacked = {name: np.stack([folded(fit[name]) for fit in fits]) for name in fits[0]}
        variables = idf_variables(stacked, ["model", *dims])
        variables["n_years"] = variables["n_years"][0]
        maxima, by_year = blocks[at].load(), (*dims, "duration", "year")
        attrs = {"long_name": "largest mean intensity of the year", "units": INTENSITY}
        variables["annual_maximum"] = xr.Variable(by_year, folded(maxima), attrs)
        attrs = {"long_name": "doubts about the annual maximum", "units": "1"}
        flags = folded(screen(maxima, durations_h)[1])
        variables["annual_maximum_flags"] = xr.Variable(
            by_year, flags, attrs | flag_attributes(SCREENING_FLAGS)
        )
        if sizes:
            levels = records["effective"][at].load()["levels"]
            for (end, long_name), level in zip(_EFFECTIVE.items(), levels, strict=True):
                variables[f"effective_level{end}"] = xr.Variable(
                    (*dims, "duration", "return_period"),
                    folded(level),
                    {"long_name": long_name, "units": INTENSITY},
                )
        return variables

    def of_sites(sites: Sites) -> Iterator[xr.Dataset]:
        members = [block.at for block in blocks if isinstance(block, SiteBlock)]
        parts = [labelled(at, {"site": len(some)}) for at, some in enumerate(members)]
        cube = xr.Dataset(_joined(parts, "site")).isel(site=np.argsort(np.concatenate(members)))
        yield cube.assign_coords(_site_coordinates(sites))

    def of_cells(grid: Grid) -> Iterator[xr.Dataset]:
        (y_dim, x_dim), coords = grid.dims, xr.Dataset(coords=place_variables(grid))
        windows = [(at, b.rows, b.cols) for at, b in enumerate(blocks) if isinstance(b, CellBlock)]
        for rows, strip in groupby(windows, key=lambda window: window[1]):
            parts = [
                labelled(at, {y_dim: rows.stop - rows.start, x_dim: cols.stop - cols.start})
                for at, _, cols in strip
            ]
            joined = _joined(parts, x_dim)
            for variable in joined.values():
                variable.attrs["grid_mapping"] = "crs"
            yield xr.Dataset(
                joined, coords.isel({y_dim: rows}).compute(scheduler="synchronous").coords
            )

    coords = year_coordinates(years) | {
        "return_period": period_coordinate(return_periods),
        "duration": duration_coordinate(durations_h),
        "model": xr.Variable("model", models, {"long_name": "statistical model"}),
    }
    if isinstance(places, Sites) and places.lonlat is not None:
        coords["crs"] = crs_variable(LONLAT)
    whole = xr.Dataset(score_variables(records["scores"], sizes) if sizes else {}, coords)
    warnings = [message for record in records["gaps"] for message in record.summary()["warnings"]]
    if isinstance(places, Grid):
        return Draft(of_cells(places), places.dims[0], places.shape[0], whole, warnings)
    return Draft(of_sites(places), "site", len(places.names), whole, warnings)


def _joined(parts: list[dict[str, xr.Variable]], dim: str) -> dict[str, xr.Variable]:
    return {name: xr.Variable.concat([part[name] for part in parts], dim) for name in parts[0]}


def _site_coordinates(sites: Sites) -> dict[str, xr.Variable]:
    coords = {"site": site_coordinate(sites.names)}
    if sites.lonlat is not None:
        coords |= lonlat_coordinates(("site",), sites.lonlat[:, 0], sites.lonlat[:, 1])
    if sites.regions is not None:
        coords["region"] = xr.Variable(
            "site", sites.regions, {"long_name": "sites that are pooled"}
        )
    return coords
