"""Grids of annual maxima in NetCDF or Zarr: a map for each year, and for each member."""

from dataclasses import dataclass

import cftime
import numpy as np
import xarray as xr

from ffa.io import cf
from ffa.io.clock import EPOCH, decode_times
from ffa.io.datasets import check_complete, open_dataset
from ffa.io.errors import InputError
from ffa.io.files import digest
from ffa.io.grid import Grid
from ffa.io.rain.netcdf import DatasetFrames, members_of
from ffa.io.rain.opening import check_grid
from ffa.io.sources import RainSource


@dataclass(frozen=True)
class AnnualGrids:
    """Which file holds which years. It holds no values itself."""

    grid: Grid
    units: str | None
    parts: tuple[tuple[DatasetFrames, str, tuple[int, ...]], ...]
    """Maps, their member, and their years."""

    @property
    def fingerprint(self) -> str:
        """Changes with any file."""
        return digest(*(f"{frames.fingerprint} {member}" for frames, member, _ in self.parts))

    @property
    def years(self) -> list[tuple[str, int]]:
        """Each member and year, in order."""
        members = list(dict.fromkeys(member for _, member, _ in self.parts))
        found = [(member, year) for _, member, years in self.parts for year in years]
        return sorted(found, key=lambda entry: (members.index(entry[0]), entry[1]))

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """A window as `[year, row, col]`, with NaN where missing."""
        place = {entry: at for at, entry in enumerate(self.years)}
        values = np.empty((len(place), rows.stop - rows.start, cols.stop - cols.start))
        for frames, member, years in self.parts:
            for offset, maps in frames.read(0, len(years), rows, cols):
                values[[place[member, year] for year in years[offset : offset + len(maps)]]] = maps
        return values


def open_annual_grids(source: RainSource) -> AnnualGrids:
    """Look at every file's header."""
    parts, first, seen = [], None, dict[tuple[str, int], str]()
    for named, files in source.files_by_member().items():
        for file in files:
            file = file.fingerprinted(source.version)
            with open_dataset(file, mask_and_scale=False) as dataset:
                check_complete(file, dataset)
                field = cf.choose_variable(dataset, source.variable, 3, file.path)
                dim, years = _years(field, file.path)
                grid, placing = cf.read_grid(dataset, field, source.crs, file.path)
                known = (dim, cf.find_dim(field, "E"), placing.y_dim, placing.x_dim)
                others = cf.single_dims(field, known, file.path)
                members = members_of(dataset, field, file)
            units = source.units or field.attrs.get("units")
            first = first or (grid, units, file.path)
            check_grid(grid, file.path, first[0], first[2])
            if units != first[1]:
                raise InputError(
                    f"{file.path}: its units are '{units}', but those of {first[2]} are "
                    f"'{first[1]}'.\nConvert one of them."
                )
            for member, selection in members:
                frames = DatasetFrames(
                    file, str(field.name), dim, others | selection, placing, "f8"
                )
                parts.append((frames, named or member, years))
                _check_once(seen, named or member, years, file.path)
    assert first is not None
    return AnnualGrids(first[0], first[1], tuple(parts))


def _check_once(
    seen: dict[tuple[str, int], str], member: str, years: tuple[int, ...], path: str
) -> None:
    for year in years:
        if (member, year) in seen:
            raise InputError(
                f"{path}: the year {year} has a second map; the first is in {seen[member, year]}.\n"
                "Maxima have one map a year. Give a series as  series:,  and one duration at a time."
            )
        seen[member, year] = path


def _years(field: xr.DataArray, path: str) -> tuple[str, tuple[int, ...]]:
    dim = next((str(d) for d in field.dims if str(d).lower() in ("year", "years")), None)
    dim = dim or cf.find_dim(field, "T")
    if dim is None or dim not in field.coords:
        raise InputError(
            f"{path}: '{field.name}' has no years.\nGive it a coordinate 'year' or 'time'."
        )
    values, attrs = field[dim].to_numpy(), field[dim].attrs
    if " since " not in str(attrs.get("units")):
        return dim, tuple(int(year) for year in values)
    seconds, calendar = decode_times(
        values, attrs["units"], attrs.get("calendar", "standard"), path
    )
    return dim, tuple(date.year for date in cftime.num2date(seconds, EPOCH, calendar))
