"""What a kind of study hands to a driver, and the last stage that all kinds share."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

import ffa
from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.cubes import inventory, write_cube
from ffa.io.errors import CheckError
from ffa.io.files import File, digest
from ffa.studies.settings import Study

CUBE = "cube"


@dataclass(frozen=True)
class Input:
    """An input that has been checked."""

    description: str
    fingerprint: str
    path: str | None
    """One of its files, to see whether workers can reach it."""


@dataclass(frozen=True)
class Plan:
    """A study whose inputs are good, ready to run."""

    inputs: dict[str, Input]
    stages: list[Stage]
    warnings: list[str]
    """What came up while the inputs were checked."""
    files: Mapping[str, Mapping[str, File]] = field(default_factory=dict)
    """The input files as they were then. The driver fills this in."""


@dataclass(frozen=True)
class Draft:
    """A cube that is not written yet."""

    blocks: Iterable[xr.Dataset]
    dim: str
    size: int
    """How long `dim` must come out."""
    whole: xr.Dataset
    """The variables that are not in the blocks."""
    warnings: list[str]


def files_input(description: str, files: list[File]) -> Input:
    """Files as a study's input."""
    return Input(description, digest(*(file.fingerprint for file in files)), files[0].path)


def cube_stage(
    study: Study,
    inputs: Mapping[str, Input],
    warnings: list[str],
    draft: Callable[..., Draft],
    arguments: Callable[[Done], dict[str, Any]],
) -> Stage:
    """Assemble `draft(**arguments(done))`, check it and write it, unpublished."""

    def units(done: Done) -> list[Unit]:
        attrs = {
            "title": f"ffa {study.kind} study",
            "kind": study.kind,
            "ffa_version": ffa.__version__,
            "settings": study.model_dump_json(exclude={"output"}),
            "setting_meanings": json.dumps(
                {name: key.description for name, key in type(study).model_fields.items()}
            ),
            "inputs": json.dumps(
                {
                    n: {"description": i.description, "fingerprint": i.fingerprint}
                    for n, i in inputs.items()
                }
            ),
        }
        shared = {"output": study.output, "attrs": attrs, "warnings": warnings}
        return [Unit(CUBE, shared | {"draft": _Named(draft), "arguments": arguments(done)})]

    def is_intact(record: Record) -> bool:
        found = record.summary()
        return bool(inventory(f"{study.output}/{found['dataset']}") == found["inventory"])

    return Stage(CUBE, _write, units, is_intact)


@dataclass(frozen=True)
class _Named:
    function: Callable[..., Draft]

    @property
    def fingerprint(self) -> str:
        return f"{self.function.__module__}.{self.function.__qualname__}"


def _write(
    output: str,
    attrs: dict[str, Any],
    warnings: list[str],
    draft: _Named,
    arguments: dict[str, Any],
) -> Outcome:
    cube = draft.function(**arguments)
    attrs = attrs | {"warnings": json.dumps(list(dict.fromkeys(warnings + cube.warnings)))}
    dataset = write_cube(output, checked(cube), cube.dim, cube.whole, attrs)
    return Outcome(summary={"dataset": dataset, "inventory": inventory(f"{output}/{dataset}")})


def checked(cube: Draft) -> Iterator[xr.Dataset]:
    """The blocks, as long as nothing in them shows that ffa itself has gone wrong."""
    _check_levels(cube.whole)
    size = 0
    for block in cube.blocks:
        size += block.sizes[cube.dim]
        _check_levels(block)
        yield block
    if size != cube.size:
        raise _refusal(f"it has {size} along '{cube.dim}' where {cube.size} were expected")


def _check_levels(part: xr.Dataset) -> None:
    if "peak" in part and np.isinf(part["peak"].values).any():
        raise _refusal("some peaks are not finite")
    if "return_level" not in part:
        return
    levels = part["return_level"].variable.transpose(..., "return_period")
    if np.isinf(levels.values).any():
        raise _refusal("some return levels are not finite")
    if "status" in part and (levels.notnull() != (part["status"].variable == 0)).any():
        raise _refusal("some return levels do not agree with their status")
    if (levels.values < np.fmax.accumulate(levels.values, axis=-1)).any():
        raise _refusal("some return levels fall as the return period grows")


def _refusal(cause: str) -> CheckError:
    return CheckError(
        f"The result is not published, because {cause}.\nThis is a fault in ffa; please report it."
    )
