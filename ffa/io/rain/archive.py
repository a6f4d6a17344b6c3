"""Reads rain archives: an immutable Zarr dataset per year, chunked with time as the fast axis.

Chunks are fetched and decoded here rather than through zarr, so that they go straight into the
kernels' buffers, and so that a lost chunk is an error rather than a fill value.
"""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, blosc

from ffa.io.catalog import CATALOG_NAME, Catalog, read_catalog
from ffa.io.clock import Clock
from ffa.io.datasets import open_dataset
from ffa.io.errors import InputError
from ffa.io.files import File, digest, filesystem, is_local, read_bytes
from ffa.io.grid import Grid
from ffa.io.rain.record import Batches, Piece, Rain, Series

SIDE = 64
SLAB_STEPS = 256
"""A chunk is `SIDE` by `SIDE` cells and this many steps. A slab is all chunks of those steps."""
VARIABLE = "rain"
LAYOUT_ATTR = "ffa_archive"
CODEC_LEVEL = 5

blosc.use_threads = False  # threads belong to dask


@dataclass(frozen=True)
class Slab:
    """The stored chunks of some steps of one member."""

    folder: str
    fingerprint: str
    """A hash of its content, which stays when a year is written anew around it."""
    dtype: str
    is_checked = True
    """Impossible values were masked when it was written."""

    @property
    def path(self) -> str:
        """For messages."""
        return self.folder

    def fetch(self, chunks: list[tuple[int, int]]) -> list[bytes]:
        """These chunks as they are stored, with their checksums tested."""
        paths = [f"{self.folder}/{row}/{col}" for row, col in chunks]
        fs = filesystem(self.folder)
        contents: list[Any] = (
            [_read_or_error(path) for path in paths]
            if is_local(self.folder)
            else fs.cat_ranges(paths, None, None, on_error="return")
        )
        for path, content in zip(paths, contents, strict=True):
            if isinstance(content, Exception) and not isinstance(content, FileNotFoundError):
                raise content
            if (
                isinstance(content, Exception)
                or len(content) < 20
                or _sealed(content[:-4]) != content
            ):
                state = "missing" if isinstance(content, Exception) else "damaged"
                raise InputError(
                    f"{path}: this chunk of the rain archive is {state}.\n"
                    "Restore it from a backup, or ingest that year's files into a new archive."
                )
        return list(contents)

    def read(self, first: int, count: int, rows: slice, cols: slice) -> Batches:
        """See `Frames`."""
        window = np.empty((rows.stop - rows.start, cols.stop - cols.start, count), self.dtype)
        chunk = np.empty((SIDE, SIDE, SLAB_STEPS), self.dtype)
        wanted = [(row, col) for row in chunk_range(rows) for col in chunk_range(cols)]
        for (row, col), content in zip(wanted, self.fetch(wanted), strict=True):
            decode_chunk(content, chunk)
            (in_rows, out_rows), (in_cols, out_cols) = _overlap(row, rows), _overlap(col, cols)
            window[out_rows, out_cols] = chunk[in_rows, in_cols, first : first + count]
        yield 0, np.moveaxis(window, -1, 0)


def chunk_range(cells: slice) -> range:
    """The chunks that hold these rows or columns."""
    return range(cells.start // SIDE, (cells.stop - 1) // SIDE + 1)


def encode_chunk(chunk: np.ndarray) -> bytes:
    """`[row, col, step]` as Zarr's codecs transpose, bytes, blosc and crc32c store it."""
    return _sealed(Blosc("lz4", CODEC_LEVEL, Blosc.SHUFFLE).encode(chunk))


def decode_chunk(content: bytes, chunk: np.ndarray) -> None:
    """Undo `encode_chunk`, into a buffer."""
    blosc.decompress(memoryview(content)[:-4], chunk)


@lru_cache
def dry_chunk(dtype: str) -> bytes:
    """A chunk of zeros as it is stored. One that equals it needs no decoding."""
    return encode_chunk(np.zeros((SIDE, SIDE, SLAB_STEPS), dtype))


def slab_folder(dataset: str, member: int | None, slab: int) -> str:
    """Where a slab's chunks lie."""
    return f"{dataset}/{VARIABLE}/c/{'' if member is None else f'{member}/'}{slab}"


def is_archive(file: File) -> bool:
    """Whether a folder has a catalog."""
    return file.is_folder and filesystem(file.path).exists(f"{file.path}/{CATALOG_NAME}")


def open_archive(store: str) -> Rain:
    """The rain that an archive's catalog names."""
    return archived_rain(read_catalog(store, "archive"))


def archived_rain(catalog: Catalog) -> Rain:
    """The rain that this catalog names, which must be some."""
    datasets = [catalog.path_of(name) for name in sorted(catalog.entries, key=int)]
    grid = _grid(datasets[0])
    pieces: dict[str, list[Piece]] = {}
    for dataset in datasets:
        try:
            layout = json.loads(read_bytes(f"{dataset}/zarr.json"))["attributes"][LAYOUT_ATTR]
        except (FileNotFoundError, ValueError, KeyError):
            raise InputError(
                f"{dataset}: this year of the archive is missing or damaged.\n"
                "Restore it from a backup, or ingest the files into a new archive."
            ) from None
        clock = Clock(layout["calendar"], layout["step_s"], layout["offset_s"])
        for index, (member, slabs) in enumerate(
            zip(layout["members"], layout["slabs"], strict=True)
        ):
            for number, slab in enumerate(slabs):
                if slab is None:
                    continue
                folder = slab_folder(dataset, index if member else None, number)
                frames = Slab(folder, digest(slab["hash"], layout["dtype"]), layout["dtype"])
                origin = layout["start"] + number * SLAB_STEPS
                pieces.setdefault(member, []).extend(
                    Piece(frames, member, origin + low, origin + high, low, layout["scale_mm"])
                    for low, high in slab["steps"]
                )
    members = {name: Series(clock, grid.shape, tuple(found)) for name, found in pieces.items()}
    return Rain(catalog.store, grid, clock, members)


def _grid(dataset: str) -> Grid:
    with open_dataset(File(dataset, "", is_folder=True), strict=True) as year:
        y_dim, x_dim = year[VARIABLE].dims[-2:]
        x, y = year[x_dim].to_numpy(), year[y_dim].to_numpy()
        if "lon" in year.variables and year["lon"].ndim == 2:
            return Grid(x, y, None, year["lon"].to_numpy(), year["lat"].to_numpy())
        return Grid(x, y, year["crs"].attrs["crs_wkt"])


def _sealed(content: bytes) -> bytes:
    return content + google_crc32c.value(content).to_bytes(4, "little")


def _read_or_error(path: str) -> bytes | Exception:
    try:
        return read_bytes(path)
    except FileNotFoundError as error:
        return error


def _overlap(chunk: int, cells: slice) -> tuple[slice, slice]:
    low, high = max(cells.start, chunk * SIDE), min(cells.stop, (chunk + 1) * SIDE)
    return slice(low - chunk * SIDE, high - chunk * SIDE), slice(
        low - cells.start, high - cells.start
    )
