"""Reads weather and flow from tables, and refuses what would give a wrong flood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ffa.hydro.weather.series import DAY_S, NO_LEAP, REAL, Weather, dates_of
from ffa.io.clock import duration_label
from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.rain.record import most_rain_mm
from ffa.io.sources import TableSource
from ffa.io.tables import Cells, read_cells
from ffa.io.tables.dating import find_dating, read_dating, without_summaries
from ffa.io.tables.names import listed
from ffa.io.tables.records import group_rows, site_names
from ffa.io.tables.sources import Source

_AIR_C = (-90, 60)
MOST_PET_MM_DAY = 25
_MOST_MEAN_RAIN_MM_DAY = 40  # the wettest places on Earth get about 33
_DEW_MM_DAY = 1
_NO_GAPS = "HBV needs every step, and ffa fills nothing in. Fill the gap, or cut the table there."
_MENDS = {
    "p_mm": "The flow is q_mm or q_m3s.",
    "t_c": "Where it never snows, set  snow: false  and do without t_c.",
    "pet_mm": "Without pet_mm, set  latitude:  to derive it from temperature, or  evaporation:  to "
    "a table of monthly means.",
}


@dataclass(frozen=True)
class Observed:
    """The record."""

    weather: Weather
    flow_mm: np.ndarray
    """NaN where it was not observed."""
    first_s: int
    """The first row's time, in seconds since 1970."""


@dataclass(frozen=True)
class _Rows:
    """A series' values by our column names."""

    times_s: np.ndarray
    values: dict[str, np.ndarray]
    where: Callable[[int], str]
    """Names a row by its file and line."""


def read_record(source: TableSource, columns: tuple[str, ...], area_km2: float) -> Observed:
    """One series, which may span files. It must have the `columns`."""
    parts = [_rows(_cells(file, source), columns, with_flow=True) for file in source.files()]
    ends = np.cumsum([len(part.times_s) for part in parts])

    def where(row: int) -> str:
        at = int(np.searchsorted(ends, row, "right"))
        return parts[at].where(row - ends[at] + len(parts[at].times_s))

    values = {name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values}
    rows = _in_order(_Rows(np.concatenate([part.times_s for part in parts]), values, where))
    weather, flow_mm = _weather(rows, REAL, source.label), rows.values["q_mm"]
    flow_mm = np.where(
        np.isnan(flow_mm), rows.values["q_m3s"] / to_m3s(area_km2, weather.step_s), flow_mm
    )
    _check_runoff(weather, flow_mm, source.label)
    return Observed(weather, flow_mm, int(rows.times_s[0]))


def read_scenarios(file: File, source: TableSource, columns: tuple[str, ...]) -> dict[str, Weather]:
    """The scenarios in one file, by name. Without a column of names, it is one named by its stem."""
    cells = _cells(file, source)
    column = cells.find("scenario", "member", "realization", "realisation")
    named = [(Source(file.path, "").stem, np.arange(len(cells)))]
    if column is not None:
        named = list(group_rows(site_names(cells, column)))
    whole, scenarios = _rows(cells, columns, with_flow=False), {}
    for name, which in named:
        rows, calendar = _without_leap_days(_in_order(_taken(whole, which)), file.path)
        scenarios[name] = _weather(rows, calendar, f"{file.path}, scenario '{name}'")
    return scenarios


def to_m3s(area_km2: float, step_s: int) -> float:
    """The discharge of 1 mm in a step."""
    return area_km2 * 1000 / step_s


def check_mean_rain(weather: Weather, label: str) -> None:
    """Refuse rates that were given as depths."""
    mean_mm = weather.rain_mm.mean() * weather.steps_a_day
    if mean_mm > _MOST_MEAN_RAIN_MM_DAY:
        raise InputError(
            f"{label}: its precipitation comes to {365 * mean_mm:,.0f} mm a year, more than anywhere "
            f"on Earth.\nGive it in mm per step of {duration_label(weather.step_s)}."
        )


