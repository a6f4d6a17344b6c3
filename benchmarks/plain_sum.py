"""The yardsticks: xarray adding up a region's rain, and decompressing its archive once."""

import time

import numpy as np
import xarray as xr
from distributed import Client

import ffa
from benchmarks.regions import Region
from ffa.io.datasets import plain_zarr
from ffa.io.rain.archive import SIDE, SLAB_STEPS, Slab, decode_chunk, open_archive

REFERENCE_CHUNKS = {"time": 744, "y": 128, "x": 128}


def plain_sum_s(region: Region, client: Client) -> float:
    """`rain.sum()` over float32 Zarr with the default codec, on these workers."""
    path = region.folder / "reference.zarr"
    if not path.exists():
        rain = ffa.open_rain(region.folder / "synthetic_rain").reset_coords(drop=True)
        rain = rain.astype(np.float32).drop_attrs().chunk(REFERENCE_CHUNKS)
        draft = path.with_suffix(".partial")
        with plain_zarr():
            client.compute(rain.to_zarr(draft, mode="w", compute=False)).result()
        draft.rename(path)
    client.compute(xr.open_zarr(path)["rain"][:1500].sum()).result()
    started = time.perf_counter()
    client.compute(xr.open_zarr(path)["rain"].sum()).result()
    return time.perf_counter() - started


def decompress_s(region: Region, client: Client) -> float:
    """Fetching and decoding every chunk of the archive, which no study can beat."""
    started = time.perf_counter()
    rain = open_archive(str(region.folder / "synthetic_rain"))
    slabs = list({piece.frames: None for piece in rain.pieces})
    batches = [slabs[at : at + 32] for at in range(0, len(slabs), 32)]
    client.gather(client.map(_decode, batches, shape=rain.grid.shape, pure=False))
    return time.perf_counter() - started


def _decode(slabs: list[Slab], shape: tuple[int, int]) -> None:
    chunk = np.empty((SIDE, SIDE, SLAB_STEPS), slabs[0].dtype)
    for slab in slabs:
        for content in slab.fetch(list(np.ndindex(*(-(-n // SIDE) for n in shape)))):
            decode_chunk(content, chunk)
