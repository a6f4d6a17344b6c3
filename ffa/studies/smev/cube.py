"""Assembles the cube of a smev study."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import xarray as xr

from ffa.arrays.smev_variables import duration_coordinate, smev_variables
from ffa.engine.records import Record
from ffa.engine.stages import Done
from ffa.io.cf import crs_variable
from ffa.io.grid import LONLAT, Grid
from ffa.io.rain.labelled import place_variables
from ffa.io.rain.record import masked_message
from ffa.stats.smev.adequacy import CANDIDATES
from ffa.stats.smev.status import COMPARISONS
from ffa.studies.plans import Draft, checked
from ffa.studies.smev.design import Design
from ffa.studies.smev.fits import censoring_of, middle_of_best
from ffa.studies.smev.places import Cells, Places, Points, blocks_of
from ffa.studies.smev.settings import Settings
from ffa.studies.smev.tables import BLOCK
from ffa.studies.smev.validation import by_density, leave_one_out
from ffa.studies.variables import (
    lonlat_coordinates,
    period_coordinate,
    site_coordinate,
    variable,
)
from ffa.studies.years import year_coordinates


@dataclass(frozen=True)
class Labels:
    """What every smev cube holds beside its sites."""

    years: list[tuple[str, int]]
    durations_h: list[float]
    return_periods: list[float]
    censoring: float
    passing: np.ndarray | None
    design: Design | None


def labels_of(
    study: Settings, done: Done, years: list[tuple[str, int]], design: Design | None
) -> Labels:
    """Once the search, if any, is done."""
    axes = years, study.durations_h, study.return_periods
    return Labels(*axes, *censoring_of(study, done), design)


def gauge_draft(
    done: Done, labels: Labels, sites: list[str], gauges: Points | None, ungauged: Places | None
) -> Draft:
    """The gauges, and then the ungauged places block by block."""
    blocks = [record.load() for record in done["fit"]]
    arrays = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    coords = {"site": site_coordinate(sites)}
    if gauges is not None:
        coords |= _place_coordinates(("site",), gauges.lon, gauges.lat, gauges.elevation_m)
        coords["crs"] = crs_variable(LONLAT)
        if labels.design:
            arrays |= labels.design.compare(arrays["return_level"], gauges.lon, gauges.lat)
    at_sites = xr.Dataset(smev_variables(arrays, ("site",)), coords)
    block, example, events = _example(done["fit"])
    whole = _shared(labels, arrays, events, [block * BLOCK + example])
    warnings = []
    if "validate" in done:
        whole = whole.merge(leave_one_out(done["validate"][0]))
        warnings = done["validate"][0].summary()["warnings"]
    if "density" in done:
        whole = whole.merge(by_density(done["density"]))
    draft = Draft([at_sites], "site", len(sites), whole, warnings)
    if ungauged is None:
        return draft
    whole = xr.merge([whole, *checked(draft)], compat="override", join="exact")
    strips = _ungauged(done["ungauged"], ungauged, labels.design)
    return Draft(strips, ungauged.dims[0], ungauged.shape[0], whole, warnings)


def _ungauged(records: list[Record], places: Places, design: Design | None) -> Iterator[xr.Dataset]:
    mapping = "ungauged_crs" if isinstance(places, Cells) else None
    for block, record in zip(blocks_of(places), records, strict=True):
        shape = (block.stop - block.start, *places.shape[1:])
        arrays, where = _folded(record.load(), shape), _folded(record.load("places"), shape)
        if design:
            arrays |= design.compare(arrays["return_level"], where["lon"], where["lat"])
        found = xr.Dataset(
            smev_variables(arrays, places.dims, mapping), _place_coordinates(places.dims, **where)
        )
        (found,) = checked(Draft([found], places.dims[0], shape[0], xr.Dataset(), []))
        renamed = found.rename({name: f"ungauged_{name}" for name in found.variables})
        yield renamed.assign_coords(places.coordinates(block))


def grid_draft(
    done: Done, labels: Labels, grid: Grid, windows: list[tuple[slice, slice]], step_s: int
) -> Draft:
    """The cells, in strips of rows."""
    places = xr.Dataset(coords=place_variables(grid))

    def strips() -> Iterator[xr.Dataset]:
        for rows, strip in groupby(zip(windows, done["fit"], strict=True), lambda e: e[0][0]):
            parts = [
                _folded(record.load(), (rows.stop - rows.start, cols.stop - cols.start))
                for (_, cols), record in strip
            ]
            arrays = {name: np.concatenate([part[name] for part in parts], 1) for name in parts[0]}
            if labels.design:
                lon, lat = grid.lonlat(*np.mgrid[rows, : grid.shape[1]])
                arrays |= labels.design.compare(arrays["return_level"], lon, lat)
            coords = places.isel({grid.dims[0]: rows}).compute(scheduler="synchronous").coords
            yield xr.Dataset(smev_variables(arrays, grid.dims, "crs"), coords)

    block, example, events = _example(done["fit"])
    rows, cols = windows[block]
    row, col = divmod(example, cols.stop - cols.start)
    whole = _shared(labels, done["fit"][0].load(), events, [rows.start + row, cols.start + col])
    masked = sum((Counter(record.summary()["masked"]) for record in done["storms"]), Counter[str]())
    warnings = [masked_message(masked, step_s)] if masked else []
    return Draft(strips(), grid.dims[0], grid.shape[0], whole, warnings)


def _folded(arrays: dict[str, np.ndarray], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    return {name: values.reshape(*shape, *values.shape[1:]) for name, values in arrays.items()}


def _place_coordinates(
    dims: tuple[str, ...], lon: np.ndarray, lat: np.ndarray, elevation_m: np.ndarray
) -> dict[str, xr.Variable]:
    elevation = variable(dims, elevation_m, "m", "elevation")
    return lonlat_coordinates(dims, lon, lat) | {"elevation_m": elevation}


def _example(fits: list[Record]) -> tuple[int, int, np.ndarray]:
    """The block and the place in it of a longest record, and its events `[duration, rank]`."""
    summaries = [record.summary() for record in fits]
    block = middle_of_best(np.array([summary["merit"] for summary in summaries]))
    ranked = list(fits[block].load("example").values())
    events = np.full((len(ranked), max(map(len, ranked))), np.nan)
    for row, depth_mm in zip(events, ranked, strict=True):
        row[: len(depth_mm)] = np.where(depth_mm > 0, depth_mm, np.nan)
    return block, summaries[block]["example"], events


def _shared(
    labels: Labels, arrays: dict[str, np.ndarray], events: np.ndarray, position: list[int]
) -> xr.Dataset:
    coords = year_coordinates(labels.years) | {
        "duration": duration_coordinate(labels.durations_h),
        "return_period": period_coordinate(labels.return_periods),
    }
    if "compared_level" in arrays:
        coords["model"] = xr.Variable("model", list(COMPARISONS), {"long_name": "other model"})
    meaning = "ordinary events of the site at `position`, from the largest down"
    variables = {
        "censoring": variable((), labels.censoring, "1", "share of storms that is censored"),
        "example_event": variable(("duration", "rank"), events, "mm", meaning),
    }
    variables["example_event"].attrs["position"] = position
    if labels.passing is not None:
        coords["candidate"] = variable(("candidate",), CANDIDATES, "1", "censoring that was tried")
        meaning = "share of the long records that pass the Monte Carlo test"
        variables["passing"] = variable(("candidate",), labels.passing, "1", meaning)
    return xr.Dataset(variables, coords)
