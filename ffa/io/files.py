"""Paths on disk or in object storage, all through fsspec."""

import glob
import os
import posixpath
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import fsspec
from fsspec import AbstractFileSystem

from ffa.io.errors import InputError, RunError

fsspec.register_implementation("s3anon", "ffa.io.public_s3.PublicS3", clobber=True)


@dataclass(frozen=True)
class File:
    """An input file or folder, with a fingerprint that changes whenever its content may have."""

    path: str
    fingerprint: str
    is_folder: bool = False

    @property
    def name(self) -> str:
        """The last part of the path."""
        return posixpath.basename(self.path)

    def read_bytes(self) -> bytes:
        """The whole content."""
        return read_bytes(self.path)


def is_local(path: str) -> bool:
    """Whether the path is on this machine's disk."""
    return "://" not in path


def absolute(path: str | os.PathLike[str], base: str | None = None) -> str:
    """The path in full, with a relative one starting at the folder `base`."""
    text = os.fspath(path).removeprefix("file://")
    if not is_local(text):
        if re.match(r"\w+://[^/]*@", text):
            raise InputError(
                f"{re.sub(r'//[^/]*@', '//', text)}: the address holds credentials, which would "
                "be stored with the result.\nTake them out, and set them in the environment."
            )
        return text.rstrip("/")
    text = os.path.expanduser(text.replace("\\", "/"))
    if base is None or is_local(base) or os.path.isabs(text):
        return os.path.abspath(os.path.join(base or "", text)).replace(os.sep, "/")
    protocol, folder = base.split("://", 1)
    return f"{protocol}://{posixpath.normpath(posixpath.join(folder, text))}"


def filesystem(path: str) -> AbstractFileSystem:
    """The file system of a path. Listings are never cached: another process may be writing."""
    if is_local(path):
        return fsspec.filesystem("file")
    protocol = path.split("://", 1)[0]
    try:
        return fsspec.filesystem(protocol, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise InputError(f"{path}: cannot open '{protocol}://' addresses. {error}") from None


def find_files(patterns: Iterable[str]) -> list[File]:
    """The files and folders that full paths or globs name, each once; a glob's in name order."""
    found: dict[str, File] = {}
    for pattern in patterns:
        fs = filesystem(pattern)
        with refusals_explained(pattern):
            found |= {
                path: _describe(fs, path, info) for path, info in _matches(fs, pattern).items()
            }
    return list(found.values())


def _matches(fs: AbstractFileSystem, pattern: str) -> dict[str, Any]:
    with suppress(FileNotFoundError, NotADirectoryError):
        return {pattern: fs.info(pattern)}
    if not glob.has_magic(pattern):
        raise InputError(
            f"{pattern}: no such file.\nCheck the path; in a study file, a relative "
            "path starts at the study file's folder."
        )
    listed = fs.glob(pattern, detail=True)
    if not listed:
        raise InputError(f"{pattern}: no file matches.\nCheck the folder and the pattern.")
    return {_full(fs, pattern, name): listed[name] for name in sorted(listed)}


def check_writable(store: str) -> None:
    """Refuse a store that could not be written, without writing."""
    if is_local(store):
        nearest = store
        while not os.path.lexists(nearest):
            nearest = os.path.dirname(nearest)
        if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
            raise InputError(
                f"{store}: {nearest} is no folder that you can write to.\nName another."
            )
        return
    protocol, rest = store.split("://", 1)
    bucket = f"{protocol}://{rest.split('/')[0]}"
    with refusals_explained(store):
        if not filesystem(store).exists(bucket):
            raise InputError(
                f"{store}: the bucket does not exist, or these credentials may not see it.\n"
                "Create it, or check the name and the credentials in the environment."
            )


@contextmanager
def refusals_explained(path: str) -> Iterator[None]:
    """Say plainly when a disk or an object store will not let us in."""
    try:
        yield
    except Exception as error:
        name = type(error).__name__
        if isinstance(error, PermissionError) or "Credential" in name:
            mend = "its permissions" if is_local(path) else "the credentials in the environment"
            raise InputError(f"{path}: access is refused ({name}).\nCheck {mend}.") from None
        if name in ("EndpointConnectionError", "ConnectTimeoutError"):
            raise RunError(
                f"{path}: the store does not answer.\nCheck the network and the endpoint."
            ) from None
        raise


def folder_fingerprint(path: str) -> str:
    """A fingerprint of everything below a folder."""
    listed = filesystem(path).find(path, detail=True)
    return digest(*(f"{name} {_stamp(listed[name])}" for name in sorted(listed)))


def digest(*parts: str) -> str:
    """A short hash of some texts."""
    return sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()[:24]


def read_bytes(path: str) -> bytes:
    """The whole content of a file."""
    return bytes(filesystem(path).cat_file(path))


def write_bytes(path: str, content: bytes) -> None:
    """Write a file so that readers see all of it or none of it."""
    fs = filesystem(path)
    if not is_local(path):
        fs.pipe_file(path, content)
        return
    fs.makedirs(posixpath.dirname(path), exist_ok=True)
    draft = f"{path}.{uuid.uuid4().hex}.partial"
    try:
        fs.pipe_file(draft, content)
        os.replace(draft, path)
    finally:
        if os.path.exists(draft):
            os.remove(draft)


def write_many(contents: Mapping[str, bytes]) -> None:
    """Write files of one store, each whole or not at all, and side by side where that is quicker."""
    if all(map(is_local, contents)):
        for path, content in contents.items():
            write_bytes(path, content)
    else:
        filesystem(next(iter(contents))).pipe(dict(contents))


def remove(path: str) -> None:
    """Delete a file or a folder, if it is there."""
    with suppress(FileNotFoundError):
        filesystem(path).rm(path, recursive=True)


def _full(fs: AbstractFileSystem, pattern: str, name: str) -> str:
    return name if is_local(pattern) else str(fs.unstrip_protocol(name))


def _describe(fs: AbstractFileSystem, path: str, info: Mapping[str, Any]) -> File:
    if info["type"] == "directory" or (info.get("islink") and fs.isdir(path)):
        return File(path, "", is_folder=True)
    return File(path, digest(_stamp(info)))


def _stamp(info: Mapping[str, Any]) -> str:
    if "ino" in info:
        # The change time catches a file that was replaced with its size and date kept.
        stat = os.stat(info["name"])
        return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
    for key in ("ETag", "etag", "md5Hash", "LastModified", "mtime", "updated", "created"):
        if info.get(key):
            return f"{info['size']} {info[key]}"
    return uuid.uuid4().hex  # nothing tells whether it changed, so it counts as changed
