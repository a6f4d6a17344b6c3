"""Paths on disk or in object storage, all through fsspec."""

import errno
import glob
import os
import posixpath
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import fsspec
from fsspec import AbstractFileSystem

from ffa.io.errors import InputError, RunError

fsspec.register_implementation("s3anon", "ffa.io.public_s3.PublicS3", clobber=True)

_SIGNED = re.compile(r"\?(.*&)?[\w-]*(signature|sig|token|key|secret|password)=.*", re.IGNORECASE)
_watched: ContextVar[dict[str, dict[str, "File"]] | None] = ContextVar("watched", default=None)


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

    def fingerprinted(self, version: str | None = None) -> "File":
        """With a folder's fingerprint filled in: a stated version, or else from listing it all."""
        if not self.is_folder:
            return self
        return File(self.path, version or folder_fingerprint(self.path), is_folder=True)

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
        bare = _SIGNED.sub("", re.sub(r"^(\w+://)[^/]*@", r"\1", text))
        if bare != text:
            raise InputError(
                f"{bare}: the address holds credentials, which would "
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
    if protocol == "s3":
        from ffa.io.s3 import PatientS3

        return PatientS3(use_listings_cache=False)
    try:
        return fsspec.filesystem(protocol, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise InputError(f"{path}: cannot open '{protocol}://' addresses. {error}") from None


def find_files(patterns: Iterable[str]) -> list[File]:
    """The files and folders that full paths or globs name, each once; a glob's in name order."""
    found: dict[str, File] = {}
    watched = _watched.get()
    for pattern in patterns:
        fs = filesystem(pattern)
        with refusals_explained(pattern):
            named = {
                path: _describe(fs, path, info) for path, info in _matches(fs, pattern).items()
            }
        found |= named
        if watched is not None:
            watched.setdefault(pattern, named)
    return list(found.values())


@contextmanager
def watched_files() -> Iterator[dict[str, dict[str, File]]]:
    """Gather what `find_files` finds in this thread, for `changed_file`."""
    watched: dict[str, dict[str, File]] = {}
    token = _watched.set(watched)
    try:
        yield watched
    finally:
        _watched.reset(token)


def changed_file(watched: Mapping[str, Mapping[str, File]]) -> str | None:
    """A file that is no longer as it was found, if there is one."""
    for pattern, files in watched.items():
        if not pattern.startswith(("s3://", "s3anon://")) and not is_local(pattern):
            continue  # other stores may give no fingerprint that lasts
        try:
            now = set(find_files([pattern]))
        except InputError:
            return pattern
        for file in files.values():
            if file not in now:
                return file.path
    return None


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
        try:
            filesystem(store).info(bucket)
        except FileNotFoundError:
            raise InputError(
                f"{store}: the bucket does not exist.\nCreate it, or check its name and the endpoint."
            ) from None


@contextmanager
def refusals_explained(path: str) -> Iterator[None]:
    """Say plainly when a disk or an object store will not let us in, or is full."""
    try:
        yield
    except Exception as error:
        name = type(error).__name__
        place = getattr(error, "filename", None) or path
        if isinstance(error, PermissionError) or "Credential" in name:
            mend = (
                "its permissions" if is_local(str(place)) else "the credentials in the environment"
            )
            raise InputError(f"{place}: access is refused ({name}).\nCheck {mend}.") from None
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(
                f"{place}: the disk is full.\nFree some space and run again: finished work is kept."
            ) from None
        raise


def names_in(folder: str) -> set[str]:
    """The names of what lies in a folder, if it is there."""
    try:
        listed = filesystem(folder).ls(folder, detail=False)
    except FileNotFoundError:
        return set()
    return {posixpath.basename(name.rstrip("/")) for name in listed}


def sizes_below(folder: str) -> dict[str, int]:
    """The size of every file below a folder, by its path from there."""
    fs = filesystem(folder)
    start = len(fs._strip_protocol(folder)) + 1
    listed = fs.find(folder, detail=True)
    return {name[start:]: info["size"] for name, info in listed.items() if info["type"] == "file"}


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


def write_bytes(path: str, content: bytes, durable: bool = False) -> None:
    """Write a file so that readers see all of it or none; if `durable`, after a power cut too."""
    fs = filesystem(path)
    if not is_local(path):
        fs.pipe_file(path, content)
        return
    fs.makedirs(posixpath.dirname(path), exist_ok=True)
    draft = f"{path}.{uuid.uuid4().hex}.partial"
    try:
        with open(draft, "wb") as stream:
            stream.write(content)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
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
