"""A maxima study of a grid or an ensemble."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.annual_grids import AnnualGrids, open_annual_grids
from ffa.io.errors import InputError, collected_warnings
from ffa.io.grid import Grid
from ffa.io.rain.archive import SIDE
from ffa.io.rain.labelled import place_variables
from ffa.io.rain.opening import open_record
from ffa.io.rain.record import Series, masked_message, to_mm
from ffa.stats.seeds import site_seeds
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.maxima.fits import fit_maxima, label_fits
from ffa.studies.maxima.settings import Settings
from ffa.studies.plans import Draft, Input, Plan, cube_stage
from ffa.studies.settings import Fitting
from ffa.studies.variables import (
    period_coordinate,
)
from ffa.studies.years import Year, complete_years, rain_input, year_coordinates

_TILE = 18 * SIDE
"""The side of the window whose maxima one unit takes. Germany's radar fits in one."""
_BLOCK_VALUES = 2**17
_BLOCK_ROWS = 16

Window = tuple[slice, slice]


def plan(study: Settings) -> Plan:
    """Check the headers, and list the stages."""
    source, fitting = study.source, study.fitting()
    study.refuse_unused("grids", "columns", "dayfirst", "decimal", "sheet", "sites")
    stages, step_s = [], 0
    with collected_warnings() as warnings:
        if study.maxima is not None:
            study.refuse_unused("ready maxima", "year_start_month", "months", "step")
            ready = open_annual_grids(source)
            grid, units, years = ready.grid, ready.units, ready.years
            if len(years) < study.min_years:
                raise InputError(
                    f"{source.label}: too few years. It has {len(years)}, and a fit needs "
                    f"{study.min_years}.\nAdd years, or lower  min_years:."
                )
            description = f"{source.label}: {grid.describe()}; {len(years)} years"
            described = Input(description, ready.fingerprint, ready.parts[0][0].path)
        else:
            rain = open_record(source)
            complete = complete_years(rain, study, study.min_years)
            grid, step_s, described = rain.grid, rain.clock.step_s, rain_input(rain)
            (units, per_unit), years = rain.given_units, [(y.member, y.number) for y in complete]
    tiles = _windows((slice(0, grid.shape[0]), slice(0, grid.shape[1])), _TILE, _TILE)
    width = max(16, _BLOCK_VALUES // (_BLOCK_ROWS * len(years)))
    blocks = [
        (t, block) for t, tile in enumerate(tiles) for block in _windows(tile, _BLOCK_ROWS, width)
    ]
    blocks.sort(key=lambda entry: (entry[1][0].start, entry[1][1].start))

    def year_units(_: Done) -> list[Unit]:
        return [
            Unit(
                year.label,
                {
                    "series": rain.members[year.member].during(year.seasons[0][0], year.stop),
                    "year": year,
                    "tile": tile,
                    "per_unit": per_unit,
                },
            )
            for year in complete
            for tile in tiles
        ]

    def fit_units(done: Done) -> list[Unit]:
        shared = {"years": years, "fitting": fitting}
        return [
            Unit(
                f"from row {block[0].start}",
                shared
                | {
                    "block": block,
                    "maxima": ready if study.maxima else done["maxima"][t :: len(tiles)],
                },
            )
            for t, block in blocks
        ]

    def results(done: Done) -> dict[str, object]:
        fits = list(zip((block for _, block in blocks), done["fit"], strict=True))
        labels = {
            "grid": grid,
            "years": years,
            "units": units or None,
            "return_periods": study.return_periods,
        }
        return labels | {"fits": fits, "maxima": done.get("maxima", []), "step_s": step_s}

    if study.maxima is None:
        stages.append(Stage("maxima", take_maxima, year_units))
    inputs = {study.key: described}
    stages += [
        Stage("fit", fit_block, fit_units),
        cube_stage(study, inputs, warnings, draft, results),
    ]
    return Plan(inputs, stages, warnings)


def _windows(within: Window, height: int, width: int) -> list[Window]:
    rows, cols = (
        [slice(low, min(low + side, span.stop)) for low in range(span.start, span.stop, side)]
        for span, side in zip(within, (height, width), strict=True)
    )
    return [(row, col) for row in rows for col in cols]


def take_maxima(series: Series, year: Year, tile: Window, per_unit: float) -> Outcome:
    """One year's maxima of a window, in a part for each strip of rows."""
    shape = tuple(span.stop - span.start for span in tile)
    largest, valid, masked = np.full(shape, np.nan), np.zeros(shape, np.int64), Counter[str]()
    for season in year.seasons:
        for piece in series.during(*season).pieces:
            for _, values, count in series.read(piece, *tile):
                masked[piece.frames.path] += count
                is_packed = values.dtype == np.int16
                top = (
                    values.max(axis=0) if is_packed else np.fmax.reduce(values, axis=0, dtype="f8")
                )
                largest = np.fmax(largest, to_mm(top, piece.scale_mm / per_unit))
                valid += np.sum(
                    values > np.iinfo(np.int16).min if is_packed else values == values,
                    axis=0,
                    dtype=np.int32,
                )
    largest[100 * valid < MIN_COMPLETE_PERCENT * year.n_steps] = np.nan
    arrays: dict[str, np.ndarray] = {}
    for low in range(0, shape[0], _BLOCK_ROWS):
        arrays |= in_part(str(tile[0].start + low), {"values": largest[low : low + _BLOCK_ROWS]})
    return Outcome(arrays, {"masked": +masked})


def fit_block(
    maxima: AnnualGrids | list[Record],
    block: Window,
    years: list[tuple[str, int]],
    fitting: Fitting,
) -> Outcome:
    """The fits of a window's cells, row by row."""
    rows, cols = block
    if isinstance(maxima, AnnualGrids):
        values = maxima.read(rows, cols)
    else:
        in_tile = slice(cols.start % _TILE, cols.start % _TILE + cols.stop - cols.start)
        values = np.stack([year.load(str(rows.start))["values"][:, in_tile] for year in maxima])
    cells = ((r, c) for r in range(rows.start, rows.stop) for c in range(cols.start, cols.stop))
    return Outcome(
        fit_maxima(
            values.reshape(len(years), -1).T, years, fitting, site_seeds(fitting.seed, cells)
        )
    )


def draft(
    fits: list[tuple[Window, Record]],
    maxima: list[Record],
    grid: Grid,
    years: list[tuple[str, int]],
    units: str | None,
    return_periods: list[float],
    step_s: int,
) -> Draft:
    """The cube, in strips of rows."""
    y_dim, x_dim = grid.dims
    places = xr.Dataset(coords=place_variables(grid))

    def strips() -> Iterator[xr.Dataset]:
        for rows, strip in groupby(fits, key=lambda entry: entry[0][0]):
            parts = [
                label_fits(
                    record.load(),
                    {y_dim: rows.stop - rows.start, x_dim: cols.stop - cols.start},
                    units,
                )
                for (_, cols), record in strip
            ]
            joined = {
                name: xr.Variable.concat([part[name] for part in parts], x_dim) for name in parts[0]
            }
            for variable in joined.values():
                variable.attrs["grid_mapping"] = "crs"
            yield xr.Dataset(
                joined, places.isel({y_dim: rows}).compute(scheduler="synchronous").coords
            )

    masked = sum((Counter(record.summary()["masked"]) for record in maxima), Counter[str]())
    coords = year_coordinates(years) | {"return_period": period_coordinate(return_periods)}
    warnings = [masked_message(masked, step_s)] if masked else []
    return Draft(strips(), y_dim, grid.shape[0], xr.Dataset(coords=coords), warnings)
