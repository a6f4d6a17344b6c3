"""The intake catalog that names a store's live datasets. Replacing it is the only commit."""

import difflib
import posixpath
import re
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import yaml

from ffa.io.errors import InputError, RunError
from ffa.io.files import absolute, refusals_explained
from ffa.io.swaps import Version, read_version, swap
from ffa.io.yaml_files import parse_yaml, read_yaml

FORMAT_VERSION = 1
"""Of everything that ffa stores: catalogs, archives and cubes."""
CATALOG_NAME = "catalog.yaml"
_HERE = "{{ CATALOG_DIR }}/"
_HOLDS = {"archive": "a rain archive", "output": "a study's results"}


@dataclass(frozen=True)
class Entry:
    """A Zarr dataset of a store."""

    dataset: str
    """Its path within the store."""
    description: str
    metadata: dict[str, Any]


@dataclass(frozen=True)
class Catalog:
    """A store's catalog, as it stood when it was read."""

    store: str
    holds: str
    entries: dict[str, Entry]
    version: Version
    notes: dict[str, str] = field(default_factory=dict)
    """What is committed beside the entries."""

    def path_of(self, name: str) -> str:
        """The full path of an entry's dataset."""
        return f"{self.store}/{self.entries[name].dataset}"

    def check_current(self) -> None:
        """Refuse to work on from a catalog that has been replaced."""
        if read_version(f"{self.store}/{CATALOG_NAME}").content != self.version.content:
            raise self._overtaken()

    def commit(self, entries: dict[str, Entry], **notes: str) -> None:
        """Replace the entries, unless someone else has since this catalog was read."""
        content = _render(self.holds, entries, self.notes | notes)
        if not swap(f"{self.store}/{CATALOG_NAME}", content, self.version):
            raise self._overtaken()

    def _overtaken(self) -> RunError:
        return RunError(
            f"{self.store}: another run published here while this one was working, so this "
            "one did not.\nRun it again: the work it has finished is kept."
        )


def read_catalog(store: str, holds: str | None) -> Catalog:
    """The catalog of an `archive`, an `output` or either; without entries if there is none yet."""
    path = f"{store}/{CATALOG_NAME}"
    try:
        with refusals_explained(store):
            version = read_version(path)
    except NotADirectoryError:
        raise InputError(f"{store}: this is a file, or lies in one.\nName a folder.") from None
    if version.content is None:
        return Catalog(store, holds or "output", {}, version)
    data = parse_yaml(version.content, path)
    stamp = data["metadata"] if isinstance(data.get("metadata"), dict) else {}
    holds = holds or ("archive" if stamp.get("ffa_store") == "archive" else "output")
    if stamp.get("ffa_store") != holds:
        found = _HOLDS.get(str(stamp.get("ffa_store")), "a catalog that ffa did not write")
        raise InputError(f"{store}: this holds {found}, not {_HOLDS[holds]}.\nName another folder.")
    if stamp.get("ffa_format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {stamp.get('ffa_format_version')}, and this ffa reads "
            f"version {FORMAT_VERSION}.\nUpgrade ffa."
        )
    try:
        entries = {
            name: Entry(
                source["args"]["urlpath"].removeprefix(_HERE),
                source["description"],
                source["metadata"],
            )
            for name, source in data["sources"].items()
        }
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: the catalog is damaged.\nRestore it from a backup.") from None
    return Catalog(store, holds, entries, version, stamp.get("ffa_notes", {}))


def resolve_entry(catalog: str, entry: str) -> dict[str, Any]:
    """The `path` of an entry of any intake catalog, with the options under its `metadata.ffa`.

    The catalog is read as data. intake itself would import its drivers and run its templates.
    """
    if not catalog.lower().endswith((".yaml", ".yml")):
        catalog = f"{catalog}/{CATALOG_NAME}"
    sources = _sources(read_yaml(catalog))
    if entry not in sources:
        near = difflib.get_close_matches(entry, list(sources), 10, 0)
        raise InputError(f"{catalog}: no entry '{entry}'.\nIt has: {', '.join(near) or 'none'}.")
    try:
        arguments, metadata = sources[entry]["args"], sources[entry].get("metadata") or {}
        given = arguments.get("urlpath") or arguments["url"]
        folder = posixpath.dirname(catalog)
        paths = [
            re.sub(r"\{\{? *CATALOG_DIR *\}?\}/*", lambda _: folder + "/", path)
            for path in ([given] if isinstance(given, str) else given)
        ]
        is_public = (arguments.get("storage_options") or {}).get("anon")
        options = dict(metadata.get("ffa") or {})
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(
            f"{catalog}: the entry '{entry}' names no files.\nGive it  args: {{urlpath: ...}}."
        ) from None
    if any("{" in path for path in paths):
        raise InputError(
            f"{catalog}: the path of '{entry}' has a template, and ffa fills in only CATALOG_DIR.\n"
            "Write the path out, with * for the parts that vary."
        )
    if is_public:
        paths = [re.sub(r"^s3://", "s3anon://", path) for path in paths]
    return options | {"path": [absolute(path, folder) for path in paths]}


def _sources(data: dict[str, Any]) -> dict[str, Any]:
    """The entries in intake's `sources` form, into which its newer `entries` form is turned."""
    if isinstance(data.get("sources"), dict):
        return {str(name): source for name, source in data["sources"].items()}
    sources = {}
    try:
        names = {token: token for token in data["entries"]} | (data.get("aliases") or {})
        for name, token in names.items():
            reader = data["entries"].get(token, {})
            used = re.search(r"\{data\((\w+)\)\}", str(reader.get("kwargs")))
            if used:
                arguments = data["data"][used[1]]["kwargs"]
                sources[str(name)] = {"args": arguments, "metadata": reader.get("metadata")}
    except (KeyError, TypeError, AttributeError):
        return {}
    return sources


def _render(holds: str, entries: dict[str, Entry], notes: dict[str, str]) -> bytes:
    sources = {
        name: {
            "driver": "zarr",
            "description": entry.description,
            "args": {"urlpath": _HERE + entry.dataset},
            "metadata": deepcopy(entry.metadata),  # or YAML would write aliases
        }
        for name, entry in entries.items()
    }
    stamp: dict[str, Any] = {"ffa_store": holds, "ffa_format_version": FORMAT_VERSION}
    stamp |= {"ffa_notes": notes} if notes else {}
    return yaml.safe_dump({"metadata": stamp, "sources": sources}, sort_keys=False).encode()
