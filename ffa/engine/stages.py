"""A study is a list of stages, and a stage maps one pure function over units of work."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ffa.engine.records import Outcome, Record
from ffa.io.files import File, digest

Done = Mapping[str, list[Record]]
"""The records of the stages so far, by the stage's name, in the order of its units."""


@dataclass(frozen=True)
class Unit:
    """One call of a stage's function.

    The function sees nothing but these arguments, and they make its record's key. So a result
    cannot be stale: whatever could change it changes the key.
    """

    label: str
    arguments: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    """A function, and the way to find its units once the earlier stages are done."""

    name: str
    compute: Callable[..., Outcome]
    units: Callable[[Done], list[Unit]]
    is_intact: Callable[[Record], bool] | None = None
    """For units that write more than their record: whether that is still there."""

    def key(self, unit: Unit) -> str:
        """A hash of the code and the arguments."""
        function = f"{self.compute.__module__}.{self.compute.__qualname__}"
        return digest(code_version(), function, json.dumps(unit.arguments, default=_identity))


@cache
def code_version() -> str:
    """A hash of the code that computes. No one has to remember to raise a method's version."""
    package, hashed = Path(__file__).parents[1], sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in ("cli", "report"):
            hashed.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return hashed.hexdigest()[:12]


def _identity(value: Any) -> Any:
    if isinstance(value, File):  # a table's name may be its site's
        return [value.path, value.fingerprint]
    if hasattr(value, "fingerprint"):
        return value.fingerprint
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {part.name: getattr(value, part.name) for part in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, slice):
        return [value.start, value.stop]
    raise TypeError(f"A unit's argument of type {type(value).__name__} has no fingerprint.")
