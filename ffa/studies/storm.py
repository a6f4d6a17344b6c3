"""The flood of one storm at one outlet: where it fell, and centred on each subbasin in turn."""

import re
from typing import Any

import cftime
import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.floods import Events
from ffa.hydro.losses import STATE_DAYS, Losses
from ffa.hydro.network import Network, from_arrays
from ffa.hydro.routing import bin_of, build_model, catchment_hydrographs
from ffa.hydro.transposition import footprint_boxes, shifts, storm_centre
from ffa.hydro.travel import BIN_S
from ffa.io.clock import EPOCH, Clock
from ffa.io.cubes import time_variable
from ffa.io.errors import InputError, collected_warnings, warn
from ffa.io.grid import Grid
from ffa.io.rain.chunks import ChunkPool, chunks_under
from ffa.io.rain.opening import open_record
from ffa.io.rain.record import Rain, Series, masked_message, to_mm
from ffa.studies.plans import Draft, Plan, cube_stage
from ffa.studies.runoff import lakes
from ffa.studies.runoff.feeding import lead_steps, run_events, slabs_spanned
from ffa.studies.runoff.outlets import Outlet, Place, check_outlet, delineate_outlet
from ffa.studies.runoff.settings import RunoffStudy
from ffa.studies.runoff.terrain import open_terrain
from ffa.studies.runoff.variables import outlet_variables, outline_variables
from ffa.studies.settings import Section
from ffa.studies.variables import (
    DISCHARGE,
    variable,
)
from ffa.studies.years import rain_input

LONGEST_DAYS = 62
CENTRE_WITHIN_KM = 100
_TIME = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:00)?Z?)?$"


class Subbasins(Section):
    """How the catchment is split."""

    subbasin_km2: float = Field(15, gt=0, description="The mean area of a subbasin.")


