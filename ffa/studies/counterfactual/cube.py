"""Labels the blocks of a counterfactual study as its cube."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
import xarray as xr

from ffa.arrays.gev import fit_variables
from ffa.engine.stages import Done
from ffa.hydro.ground import geocentric_m
from ffa.hydro.neighbours import NONE
from ffa.hydro.ragged import Ragged
from ffa.hydro.travel import BIN_S
from ffa.io.clock import Clock
from ffa.io.cubes import time_variable
from ffa.io.grid import Grid
from ffa.io.rain.record import masked_message
from ffa.stats.fit import Fits
from ffa.studies.counterfactual.fits import SAMPLES
from ffa.studies.plans import Draft
from ffa.studies.runoff.variables import outlet_variables, outline_variables
from ffa.studies.variables import (
    DISCHARGE,
    period_coordinate,
    variable,
)
from ffa.studies.years import year_coordinates

PLAUSIBLE_SHAPES = (0.0, 0.5)
"""The paper's screen: from the first up to, but not including, the second."""
WILD_SHAPE = 1.0
"""From here on, the mean flood is infinite."""
WILD_EXCESS = 2.0
"""A rare storm may well beat the record, but not twice over and without any loss."""

_ONE = ("catchment",)
_YEARS = ("catchment", "year")
_FITS = ("catchment", "domain", "sample")
_PAIRS = ("catchment", "domain", "neighbour")
_EVENTS = (*_PAIRS, "year")


def draft(
    done: Done,
    years: list[tuple[str, int]],
    clock: Clock,
    grid: Grid,
    domains: list[str],
    return_periods: list[float],
) -> Draft:
    """The cube, block by block."""
    (pairing,) = done["neighbours"]
    layout, arrays = pairing.summary(), pairing.load()
    outlines = outline_variables(_ONE, Ragged(arrays["outline_start"], arrays["outline"]))
    nodes = outlines.pop("outline_nodes")
    coords = year_coordinates(years) | {
        "domain": xr.Variable(
            "domain", domains, {"long_name": "distances of the neighbours, in km"}
        ),
        "sample": xr.Variable("sample", list(SAMPLES), {"long_name": "the peaks that were fitted"}),
        "return_period": period_coordinate(return_periods),
        "crs": outlines.pop("crs"),
    }

    def blocks() -> Iterator[xr.Dataset]:
        for block, record in enumerate(done["fit"]):
            labelled = _label(record.load(), block * layout["block_size"], clock, grid)
            yield labelled.assign(outline_nodes=nodes[labelled["catchment"].values - 1])

    masked: Counter[str] = Counter()
    for record in done["peaks"]:
        masked.update(record.summary()["masked"])
    warnings = layout["warnings"] + ([masked_message(masked, clock.step_s)] if masked else [])
    return Draft(
        blocks(), "catchment", layout["catchments"], xr.Dataset(outlines, coords), warnings
    )


