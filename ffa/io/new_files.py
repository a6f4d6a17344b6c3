"""Files that users ask for, which must never cost them another."""

import os
import posixpath
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ffa.io.errors import InputError
from ffa.io.files import check_writable, filesystem, is_local, refusals_explained


@contextmanager
def new_file(path: str, force: bool) -> Iterator[str]:
    """A path on this machine to write to. If that succeeds, the file moves to `path`."""
    fs, (folder, name) = filesystem(path), posixpath.split(path)
    taken = InputError(
        f"{path}: this file exists, and is left as it is.\nName another, or add --force."
    )
    check_writable(folder)
    with refusals_explained(path):
        if fs.isdir(path):
            raise InputError(f"{path}: this is a folder.\nName a file.")
        if not force and fs.lexists(path):
            raise taken
        if is_local(path):
            os.makedirs(folder, exist_ok=True)
        beside = folder if is_local(path) else None
        with tempfile.TemporaryDirectory(".partial", ".ffa-", beside) as scratch:
            draft = os.path.join(scratch, name)
            yield draft
            try:
                if not is_local(path):
                    fs.put_file(draft, path, mode="overwrite" if force else "create")
                    return
                if not force:  # it may have appeared meanwhile; not every disk has hard links
                    open(path, "x").close()
                os.replace(draft, path)
            except FileExistsError:
                raise taken from None
