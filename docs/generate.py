"""`make reference`: writes the pages under `docs/reference` from the code and the demos' cubes."""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import xarray as xr
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ffa.cli.main import main as ffa
from ffa.cli.main import parser
from ffa.io.cubes import open_cube
from ffa.report.findings import meanings_of
from ffa.studies import KINDS
from ffa.studies.loading import kind_module

FOLDER = Path(__file__).parent / "reference"
_MADE = "<!-- Made by `make reference`. Edit the code, not this page. -->"


def pages(cube_of: Callable[[str], xr.Dataset]) -> dict[str, str]:
    """By file name. `cube_of` gives a kind's demo."""
    parts = {"commands.md": _commands(), "studies.md": _studies(), "cubes.md": _cubes(cube_of)}
    return {name: "\n\n".join([_MADE, *blocks]) + "\n" for name, blocks in parts.items()}


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    def line(cells: tuple[str, ...]) -> str:
        escaped = (
            cell.replace("|", r"\|").replace("*", r"\*" if "`" not in cell else "*")
            for cell in cells
        )
        return f"| {' | '.join(escaped)} |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Results go to standard output, and progress and warnings to standard error. The exit code "
        "is 0 for success, 2 for bad input and 1 for any other failure."
    )
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"## `ffa {name}`\n\n{command.description}"
        rows = []
        for action in command._actions[1:]:
            value = (
                "" if action.nargs == 0 else action.metavar or "{" + ",".join(action.choices) + "}"
            )
            words = f"{', '.join(action.option_strings)} {value}{'...' * (action.nargs == '+')}"
            rows.append((f"`{words.strip()}`", action.help))
        yield _table(("Argument", "Meaning"), rows)


def _studies() -> Iterator[str]:
    yield "# Study files"
    yield (
        "`ffa init KIND` prints these keys as a file to fill in. An input is a path, a glob, a list, "
        "`{catalog, entry}`, or a mapping of `path` and its further keys, which are listed under "
        "[inputs](#inputs)."
    )
    sources: dict[str, tuple[str, ...]] = {}
    for kind, meaning in KINDS.items():
        yield f"## `{kind}`\n\n{meaning[0].upper()}{meaning[1:]}."
        rows = list(_keys(kind_module(kind, "").Settings, "", sources))
        yield _table(("Key", "Default", "Meaning"), rows[1:])
    yield "## Inputs\n\nEach input takes those of these keys that apply to it. `units` are the values' own."
    yield _table(("Key", "Default", "Meaning"), list(sources.values()))


def _keys(
    model: type[BaseModel], prefix: str, sources: dict[str, tuple[str, ...]]
) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        # The keys that all inputs share are told once.
        if model.__module__ == "ffa.io.sources" or _is_inherited(model, name):
            sources.setdefault(name, (f"`{name}`", _default(field), field.description or ""))
            continue
        yield f"`{prefix}{name}`", _default(field), field.description or ""
        for inner in dict.fromkeys(_models(field.annotation)):
            yield from _keys(inner, f"{prefix}{name}.", sources)


def _is_inherited(model: type[BaseModel], name: str) -> bool:
    owner = next(base for base in model.__mro__ if name in vars(base).get("__annotations__", ()))
    return owner.__module__ == "ffa.io.sources"


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel):
        return ""
    short = json.loads(json.dumps(value), parse_float=lambda text: json.loads(f"{float(text):g}"))
    return f"`{json.dumps(short)}`".replace('"', "")


def _cubes(cube_of: Callable[[str], xr.Dataset]) -> Iterator[str]:
    yield "# Cubes"
    yield (
        "These are the variables of each kind's demo. On a grid, `y` and `x` (or `lat` and `lon`) "
        "take the place of `site`. Some settings add variables, which the method's page names. "
        "[Studies](../studies.md#cubes) has what all cubes share."
    )
    for kind in KINDS:
        cube = cube_of(kind)
        yield f"## `{kind}`"
        rows = []
        for name, variable in sorted(
            cube.variables.items(), key=lambda v: (v[0] not in cube.dims, v[0])
        ):
            meaning = variable.attrs.get("long_name", "CF grid mapping")
            if name in cube.dims and name not in ("site", "point") and variable.dtype.kind in "OUT":
                meaning += ": " + ", ".join(f"`{label}`" for label in variable.values)
            units = variable.attrs.get("units", "")
            dims = "" if name in cube.dims else ", ".join(map(str, variable.dims))
            rows.append((f"`{name}`", dims, "" if units == "1" else units, meaning))
        yield _table(("Variable", "By", "Units", "Meaning"), rows)
        codes, meanings = [], meanings_of(cube)
        for name, key in (("status", "flag_values"), ("flags", "flag_masks")):
            if name not in cube:
                continue
            attrs = cube[name].attrs
            pairs = zip(attrs[key], attrs["flag_meanings"].split(), strict=True)
            codes += [(f"`{name}`", str(code), f"`{word}`", meanings[word]) for code, word in pairs]
        if codes:
            yield _table(("Variable", "Value or bit", "Name", "Meaning"), codes)


def main() -> None:
    """Run every demo, and write the pages."""
    with tempfile.TemporaryDirectory() as folder:

        def cube_of(kind: str) -> xr.Dataset:
            ffa(["demo", kind, "--out", f"{folder}/{kind}"])
            return open_cube(f"{folder}/{kind}/result")

        for name, text in pages(cube_of).items():
            (FOLDER / name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
