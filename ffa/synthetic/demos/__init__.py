"""A module for each kind of study, whose `write(folder)` makes its demo's synthetic inputs."""

from dataclasses import dataclass, field
from typing import Any

from ffa.io.rain.record import Rain

SEED = 2026


@dataclass(frozen=True)
class Demo:
    """A study of synthetic inputs."""

    study: dict[str, Any]
    """Its keys, but for `kind` and `output`."""
    archives: dict[str, Rain] = field(default_factory=dict)
    """Rain that is still to be ingested, by the archive's name in the folder."""
