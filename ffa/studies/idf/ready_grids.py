"""Maxima by duration from a grid file for each."""

from dataclasses import dataclass

import numpy as np

from ffa.io.annual_grids import AnnualGrids, open_annual_grids
from ffa.io.errors import InputError, warn
from ffa.io.files import digest
from ffa.io.rain.opening import check_grid
from ffa.io.units import parse_duration_s
from ffa.studies.idf.blocks import Maxima
from ffa.studies.idf.durations import check_units, stated_units, to_mm_h, with_further
from ffa.studies.idf.settings import Settings
from ffa.studies.plans import Input

_CHECKED_VALUES = 2**20


@dataclass(frozen=True)
class ReadyGrids:
    """See `Grids`."""

    parts: tuple[tuple[AnnualGrids, float] | None, ...]
    """For each duration that has maxima, its files and what turns them into mm/h."""
    years: list[tuple[str, int]]

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """See `Grids`."""
        place = {entry: at for at, entry in enumerate(self.years)}
        shape = (rows.stop - rows.start, cols.stop - cols.start, len(self.parts), len(place))
        values = np.full(shape, np.nan)
        for duration, part in enumerate(self.parts):
            if part is not None:
                maps = np.moveaxis(part[0].read(rows, cols), 0, -1)
                values[:, :, duration, [place[entry] for entry in part[0].years]] = maps * part[1]
        return values


def open_ready_grids(study: Settings) -> Maxima:
    """Check the headers, and the units against some rows."""
    source, parts = study.source, dict[float, tuple[AnnualGrids, float]]()
    example = "as in  path: {30min: a.nc, 1h: b.nc, 1d: c.nc}."
    if not isinstance(source.path, dict):
        raise InputError(
            f"{source.label}: grids of maxima need their durations.\nName them, {example}"
        )
    for name, paths in source.path.items():
        hours = (parse_duration_s(name) or 0) / 3600
        if not hours or hours in parts:
            cause = "names a duration for the second time" if hours else "is no duration"
            raise InputError(f"{paths[0]}: '{name}' {cause}.\nName each once, {example}")
        grids = open_annual_grids(source.model_copy(update={"path": paths}))
        parts[hours] = grids, to_mm_h(stated_units(grids.units, paths[0], "maxima"), hours)
        first = next(iter(parts.values()))[0]
        check_grid(grids.grid, paths[0], first.grid, first.parts[0][0].path)
        if grids.years != first.years:
            warn(
                f"{paths[0]}: its years are not those of {first.parts[0][0].path}; the others are missing."
            )
    years = list(dict.fromkeys(entry for grids, _ in parts.values() for entry in grids.years))
    members = list(dict.fromkeys(member for member, _ in years))
    years.sort(key=lambda entry: (members.index(entry[0]), entry[1]))
    path = first.parts[0][0].path
    if len(years) < study.min_years:
        raise InputError(
            f"{path}: too few years. It has {len(years)}, and a fit needs {study.min_years}.\n"
            "Add years, or lower  min_years:."
        )
    durations_h = with_further(list(parts), study)
    ready = ReadyGrids(tuple(parts.get(hours) for hours in durations_h), years)

    n_rows, n_cols = first.grid.shape
    half = min(n_rows // 2, _CHECKED_VALUES // (2 * n_cols * len(durations_h) * len(years)))
    middle = ready.read(
        slice(n_rows // 2 - half, min(n_rows // 2 + half + 1, n_rows)), slice(0, n_cols)
    )
    check_units(middle.reshape(-1, *middle.shape[2:]), durations_h, path)
    description = f"{path} ({len(parts)} durations): {first.grid.describe()}; {len(years)} years"
    fingerprint = digest(*(f"{hours} {grids.fingerprint}" for hours, (grids, _) in parts.items()))
    inputs = {"maxima": Input(description, fingerprint, path)}
    return Maxima(durations_h, len(parts), years, first.grid, inputs, [], lambda *_: ready)