def check_air(air_c: np.ndarray, describe: Callable[[int], str]) -> None:
    """Refuse temperatures that cannot be in degrees Celsius."""
    if (wrong := (air_c < _AIR_C[0]) | (air_c > _AIR_C[1])).any():
        first = int(wrong.argmax())
        likely = "kelvin: subtract 273.15" if air_c[first] > 170 else "other units, or is a code"
        raise InputError(
            f"{describe(first)} is no air temperature in °C ({wrong.sum():,} such value(s)).\n"
            f"It seems to be in {likely}."
        )


def gapless(cells: Cells, name: str) -> np.ndarray:
    """A column that must have every value."""
    values = cells.numbers(name)
    if (missing := np.isnan(values)).any():
        raise InputError(
            f"{cells.describer(name)(int(missing.argmax()))} is a gap ({missing.sum():,} such "
            f"cell(s)).\n{_NO_GAPS}"
        )
    return values


def _cells(file: File, source: TableSource) -> Cells:
    if source.units:
        raise InputError(
            f"{file.path}:  units:  cannot stand for all its columns, whose names give their units.\n"
            "Leave it out, and give mm per step, °C, and m3/s."
        )
    known = ("time", "year", "month", "day", "hour", "minute", "doy", "scenario", "q_mm", "q_m3s")
    if unknown := [name for name in source.columns if name not in (*known, *_MENDS)]:
        raise InputError(
            f"{file.path}:  columns:  maps {listed(unknown)}, which ffa does not read.\n"
            f"Our names come first, and are {', '.join((*_MENDS, *known))}."
        )
    cells = read_cells(file, source.options())
    return without_summaries(cells, find_dating(cells))


def _rows(cells: Cells, columns: tuple[str, ...], *, with_flow: bool) -> _Rows:
    found = {ours: cells.find(ours) for ours in columns}
    if absent := [ours for ours, name in found.items() if name is None]:
        mapping = ", ".join(f"{ours}: NAME" for ours in absent)
        raise InputError(
            f"{cells.path}: has no column {listed(absent)}, only {listed(cells.header)}.\nIf it has "
            f"them in mm per step and °C, name them:  {{path: ..., columns: {{{mapping}}}}}. "
            + " ".join(_MENDS[ours] for ours in absent)
        )
    if "pet_mm" not in columns and cells.find("pet_mm"):
        warn(f"{cells.path}: pet_mm is not used, since the study derives the evaporation.")
    times, _ = read_dating(cells, find_dating(cells), np.zeros(len(cells), np.int64))
    if times is None:
        raise InputError(f"{cells.path}: its rows have years, but no dates.\nAdd a column 'time'.")
    values = {ours: gapless(cells, str(name)) for ours, name in found.items()}
    if "t_c" in values:
        check_air(values["t_c"], cells.describer(str(found["t_c"])))
    if with_flow:
        values |= _flows(cells, set(found.values()))
    return _Rows(times.view(np.int64), values, lambda row: f"{cells.path}, line {cells.lines[row]}")


def _flows(cells: Cells, used: set[str | None]) -> dict[str, np.ndarray]:
    flows = {ours: np.full(len(cells), np.nan) for ours in ("q_mm", "q_m3s")}
    named = {ours: name for ours in flows if (name := cells.find(ours)) is not None}
    if len(named) > 1:
        ours = "q_m3s" if "q_m3s" in cells.options.columns else "q_mm"
        warn(f"{cells.path}: has both q_mm and q_m3s; '{named[ours]}' is used.")
        named = {ours: named[ours]}
    for ours, name in named.items():
        flows[ours] = cells.numbers(name)
        if (negative := flows[ours] < 0).any():
            raise InputError(
                f"{cells.describer(name)(int(negative.argmax()))} is a flow below zero "
                f"({negative.sum():,} such cell(s)).\nLeave the cell empty if the flow is missing."
            )
    unitless = [cells.named(name) for name in ("q", "qobs", "flow", "discharge")]
    if not named and (name := next((x for x in unitless if x and x not in used), None)):
        warn(
            f"{cells.path}: '{name}' is not used, since its units are not known. Name it with  "
            f"columns: {{q_mm: {name}}}  or  columns: {{q_m3s: {name}}}."
        )
    return flows


def _taken(rows: _Rows, which: np.ndarray) -> _Rows:
    values = {name: column[which] for name, column in rows.values.items()}
    return _Rows(rows.times_s[which], values, lambda row: rows.where(which[row]))


