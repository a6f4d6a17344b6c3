"""Puts any mix of rain files together as one record."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ffa.io.clock import Clock, duration_label, time_label
from ffa.io.datasets import is_dataset
from ffa.io.errors import InputError
from ffa.io.files import File, is_local
from ffa.io.grid import Grid
from ffa.io.rain import packs, radolan, raster_maps
from ffa.io.rain.archive import SLAB_STEPS, is_archive, open_archive
from ffa.io.rain.maps import scan_maps
from ffa.io.rain.netcdf import scan_dataset
from ffa.io.rain.record import NO_MEMBER, Piece, Rain, Series
from ffa.io.rain.scan import Scan
from ffa.io.sources import RainSource
from ffa.io.units import parse_duration_s

_LONGEST_STEP_S = 86400
_COMPARED_VALUES = 2**24


def open_record(source: RainSource, like: Rain | None = None) -> Rain:
    """Look at every file's header. With `like`, its step serves where the files show none."""
    files = [(member, file) for member, found in source.files_by_member().items() for file in found]
    parts = []
    for member, file in files:
        if is_archive(file):
            if source.units or source.crs or source.variable or member:
                raise InputError(
                    f"{file.path}: an archive knows its variable, units, CRS and members.\n"
                    "Name it by its path alone."
                )
            parts.append(open_archive(file.path))
    loose = [entry for entry in files if entry[1].path not in {part.label for part in parts}]
    if loose:
        known = like or next(iter(parts), None)
        step_s = known.clock.step_s if known else None
        parts.append(_assemble(_scan_all(loose, source), source, step_s))
    for part in parts[1:]:
        check_alike(part, parts[0])
    if len(parts) == 1:
        return parts[0]
    pieces = [piece for part in parts for piece in part.pieces]
    return from_pieces(source.label, parts[0].grid, parts[0].clock, pieces)


def is_gridded(file: File) -> bool:
    """Whether a file holds grids rather than a table."""
    head = b"" if file.is_folder else packs.read_head(file.path)
    is_map = radolan.START.match(head) or raster_maps.MAGIC.match(head)
    return bool(file.is_folder or is_dataset(file, head) or packs.is_tar(head) or is_map)


def from_pieces(
    label: str, grid: Grid, clock: Clock, pieces: list[Piece], is_rain: bool = True
) -> Rain:
    """A record of these pieces. Steps that repeat must agree, and then count once."""
    by_member: dict[str, list[Piece]] = {}
    for piece in pieces:
        by_member.setdefault(piece.member, []).append(piece)
    if NO_MEMBER in by_member and len(by_member) > 1:
        raise InputError(
            f"{by_member[NO_MEMBER][0].frames.path}: it names no ensemble member, but other rain "
            "beside it does.\nName them all, as in  path: {r1: a.nc, r2: b.nc}."
        )
    empty = Series(clock, grid.shape, (), is_rain)
    members = {name: _without_repeats(empty, found) for name, found in by_member.items()}
    return Rain(label, grid, clock, members)


def check_alike(rain: Rain, other: Rain) -> None:
    """Refuse rain that cannot join other rain in one record."""
    path = rain.pieces[0].frames.path
    check_grid(rain.grid, path, other.grid, other.label)
    if rain.clock != other.clock:
        raise InputError(
            f"{path}: it has {_describe(rain.clock)}, but {other.label} has "
            f"{_describe(other.clock)}.\nKeep each kind of rain in a record or archive of its own."
        )


def _describe(clock: Clock) -> str:
    return (
        f"steps of {duration_label(clock.step_s)} (one ends at {clock.label(-1)[-5:]}) "
        f"in the {clock.calendar} calendar"
    )


def check_grid(grid: Grid, path: str, other: Grid, other_path: str) -> None:
    """Refuse a file whose cells are not those of another."""
    if not other.matches(grid):
        raise InputError(
            f"{path}: its grid ({grid.describe()}) is not that of {other_path} "
            f"({other.describe()}).\nKeep each grid in a record or archive of its own."
        )


def _scan_all(files: list[tuple[str | None, File]], source: RainSource) -> list[Scan]:
    grids: dict[str, Grid] = {}

    def scan(entry: tuple[str | None, File]) -> list[Scan]:
        member, file = entry
        scans = _scan_file(file, source)
        if member is not None and len({found.member for found in scans}) > 1:
            raise InputError(f"{file.path}: it holds several members.\nList it without a name.")
        return [
            # Thousands of files would otherwise each keep a copy of the coordinates.
            replace(s, grid=grids.setdefault(s.grid.fingerprint, s.grid), member=member or s.member)
            for s in scans
        ]

    if is_local(files[0][1].path):
        return [found for entry in files for found in scan(entry)]
    with ThreadPoolExecutor(16) as pool:
        return [found for scans in pool.map(scan, files) for found in scans]


def _scan_file(file: File, source: RainSource) -> list[Scan]:
    head = b"" if file.is_folder else packs.read_head(file.path)
    if is_dataset(file, head):
        return scan_dataset(file, source)
    if file.is_folder:
        raise InputError(
            f"{file.path}: this folder is neither a rain archive nor a Zarr dataset.\n"
            f"Name the files in it by a glob, as in {file.path}/*."
        )
    scans = scan_maps(file, head, source, (radolan.read_header, raster_maps.read_header))
    if not scans:
        raise InputError(
            f"{file.path}: cut off, corrupt or not gridded rain. ffa reads NetCDF, Zarr, RADOLAN "
            "binaries, GeoTIFFs and ESRI ASCII grids.\nFetch it again, or leave it out."
        )
    return scans


