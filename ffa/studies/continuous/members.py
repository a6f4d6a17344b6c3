"""Scenarios from a gridded climate ensemble: each member's mean over the catchment."""

from dataclasses import dataclass

import numpy as np
import shapely

from ffa.hydro.weather.series import CALENDARS, DAY_S, Weather
from ffa.io.errors import InputError, warn
from ffa.io.files import digest
from ffa.io.polygons import read_outline
from ffa.io.rain.opening import open_record
from ffa.io.rain.record import Rain, Series
from ffa.io.tables.names import fold, listed
from ffa.studies.continuous.forcing import check_air, check_mean_rain
from ffa.studies.continuous.settings import Members
from ffa.studies.plans import Input
from ffa.studies.years import rain_input

_SAMPLES_A_SIDE = 300
_BATCH_VALUES = 2**23
_ZERO_C = {"k": 273.15, "kelvin": 273.15, "degk": 273.15} | dict.fromkeys(
    ("c", "degc", "deg_c", "celsius", "degree_c", "degrees_c", "degree_celsius", "degrees_celsius"),
    0.0,
)


@dataclass(frozen=True)
class Field:
    """One member's values of one quantity, and the catchment's share in each cell under it."""

    series: Series
    rows: np.ndarray
    cols: np.ndarray
    shares: np.ndarray

    @property
    def span(self) -> tuple[int, int]:
        """The first step, and the one after the last."""
        return self.series.pieces[0].start, self.series.pieces[-1].stop

    def describe(self, index: int) -> str:
        """Names a step, counted from the first."""
        step = self.span[0] + index
        (piece,) = self.series.during(step, step + 1).pieces
        return f"{piece.frames.path}: the step that ends at {self.series.clock.label(step)}"

    def means(self) -> np.ndarray:
        """For each step."""
        (start, stop), top, left = self.span, self.rows.min(), self.cols.min()
        rows, cols = slice(top, self.rows.max() + 1), slice(left, self.cols.max() + 1)
        batch = max(1, _BATCH_VALUES // ((rows.stop - top) * (cols.stop - left)))
        boxes = (
            self.series.read_mm(low, min(low + batch, stop), rows, cols, "f8")[0]
            for low in range(start, stop, batch)
        )
        means = np.concatenate(
            [box[:, self.rows - top, self.cols - left] @ self.shares for box in boxes]
        )
        if (missing := np.isnan(means)).any():
            raise InputError(
                f"{self.describe(int(missing.argmax()))} has missing or impossible values in the "
                f"catchment ({missing.sum():,} such step(s)).\nFill them: ffa fills nothing in."
            )
        return means


@dataclass(frozen=True)
class Member:
    """One scenario."""

    name: str
    rain: Field
    air: Field | None
    zero_c: float

    @property
    def steps(self) -> tuple[str, int, int, int]:
        """The calendar, the step, and the span. A step belongs to the day of its middle."""
        clock, (start, stop) = self.rain.series.clock, self.rain.span
        shift = (clock.offset_s + clock.step_s // 2) // clock.step_s
        return clock.calendar, clock.step_s, start + shift, stop + shift

    def air_steps(self, air: Field) -> np.ndarray:
        """For each step of rain, the temperature's step that holds its middle."""
        clock, other = self.rain.series.clock, air.series.clock
        middle_s = clock.begin_s(np.arange(*self.rain.span)) + clock.step_s // 2
        return (middle_s - other.offset_s) // other.step_s - air.span[0]

    def weather(self) -> Weather:
        """Read from the files."""
        rain_mm = self.rain.means()
        air_c = np.zeros(len(rain_mm))
        if (air := self.air) is not None:
            air_c = air.means() - self.zero_c
            check_air(air_c, air.describe)
            air_c = air_c.take(self.air_steps(air), mode="clip")
        weather = Weather(*self.steps[:3], rain_mm, air_c, np.zeros(len(rain_mm)))
        check_mean_rain(weather, self.rain.series.pieces[0].frames.path)
        return weather


def open_members(
    source: Members, columns: tuple[str, ...], area_km2: float
) -> tuple[list[Member], dict[str, Input]]:
    """Check the files' headers. `columns` are the quantities that the study needs."""
    rain = open_record(source.rain)
    if "pet_mm" in columns or ("t_c" in columns and source.temperature is None):
        raise InputError(
            f"{rain.label}: rain alone does not drive HBV.\nSet  latitude:  or  evaporation:,  and "
            "give  scenarios: {temperature: ...}  wherever the forcing needs t_c."
        )
    if rain.clock.calendar not in CALENDARS or DAY_S % rain.clock.step_s:
        raise InputError(
            f"{rain.label}: its calendar is {rain.clock.calendar}, with steps of {rain.clock.step_s} s.\n"
            f"Use one of {', '.join(CALENDARS)}, and steps that divide a day."
        )
    points, outline = _sample_outline(source, area_km2)
    inputs = {"scenarios": rain_input(rain), "outline": outline}
    rains = _fields(rain, points, source.outline.label)
    if source.temperature is None or "t_c" not in columns:
        return [Member(name or "1", field, None, 0) for name, field in rains.items()], inputs
    air = open_record(source.temperature)
    zero_c = _ZERO_C.get(fold(air.given_units[0]))
    if zero_c is None:
        raise InputError(
            f"{air.label}: its units are '{air.given_units[0]}', which is no temperature.\nState "
            "them or the variable, as in  temperature: {path: ..., variable: tas, units: K}."
        )
    airs = _fields(air, points, source.outline.label)
    if absent := [name for name in rains if name not in airs]:
        raise InputError(
            f"{air.label}: has the members {listed(list(airs))}, but not {listed(absent)}.\n"
            "Name those of rain and temperature alike, as in  path: {r1: a.nc, r2: b.nc}."
        )
    members = [Member(name or "1", field, airs[name], zero_c) for name, field in rains.items()]
    for member, name in zip(members, rains, strict=True):
        _check_cover(member, airs[name], air.label)
    return members, inputs | {"temperature": rain_input(air)}


def _sample_outline(source: Members, area_km2: float) -> tuple[np.ndarray, Input]:
    """The longitudes and latitudes of points spread evenly over the catchment."""
    from pyproj import Geod

    files = source.outline.files()
    outline = shapely.union_all([read_outline(file, source.outline.crs) for file in files])
    own_km2 = (
        sum(
            abs(Geod(ellps="WGS84").geometry_area_perimeter(p)[0])
            for p in shapely.get_parts(outline)
        )
        / 1e6
    )
    if not 0.8 < own_km2 / area_km2 < 1.25:
        warn(f"{source.outline.label}: it covers {own_km2:,.1f} km², but area_km2 is {area_km2:g}.")
    west, south, east, north = outline.bounds
    middles = (np.arange(_SAMPLES_A_SIDE) + 0.5) / _SAMPLES_A_SIDE
    points = np.array(
        np.meshgrid(west + (east - west) * middles, south + (north - south) * middles)
    )
    found = Input(
        f"{source.outline.label}: {own_km2:,.1f} km²", digest(outline.wkb_hex), files[0].path
    )
    return points[:, shapely.contains_xy(outline, *points)], found


def _fields(record: Rain, points: np.ndarray, outline: str) -> dict[str, Field]:
    lon, lat = points
    if not len(lon) or not record.grid.holds(lon, lat).all():
        raise InputError(
            f"{record.label}: its grid ({record.grid.describe()}) does not cover {outline}.\n"
            "Check the outline and its CRS."
        )
    located = np.array(record.grid.locate(lon, lat)).astype(int)
    cells, index = np.unique(
        np.ravel_multi_index(located, record.grid.shape, "clip"), return_inverse=True
    )
    shares = np.bincount(index, np.cos(np.radians(lat)))
    rows, cols = np.unravel_index(cells, record.grid.shape)
    for series in record.members.values():
        for before, piece in zip(series.pieces, series.pieces[1:], strict=False):
            if piece.start > before.stop:
                raise InputError(
                    f"{piece.frames.path}: {piece.start - before.stop:,} step(s) are missing after "
                    f"{series.clock.label(before.stop - 1)}.\nAdd them: ffa fills nothing in."
                )
    return {n: Field(s, rows, cols, shares / shares.sum()) for n, s in record.members.items()}


def _check_cover(member: Member, air: Field, label: str) -> None:
    """Temperature is often stamped at instants, so it may fall short by a step at either end."""
    clock, (start, stop) = air.series.clock, air.span
    first, last = member.air_steps(air)[[0, -1]]
    rain = member.rain.series.clock
    if (
        clock.calendar != rain.calendar
        or clock.step_s < rain.step_s
        or first < -1
        or last > stop - start
    ):
        raise InputError(
            f"{label}: member '{member.name}' runs from {clock.label(start)} to {clock.label(stop - 1)} "
            f"in the {clock.calendar} calendar.\nGive temperature for the whole span of the rain, in "
            "its calendar, at its step or a longer one."
        )
