"""Bounded unpacking of gzip and zip, in memory. Nothing is ever written to disk."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ffa.io.errors import InputError

MAX_UNPACKED_BYTES = 2**30
MAX_ZIP_MEMBERS = 100_000

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
# zlib copies the input that follows a member's end, which is quadratic in a file of many members
# unless the input comes in pieces.
_PIECE_BYTES = 2**18


def gunzip(content: bytes, path: str, *, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """The content of a gzip file, of one member or several, if it is at most `limit` bytes."""
    parts: list[bytes] = []
    room = limit
    stream = zlib.decompressobj(_GZIP_WINDOW)
    view = memoryview(content)
    for start in range(0, len(view), _PIECE_BYTES):
        piece: bytes | memoryview = view[start : start + _PIECE_BYTES]
        while piece:
            if stream.eof:
                piece = bytes(piece).lstrip(b"\0")  # tape blocks are padded with zeros
                if not piece:
                    break
                stream = zlib.decompressobj(_GZIP_WINDOW)
            try:
                parts.append(stream.decompress(piece, room + 1))
            except zlib.error as error:
                raise _corrupt(path, "gzip", error) from None
            room -= len(parts[-1])
            if room < 0:
                raise _oversize(path, limit)
            piece = stream.unused_data
    if not stream.eof:
        raise _corrupt(path, "gzip", "it ends too early")
    return b"".join(parts)


def zip_sizes(content: bytes, path: str) -> dict[str, int]:
    """The files in a zip archive, each with its unpacked size in bytes."""
    with _opened_zip(content, path) as archive:
        return {entry.filename: entry.file_size for entry in _entries(archive, path)}


def unzip(
    content: bytes, path: str, names: Sequence[str], *, limit: int = MAX_UNPACKED_BYTES
) -> Iterator[bytes]:
    """The named members of a zip archive, one at a time, if together they are within `limit`."""
    with _opened_zip(content, path) as archive:
        entries = [archive.getinfo(name) for name in names]
        if sum(entry.file_size for entry in entries) > limit:
            raise _oversize(path, limit)
        for entry in entries:
            with archive.open(entry) as member:
                # Asking for the stated size bounds the work even where that size is false.
                yield member.read(entry.file_size + 1)


def _entries(archive: zipfile.ZipFile, path: str) -> list[zipfile.ZipInfo]:
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    if len(entries) > MAX_ZIP_MEMBERS:
        raise InputError(f"{path}: holds over {MAX_ZIP_MEMBERS:,} files.\nSplit the archive.")
    if len({entry.filename for entry in entries}) < len(entries):
        raise InputError(f"{path}: holds two files of the same name.\nPack it again without one.")
    return entries


@contextmanager
def _opened_zip(content: bytes, path: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                # zipfile cannot bound the output of its other methods.
                plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if entry.flag_bits & 1 or not plain:
                    raise InputError(
                        f"{path}: '{entry.filename}' is encrypted, or packed by a method other "
                        "than deflate.\nUnpack the archive and name the files in it."
                    )
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        raise _corrupt(path, "zip", error) from None


def _corrupt(path: str, kind: str, cause: object) -> InputError:
    return InputError(f"{path}: the {kind} file is cut off or corrupt ({cause}).\nFetch it again.")


def _oversize(path: str, limit: int) -> InputError:
    return InputError(
        f"{path}: unpacks to more than the limit of {limit / 2**20:,.0f} MiB.\n"
        "Split it into smaller files."
    )