def _assemble(scans: list[Scan], source: RainSource, fallback_step_s: int | None) -> Rain:
    first = scans[0]
    step_s = _step_s(scans, source, fallback_step_s)
    clock = Clock(first.calendar, step_s, int(first.end_s[0]) % step_s)
    pieces = []
    matching = {first.grid.fingerprint}
    for scan in scans:
        if scan.grid.fingerprint not in matching:
            check_grid(scan.grid, scan.frames.path, first.grid, first.frames.path)
            matching.add(scan.grid.fingerprint)
        if not (scan.units.is_rain and first.units.is_rain) and scan.units.text != first.units.text:
            raise InputError(
                f"{scan.frames.path}: its units are '{scan.units.text}', but those of "
                f"{first.frames.path} are '{first.units.text}'.\nConvert one of them."
            )
        _check_times(scan, clock, first.frames.path)
        steps = (scan.end_s - clock.offset_s) // step_s - 1
        edges = [0, *(np.flatnonzero(np.diff(steps) != 1) + 1).tolist(), len(steps)]
        scale_mm = float(f"{scan.packing * scan.units.mm_per_step(step_s):.15g}")
        for low, high in pairwise(edges):
            start = int(steps[low])
            pieces.append(Piece(scan.frames, scan.member, start, start + high - low, low, scale_mm))
    rain = from_pieces(source.label, first.grid, clock, pieces, first.units.is_rain)
    if first.units.text[:1].isdigit():  # tenths of a millimetre are a way to store, not units
        return rain
    return replace(rain, given_units=(first.units.text, first.units.mm_per_step(step_s)))


def _step_s(scans: list[Scan], source: RainSource, fallback_step_s: int | None) -> int:
    path = scans[0].frames.path
    step_s = next((scan.step_s for scan in scans if scan.step_s), None)
    if source.step:
        step_s = parse_duration_s(source.step)
        if step_s is None:
            raise InputError(f"{path}: '{source.step}' is no step.\nWrite it like 5min, 1h or 1d.")
    if step_s is None:
        # Within a file that has many stamps, they show the step. Between files, gaps are usual.
        stamps = [scan.end_s for scan in scans if len(scan.end_s) > 1]
        if not stamps and not fallback_step_s:
            stamps = [np.concatenate([scan.end_s for scan in scans])]
        spacings = Counter(gap for ends in stamps for gap in np.diff(np.unique(ends)).tolist())
        step_s = min(spacings, key=lambda gap: (-spacings[gap], gap), default=fallback_step_s)
    if step_s is None:
        raise InputError(
            f"{path}: one time stamp does not tell how long the step is.\n"
            "State it, as in  rain: {path: ..., step: 1h}  or  --step 1h."
        )
    if step_s > _LONGEST_STEP_S:
        what = (
            "monthly means" if 28 <= step_s / 86400 <= 31 else f"steps of {duration_label(step_s)}"
        )
        raise InputError(
            f"{path}: it holds {what}, in which single storms are averaged away.\n"
            "Use rain with a step of a day or less."
        )
    return step_s


def _check_times(scan: Scan, clock: Clock, first_path: str) -> None:
    path, step = scan.frames.path, duration_label(clock.step_s)
    if scan.calendar != clock.calendar:
        raise InputError(
            f"{path}: its calendar is {scan.calendar}, but that of {first_path} is "
            f"{clock.calendar}.\nKeep each in a record or archive of its own."
        )
    # A file of daily sums among hourly ones would pass for an hourly file with gaps.
    spacings_s = np.diff(np.unique(scan.end_s))
    own_s = scan.step_s or (int(spacings_s.min()) if len(spacings_s) > 1 else clock.step_s)
    if own_s != clock.step_s and (scan.step_s or own_s > clock.step_s):
        raise InputError(
            f"{path}: its step is {duration_label(own_s)}, but the record's is {step}.\n"
            "Keep each step in a record or archive of its own."
        )
    stray = scan.end_s[(scan.end_s - clock.offset_s) % clock.step_s != 0]
    if stray.size:
        raise InputError(
            f"{path}: the step that ends at {time_label(int(stray[0]), clock.calendar)} overlaps "
            f"others: they last {step}, and one ends at {clock.label(-1)[-5:]}.\n"
            "Of running sums, such as RADOLAN SF, take one a day. If the step is shorter, state it."
        )


def _without_repeats(empty: Series, pieces: list[Piece]) -> Series:
    kept: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: (piece.start, -piece.stop)):
        for earlier in reversed(kept):
            if earlier.stop <= piece.start:
                break
            if earlier.start < piece.stop:
                _check_agree(empty, earlier, piece)
        if not kept or piece.stop > kept[-1].stop:
            kept.append(piece.within(kept[-1].stop, piece.stop) if kept else piece)
    return replace(empty, pieces=tuple(kept))


def _check_agree(empty: Series, one: Piece, other: Piece) -> None:
    rows, cols = (slice(0, n) for n in empty.shape)
    start, stop = max(one.start, other.start), min(one.stop, other.stop)
    batch = int(np.clip(_COMPARED_VALUES // np.prod(empty.shape), 1, SLAB_STEPS))
    for low in range(start, stop, batch):
        first, second = (
            replace(empty, pieces=(piece,)).read_mm(low, min(low + batch, stop), rows, cols, "f4")[
                0
            ]
            for piece in (one, other)
        )
        differs = ~np.isclose(first, second, rtol=1e-6, atol=0, equal_nan=True).all(axis=(1, 2))
        if differs.any():
            step = empty.clock.label(low + int(differs.argmax()))
            where = "it" if one.frames.path == other.frames.path else one.frames.path
            raise InputError(
                f"{other.frames.path}: the step that ends at {step} also stands in {where}, with "
                "other values.\nLeave the outdated one out. If they are members of an ensemble, "
                "name them, as in  path: {r1: a.nc, r2: b.nc}."
            )
