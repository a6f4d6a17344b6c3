"""Instantaneous flood peaks from daily mean flow, after Bartens and Haberlandt (2021)."""

from typing import Any

import numpy as np

from ffa.engine.records import Outcome
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.daily_events import DEFINITIONS
from ffa.io.errors import InputError, collected_warnings, warn
from ffa.io.files import digest
from ffa.stats.peak_status import METHODS
from ffa.studies.peaks.calibration import choices_for
from ffa.studies.peaks.coefficients import Stored, read_stored
from ffa.studies.peaks.comparison import Options, compare_given, refit
from ffa.studies.peaks.cube import draft
from ffa.studies.peaks.fits import fit_block
from ffa.studies.peaks.gauges import packed
from ffa.studies.peaks.nesting import nest
from ffa.studies.peaks.preprint import PRINTED
from ffa.studies.peaks.reading import Region, Table, read_descriptors, read_region
from ffa.studies.peaks.settings import PREPRINT, Settings
from ffa.studies.plans import Input, Plan, cube_stage, files_input

__all__ = ["Settings", "plan"]

_BLOCK = 32


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages. The tables are read here, and again on a worker."""
    sources = {key: getattr(study, key) for key in ("flow", "observed_peaks", "sites")}
    tables = {key: Table.of(source) for key, source in sources.items() if source is not None}
    reading: dict[str, Any] = {
        "flow": tables["flow"],
        "observed": tables.get("observed_peaks"),
        "month": study.year_start_month,
        "summer": study.summer_months,
        "all_events": study.correct == "events",
    }
    with collected_warnings() as warnings:
        region = read_region(**reading)
        _check_length(region, study)
        columns = read_descriptors(tables.get("sites"), region)
        source = _coefficient_source(study, region, columns)
    inputs = _inputs(study, tables, region, source.get("given"))
    options = Options(**study.model_dump(include=set(Options.__dataclass_fields__)))
    shared, sites = {"columns": columns, "options": options}, region.sites

    def comparison(done: Done) -> list[Unit]:
        return [Unit("all", shared | source | {"region": done["events"][0]})]

    def blocks(done: Done) -> list[Unit]:
        before = {"region": done["events"][0], "compared": done["compare"][0], "sites": sites}
        return [
            Unit(f"from {sites[low]}", shared | before | {"block": slice(low, low + _BLOCK)})
            for low in range(0, len(sites), _BLOCK)
        ]

    def periods(done: Done) -> list[Unit]:
        before = {"compared": done["compare"][0], "fits": done["fit"]}
        return [
            Unit(
                f"{years:g} years",
                shared | before | {"in_fit": source["choices"].gauges, "period": i},
            )
            for i, years in enumerate(study.return_periods)
        ]

    def parts(done: Done) -> dict[str, Any]:
        return {
            "compared": done["compare"][0],
            "fits": done["fit"],
            "nested": done.get("bootstrap", []),
            "sites": sites,
            "columns": columns,
            "years": region.years.tolist(),
            "start_month": region.start_month,
            "methods": [name for name in METHODS if name in ("daily", *study.method)],
            "return_periods": study.return_periods,
        }

    stages = [
        Stage("events", separate_events, lambda _: [Unit("all", {"reading": reading})]),
        Stage("compare", refit if study.refits else compare_given, comparison),
        Stage("fit", fit_block, blocks),
        *([Stage("bootstrap", nest, periods)] if study.refits and study.intervals else []),
        cube_stage(study, inputs, warnings, draft, parts),
    ]
    return Plan(inputs, stages, warnings)


def separate_events(reading: dict[str, Any]) -> Outcome:
    """The maxima and events of every gauge."""
    return Outcome(packed(read_region(**reading).gauges))


def _check_length(region: Region, study: Settings) -> None:
    longest = max(np.isfinite(gauge.daily_m3s).sum(axis=1).max() for gauge in region.gauges)
    if longest < study.min_years:
        raise InputError(
            f"{study.flow.label}: too few years. The longest record has {longest} complete ones, "
            f"and a fit needs {study.min_years}.\nAdd data, or lower  min_years:."
        )


def _coefficient_source(
    study: Settings, region: Region, columns: dict[str, np.ndarray]
) -> dict[str, Any]:
    """What a fit may choose from, or the set that is given."""
    if study.refits and study.observed_peaks:
        definitions = [name for name in DEFINITIONS if name in (study.events or DEFINITIONS)]
        arguments = study.descriptors, definitions, study.min_years, study.observed_peaks.label
        return {"choices": choices_for(region.gauges, region.sites, columns, *arguments)}
    name = study.coefficients or PREPRINT
    given = PRINTED if name == PREPRINT else read_stored(name)
    if set(given.models) - {"year"} and set(given.summer_months) != set(study.summer_months):
        warn(f"coefficients: those of {name} are for a summer of the months {given.summer_months}.")
    unchecked = [
        key for key in ("area_km2", "elevation_m") if np.isnan(columns.get(key, np.nan)).any()
    ]
    if given.name == PREPRINT and unchecked:
        warn(
            f"sites: some gauges have no {' or '.join(unchecked)}, so nothing shows whether the "
            "preprint's coefficients hold there."
        )
    return {"given": given}


def _inputs(
    study: Settings, tables: dict[str, Table], region: Region, given: Stored | None
) -> dict[str, Input]:
    observed = sum(bool(np.isfinite(gauge.observed_m3s).any()) for gauge in region.gauges)
    details = {
        "flow": f": {len(region.sites):,} sites, {region.years[0]} to {region.years[-1]}",
        "observed_peaks": f": {observed:,} sites",
    }
    inputs = {
        key: files_input(table.label + details.get(key, ""), table.files)
        for key, table in tables.items()
    }
    if given is not None:
        description = f"{study.coefficients or PREPRINT}, with the events {given.events}"
        inputs["coefficients"] = Input(description, digest(given.model_dump_json()), None)
    return inputs
