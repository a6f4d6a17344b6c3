"""Reads YAML as plain data, within limits."""

from typing import Any

import yaml

from ffa.io.errors import InputError
from ffa.io.files import filesystem, find_files
from ffa.io.text import decode_text

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 200_000


class _Loader(yaml.SafeLoader):
    """Counts nesting and values as it goes, aliases unfolded, and refuses repeated keys."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth = 0
        self.count = 0
        self.sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark
        is_alias, before = self.check_event(yaml.AliasEvent), self.count
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(None, None, f"it nests over {MAX_DEPTH} deep", mark)
        node = super().compose_node(parent, index)
        self.depth -= 1
        # An alias of a node that is not finished yet contains itself.
        self.count += self.sizes.get(id(node), MAX_VALUES) if is_alias else 1
        self.sizes.setdefault(id(node), self.count - before)
        if self.count > MAX_VALUES:
            raise yaml.MarkedYAMLError(None, None, f"it holds over {MAX_VALUES:,} values", mark)
        if isinstance(node, yaml.MappingNode):
            seen = set()
            for key, _ in node.value:
                if str(key.value) in seen:
                    problem = f"the key '{key.value}' stands twice"
                    raise yaml.MarkedYAMLError(None, None, problem, key.start_mark)
                seen.add(str(key.value))
        return node

    def construct_yaml_int(self, node: Any) -> Any:
        # YAML 1.1 reads 070 as octal and 1:30 as 90. As text, they come to no harm.
        text = str(node.value)
        if ":" in text or (text.lstrip("+-").startswith("0") and text.lstrip("+-") != "0"):
            return text
        return super().construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_yaml_int)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_scalar)  # type: ignore[type-var]


def read_yaml(path: str) -> dict[str, Any]:
    """The mapping that a file holds."""
    file = find_files([path])[0]
    if file.is_folder:
        raise InputError(f"{path}: this is a folder.\nName the YAML file in it.")
    if filesystem(path).size(file.path) > MAX_BYTES:
        raise InputError(
            f"{path}: over {MAX_BYTES >> 20} MB, which is too large for a study or a catalog.\n"
            "Check that it is the right file, and name many inputs by a glob."
        )
    return parse_yaml(file.read_bytes(), path)


def parse_yaml(content: bytes, path: str) -> dict[str, Any]:
    """The mapping that a file's content holds."""
    try:
        # Text pasted from a page or a word processor brings spaces that YAML takes for letters.
        data = yaml.load(decode_text(content, path).replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        mend = "Mend the YAML there; indent with spaces, not tabs."
        if "double-quoted" in str(error.context):
            mend = "Put a Windows path in 'single quotes', or write it with /."
        raise InputError(f"{path}{line}: {error.problem}.\n{mend}") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not YAML ({error}).\nCheck that it is the right file.") from None
    if not isinstance(data, dict):
        raise InputError(
            f"{path}: expected lines of the form 'key: value'.\nCheck that it is the right file."
        )
    return data


def one_line(value: Any) -> str:
    """A value as a study file would have it after its key."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
    )
    return text.strip()[1:-1]
