"""A cube's design values as a table, with a row for each place, choice and return period."""

import csv
import json
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np
import xarray as xr

from ffa.io.printing import csv_cell, finite
from ffa.report.places import Places

LEVELS = ("return_level", "return_level_lower", "return_level_upper")
VERDICTS = ("status", "flags", "wild", "plausible", "cut_by_edge")
_DETAILS = (
    *("peak_time", "rain_depth", "runoff_depth", "shift_x", "shift_y"),
    *("mean_annual_flood", "mean_annual_flood_lower", "mean_annual_flood_upper"),
    *("area_km2", "gauge_distance_km", "n_years", "location", "scale", "shape", "storms_per_year"),
)
_COORDINATES = ("lon", "lat", "x", "y")


@dataclass(frozen=True)
class Table:
    """Columns that each hold a value once, however many rows repeat it."""

    columns: dict[str, xr.Variable]
    sizes: dict[Hashable, int]
    """The rows run through these, the last fastest."""

    def spread(self, convert: Callable[[str, Any], Any]) -> list[np.ndarray]:
        """Each column in full, after `convert(name, value)`."""
        found = []
        for name, column in self.columns.items():
            values = (convert(name, value) for value in column.values.ravel().tolist())
            cells = np.fromiter(values, object, column.size).reshape(column.shape)
            found.append(xr.Variable(column.dims, cells).set_dims(self.sizes).values.ravel())
        return found

    def write_csv(self, stream: TextIO, header: bool = True) -> None:
        """Text that a spreadsheet would run gets a leading mark."""
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([self.columns] if header else [])
        cells = self.spread(lambda name, value: csv_cell(value, 9 if name in _COORDINATES else 7))
        writer.writerows(zip(*cells, strict=True))

    def write_json(self, stream: TextIO) -> None:
        """An object for each row."""
        rows = zip(*self.spread(lambda _, value: finite(value)), strict=True)
        objects = [dict(zip(self.columns, row, strict=True)) for row in rows]
        print(json.dumps(objects, indent=2, ensure_ascii=False), file=stream)


def design_table(places: Places, distance_km: float | None = None) -> Table:
    """Where, which result, its numbers and their units, what speaks against them, and details."""
    cube, values = places.cube, places.values
    periods = [dim for dim in values.dims if dim == "return_period"]
    sizes: dict[Hashable, int] = {
        dim: cube.sizes[dim] for dim in (*places.dims, *places.choices, *periods)
    }

    def present(*names: Hashable) -> Iterator[tuple[str, xr.Variable]]:
        for name in map(str, names):
            if name in cube.variables and set(cube.variables[name].dims) <= set(sizes):
                yield column_name(name), _readable(cube.variables[name])

    columns = dict(present(*places.dims, "lon", "lat"))
    if distance_km is not None:
        columns["distance_km"] = xr.Variable((), round(distance_km, 3))
    columns |= present(*places.choices, *periods, values.name, *LEVELS)
    columns["units"] = xr.Variable((), values.attrs.get("units", ""))
    return Table(columns | dict(present(*VERDICTS, *_DETAILS)), sizes)


def column_name(name: str) -> str:
    """A table has no attributes to give a duration's unit."""
    return "duration_h" if name == "duration" else name


def named_codes(attrs: Mapping[Hashable, Any], codes: np.ndarray) -> np.ndarray:
    """By CF's attributes: the name of each status, or the list of each bit mask's flags."""
    names, (distinct, index) = attrs["flag_meanings"].split(), np.unique(codes, return_inverse=True)
    meanings: Sequence[Any]
    if "flag_masks" in attrs:
        masks = list(zip(names, np.atleast_1d(attrs["flag_masks"]).tolist(), strict=True))
        meanings = [[name for name, mask in masks if code & mask] for code in distinct.tolist()]
    else:
        by_code = dict(zip(np.atleast_1d(attrs["flag_values"]).tolist(), names, strict=True))
        meanings = [by_code[code] for code in distinct.tolist()]
    return np.fromiter(meanings, object, len(meanings))[index.ravel()].reshape(codes.shape)


def time_texts(times: np.ndarray) -> np.ndarray:
    """ISO 8601 to the minute, in any calendar; None where there is no time."""
    texts = times.astype("datetime64[s]").astype(str) if times.dtype.kind == "M" else times
    cut = (None if text in ("", "NaT") else text[:-3] for text in texts.ravel().tolist())
    return np.fromiter(cut, object, times.size).reshape(times.shape)


def _readable(variable: xr.Variable) -> xr.Variable:
    values = variable.values
    if "flag_meanings" in variable.attrs:
        values = named_codes(variable.attrs, values)
    elif values.dtype.kind == "M" or "ISO 8601" in variable.attrs.get("comment", ""):
        values = time_texts(values)
    elif variable.dims == ("return_period",) and (values % 1 == 0).all():
        values = values.astype(np.int64)
    return xr.Variable(variable.dims, values)
