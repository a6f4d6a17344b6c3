"""Someone who reads `latest` all the while, with plain xarray."""

import threading
from contextlib import contextmanager

import fsspec
import numpy as np
import xarray as xr
import yaml

_READ = ("return_level", "annual_peak", "status")


def read_latest(output, **storage):
    # In one request, as ffa does. Opening takes two, and s3fs gives up if a commit falls between.
    system, catalog = fsspec.url_to_fs(f"{output}/catalog.yaml", **storage)
    path = yaml.safe_load(system.cat_file(catalog))["sources"]["latest"]["args"]["urlpath"]
    path = path.replace("{{ CATALOG_DIR }}", output)
    return xr.open_zarr(path, chunks=None, storage_options=storage or None)


@contextmanager
def reading(output, cubes, **storage):
    """Fails if a read ever gives anything but one of these cubes. Gives a function to read now."""
    ended, faults = threading.Event(), []

    def which():
        found = read_latest(output, **storage)[list(_READ)].load()
        for name, cube in cubes.items():
            if all(np.array_equal(found[v], cube[v], equal_nan=True) for v in _READ):
                return name
        raise AssertionError("latest is neither the old result nor the new")

    def keep_reading():
        while not ended.wait(0.7):
            try:
                which()
            except Exception as error:
                faults.append(error)

    thread = threading.Thread(target=keep_reading)
    thread.start()
    try:
        yield which
    finally:
        ended.set()
        thread.join()
    if faults:
        raise faults[0]
