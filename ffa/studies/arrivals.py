"""Ingests those files of a folder or prefix that are new or have changed since the last look."""

import json

from ffa.engine.runner import Runner
from ffa.io.catalog import Catalog, read_catalog
from ffa.io.files import check_writable, digest, read_bytes
from ffa.io.rain.archive import archived_rain
from ffa.io.rain.opening import open_record
from ffa.io.sources import RainSource
from ffa.studies.ingest import YearState, ingest


def ingest_arrivals(source: RainSource, archive: str, runner: Runner) -> list[YearState]:
    """The archive's years afterwards, or nothing if no file is new. Known files are not opened."""
    check_writable(archive)
    catalog = read_catalog(archive, "archive")
    known = _ingested(catalog)
    stated = source.model_dump_json(exclude={"path"})
    marks: dict[str, str] = {}
    paths: dict[str | None, list[str]] = {}
    for member, files in source.files_by_member().items():
        for file in files:
            mark = digest(stated, str(member), file.fingerprinted(source.version).fingerprint)
            if known.get(file.path) != mark:
                marks[file.path] = mark
                paths.setdefault(member, []).append(file.path)
    if not marks:
        return []
    new = source.model_copy(update={"path": paths.get(None, paths)})
    rain = open_record(new, like=archived_rain(catalog) if catalog.entries else None)
    return ingest(rain, catalog, runner, known | marks)


def _ingested(catalog: Catalog) -> dict[str, str]:
    """The catalog names this list, so the two cannot disagree. Without it, every file is new."""
    if "ingested" not in catalog.notes:
        return {}
    try:
        return dict(json.loads(read_bytes(f"{catalog.store}/{catalog.notes['ingested']}")))
    except (FileNotFoundError, ValueError):
        return {}
