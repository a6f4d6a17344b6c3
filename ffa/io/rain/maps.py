"""Rain that comes as a file per step, each by itself or packed into tar files."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ffa.io.errors import InputError, warn
from ffa.io.files import File, digest
from ffa.io.grid import Grid
from ffa.io.rain import packs
from ffa.io.rain.packs import Address
from ffa.io.rain.record import Batches
from ffa.io.rain.scan import Scan
from ffa.io.sources import RainSource
from ffa.io.units import RainUnits


class Decoder(Protocol):
    """Turns a map's content into values. Maps of one product have equal decoders."""

    @property
    def dtype(self) -> str:
        """See `Frames`."""

    def __call__(self, content: bytes, label: str) -> np.ndarray:
        """The whole map, with its rows from the south."""


@dataclass(frozen=True)
class MapHeader:
    """What one map says of itself."""

    decoder: Decoder
    grid: Grid
    end_s: int
    step_s: int | None
    units: RainUnits
    packing: float = 1.0


HeaderReader = Callable[[bytes, Callable[[], bytes], str, RainSource], MapHeader | None]
"""Takes a map's first bytes, a way to get all of them, and its name; None if it is no such map."""


@dataclass(frozen=True)
class MapFrames:
    """The maps of one product in one file."""

    file: File
    addresses: tuple[Address, ...]
    """In order of time. A file that is no tar file has one, which is empty."""
    decoder: Decoder

    @property
    def path(self) -> str:
        """The file."""
        return self.file.path

    @property
    def dtype(self) -> str:
        """See `Frames`."""
        return self.decoder.dtype

    @property
    def fingerprint(self) -> str:
        """Changes with the file."""
        return digest(self.path, self.file.fingerprint, *self.addresses[0])

    def read(self, first: int, count: int, rows: slice, cols: slice) -> Batches:
        """See `Frames`."""
        offsets = {address: at for at, address in enumerate(self.addresses[first : first + count])}
        on_the_way = {address[:depth] for address in offsets for depth in range(len(address) + 1)}
        members = (
            iter([((), self.file.read_bytes())])
            if () in offsets
            else packs.walk_tar(self.path, on_the_way.__contains__)
        )
        while offsets:
            address, content = next(members, (None, b""))
            if address is None:
                raise InputError(f"{self.path}: it changed while being read.\nRun again.")
            label = packs.member_label(self.path, address)
            values = self.decoder(packs.unpacked(content, label), label)
            yield offsets.pop(address), values[None, rows, cols]


def scan_maps(
    file: File, head: bytes, source: RainSource, readers: tuple[HeaderReader, ...]
) -> list[Scan]:
    """A scan for each product in a file; none if it holds no maps."""

    def header_of(address: Address, head: bytes, stored: Callable[[], bytes]) -> MapHeader | None:
        label = packs.member_label(file.path, address)
        found = (r(head, lambda: packs.unpacked(stored(), label), label, source) for r in readers)
        return next(filter(None, found), None)

    headers: dict[Address, MapHeader | None] = {}
    if not packs.is_tar(head):
        headers[()] = header_of((), head, file.read_bytes)
    else:
        for address, content in packs.walk_tar(file.path, _is_visible):
            if address in headers:
                label = packs.member_label(file.path, address)
                raise InputError(f"{label}: this name stands twice.\nUnpack it, and keep one.")
            headers[address] = header_of(address, packs.head_of(content), content.__bytes__)
    products: dict[tuple[object, ...], list[tuple[MapHeader, Address]]] = {}
    for address, header in headers.items():
        if header is not None:
            key = (
                header.decoder,
                header.grid.fingerprint,
                header.step_s,
                header.units,
                header.packing,
            )
            products.setdefault(key, []).append((header, address))
    others = [address for address, header in headers.items() if header is None]
    if products and others:
        warn(f"{file.path}: {len(others)} members hold no rain, such as {others[0][-1]}; left out.")
    return [_scan(file, sorted(maps, key=lambda m: m[0].end_s)) for maps in products.values()]


def _is_visible(address: Address) -> bool:
    return not posixpath.basename(address[-1]).startswith(".")


def _scan(file: File, maps: list[tuple[MapHeader, Address]]) -> Scan:
    first = maps[0][0]
    frames = MapFrames(file, tuple(address for _, address in maps), first.decoder)
    end_s = np.array([header.end_s for header, _ in maps])
    return Scan(frames, first.grid, end_s, first.step_s, first.units, first.packing)
