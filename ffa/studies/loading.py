"""Reads a study file, and says in plain words what is wrong with it."""

import difflib
import os
import posixpath
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ffa.io.errors import InputError
from ffa.io.files import absolute
from ffa.io.yaml_files import read_yaml
from ffa.studies import KINDS
from ffa.studies.settings import Study

Model = TypeVar("Model", bound=BaseModel)


def kind_module(kind: Any, origin: str) -> ModuleType:
    """The module of a kind, which has `Settings` and `plan`."""
    if not isinstance(kind, str) or kind not in KINDS:
        cause = f"'{kind}' is no kind of study" if kind is not None else "the key 'kind' is missing"
        raise InputError(f"{origin}: {cause}.\n{_suggest(str(kind), list(KINDS))}")
    return import_module(f"ffa.studies.{kind}")


def load_study(study: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """A study from a file, or from a mapping whose relative paths start at the working folder."""
    if isinstance(study, Mapping):
        origin, base, data = "study", None, dict(study)
    else:
        origin = absolute(study)
        base, data = posixpath.dirname(origin), read_yaml(origin)
    settings: type[Study] = kind_module(data.get("kind"), origin).Settings
    return validate(settings, data, origin, base)


def validate(model: type[Model], data: Any, origin: str, base: str | None = None) -> Model:
    """Check data against a model."""
    try:
        return model.model_validate(data, context={"base": base})
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so it is told first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(
            "\n".join(_explain(model, fault, origin) for fault in faults[:5])
        ) from None


def _explain(model: type[BaseModel], fault: Mapping[str, Any], origin: str) -> str:
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    keys, models, hint = [], [model], ""
    for part in fault["loc"]:
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        if fields:
            keys.append(str(part))
            models = [inner for field in fields for inner in _models_in(field.annotation)]
            hint = fields[0].description or hint
    if fault["type"] == "extra_forbidden":
        unknown = str(fault["loc"][-1])
        known = list(dict.fromkeys(name for m in models for name in m.model_fields))
        return f"{origin}: unknown key '{'.'.join([*keys, unknown])}'.\n{_suggest(unknown, known)}"
    key = ".".join(keys)
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return f"{origin}: the key '{key}' is missing.\nAdd it. {hint}"
    message = str(cause or fault["msg"]).rstrip(".")
    if fault["type"] == "model_type":
        message = f"it takes the keys {', '.join(name for m in models for name in m.model_fields)}"
    if not keys:
        return f"{origin}: {message}."
    return f"{origin}: '{key}' cannot be {fault['input']!r:.80}: {message[0].lower()}{message[1:]}.\n{hint}"


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, BaseModel)
    ):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _suggest(word: str, known: list[str]) -> str:
    near = difflib.get_close_matches(word.lower(), known, 1, 0.5)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(known)}."
