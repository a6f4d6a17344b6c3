"""Replaces a small file only if no one else has: a lock on disk, a conditional put on S3."""

import posixpath
from dataclasses import dataclass

from filelock import FileLock

from ffa.io.errors import InputError
from ffa.io.files import filesystem, is_local, read_bytes, write_bytes


@dataclass(frozen=True)
class Version:
    """A file as it stood when it was read. Without content, there was none."""

    content: bytes | None = None
    etag: str | None = None


def read_version(path: str) -> Version:
    """What `swap` needs."""
    try:
        # The tag comes first: if the content is newer than the tag, a swap fails, which is safe.
        etag = filesystem(path).info(path).get("ETag")
        return Version(read_bytes(path), etag)
    except FileNotFoundError:
        return Version()


def swap(path: str, content: bytes, expected: Version) -> bool:
    """Write the file if it is still as expected, and say whether it was."""
    fs = filesystem(path)
    if is_local(path):
        fs.makedirs(posixpath.dirname(path), exist_ok=True)
        with FileLock(f"{posixpath.dirname(path)}/.catalog.lock"):
            if read_version(path).content != expected.content:
                return False
            write_bytes(path, content, durable=True)
        return True
    if expected.content is None:
        condition = {"mode": "create"}
    elif path.startswith("s3://") and expected.etag:
        condition = {"IfMatch": expected.etag}
    else:
        raise InputError(
            f"{path}: ffa can replace a catalog safely only on disk and on S3.\n"
            "Write to one of those, or to a new prefix."
        )
    try:
        fs.pipe_file(path, content, **condition)
    except OSError as error:
        is_conflict = isinstance(error, FileExistsError | FileNotFoundError)
        if not (is_conflict or "PreconditionFailed" in str(error.__cause__)):
            raise
        # A put that was tried again after its answer was lost conflicts with itself.
        return read_version(path).content == content
    return True
