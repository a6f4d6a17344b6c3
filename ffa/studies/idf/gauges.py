"""Maxima by duration from tables: ready ones, or those of dated rain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ffa.engine.records import Outcome
from ffa.engine.stages import Stage, Unit
from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.rain.record import masked_message, most_rain_mm
from ffa.io.tables import read_durations, read_gauges
from ffa.io.tables.times import water_years
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.idf.blocks import Maxima, Sites
from ffa.studies.idf.durations import (
    check_units,
    per_mm_h,
    stated_units,
    steps_of,
    to_mm_h,
    with_further,
)
from ffa.studies.idf.settings import Settings
from ffa.studies.plans import files_input

# What a change of the other keys leaves as it is need not be read again.
_READING_KEYS = {
    "kind",
    "maxima",
    "rain",
    "durations_h",
    "year_start_month",
    "months",
    "fixed_step_correction",
}


@dataclass(frozen=True)
class _Table:
    sites: list[str]
    durations_h: np.ndarray
    years: list[int]
    values: np.ndarray  # [site, duration, year], in mm/h


def open_gauges(study: Settings) -> Maxima:
    """The tables are read here to check them, and again on a worker."""
    source = study.source
    study.refuse_unused("tables", "variable", "crs", "step", "version", "region_cells")
    if isinstance(source.path, dict):
        raise InputError(
            f"{source.label}: tables name their own durations and sites.\nList the files."
        )
    files = source.files()
    found = _read(study, files)
    is_long = np.sum(~np.isnan(found.values), axis=2) >= study.min_years
    if not is_long.any():
        raise InputError(
            f"{source.label}: too few years. The longest record has "
            f"{np.sum(~np.isnan(found.values), axis=2).max()} complete ones, and a fit needs "
            f"{study.min_years}.\nAdd data, set  months:  for a seasonal record, or lower  min_years:."
        )
    description = (
        f"{source.label}: {len(found.sites):,} sites, {found.years[0]} to {found.years[-1]}"
    )
    reading = Settings.model_construct(
        output="", **{key: getattr(study, key) for key in _READING_KEYS}
    )
    return Maxima(
        found.durations_h,
        int(is_long.any(axis=0).sum()),
        [("", year) for year in found.years],
        Sites(found.sites, None, None),
        {study.key: files_input(description, files)},
        [Stage("maxima", take_maxima, lambda _: [Unit("all", {"study": reading, "files": files})])],
    )


def take_maxima(study: Settings, files: list[File]) -> Outcome:
    """Those of all sites."""
    return Outcome({"values": _read(study, files).values})


def _read(study: Settings, files: list[File]) -> _Table:
    return _of_rain(study, files) if study.maxima is None else _ready(study, files)


def _ready(study: Settings, files: list[File]) -> _Table:
    label, tables = study.source.label, {}
    for hours, gauges in read_durations(files, study.source.options()).items():
        if gauges.kind != "maxima":
            raise InputError(
                f"{label}: it holds a dated series, not annual maxima.\nGive it as  rain:."
            )
        tables[hours] = gauges.values * to_mm_h(stated_units(gauges.units, label, "maxima"), hours)
    sites = list(dict.fromkeys(site for table in tables.values() for site in table.columns))
    years = sorted({int(year) for table in tables.values() for year in table.index})
    durations_h = with_further(list(tables), study)
    values = np.full((len(sites), len(durations_h), len(years)), np.nan)
    for hours, table in tables.items():
        values[:, np.searchsorted(durations_h, hours)] = table.reindex(index=years, columns=sites).T
    check_units(values, durations_h, label)
    return _Table([str(site) for site in sites], durations_h, years, values)


def _of_rain(study: Settings, files: list[File]) -> _Table:
    label, gauges = study.source.label, read_gauges(files, study.source.options())
    if gauges.kind != "series" or gauges.step is None or gauges.step > pd.Timedelta(days=1):
        raise InputError(
            f"{label}: it holds no series with a step of a day or less.\nGive annual maxima as  maxima:."
        )
    step_s, stamps = int(gauges.step.total_seconds()), gauges.values.index
    for stray in stamps[(stamps - stamps[0]) % gauges.step != pd.Timedelta(0)]:
        raise InputError(
            f"{label}: {stray} is no whole number of steps after the first time, {stamps[0]}, so "
            "moving sums would overlap.\nPut all rows on one step."
        )
    depths_mm = gauges.values * stated_units(gauges.units, label, "rain").mm_per_step(step_s)
    is_impossible = (depths_mm < 0) | (depths_mm > most_rain_mm(step_s))
    if count := int(is_impossible.to_numpy().sum()):
        warn(masked_message({label: count}, step_s))

    # The steps of whole years, so that absent rows count as missing.
    margin = (366 * 86400 // step_s + 1) * gauges.step
    every = pd.date_range(stamps[0] - margin, stamps[-1] + margin, freq=gauges.step)
    year = water_years(every.to_numpy(), study.year_start_month)
    first, last = water_years(stamps[[0, -1]].to_numpy(), study.year_start_month)
    counts = every.month.isin(study.months or range(1, 13)) & (first <= year) & (year <= last)
    years, starts, n_steps = np.unique(year[counts], return_index=True, return_counts=True)
    if not counts.any():
        raise InputError(f"{label}: it has no step in the study's months.\nChange  months:.")
    steps = steps_of(study, step_s)
    values, n_windows = np.empty((2, depths_mm.shape[1], len(steps), len(years)))
    for site, (_, series) in enumerate(depths_mm.mask(is_impossible).items()):
        on_steps = series.reindex(every)
        for at, length in enumerate(steps):
            # Rounding clears what a running total leaves behind in a dry year.
            sums = on_steps.rolling(length).sum().to_numpy()[counts].round(9)
            values[site, at] = np.fmax.reduceat(sums, starts)
            n_windows[site, at] = np.add.reduceat(~np.isnan(sums), starts, dtype=np.int64)
    is_incomplete = 100 * n_windows < MIN_COMPLETE_PERCENT * n_steps
    if dropped := int(np.sum(is_incomplete & (n_windows > 0))):
        warn(
            f"{label}: {dropped:,} of {np.count_nonzero(n_windows):,} maxima are left out, since "
            f"under {MIN_COMPLETE_PERCENT} % of their year's windows are complete. For a seasonal "
            "record, name its months."
        )
    values = np.where(is_incomplete, np.nan, values) * per_mm_h(study, steps, step_s)[:, None]
    return _Table(
        [str(site) for site in depths_mm], np.array(steps) * step_s / 3600, years.tolist(), values
    )
