"""A commented study file, made from a kind's settings."""

import textwrap

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ffa.io.yaml_files import one_line
from ffa.studies import KINDS
from ffa.studies.loading import kind_module


def template(kind: str) -> str:
    """Every key with its meaning. Required ones hold examples, and the others their defaults."""
    settings: type[BaseModel] = kind_module(kind, "ffa init").Settings
    lines = [f"# {KINDS[kind].capitalize()}.", f"kind: {kind}"]
    for name, field in sorted(
        settings.model_fields.items(), key=lambda item: not _is_input(item[1])
    ):
        if name != "kind":
            lines += ["", *_key(name, field, "")]
    return "\n".join(lines) + "\n"


def _is_input(field: FieldInfo) -> bool:
    return field.is_required() or bool(field.json_schema_extra)


def _key(name: str, field: FieldInfo, indent: str) -> list[str]:
    comment = textwrap.wrap(
        field.description or "", 96, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
    )
    section = field.annotation
    is_section = isinstance(section, type) and issubclass(section, BaseModel)
    if is_section and not field.examples:
        keys = [_key(key, inner, indent + "  ") for key, inner in section.model_fields.items()]  # type: ignore[union-attr]
        return [*comment, f"{indent}{name}:", *(line for key in keys for line in key)]
    value = field.examples[0] if field.examples else field.default
    is_off = field.default is None and not _is_input(field)
    return [*comment, f"{indent}{'# ' * is_off}{name}: {one_line(value)}"]
