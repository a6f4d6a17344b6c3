"""Writes a year of an archive: its chunks, region by region, and then what describes them."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, TransposeCodec

from ffa.io.catalog import FORMAT_VERSION
from ffa.io.cf import grid_variables
from ffa.io.clock import EPOCH, Clock
from ffa.io.datasets import plain_zarr
from ffa.io.files import digest, write_many
from ffa.io.grid import Grid
from ffa.io.rain import archive
from ffa.io.rain.archive import SIDE, SLAB_STEPS
from ffa.io.rain.chunks import DRY, ChunkPool, runs
from ffa.io.rain.labelled import RAIN_ATTRS, TIME_ATTRS
from ffa.io.rain.record import NO_MEMBER, PACKED_MISSING, Piece, Series, common_packing, exact_dtype

_REGION_BYTES = 640 * 2**20
"""A slab of Germany's radar fits, so that each of its files is unpacked once."""


@dataclass(frozen=True)
class Year:
    """A calendar year's dataset, before it is written."""

    number: int
    dataset: str
    clock: Clock
    members: dict[str, Series]
    start: int
    stop: int
    dtype: str
    scale_mm: float

    @property
    def fingerprint(self) -> str:
        """Its name, which holds a hash of all that goes into it."""
        return self.dataset

    def slabs(self) -> list[tuple[int, int]]:
        """The first step of each slab, and the one after its last."""
        starts = range(self.start, self.stop, SLAB_STEPS)
        return [(start, min(start + SLAB_STEPS, self.stop)) for start in starts]

    def folder(self, member: str, slab: int) -> str:
        """Where a slab's chunks go."""
        index = None if member == NO_MEMBER else list(self.members).index(member)
        return archive.slab_folder(self.dataset, index, slab)

    def regions(self) -> list[tuple[int, int, int, int]]:
        """Boxes of chunks (top, left, bottom, right) that a worker can hold."""
        n_rows, n_cols = (-(-n // SIDE) for n in next(iter(self.members.values())).shape)
        most = _REGION_BYTES // (SIDE * SIDE * SLAB_STEPS * np.dtype(self.dtype).itemsize)
        width = min(n_cols, max(int(most**0.5), most // n_rows))
        height = most // width
        return [
            (top, left, min(top + height, n_rows), min(left + width, n_cols))
            for top in range(0, n_rows, height)
            for left in range(0, n_cols, width)
        ]


def plan_year(store: str, number: int, members: dict[str, Series]) -> Year:
    """The dataset that holds these series, which must lie within the year, without loss."""
    pieces = [piece for series in members.values() for piece in series.pieces]
    packing = common_packing(pieces)
    name = digest(*(f"{member} {series.fingerprint}" for member, series in members.items()))
    return Year(
        number,
        f"{store}/years/{number}-{name[:12]}.zarr",
        next(iter(members.values())).clock,
        members,
        min(piece.start for piece in pieces),
        max(piece.stop for piece in pieces),
        "int16" if packing else exact_dtype(pieces),
        packing or 1.0,
    )


def overlay(stored: Series, new: Series) -> Series:
    """The new steps, and of the stored ones those that they do not replace."""
    kept: list[Piece] = []
    for piece in stored.pieces:
        stays = np.ones(piece.stop - piece.start, bool)
        for newer in new.during(piece.start, piece.stop).pieces:
            stays[newer.start - piece.start : newer.stop - piece.start] = False
        kept += [piece.within(piece.start + low, piece.start + high) for low, high in runs(stays)]
    return replace(new, pieces=tuple(sorted([*kept, *new.pieces], key=lambda piece: piece.start)))


def write_region(
    series: Series,
    steps: tuple[int, int],
    region: tuple[int, int, int, int],
    storage: tuple[str, float],
    folder: str,
) -> dict[str, Any]:
    """Store some chunks of one slab. Returns their hash, and counts of valid and masked values."""
    top, left, bottom, right = region
    pool = ChunkPool(series, *steps, (bottom - top) * (right - left), storage)
    wanted = np.zeros(pool.slot.shape[1:], bool)
    wanted[top:bottom, left:right] = True
    pool.load(0, wanted)
    hashed, contents, valid = sha256(), {}, 0
    for row, col in np.argwhere(wanted).tolist():
        slot = pool.slot[0, row, col]
        chunk = np.zeros_like(pool.values[0]) if slot == DRY else pool.values[slot]
        contents[f"{folder}/{row}/{col}"] = content = archive.encode_chunk(chunk)
        hashed.update(content)
        valid += int(np.count_nonzero(chunk >= 0))
    write_many(contents)
    return {"hash": hashed.hexdigest()[:24], "valid": valid, "masked": pool.masked}


def describe_year(year: Year, hashes: dict[tuple[str, int], str]) -> dict[str, Any]:
    """The layout that `archived_rain` reads: for each member and slab, a hash and its steps."""

    def slab(member: str, number: int, start: int, stop: int) -> dict[str, Any] | None:
        present = np.zeros(stop - start, bool)
        for piece in year.members[member].during(start, stop).pieces:
            present[piece.start - start : piece.stop - start] = True
        return {"hash": hashes[member, number], "steps": runs(present)} if present.any() else None

    return {
        "calendar": year.clock.calendar,
        "step_s": year.clock.step_s,
        "offset_s": year.clock.offset_s,
        "start": year.start,
        "dtype": year.dtype,
        "scale_mm": year.scale_mm,
        "members": list(year.members),
        "slabs": [
            [slab(member, number, *steps) for number, steps in enumerate(year.slabs())]
            for member in year.members
        ],
    }


def write_metadata(year: Year, grid: Grid, layout: dict[str, Any]) -> None:
    """Make the chunks a Zarr dataset that any reader can open."""
    clock, is_ensemble = year.clock, NO_MEMBER not in year.members
    ends_s = clock.begin_s(np.arange(year.start, year.stop) + 1)
    time_attrs = TIME_ATTRS | {"units": EPOCH, "calendar": clock.calendar, "bounds": "time_bounds"}
    coords = grid_variables(grid) | {"time": xr.Variable("time", ends_s, time_attrs)}
    if is_ensemble:
        coords["member"] = xr.Variable("member", np.array(list(year.members), object))
    bounds = xr.Variable(("time", "bound"), np.stack([ends_s - clock.step_s, ends_s], axis=1))
    attrs = {"Conventions": "CF-1.11", "ffa_format_version": FORMAT_VERSION}
    dims = ("member",) * is_ensemble + ("time", *grid.dims)
    is_packed, lead = year.dtype == "int16", int(is_ensemble)
    packing = {"scale_factor": year.scale_mm, "_FillValue": PACKED_MISSING} if is_packed else {}
    places = " ".join(name for name in ("lon", "lat", "crs") if name in coords and name not in dims)
    with plain_zarr():
        described = xr.Dataset(
            {"time_bounds": bounds}, coords, attrs | {archive.LAYOUT_ATTR: layout}
        )
        # Written apart and copied, since opening a store to write would delete or refuse its chunks.
        files: dict[str, Any] = {}
        memory = zarr.storage.MemoryStore(files)
        described.to_zarr(memory, zarr_format=3, consolidated=False)
        zarr.create_array(
            memory,
            name=archive.VARIABLE,
            shape=(len(year.members),) * lead + (len(ends_s), *grid.shape),
            chunks=(1,) * lead + (SLAB_STEPS, SIDE, SIDE),
            dtype=year.dtype,
            fill_value=PACKED_MISSING if is_packed else np.nan,
            filters=[TransposeCodec(order=(*range(lead), lead + 1, lead + 2, lead))],
            serializer=BytesCodec(endian="little"),
            compressors=[
                BloscCodec(cname="lz4", clevel=archive.CODEC_LEVEL, shuffle="shuffle"),
                Crc32cCodec(),
            ],
            dimension_names=dims,
            attributes=RAIN_ATTRS | packing | {"coordinates": places},
        )
        zarr.consolidate_metadata(memory)
    write_many({f"{year.dataset}/{name}": content.to_bytes() for name, content in files.items()})
