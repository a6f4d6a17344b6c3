"""A maxima study of tables."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.cf import crs_variable
from ffa.io.errors import InputError, collected_warnings, warn
from ffa.io.files import File
from ffa.io.grid import LONLAT
from ffa.io.tables import TableOptions, read_gauges, read_sites
from ffa.stats.seeds import site_seeds
from ffa.studies.gauge_maxima import GaugeMaxima, gauge_maxima
from ffa.studies.maxima.fits import fit_maxima, label_fits
from ffa.studies.maxima.settings import Settings
from ffa.studies.plans import Draft, Input, Plan, cube_stage, files_input
from ffa.studies.settings import Fitting
from ffa.studies.variables import (
    lonlat_coordinates,
    period_coordinate,
    site_coordinate,
)
from ffa.studies.years import year_coordinates

_BLOCK = 256


def plan(study: Settings) -> Plan:
    """The tables are read here to check them, and again on a worker."""
    source = study.source
    study.refuse_unused("tables", "variable", "crs", "step", "version")
    if isinstance(source.path, dict):
        raise InputError(f"{source.label}: tables have sites, not members.\nList the files.")
    start_month = study.year_start_month if "year_start_month" in study.model_fields_set else None
    reading = {"files": source.files(), "options": source.options(), "label": source.label}
    reading |= {"key": study.key, "start_month": start_month, "months": study.months}
    with collected_warnings() as warnings:
        found = _read(**reading)  # type: ignore[arg-type]
        places, inputs = _places(study, found.sites)
    longest = int(np.isfinite(found.values).sum(axis=1).max())
    if longest < study.min_years:
        raise InputError(
            f"{source.label}: too few years. The longest record has {longest} complete ones, and a "
            f"fit needs {study.min_years}.\nAdd data, set  months:  for a seasonal record, or lower "
            "min_years:."
        )
    description = (
        f"{source.label}: {len(found.sites):,} sites, {found.years[0]} to {found.years[-1]}"
    )
    inputs = {study.key: files_input(description, source.files())} | inputs
    years = [("", int(year)) for year in found.years]

    def blocks(done: Done) -> list[Unit]:
        shared = {"maxima": done["maxima"][0], "years": years, "fitting": study.fitting()}
        return [
            Unit(f"from {found.sites[low]}", shared | {"block": low})
            for low in range(0, len(found.sites), _BLOCK)
        ]

    described: dict[str, object] = {
        "sites": found.sites,
        "places": places,
        "years": years,
        "units": found.units,
    }
    described["return_periods"] = study.return_periods
    stages = [
        Stage("maxima", take_maxima, lambda _: [Unit("all", {"reading": reading})]),
        Stage("fit", fit_block, blocks),
        cube_stage(study, inputs, warnings, draft, lambda done: described | {"fits": done["fit"]}),
    ]
    return Plan(inputs, stages, warnings)


def _read(
    files: list[File],
    options: TableOptions,
    label: str,
    key: str,
    start_month: int | None,
    months: list[int] | None,
) -> GaugeMaxima:
    gauges = read_gauges(files, options)
    if key == "maxima" and gauges.kind == "series":
        raise InputError(
            f"{label}: it holds a dated series, not annual maxima.\nGive it as  series:."
        )
    return gauge_maxima(gauges, label, start_month, months)


def _places(study: Settings, sites: list[str]) -> tuple[np.ndarray | None, dict[str, Input]]:
    if study.sites is None:
        return None, {}
    files, label = study.sites.files(), study.sites.label
    table = read_sites(files, study.sites.options())
    if not {"lon", "lat"} <= set(table.columns):
        raise InputError(
            f"{label}: it lacks lon or lat.\nName them, as in  columns: {{lon: X, lat: Y}}."
        )
    places = table.reindex(sites)[["lon", "lat"]].to_numpy(float)
    if unplaced := [
        site for site, place in zip(sites, places, strict=True) if np.isnan(place).any()
    ]:
        warn(f"{label}: {len(unplaced):,} sites have no place in it, such as '{unplaced[0]}'.")
    return places, {"sites": files_input(label, files)}


def take_maxima(reading: dict) -> Outcome:
    """A part for each block of sites."""
    found, arrays = _read(**reading), dict[str, np.ndarray]()
    for low in range(0, len(found.sites), _BLOCK):
        block = slice(low, low + _BLOCK)
        arrays |= in_part(
            str(low), {"values": found.values[block], "sites": np.array(found.sites[block])}
        )
    return Outcome(arrays)


def fit_block(
    maxima: Record, block: int, years: list[tuple[str, int]], fitting: Fitting
) -> Outcome:
    """The fits of some sites."""
    part = maxima.load(str(block))
    return Outcome(
        fit_maxima(part["values"], years, fitting, site_seeds(fitting.seed, part["sites"]))
    )


def draft(
    fits: list[Record],
    sites: list[str],
    places: np.ndarray | None,
    years: list[tuple[str, int]],
    units: str | None,
    return_periods: list[float],
) -> Draft:
    """The cube, block by block."""

    def blocks() -> Iterator[xr.Dataset]:
        for low, record in zip(range(0, len(sites), _BLOCK), fits, strict=True):
            block = slice(low, low + _BLOCK)
            coords = {"site": site_coordinate(sites[block])}
            if places is not None:
                coords |= lonlat_coordinates(("site",), places[block, 0], places[block, 1])
            yield xr.Dataset(label_fits(record.load(), {"site": len(sites[block])}, units), coords)

    coords = year_coordinates(years) | {"return_period": period_coordinate(return_periods)}
    coords |= {} if places is None else {"crs": crs_variable(LONLAT)}
    return Draft(blocks(), "site", len(sites), xr.Dataset(coords=coords), [])
