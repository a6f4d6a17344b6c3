"""A study's output: immutable cubes, and the catalog that names the latest."""

import json
import posixpath
import uuid
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ffa.io.catalog import FORMAT_VERSION, Catalog, Entry, read_catalog
from ffa.io.clock import EPOCH, dates, fits_datetime64
from ffa.io.datasets import blamed_on, plain_zarr, zarr_store
from ffa.io.errors import InputError
from ffa.io.files import digest, sizes_below, write_bytes
from ffa.io.history import check_losses, movement

LATEST = "latest"
REPORT_NAME = "report.html"
_BATCH_BYTES = 2**28
_CHUNK_BYTES = 2**20
_NO_TIME = np.iinfo(np.int64).min


def write_cube(
    output: str, blocks: Iterable[xr.Dataset], dim: str, whole: xr.Dataset, attrs: dict[str, Any]
) -> str:
    """Write a new dataset, and return its path within the output. Nothing names it yet.

    `blocks` follow each other along `dim`, and are never all in memory. `whole` holds the rest.
    """
    dataset = f"runs/{uuid.uuid4().hex[:16]}.zarr"
    store = zarr_store(f"{output}/{dataset}", read_only=False)
    attrs = {"Conventions": "CF-1.11", "ffa_format_version": FORMAT_VERSION} | attrs
    with plain_zarr():
        for number, batch in enumerate(_batches(blocks, dim)):
            if number:
                _append(store, _with_plain_text(batch), dim)
                continue
            cube = _with_plain_text(batch.merge(whole, compat="override", join="exact"))
            encoding = {name: _encoding(cube.variables[name], dim) for name in cube.variables}
            cube.assign_attrs(attrs).to_zarr(
                store, mode="w-", zarr_format=3, encoding=encoding, write_empty_chunks=True
            )
    return dataset


def inventory(path: str) -> str:
    """A hash of the names and sizes of a dataset's files, which tells when one is lost or cut."""
    return digest(json.dumps(sizes_below(path), sort_keys=True))


def records_list(dataset: str) -> str:
    """Where an output lists the records that a cube was made from."""
    return f"work/lists/{posixpath.basename(dataset).removesuffix('.zarr')}.json"


def publish(
    catalog: Catalog, dataset: str, kind: str, records: list[str], confirm: Callable[[], None]
) -> Entry | None:
    """Check a dataset against the latest and put it in its place, unless it is that already.

    `records` are those it was made from. `confirm` is called last, and may raise an error.
    """
    latest = catalog.entries.get(LATEST)
    if latest is not None and latest.dataset == dataset:
        return None
    number = latest.metadata["run"] + 1 if latest else 1
    published = datetime.now(UTC).isoformat(timespec="seconds")
    metadata = {"kind": kind, "run": number, "published": published}
    if latest is not None:
        metadata["moved"] = _checked_movement(catalog, dataset)
    entry = Entry(dataset, f"Run {number} of this {kind} study", metadata)
    names = [path.removeprefix(f"{catalog.store}/") for path in records]
    write_bytes(f"{catalog.store}/{records_list(dataset)}", json.dumps(names).encode())
    confirm()
    catalog.commit(catalog.entries | {LATEST: entry, f"run_{number}": entry})
    return entry


def open_cube(output: str, on_dask: bool = True) -> xr.Dataset:
    """An output's latest cube, lazily."""
    catalog = read_catalog(output, "output")
    if LATEST not in catalog.entries:
        raise InputError(f"{output}: no result is published here.\nName a study's output folder.")
    cube = _opened(catalog.path_of(LATEST), chunks={} if on_dask else None)
    cube.encoding["dataset"] = catalog.entries[LATEST].dataset
    return cube


