"""Opens and writes NetCDF and Zarr datasets, on disk or in object storage."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import xarray as xr
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

from ffa.io.errors import InputError, RunError, warn
from ffa.io.files import File, filesystem, is_local

_ZARR_MARKS = ("zarr.json", ".zgroup")
_NETCDF_LOCK = threading.RLock()
"""The NetCDF library is not safe in threads, and xarray guards only its reads of values."""


def first_bytes(file: File, count: int = 8) -> bytes:
    """The start of a file, which tells its format."""
    return (
        b""
        if file.is_folder
        else bytes(filesystem(file.path).cat_file(file.path, start=0, end=count))
    )


def is_dataset(file: File, head: bytes) -> bool:
    """Whether a file that starts with these bytes is NetCDF, or a folder is Zarr."""
    if file.is_folder:
        return any(filesystem(file.path).exists(f"{file.path}/{mark}") for mark in _ZARR_MARKS)
    return head.startswith((b"CDF", b"\x89HDF"))


def zarr_store(path: str, read_only: bool = True) -> Any:
    """What zarr takes for a path."""
    from zarr.storage import FsspecStore, LocalStore

    if is_local(path):
        return LocalStore(path, read_only=read_only)
    # The one client serves here too. A second, on zarr's own event loop, would never be closed.
    fs = filesystem(path)
    return FsspecStore(
        AsyncFileSystemWrapper(fs, asynchronous=True),
        read_only=read_only,
        path=fs._strip_protocol(path),
    )


@contextmanager
def plain_zarr() -> Iterator[None]:
    """Silence zarr's notes on consolidated metadata, which is read or done without all the same."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*[Cc]onsolidated metadata")
        yield


@contextmanager
def open_dataset(file: File, strict: bool = False, **options: Any) -> Iterator[xr.Dataset]:
    """A dataset, unread. Whatever goes wrong while reading it is put down to the file.

    If `strict`, a missing Zarr chunk is an error.
    """
    options = {"decode_times": False, "decode_timedelta": False, "cache": False} | options
    with ExitStack() as stack, blamed_on(file.path):
        if file.is_folder:
            from ffa.io.strict_zarr import StrictStore

            store: Any = StrictStore(zarr_store(file.path)) if strict else zarr_store(file.path)
            with plain_zarr():
                dataset = xr.open_dataset(store, engine="zarr", **options)
        elif is_local(file.path):
            stack.enter_context(_NETCDF_LOCK)
            dataset = xr.open_dataset(file.path, engine="netcdf4", **options)
        else:
            engine = "scipy" if first_bytes(file).startswith(b"CDF") else "h5netcdf"
            stream = stack.enter_context(filesystem(file.path).open(file.path, block_size=2**22))
            dataset = xr.open_dataset(stream, engine=engine, **options)
        yield stack.enter_context(dataset)


@contextmanager
def blamed_on(path: str) -> Iterator[None]:
    """Turn a decoder's failure into an error that names the file."""
    try:
        yield
    except (InputError, RunError, ConnectionError, TimeoutError, PermissionError):
        raise
    except (OSError, RuntimeError, ValueError, EOFError) as error:
        if "botocore" in type(error.__cause__).__module__:  # the store failed, not the file
            raise
        raise InputError(
            f"{path}: cannot be read, and may be cut off or corrupt ({error}).\n"
            "Fetch or write it again."
        ) from error


def note_absent_chunks(file: File, variable: str) -> None:
    """Warn where others' Zarr lacks chunks that read as a number: left out and lost look alike."""
    import zarr

    array = zarr.open_array(zarr_store(file.path), path=variable, mode="r")
    fill: Any = array.metadata.fill_value or 0
    marks = [array.attrs.get(name) for name in ("_FillValue", "missing_value")]
    is_mark = array.metadata.zarr_format == 2 and array.metadata.fill_value is not None
    if is_mark or np.isnan(fill) or fill in marks:
        return
    absent = array.nchunks - array.nchunks_initialized
    if absent > 0:
        warn(
            f"{file.path}: {absent:,} of the {array.nchunks:,} chunks of '{variable}' are not "
            f"stored, and read as {fill:g}. That is right only if its writer left them out. If "
            "they were lost, restore them."
        )


def check_complete(file: File, dataset: xr.Dataset) -> None:
    """Refuse a classic NetCDF file that is cut off: the library reads the lost end as zeros."""
    if file.is_folder or not first_bytes(file).startswith(b"CDF"):
        return
    if is_local(file.path) and first_bytes(file)[3] < 3:
        from scipy.io import netcdf_file

        with open(file.path, "rb") as stream:  # this reader fails where a variable is short
            netcdf_file(stream, mmap=True).close()
    data_bytes = sum(
        variable.size * variable.encoding.get("dtype", variable.dtype).itemsize
        for variable in dataset.variables.values()
        if "dtype" in variable.encoding
    )
    if filesystem(file.path).size(file.path) < data_bytes:
        raise InputError(f"{file.path}: the file is cut off.\nFetch or write it again.")