def _label(arrays: dict[str, np.ndarray], first: int, clock: Clock, grid: Grid) -> xr.Dataset:
    own, moved, neighbour = arrays["peak_m3_s"], arrays["moved_m3_s"], arrays["neighbour"]
    fits = Fits(
        **{field.name: arrays[field.name] for field in fields(Fits) if field.name in arrays}
    )
    largest = np.fmax(np.fmax.reduce(own, axis=1)[:, None], np.fmax.reduce(moved, axis=(2, 3)))
    plausible = (fits.shape >= PLAUSIBLE_SHAPES[0]) & (fits.shape < PLAUSIBLE_SHAPES[1])
    beyond_rain = fits.return_level[..., -1] > WILD_EXCESS * arrays["rain_m3_s"][:, None, None]
    wild = beyond_rain | (fits.shape >= WILD_SHAPE)
    levels = (*_FITS, "return_period")
    shift = np.where(np.isnan(moved)[..., None], np.nan, -arrays["shift"]).astype(np.float32)
    cell_km = cell_sides_km(grid, arrays["outlet"])

    def ids(index: np.ndarray) -> np.ndarray:
        return np.where(index == NONE, NONE, index + 1).astype(np.int32)

    def times(dims: tuple[str, ...], bins: np.ndarray, peak: np.ndarray, of: str) -> xr.Variable:
        seconds = clock.offset_s + (bins + 1) * BIN_S
        return time_variable(dims, seconds, peak > 0, clock.calendar, f"time of the {of} peak")

    variables = fit_variables(fits, _FITS, DISCHARGE) | {
        "plausible": variable(
            _FITS, plausible, "1", "whether 0 <= shape < 0.5, the paper's screen"
        ),
        "wild": variable(
            _FITS, wild, "1", "whether shape >= 1, or a level is over twice rain_limit"
        ),
        "quantile_skill": variable(
            levels,
            arrays["quantile_skill"],
            "1",
            "quantile skill score against the local fit, which alone leaves the scored year out",
        ),
        "quantile_skill_held_out": variable(
            levels,
            arrays["quantile_skill_held_out"],
            "1",
            "quantile skill score against the local fit, with the scored year left out of both",
        ),
        "annual_peak": variable(_YEARS, own, DISCHARGE, "largest discharge of the year"),
        "annual_peak_time": times(_YEARS, arrays["peak_bin"], own, "annual"),
        "annual_rain": variable(
            _YEARS,
            np.where(np.isnan(own), np.nan, arrays["rain_mm"]),
            "mm",
            "rain of the event around the annual peak",
        ),
        "counterfactual_peak": variable(
            _EVENTS, moved, DISCHARGE, "peak from the storm of the neighbour's annual peak"
        ),
        "counterfactual_peak_time": times(_EVENTS, arrays["moved_bin"], moved, "counterfactual"),
        "counterfactual_rain": variable(
            _EVENTS, arrays["moved_rain_mm"], "mm", "rain of the moved event"
        ),
        "shift_y": variable(_EVENTS, shift[..., 0], "1", "rain cells that the storm moved along y"),
        "shift_x": variable(_EVENTS, shift[..., 1], "1", "rain cells that the storm moved along x"),
        "rain_cell_y_km": variable(_ONE, cell_km[0], "km", "step of the rain grid along y, here"),
        "rain_cell_x_km": variable(_ONE, cell_km[1], "km", "step of the rain grid along x, here"),
        "largest_peak": variable(_FITS[:2], largest, DISCHARGE, "largest of the pooled peaks"),
        "rain_limit": variable(
            _ONE,
            np.where(arrays["rain_m3_s"] > 0, arrays["rain_m3_s"], np.nan),
            DISCHARGE,
            "discharge if its heaviest step of rain fell everywhere, without loss or end",
        ),
        "neighbour_id": variable(_PAIRS, ids(neighbour), "1", "the neighbour's catchment, or -1"),
        "n_neighbours": variable(
            _FITS[:2], (neighbour != NONE).sum(2, np.int32), "1", "neighbours found"
        ),
        "downstream_id": variable(
            _ONE, ids(arrays["downstream"]), "1", "next catchment downstream, or -1"
        ),
        "area_km2": variable(_ONE, arrays["area_km2"], "km2", "area of the catchment"),
        "curve_number": variable(_ONE, arrays["curve_number"], "1", "mean curve number, class II"),
        "cut_by_edge": variable(
            _ONE, arrays["cut_by_edge"], "1", "whether it touches the DEM's edge"
        ),
    }
    for labelled in variables.values():
        labelled.attrs["grid_mapping"] = "crs"
    coords = outlet_variables(_ONE, arrays["outlet"]) | {
        "catchment": xr.Variable(
            _ONE, ids(first + np.arange(len(own))), {"long_name": "catchment id"}
        ),
        "neighbour": xr.Variable(
            "neighbour",
            np.arange(neighbour.shape[2], dtype=np.int32),
            {"long_name": "rank by similarity, from 0"},
        ),
    }
    return xr.Dataset(variables, coords)


def cell_sides_km(grid: Grid, lonlat: np.ndarray) -> np.ndarray:
    """On the ground, at these places: from one row to the next, and from one column to the next."""
    rows, cols = (
        np.clip(at.astype(int), 0, n - 2)
        for at, n in zip(grid.locate(*lonlat.T), grid.shape, strict=True)
    )
    here, *beside = (
        geocentric_m(*grid.lonlat(rows + down, cols + right))
        for down, right in ((0, 0), (1, 0), (0, 1))
    )
    return np.asarray(np.linalg.norm(np.array(beside) - here, axis=-1) / 1000)