class Settings(RunoffStudy):
    """One storm over one catchment."""

    outlet: Outlet = Field(description="Where the flood is wanted.")
    catchments: Subbasins = Field(Subbasins(), description="How the catchment is split.")
    start: str | None = Field(
        None,
        pattern=_TIME,
        description="When the storm begins, in the rain's time zone. Earlier rain sets the soil's "
        "moisture. Left out, it is the record's start.",
        examples=["2021-07-12 06:00"],
    )
    end: str | None = Field(
        None,
        pattern=_TIME,
        description="When it ends; a date alone includes that day. Left out, it is the record's end.",
        examples=["2021-07-15"],
    )
    centre: Place | None = Field(
        None,
        description="The point of the storm that is moved onto each subbasin. Left out, it is the "
        f"wettest cell within {CENTRE_WITHIN_KM} km around which the rain is known.",
        examples=[{"lon": 6.8, "lat": 50.4}],
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        return given if given is None else str(given)


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    with collected_warnings() as warnings:
        rain = open_record(study.rain)
        terrain, inputs = open_terrain(study, rain, study.catchments.subbasin_km2)
        check_outlet(terrain, study.outlet, rain.label)
        losses = study.losses.in_steps(rain.clock.step_s)
        series, start, stop, lead = _storm_rain(study, rain, losses)
    if study.centre and not rain.grid.holds(np.array(study.centre.lon), np.array(study.centre.lat)):
        raise InputError(f"{rain.label}: the storm's centre lies outside the rain.\nMend  centre:.")
    inputs = {"rain": rain_input(rain)} | inputs
    place = {
        "terrain": terrain,
        "outlet": study.outlet,
        "subbasin_km2": study.catchments.subbasin_km2,
    }
    storm = {"series": series, "grid": rain.grid, "start": start, "stop": stop, "lead": lead}
    storm |= {
        "losses": losses,
        "centre": study.centre,
        "reach": round(CENTRE_WITHIN_KM * 1000 / terrain.rain_cell_m),
    }

    def results(done: Done) -> dict[str, Any]:
        return {
            "catchment": done["catchment"][0],
            "floods": done["floods"][0],
            "clock": rain.clock,
            "start": start,
        }

    cores = lakes.tile_cores(terrain)

    def outlet(done: Done) -> list[Unit]:
        return [Unit("outlet", place | {"lakes": lakes.found(done, terrain, cores)})]

    stages = [
        *lakes.stages(terrain, cores),
        Stage("catchment", delineate_outlet, outlet),
        Stage(
            "floods",
            simulate,
            lambda done: [Unit("all", storm | {"catchment": done["catchment"][0]})],
        ),
        cube_stage(study, inputs, warnings, draft, results),
    ]
    return Plan(inputs, stages, warnings)


def _storm_rain(study: Settings, rain: Rain, losses: Losses) -> tuple[Series, int, int, int]:
    """The storm's rain, its first step, the one after its last, and the known steps before it."""
    if len(rain.members) > 1:
        raise InputError(
            f"{rain.label}: it has {len(rain.members)} members.\nName the files of one."
        )
    (series,) = rain.members.values()
    first, last = rain.span
    start = _step_at(study.start, rain, 0) if study.start else first
    stop = _step_at(study.end, rain, 86400) if study.end else last
    if start >= stop or series.count_steps(start, stop) < stop - start:
        raise InputError(
            f"{rain.label}: it holds {series.count_steps(start, max(start, stop))} of the storm's "
            f"{max(stop - start, 0)} steps, and absent ones are not taken as dry. Its steps end "
            f"{rain.clock.label(first)} to {rain.clock.label(last - 1)}.\n"
            "Add the missing rain, or set  start:  and  end:  to a span without gaps."
        )
    if (stop - start) * rain.clock.step_s > LONGEST_DAYS * 86400:
        raise InputError(
            f"{rain.label}: {(stop - start) * rain.clock.step_s // 86400} days are more than one "
            f"storm, which may last {LONGEST_DAYS}.\nSet  start:  and  end:."
        )
    lead = min(lead_steps(losses), start - first)
    if lead < losses.state_steps and not losses.moisture_class:
        warn(
            f"{rain.label}: it begins under {STATE_DAYS} days before the storm, so the soil is taken "
            "to start dry. If it was wet, add earlier rain and set  start:,  or set "
            "losses: {moisture_class: 3}."
        )
    return series.during(start - lead, stop), start, stop, lead


def _step_at(text: str, rain: Rain, day_s: int) -> int:
    """The step whose start is nearest to a time. `day_s` is added to a date alone."""
    clock = rain.clock
    year, month, day, hour, minute = [*map(int, re.findall(r"\d+", text)), 0, 0][:5]
    try:
        moment = cftime.datetime(year, month, day, hour, minute, calendar=clock.calendar)
    except ValueError:
        raise InputError(
            f"{rain.label}: its calendar has no {text}.\nMend  start:  or  end:."
        ) from None
    seconds = int(cftime.date2num(moment, EPOCH, clock.calendar)) + day_s * (len(text) == 10)
    return int((seconds - clock.offset_s + clock.step_s // 2) // clock.step_s)


def simulate(
    catchment: Record,
    series: Series,
    grid: Grid,
    start: int,
    stop: int,
    lead: int,
    losses: Losses,
    centre: Place | None,
    reach: int,
) -> Outcome:
    """The hydrograph of each position."""
    network = from_arrays(catchment.load())
    whole = len(network.size) - 1
    if centre is None:
        middle = _find_centre(series.during(start, stop), network, reach)
    else:
        middle = np.array(grid.locate(np.array(centre.lon), np.array(centre.lat)))
    shift = np.concatenate([np.zeros((1, 2), np.int32), shifts(network.centroid, middle)])
    count, boxes = len(shift), footprint_boxes(network)
    events = Events(np.full(count, whole), shift, np.full(count, start), np.full(count, stop))
    reached = chunks_under(boxes[whole] + np.tile(shift, 2), series.shape)
    pool = ChunkPool(
        series, start - lead, stop, int(reached.sum()) * slabs_spanned(lead + stop - start)
    )
    n_bins = bin_of(stop, losses.step_s) - bin_of(start, losses.step_s)
    n_bins += catchment_hydrographs(network).lengths[whole] + 1
    floods, discharge = run_events(pool, build_model(network, losses), boxes, events, lead, n_bins)
    if pool.masked:
        warn(masked_message(pool.masked, losses.step_s))
    row, col = np.clip(middle.astype(int), 0, np.array(grid.shape) - 1)
    centre_lonlat = np.array(grid.lonlat(row, col), float)
    return Outcome(
        floods._asdict() | {"discharge": discharge, "shift": shift, "centre": centre_lonlat}
    )


def _find_centre(series: Series, network: Network, reach: int) -> np.ndarray:
    """Sum the storm up near the catchment."""
    box = footprint_boxes(network)[-1]
    margin = reach + int((box[2:] - box[:2]).max())
    low, high = np.maximum(box[:2] - margin, 0), np.minimum(box[2:] + margin + 1, series.shape)
    rows, cols = map(slice, low.tolist(), high.tolist())
    total_mm = np.zeros(high - low)
    for piece in series.pieces:
        for _, values, _ in series.read(piece, rows, cols):
            total_mm += to_mm(values, piece.scale_mm).sum(axis=0)
    return storm_centre(network, total_mm, low, reach)


def draft(catchment: Record, floods: Record, clock: Clock, start: int) -> Draft:
    """The cube."""
    network, arrays = from_arrays(catchment.load()), floods.load()
    whole, by_position = len(network.size) - 1, ("position",)
    peak, discharge = arrays["peak_m3_s"], arrays["discharge"]
    ends_s = (
        clock.offset_s + (bin_of(start, clock.step_s) + 1 + np.arange(discharge.shape[1])) * BIN_S
    )
    peak_s = clock.offset_s + (arrays["peak_bin"] + 1) * BIN_S
    outlines = outline_variables((), network.outline.take(np.array([whole])))
    coords = outlet_variables((), network.outlet[whole]) | {
        "position": variable(
            by_position,
            np.arange(len(peak), dtype=np.int32),
            "1",
            "0 in place, then centred on each subbasin",
        ),
        "time": xr.Variable(
            "time",
            ends_s,
            {"long_name": "end of the 15 minutes", "units": EPOCH, "calendar": clock.calendar},
        ),
        "crs": outlines.pop("crs"),
    }
    variables = {
        "discharge": variable(
            ("position", "time"), discharge, DISCHARGE, "discharge at the outlet"
        ),
        "peak": variable(by_position, peak, DISCHARGE, "largest discharge"),
        "peak_time": time_variable(
            by_position, peak_s, peak > 0, clock.calendar, "time of the peak"
        ),
        "rain_depth": variable(by_position, arrays["rain_mm"], "mm", "mean rain on the catchment"),
        "runoff_depth": variable(by_position, arrays["runoff_mm"], "mm", "rain that ran off"),
        "shift_y": variable(
            by_position, -arrays["shift"][:, 0], "1", "rain cells that the storm moved along y"
        ),
        "shift_x": variable(
            by_position, -arrays["shift"][:, 1], "1", "rain cells that the storm moved along x"
        ),
        "centre_lon": variable(
            (), arrays["centre"][0], "degrees_east", "longitude of the storm's centre"
        ),
        "centre_lat": variable(
            (), arrays["centre"][1], "degrees_north", "latitude of the storm's centre"
        ),
        "area_km2": variable((), network.catchment_km2()[whole], "km2", "area of the catchment"),
        "curve_number": variable(
            (),
            network.catchment_mean(network.curve_number)[whole],
            "1",
            "mean curve number, class II",
        ),
        "cut_by_edge": variable(
            (), network.cut_by_edge()[whole], "1", "whether it touches the DEM's edge"
        ),
    }
    warnings = catchment.summary()["warnings"] + floods.summary()["warnings"]
    return Draft(
        [xr.Dataset(variables, coords)],
        "position",
        len(network.size) + 1,
        xr.Dataset(outlines),
        warnings,
    )
