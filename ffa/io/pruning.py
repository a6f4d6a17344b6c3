"""Removes what a store no longer needs. Only names that ffa itself gives are ever touched."""

import json
import re
from dataclasses import dataclass, replace

from ffa.io.catalog import CATALOG_NAME, Catalog, Entry, read_catalog
from ffa.io.claims import claimed
from ffa.io.cubes import LATEST, records_list
from ffa.io.errors import InputError
from ffa.io.files import filesystem, names_in, read_bytes, remove, sizes_below

_DATASETS = {"runs": r"[0-9a-f]{16}\.zarr", "years": r"-?\d+-[0-9a-f]{12}\.zarr"}
_RECORD = r"[^/]+/[0-9a-f]{24}\.npz"
_LIST = r"lists/[0-9a-f]+\.json"
_SCRAP = r".*\.[0-9a-f]{32}\.partial|probe-[0-9a-f]{32}"


@dataclass(frozen=True)
class Pruned:
    """What was removed."""

    datasets: int
    files: int
    """Records and scraps."""
    size_bytes: int


def prune(store: str, keep: int) -> Pruned:
    """Keep an output's last `keep` runs, or so many versions of each year of an archive."""
    if keep < 1:
        raise InputError(f"--keep cannot be {keep}: what is live always stays.\nGive 1 or more.")
    if not read_catalog(store, None).entries:
        raise InputError(
            f"{store}: nothing is published here.\nName a study's output or an archive."
        )
    with claimed(store) as confirm:
        catalog = read_catalog(store, None)
        entries = _last_runs(catalog, keep) if catalog.holds == "output" else _years(catalog, keep)
        live = {
            dataset
            for entry in entries.values()
            for dataset in (entry.dataset, *entry.metadata.get("superseded", ()))
        }
        files = _loose_files(catalog, live)
        datasets = [
            f"{store}/{folder}/{name}"
            for folder, pattern in _DATASETS.items()
            for name in sorted(names_in(f"{store}/{folder}"))
            if re.fullmatch(pattern, name) and f"{folder}/{name}" not in live
        ]
        confirm()
        # Records go first, which on a full disk makes room for the catalog. Datasets go last, so
        # that a prune that is killed leaves no catalog that names what is gone.
        if files:
            filesystem(store).rm(list(files))
        if entries != catalog.entries:
            catalog.commit(entries)
        # Some object stores go on listing a folder that was emptied.
        sizes = [found for found in map(sizes_below, datasets) if found]
        for dataset in datasets:
            confirm()
            remove(dataset)
    size_bytes = sum(sum(found.values()) for found in [files, *sizes])
    return Pruned(len(sizes), len(files), size_bytes)


def _last_runs(catalog: Catalog, keep: int) -> dict[str, Entry]:
    first = catalog.entries[LATEST].metadata["run"] - keep + 1
    return {
        name: entry
        for name, entry in catalog.entries.items()
        if not re.fullmatch(r"run_\d+", name) or entry.metadata["run"] >= first
    }


def _years(catalog: Catalog, keep: int) -> dict[str, Entry]:
    return {
        name: replace(
            year,
            metadata=year.metadata
            | {"superseded": year.metadata.get("superseded", [])[: keep - 1]},
        )
        for name, year in catalog.entries.items()
    }


def _loose_files(catalog: Catalog, live: set[str]) -> dict[str, int]:
    """Records and lists that no kept run uses, and files whose writing was cut short."""
    store, patterns = catalog.store, [_SCRAP, _LIST, _RECORD]
    used = {catalog.notes.get("ingested")}
    for dataset in live if catalog.holds == "output" else ():
        used.add(records_list(dataset))
        try:
            used.update(json.loads(read_bytes(f"{store}/{records_list(dataset)}")))
        except (FileNotFoundError, ValueError):  # any record may be this run's
            patterns = [_SCRAP, _LIST]
    loose = {
        f"{store}/work/{name}": size
        for name, size in sizes_below(f"{store}/work").items()
        if re.fullmatch("|".join(patterns), name) and f"work/{name}" not in used
    }
    return loose | {
        f"{store}/{name}": filesystem(store).size(f"{store}/{name}")
        for name in names_in(store)
        if name.startswith(CATALOG_NAME) and re.fullmatch(_SCRAP, name)
    }
