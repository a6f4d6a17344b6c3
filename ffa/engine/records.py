"""What a finished unit leaves in the store: one file of arrays and a summary."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ffa.io.errors import RunError
from ffa.io.files import filesystem, is_local, remove, write_bytes

_SUMMARY = "summary.json"
_ONE_REQUEST_BYTES = 2**20


@dataclass(frozen=True)
class Outcome:
    """What a unit's function returns."""

    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Names like `part/name` let a later unit read one part alone."""
    summary: Mapping[str, Any] = field(default_factory=dict)
    """Small facts as JSON, and the only thing that the client reads."""


@dataclass(frozen=True)
class Record:
    """Where a unit's outcome is. It is written whole or not at all."""

    folder: str
    fingerprint: str

    @property
    def path(self) -> str:
        """Its file."""
        return f"{self.folder}/{self.fingerprint}.npz"

    def save(self, outcome: Outcome, warnings: list[str]) -> None:
        """Store an outcome, with the warnings that came up while it was computed."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in outcome.arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
            # Unlike `writestr`, this stamps no time: a unit that runs twice writes the same bytes,
            # so a reader in the middle of the file comes to no harm.
            with archive.open(_SUMMARY, "w") as member:
                member.write(json.dumps({**outcome.summary, "warnings": warnings}).encode())
        write_bytes(self.path, buffer.getvalue())

    def summary(self) -> dict[str, Any]:
        """The outcome's summary, with its `warnings`."""
        with self._opened() as archive:
            return dict(json.loads(archive.read(_SUMMARY)))

    def load(self, part: str = "") -> dict[str, np.ndarray]:
        """The arrays of one part, or those that are in no part."""
        arrays = {}
        with self._opened() as archive:
            for name in archive.namelist():
                folder, _, file = name.rpartition("/")
                if folder == part and name != _SUMMARY:
                    arrays[file.removesuffix(".npy")] = np.load(io.BytesIO(archive.read(name)))
        return arrays

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with filesystem(self.path).open(self.path, block_size=2**18) as stream:
                is_small = not is_local(self.path) and stream.size <= _ONE_REQUEST_BYTES
                with zipfile.ZipFile(io.BytesIO(stream.read()) if is_small else stream) as archive:
                    yield archive
        except (zipfile.BadZipFile, FileNotFoundError) as error:
            remove(self.path)
            raise RunError(
                f"{self.path}: this record of finished work is damaged or gone ({error}).\n"
                "Run again, and it is computed anew."
            ) from None


def in_part(part: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Name arrays so that `Record.load(part)` gives them back."""
    return {f"{part}/{name}": array for name, array in arrays.items()}