def _opened(path: str, chunks: dict[str, int] | None) -> xr.Dataset:
    from ffa.io.strict_zarr import CubeStore

    with blamed_on(path):
        store = CubeStore(zarr_store(path))
        cube: xr.Dataset = xr.open_zarr(
            store, chunks=chunks, consolidated=True, decode_timedelta=False, zarr_format=3
        )
    return cube


def _checked_movement(catalog: Catalog, dataset: str) -> dict[str, Any]:
    cube = _opened(f"{catalog.store}/{dataset}", chunks=None)
    try:
        with blamed_on(catalog.path_of(LATEST)):
            before = _opened(catalog.path_of(LATEST), chunks=None)
            moved = movement(cube, before)
    except InputError as error:
        if dataset in str(error):
            raise
        return {"compared": 0}  # a damaged result must not stand in the way of its successor
    check_losses(catalog.store, cube, before, moved)
    return moved


def time_variable(
    dims: tuple[str, ...], seconds: np.ndarray, known: np.ndarray, calendar: str, long_name: str
) -> xr.Variable:
    """Seconds since 1970 as CF times; as ISO text where xarray could not mark a time as missing."""
    seconds = np.where(known, seconds, 0)
    if fits_datetime64(seconds, calendar):
        attrs = {"long_name": long_name, "units": EPOCH, "calendar": calendar}
        return xr.Variable(
            dims, np.where(known, seconds, _NO_TIME), attrs | {"_FillValue": _NO_TIME}
        )
    distinct, index = np.unique(seconds, return_inverse=True)
    texts = np.array([date.isoformat() for date in dates(distinct, calendar)], object)
    attrs = {"long_name": long_name, "comment": f"ISO 8601 in the {calendar} calendar"}
    return xr.Variable(dims, np.where(known, texts[index].reshape(seconds.shape), ""), attrs)


def _append(store: Any, batch: xr.Dataset, dim: str) -> None:
    """Through zarr, since xarray would encode the times, which are numbers already, once more."""
    with zarr.config.set({"array.write_empty_chunks": True}):
        group = zarr.open_group(store, mode="r+", use_consolidated=False)
        for name, array in group.arrays():
            dims = array.metadata.dimension_names or ()  # type: ignore[union-attr]
            if dim in dims:
                values = batch.variables[name].transpose(*dims).values
                array.append(values.astype(array.dtype), axis=dims.index(dim))
    zarr.consolidate_metadata(store)


def _batches(blocks: Iterable[xr.Dataset], dim: str) -> Iterator[xr.Dataset]:
    def joined(batch: list[xr.Dataset]) -> xr.Dataset:
        return xr.concat(batch, dim, "minimal", "minimal", "override", join="exact")

    batch: list[xr.Dataset] = []
    for block in blocks:
        batch.append(block)
        if sum(part.nbytes for part in batch) >= _BATCH_BYTES:
            yield joined(batch)
            batch = []
    if batch:
        yield joined(batch)


def _with_plain_text(dataset: xr.Dataset) -> xr.Dataset:
    """Zarr 3 specifies text of any length, but not NumPy's text of a fixed one."""
    texts = [name for name, variable in dataset.variables.items() if variable.dtype.kind == "U"]
    return dataset.assign({name: dataset.variables[name].astype(object) for name in texts})


def _encoding(variable: xr.Variable, dim: str) -> dict[str, Any]:
    from zarr.codecs import Crc32cCodec, ZstdCodec

    # With a checksum, a damaged chunk is an error in every reader, and never another number.
    sealed: dict[str, Any] = {"compressors": [ZstdCodec(), Crc32cCodec()]}
    if not variable.ndim:
        return sealed
    lead = dim if dim in variable.dims else variable.dims[0]
    row_bytes = max(variable.nbytes // max(variable.sizes[lead], 1), 1)
    rows = max(1, min(_CHUNK_BYTES // row_bytes, variable.sizes[lead]))
    return sealed | {
        "chunks": tuple(rows if d == lead else max(n, 1) for d, n in variable.sizes.items())
    }
