"""Rain in NetCDF and Zarr datasets."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ffa.io import cf
from ffa.io.clock import decode_times
from ffa.io.datasets import check_complete, note_absent_chunks, open_dataset
from ffa.io.errors import InputError
from ffa.io.files import File, digest
from ffa.io.rain.record import NO_MEMBER, PACKED_MISSING, Batches
from ffa.io.rain.scan import Scan, rain_units
from ffa.io.sources import RainSource
from ffa.io.units import RainUnits

_BATCH_VALUES = 2**25
RAIN_NAMES = r"precip|rain|^(pr|tp|rr|rw|apcp\w*|prcp|prec\w*) "
_MEMBER_ATTRS = ("variant_label", "driving_variant_label", "driving_model_ensemble_member")


@dataclass(frozen=True, eq=False)
class DatasetFrames:
    """One member of one variable."""

    file: File
    variable: str
    time_dim: str | None
    selection: dict[str, int]
    placing: cf.Placing
    dtype: str

    @property
    def path(self) -> str:
        """The file."""
        return self.file.path

    @property
    def fingerprint(self) -> str:
        """Changes with the file."""
        return digest(self.path, self.file.fingerprint, self.variable, str(self.selection))

    def read(self, first: int, count: int, rows: slice, cols: slice) -> Batches:
        """See `Frames`."""
        in_rows, in_cols = self.placing.rows[rows], self.placing.cols[cols]
        batch = max(1, _BATCH_VALUES // (len(in_rows) * len(in_cols)))
        for offset in range(0, count, batch):
            maps = slice(first + offset, first + min(offset + batch, count))
            yield offset, self._read_maps(maps, in_rows, in_cols)

    def _read_maps(self, maps: slice, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        with open_dataset(self.file, mask_and_scale=False, create_default_indexes=False) as dataset:
            field = dataset[self.variable].variable.isel(self.selection)
            fills = cf.fill_values(dataset, field)
            part = field.isel({self.time_dim: maps}) if self.time_dim else field
            stored = cf.take(part, self.placing, rows, cols).reshape(-1, len(rows), len(cols))
        if self.dtype != "int16":
            return cf.unpack(stored, field.attrs, fills, self.dtype)
        values = stored.astype(np.int16)
        values[cf.is_missing(stored, field.attrs, fills)] = PACKED_MISSING
        return values


def scan_dataset(file: File, source: RainSource) -> list[Scan]:
    """A scan for each member in a dataset."""
    file = file.fingerprinted(source.version)
    with open_dataset(file, mask_and_scale=False) as dataset:
        check_complete(file, dataset)
        rain = cf.choose_variable(dataset, source.variable, 2, file.path, RAIN_NAMES)
        if file.is_folder and not source.version:
            note_absent_chunks(file, str(rain.name))
        time_dim, member_dim = cf.find_dim(rain, "T"), cf.find_dim(rain, "E")
        end_s, step_s, calendar = _times(dataset, rain, time_dim, file.path)
        declared = rain.attrs.get("units") or rain.attrs.get("Units") or rain.attrs.get("unit")
        if source.only_rain or cf.is_likely(rain, RAIN_NAMES):
            units = rain_units(
                source.units, declared and str(declared), file.path, f"'{rain.name}'"
            )
        else:
            units = RainUnits(1.0, text=source.units or str(declared or ""), is_rain=False)
        grid, placing = cf.read_grid(dataset, rain, source.crs, file.path)
        others = cf.single_dims(
            rain, (time_dim, member_dim, placing.y_dim, placing.x_dim), file.path
        )
        dtype, packing = _storage(rain.variable)
        members = members_of(dataset, rain, file)
    return [
        Scan(
            DatasetFrames(file, str(rain.name), time_dim, others | selection, placing, dtype),
            grid,
            end_s,
            step_s,
            units,
            packing,
            calendar,
            name,
        )
        for name, selection in members
    ]


def _storage(field: xr.Variable) -> tuple[str, float]:
    """Small whole numbers stay packed, which halves an archive and the time to read it."""
    scale = float(str(np.ravel(field.attrs.get("scale_factor", 1))[0]))
    is_plain = not np.any(field.attrs.get("add_offset", 0)) and "_Unsigned" not in field.attrs
    if np.can_cast(field.dtype, np.int16) and is_plain and scale > 0:
        return "int16", scale
    return ("float32" if np.can_cast(field.dtype, np.float32) else "float64"), 1.0


def _times(
    dataset: xr.Dataset, rain: xr.DataArray, time_dim: str | None, path: str
) -> tuple[np.ndarray, int | None, str]:
    stamps = [
        variable
        for name, variable in dataset.variables.items()
        if " since " in str(variable.attrs.get("units"))
        and variable.dims == ((time_dim,) if time_dim else ())
        and (name == time_dim or "reference" not in f"{name}{variable.attrs.get('standard_name')}")
    ]
    if time_dim in dataset.variables:
        stamps = [stamp for stamp in stamps if stamp is dataset.variables[time_dim]] or stamps
    if not stamps or not stamps[0].size:
        raise InputError(
            f"{path}: '{rain.name}' has no times.\nGive it a time coordinate with CF units, "
            "such as 'hours since 2000-01-01', or check that it is the right file."
        )
    if "maximum" in str(rain.attrs.get("cell_methods")):
        raise InputError(
            f"{path}: '{rain.name}' holds maxima, not a series of rain.\n"
            "Use it as  maxima:  in a study of kind 'maxima'."
        )
    time = stamps[0]
    units, calendar = str(time.attrs["units"]), str(time.attrs.get("calendar", "standard"))
    if time.attrs.get("bounds") not in dataset.variables:
        end_s, calendar = decode_times(time.to_numpy().ravel(), units, calendar, path)
        return end_s, None, calendar
    bounds = dataset.variables[time.attrs["bounds"]].transpose(*time.dims, ...)
    units = str(bounds.attrs.get("units", units))
    bounds_s, calendar = decode_times(bounds.to_numpy().reshape(-1, 2), units, calendar, path)
    # Some files end a step a second or a minute before the next begins.
    lengths_s = np.ptp(bounds_s, axis=1)
    lengths_s += np.where(lengths_s % 60 == 59, 1, 0)
    lengths_s += np.where(lengths_s % 3600 == 3540, 60, 0)
    if np.ptp(lengths_s) and lengths_s.max() <= 86400:
        raise InputError(
            f"{path}: its time bounds give steps of {lengths_s.min()} to {lengths_s.max()} s, as "
            "running totals have.\nTake differences, so that each step holds its own rain."
        )
    return bounds_s.min(axis=1) + lengths_s, int(lengths_s.max()) or None, calendar


def members_of(
    dataset: xr.Dataset, field: xr.DataArray, file: File
) -> list[tuple[str, dict[str, int]]]:
    """Each member's name, and the selection that picks it."""
    dim = cf.find_dim(field, "E")
    if dim is None:
        return [(_member_name(dataset, file), {})]
    names = [cf.text(label) for label in field[dim].values]
    if len(set(names)) < len(names):
        raise InputError(f"{file.path}: two members have one name.\nMend '{dim}'.")
    return [(name, {dim: at}) for at, name in enumerate(names)]


def _member_name(dataset: xr.Dataset, file: File) -> str:
    for name, variable in dataset.variables.items():
        if variable.ndim == 0 and cf.is_axis_name(str(name), "E"):
            return cf.text(variable.values[()])
    in_name = re.search(r"(?<![a-z0-9])r\d+i\d+p\d+(f\d+)?", file.name)
    declared = [str(dataset.attrs[key]) for key in _MEMBER_ATTRS if key in dataset.attrs]
    return declared[0] if declared else in_name[0] if in_name else NO_MEMBER
