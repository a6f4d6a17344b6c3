"""Adds rain to an archive. It runs as stages like a study, and commits by the same one write."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ffa.engine.records import Outcome, Record
from ffa.engine.runner import Runner
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.catalog import Catalog, Entry
from ffa.io.claims import claimed
from ffa.io.errors import InputError, warn
from ffa.io.files import digest, filesystem, remove, sizes_below, write_bytes
from ffa.io.grid import Grid
from ffa.io.rain import archiving
from ffa.io.rain.archive import archived_rain
from ffa.io.rain.archiving import Year
from ffa.io.rain.opening import check_alike
from ffa.io.rain.record import NO_MEMBER, Rain, Series, masked_message


@dataclass(frozen=True)
class YearState:
    """A year of an archive after an ingest."""

    year: int
    change: str
    steps: int
    steps_in_year: int
    valid_share: float
    """Of the values in the stored steps, those that are not missing."""


def ingest(
    rain: Rain, catalog: Catalog, runner: Runner, ingested: dict[str, str] | None = None
) -> list[YearState]:
    """Write anew each year that `rain` touches, with its steps in place of any stored ones.

    `ingested` is a list of files with their fingerprints, to be committed with the rain.
    """
    with claimed(catalog.store) as confirm:
        catalog.check_current()
        return _ingest(rain, catalog, runner, ingested, confirm)


def _ingest(
    rain: Rain,
    catalog: Catalog,
    runner: Runner,
    ingested: dict[str, str] | None,
    confirm: Callable[[], None],
) -> list[YearState]:
    stored = archived_rain(catalog) if catalog.entries else None
    if stored is not None:
        check_alike(rain, stored)
        if (NO_MEMBER in rain.members) != (NO_MEMBER in stored.members):
            raise InputError(
                f"{rain.label}: either this or {stored.label} is of a named ensemble member, and "
                "the other is not.\nKeep them in separate archives."
            )
    grid = stored.grid if stored else rain.grid
    years, changes, marks = [], {}, {}
    first, stop = rain.span
    for number in range(rain.clock.year_of(first), rain.clock.year_of(stop - 1) + 1):
        span = rain.clock.first_step(number), rain.clock.first_step(number + 1)
        new, old = _during(rain, *span), _during(stored, *span)
        marks[number] = digest(*(f"{name} {series.fingerprint}" for name, series in new.items()))
        entry = catalog.entries.get(str(number))
        if not new or (entry and entry.metadata["last_input"] == marks[number]):
            continue
        merged = old | {n: archiving.overlay(old[n], s) if n in old else s for n, s in new.items()}
        years.append(archiving.plan_year(catalog.store, number, merged))
        added = _count(merged, *span) - _count(old, *span)
        replaced = _count(new, *span) - added
        changes[number] = f"{added:,} steps added" + (
            f", {replaced:,} replaced" if replaced else ""
        )

    regions = {year.number: _regions(year) for year in years}
    stages = [
        Stage(
            "chunks",
            _write_region,
            lambda _: [u for year in years for _, u in regions[year.number]],
            _has_chunks,
        ),
        Stage(
            "years",
            _finish_year,
            lambda done: _year_units(years, regions, done, grid),
            lambda _: False,
        ),
    ]
    done = runner.run(
        stages, catalog.store, [path for path in [rain.pieces[0].frames.path] if path]
    )

    entries, unused, masked = dict(catalog.entries), [], Counter[str]()
    for year, record in zip(years, done["years"], strict=True):
        found = record.summary()
        masked.update(found["masked"])
        dataset, before = (
            year.dataset.removeprefix(f"{catalog.store}/"),
            entries.get(str(year.number)),
        )
        versions = [before.dataset, *before.metadata.get("superseded", ())] if before else []
        if before is not None and before.metadata["content"] == found["content"]:
            del changes[year.number]
            unused += [year.dataset] if dataset not in versions else []
            dataset = before.dataset
        facts = {name: found[name] for name in ("content", "steps", "steps_in_year", "valid_share")}
        facts["last_input"] = marks[year.number]
        facts["superseded"] = [version for version in versions if version != dataset]
        entries[str(year.number)] = Entry(dataset, f"Rain of {year.number}", facts)
    entries = dict(sorted(entries.items(), key=lambda item: int(item[0])))
    notes = {}
    if ingested is not None:
        listed = json.dumps(ingested, sort_keys=True)
        notes["ingested"] = f"work/lists/{digest(listed)}.json"
        write_bytes(f"{catalog.store}/{notes['ingested']}", listed.encode())
    if entries != catalog.entries or notes:
        confirm()
        catalog.commit(entries, **notes)
    spent = [record.path for records in done.values() for record in records]
    if spent:
        filesystem(catalog.store).rm(spent)
    for path in unused:
        remove(path)
    if masked:
        warn(masked_message(masked, rain.clock.step_s))
    return [
        YearState(
            int(name),
            changes.get(int(name), "unchanged"),
            *(entry.metadata[key] for key in ("steps", "steps_in_year", "valid_share")),
        )
        for name, entry in entries.items()
    ]


def _during(rain: Rain | None, start: int, stop: int) -> dict[str, Series]:
    parts = (
        {name: series.during(start, stop) for name, series in rain.members.items()} if rain else {}
    )
    return {name: series for name, series in parts.items() if series.pieces}


def _count(members: dict[str, Series], start: int, stop: int) -> int:
    return sum(series.count_steps(start, stop) for series in members.values())


def _regions(year: Year) -> list[tuple[tuple[str, int], Unit]]:
    """The units that write a year, each with its member and slab."""
    units = []
    for member, series in year.members.items():
        for slab, steps in enumerate(year.slabs()):
            part = series.during(*steps)
            arguments = {"series": part, "steps": steps, "storage": (year.dtype, year.scale_mm)}
            arguments["folder"] = year.folder(member, slab)
            label = f"{member} from {year.clock.label(steps[0])}".strip()
            units += [
                ((member, slab), Unit(label, arguments | {"region": box}))
                for box in year.regions()
                if part.pieces
            ]
    return units


def _write_region(**arguments: Any) -> Outcome:
    place = {name: arguments[name] for name in ("folder", "region")}
    return Outcome(summary=archiving.write_region(**arguments) | place)


def _has_chunks(record: Record) -> bool:
    """What an interrupted ingest wrote may have been cleared away since."""
    found = record.summary()
    top, left, bottom, right = found["region"]
    sizes = sizes_below(found["folder"])
    return all(
        sizes.get(f"{row}/{col}") for row in range(top, bottom) for col in range(left, right)
    )


def _year_units(
    years: list[Year],
    regions: dict[int, list[tuple[tuple[str, int], Unit]]],
    done: Done,
    grid: Grid,
) -> list[Unit]:
    records = iter(done["chunks"])
    return [
        Unit(
            str(year.number),
            {
                "year": year,
                "grid": grid,
                "written": [(slab, next(records)) for slab, _ in regions[year.number]],
            },
        )
        for year in years
    ]


def _finish_year(year: Year, grid: Grid, written: list[tuple[tuple[str, int], Any]]) -> Outcome:
    hashes: dict[tuple[str, int], str] = {}
    valid, masked = 0, Counter[str]()
    for slab, record in written:
        found = record.summary()
        hashes[slab] = digest(hashes.get(slab, ""), found["hash"])
        valid += found["valid"]
        masked.update(found["masked"])
    layout = archiving.describe_year(year, hashes)
    archiving.write_metadata(year, grid, layout)
    steps = _count(year.members, year.start, year.stop)
    per_member = year.clock.first_step(year.number + 1) - year.clock.first_step(year.number)
    summary = {
        "content": digest(str(layout)),
        "steps": steps,
        "steps_in_year": per_member * len(year.members),
        "valid_share": round(valid / (steps * grid.shape[0] * grid.shape[1]), 6),
        "masked": masked,
    }
    return Outcome(summary=summary)