def _in_order(rows: _Rows) -> _Rows:
    is_sorted = (np.diff(rows.times_s) >= 0).all()
    return rows if is_sorted else _taken(rows, np.argsort(rows.times_s, kind="stable"))


def _without_leap_days(rows: _Rows, path: str) -> tuple[_Rows, str]:
    """In a calendar of 365 days, if the rows pass over every 29 February that they meet."""
    days, clock_s = np.divmod(rows.times_s, DAY_S)
    span = dates_of(np.arange(days[0], days[-1] + 1), REAL)
    is_leap_day = (span.month == 1) & (span.day == 28)
    if not is_leap_day.any() or is_leap_day[days - days[0]].any():
        return rows, REAL
    warn(f"{path}: 29 February is left out, so its years are taken to have 365 days.")
    days = ((span.year - 1970) * 365 + span.day_of_year)[days - days[0]]
    return _Rows(days * DAY_S + clock_s, rows.values, rows.where), NO_LEAP


def _weather(rows: _Rows, calendar: str, label: str) -> Weather:
    step_s = _step_s(rows, label)
    blank, per_day = np.zeros(len(rows.times_s)), DAY_S // step_s
    rain_mm, air_c, pet_mm = (rows.values.get(name, blank) for name in ("p_mm", "t_c", "pet_mm"))
    step = duration_label(step_s)
    for name, values, least, most in (
        ("p_mm", rain_mm, 0, most_rain_mm(step_s)),
        ("pet_mm", pet_mm, -_DEW_MM_DAY, MOST_PET_MM_DAY / min(per_day, 8)),
    ):
        if (wrong := (values < least) | (values > most)).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{rows.where(row)}: {name} is {values[row]:g}, which is impossible in {step} "
                f"({wrong.sum():,} such row(s)).\nGive it in mm per step, from 0 to {most:.3g}."
            )
    if pet_mm.mean() * per_day > MOST_PET_MM_DAY / 2:
        raise InputError(
            f"{label}: pet_mm comes to {365 * pet_mm.mean() * per_day:,.0f} mm a year.\n"
            f"Give it in mm per step of {step}."
        )
    if (dew := pet_mm < 0).any():
        warn(
            f"{rows.where(int(dew.argmax()))}: pet_mm is below zero; {dew.sum():,} such row(s) count as 0."
        )
    start = int(rows.times_s[0]) // step_s
    weather = Weather(calendar, step_s, start, rain_mm, air_c, np.maximum(pet_mm, 0))
    check_mean_rain(weather, label)
    return weather


def _step_s(rows: _Rows, label: str) -> int:
    gaps_s = np.diff(rows.times_s)
    if not gaps_s.all():
        row = int(gaps_s.argmin())
        raise InputError(
            f"{rows.where(row + 1)}: its time repeats that of {rows.where(row)}.\nGive each step "
            "once, without summer time. Several scenarios in one table need a column 'scenario'."
        )
    spacings_s, counts = np.unique(gaps_s, return_counts=True)
    if not len(counts) or DAY_S % (step_s := int(spacings_s[counts.argmax()])):
        step = f"a step of {duration_label(step_s)}" if len(counts) else "one row"
        raise InputError(
            f"{label}: has {step}.\nGive a row for each day, or each equal part of one."
        )
    if (uneven := gaps_s != step_s).any():
        row = int(uneven.argmax())
        raise InputError(
            f"{rows.where(row + 1)}: it comes {duration_label(int(gaps_s[row]))} after the row before, "
            f"but the step is {duration_label(step_s)} ({uneven.sum():,} such gap(s)).\n{_NO_GAPS}"
        )
    return step_s


def _check_runoff(weather: Weather, flow_mm: np.ndarray, label: str) -> None:
    known = ~np.isnan(flow_mm)
    if known.sum() < 365 * weather.steps_a_day or not weather.rain_mm.any():
        return
    ratio = flow_mm[known].mean() / weather.rain_mm.mean()
    if not 0.01 < ratio < 1.3:
        warn(
            f"{label}: the observed flow is {ratio:.2g} times the precipitation. Check  area_km2:  "
            "and the units of both."
        )
