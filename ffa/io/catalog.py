"""The intake catalog that names a store's live datasets. Replacing it is the only commit."""

import difflib
import posixpath
import re
from dataclasses import dataclass
from typing import Any

import yaml
from filelock import FileLock

from ffa.io.errors import InputError, RunError
from ffa.io.files import absolute, filesystem, is_local, read_bytes, refusals_explained, write_bytes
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
    content: bytes | None
    etag: str | None

    def path_of(self, name: str) -> str:
        """The full path of an entry's dataset."""
        return f"{self.store}/{self.entries[name].dataset}"

    def commit(self, entries: dict[str, Entry]) -> None:
        """Replace the entries, unless someone else has since this catalog was read."""
        path, content = f"{self.store}/{CATALOG_NAME}", _render(self.holds, entries)
        if not _replace(path, content, self.content, self.etag):
            raise RunError(
                f"{self.store}: another run published here while this one was working, so this "
                "one did not.\nRun it again: the work it has finished is kept."
            )


def read_catalog(store: str, holds: str) -> Catalog:
    """The catalog of an `archive` or an `output`; without entries if there is none yet."""
    path, fs = f"{store}/{CATALOG_NAME}", filesystem(store)
    try:
        # The tag comes first: if the content is newer than the tag, a commit fails, which is safe.
        with refusals_explained(store):
            etag = fs.info(path).get("ETag")
            content = read_bytes(path)
    except FileNotFoundError:
        return Catalog(store, holds, {}, None, None)
    except NotADirectoryError:
        raise InputError(f"{store}: this is a file, or lies in one.\nName a folder.") from None
    data = parse_yaml(content, path)
    stamp = data.get("metadata") if isinstance(data.get("metadata"), dict) else None
    if not stamp or stamp.get("ffa_store") != holds:
        found = _HOLDS.get(str((stamp or {}).get("ffa_store")), "a catalog that ffa did not write")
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
    return Catalog(store, holds, entries, content, etag)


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


def _render(holds: str, entries: dict[str, Entry]) -> bytes:
    sources = {
        name: {
            "driver": "zarr",
            "description": entry.description,
            "args": {"urlpath": _HERE + entry.dataset},
            "metadata": dict(entry.metadata),
        }
        for name, entry in entries.items()
    }
    stamp = {"ffa_store": holds, "ffa_format_version": FORMAT_VERSION}
    return yaml.safe_dump({"metadata": stamp, "sources": sources}, sort_keys=False).encode()


def _replace(path: str, content: bytes, expected: bytes | None, etag: str | None) -> bool:
    fs = filesystem(path)
    if is_local(path):
        fs.makedirs(posixpath.dirname(path), exist_ok=True)
        with FileLock(f"{posixpath.dirname(path)}/.catalog.lock"):
            if (read_bytes(path) if fs.exists(path) else None) != expected:
                return False
            write_bytes(path, content)
        return True
    if expected is not None and not path.startswith("s3://"):
        raise InputError(
            f"{path}: ffa can replace a catalog safely only on disk and on S3.\n"
            "Write to one of those, or to a new prefix."
        )
    try:
        fs.pipe_file(path, content, **({"IfMatch": etag} if etag else {"mode": "create"}))
    except OSError as error:
        if isinstance(error, FileExistsError) or re.search(
            "PreconditionFailed|ConditionalRequestConflict", str(error.__cause__)
        ):
            # A put that was retried after its answer was lost conflicts with itself.
            return read_bytes(path) == content
        raise
    return True
