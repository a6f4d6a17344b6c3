"""Walks through compressed files and tar files, in memory."""

import bz2
import gzip
import io
import tarfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO

from ffa.io.errors import InputError
from ffa.io.files import filesystem
from ffa.io.unpack import MAX_UNPACKED_BYTES, gunzip

MAX_NESTING = 3
HEAD_BYTES = 4096
_GZIP, _BZIP2 = b"\x1f\x8b", b"BZh"

Address = tuple[str, ...]
"""The names that lead to a member, from the outermost tar file inwards."""


def head_of(content: bytes) -> bytes:
    """The start of what some content holds once unpacked. Its own start may be enough."""
    try:
        if content.startswith(_GZIP):
            return zlib.decompressobj(31).decompress(content[: 2 * HEAD_BYTES], HEAD_BYTES)
        if content.startswith(_BZIP2):
            return bz2.BZ2Decompressor().decompress(content, HEAD_BYTES)
    except (zlib.error, OSError):
        return b""
    return content[:HEAD_BYTES]


def read_head(path: str) -> bytes:
    """The start of what a file holds once unpacked."""
    start = filesystem(path).cat_file(path, start=0, end=2 * HEAD_BYTES)
    # bzip2 gives nothing before it has a whole block.
    return head_of(
        filesystem(path).cat_file(path, start=0, end=2**20) if start.startswith(_BZIP2) else start
    )


def is_tar(head: bytes) -> bool:
    """Whether unpacked content starts like a tar file."""
    return head[257:262] == b"ustar"


def unpacked(content: bytes, label: str) -> bytes:
    """Content with any gzip or bzip2 taken off."""
    if content.startswith(_GZIP):
        return gunzip(content, label)
    if not content.startswith(_BZIP2):
        return content
    unpacker = bz2.BZ2Decompressor()
    try:
        content = unpacker.decompress(content, MAX_UNPACKED_BYTES)
    except OSError as error:
        raise _damaged(label, error) from None
    if not unpacker.eof:
        raise _damaged(label, "it ends early") if unpacker.needs_input else _too_large(label)
    return content


def walk_tar(path: str, wanted: Callable[[Address], bool]) -> Iterator[tuple[Address, bytes]]:
    """The content, as stored, of each wanted member of a tar file and of tar files within it."""
    with filesystem(path).open(path) as stream:
        yield from _walk(stream, path, (), wanted)


def member_label(path: str, address: Address) -> str:
    """A member, for messages."""
    return " > ".join((path, *address))


def _walk(
    stream: IO[bytes], path: str, outer: Address, wanted: Callable[[Address], bool]
) -> Iterator[tuple[Address, bytes]]:
    label = member_label(path, outer)
    if len(outer) >= MAX_NESTING:
        raise InputError(
            f"{label}: tar files nest over {MAX_NESTING} deep.\nUnpack the outer ones."
        )
    try:
        with tarfile.open(fileobj=stream) as tar:
            for member in tar:
                address = (*outer, member.name)
                if not member.isfile() or not wanted(address):
                    continue
                if member.size > MAX_UNPACKED_BYTES:
                    raise _too_large(member_label(path, address))
                content = tar.extractfile(member).read()  # type: ignore[union-attr]
                if is_tar(head_of(content)):
                    yield from _walk(io.BytesIO(content), path, address, wanted)
                else:
                    yield address, content
            # tarfile takes a cut between members, or a broken header, for the end.
            tar.fileobj.seek(tar.offset)
            if tar.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise _damaged(label, "its end mark is missing")
            tar.fileobj.read(2**20)  # a gzip checksum is tested at the very end
    except (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise _damaged(label, error) from None


def _damaged(label: str, cause: object) -> InputError:
    return InputError(f"{label}: cut off or corrupt ({cause}).\nFetch it again.")


def _too_large(label: str) -> InputError:
    return InputError(
        f"{label}: unpacks to over {MAX_UNPACKED_BYTES >> 20} MB, the limit for one member.\n"
        "Check that it is the right file, or unpack it yourself."
    )
