"""Reads and checks the flow, the observed peaks and the sites of a peaks study."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.sources import TableSource
from ffa.io.tables import Gauges, TableOptions, read_cells, read_gauges, read_sites
from ffa.io.tables.names import fold, listed
from ffa.io.tables.spacing import Spacing
from ffa.io.tables.units import usual_spelling
from ffa.stats.peak_status import NEGATIVE_FLOW, PEAKS_DISAGREE, STATUS_SENTENCES, STATUSES, YEAR
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.peaks.calendar import whole_years
from ffa.studies.peaks.coefficients import term_name
from ffa.studies.peaks.gauges import Gauge, describe_gauge
from ffa.studies.peaks.observed import peaks_by_site, start_month, year_span

_M3S = {"m3_s": 1.0, "ft3_s": 0.3048**3, "l_s": 1e-3, "l_s_1": 1e-3}


@dataclass(frozen=True)
class Table:
    """An input, as a worker reads it."""

    files: list[File]
    options: TableOptions
    label: str

    @classmethod
    def of(cls, source: TableSource) -> "Table":
        """From a study's key."""
        return cls(source.files(), source.options(), source.label)


@dataclass(frozen=True)
class Region:
    """All the gauges of a study."""

    sites: list[str]
    years: np.ndarray
    start_month: int
    gauges: list[Gauge]


def read_region(
    flow: Table, observed: Table | None, month: int | None, summer: list[int], all_events: bool
) -> Region:
    """Read both tables, and separate every gauge's events."""
    daily = _in_m3s(flow)
    if daily.step != pd.Timedelta(days=1):
        spacing = Spacing(daily.kind, int(daily.step.total_seconds()) if daily.step else 0)
        raise InputError(
            f"{flow.label}: it holds {spacing}, not daily means.\nGive a value for each day. For "
            "finer flow or ready maxima, use a maxima study, or give them as  observed_peaks:."
        )
    table, label = (_in_m3s(observed), observed.label) if observed else (None, "")
    month = start_month(table, month, label)
    spans = [year for each in (daily, table) if each for year in year_span(each, month)]
    calendar = whole_years(min(spans), max(spans), month, summer)
    peaks = peaks_by_site(table, calendar, month, label) if table else {}
    sites = [str(site) for site in daily.values.columns]
    if unknown := [site for site in peaks if site not in daily.values]:
        names = f"{listed(unknown, 5)}, where {flow.label} has {listed(sites, 3)}"
        if len(unknown) == len(peaks):
            raise InputError(f"{label}: none of its sites has flow: {names}.\nName them alike.")
        warn(f"{label}: {len(unknown):,} sites have no flow, and get the status no_data: {names}.")

    days, gauges, dropped = calendar.days(daily.values.index.to_numpy()), [], 0
    for site in sites + unknown:
        flow_m3s = np.full(len(calendar.year), np.nan)
        if site not in unknown:
            values = daily.values[site].to_numpy()
            own = days[known := ~np.isnan(values)]
            if (np.diff(own) == 0).any():
                raise InputError(
                    f"{flow.label}: site '{site}' has several values on "
                    f"{daily.values.index[known][np.diff(own).argmin()]:%Y-%m-%d}.\n"
                    "Give one mean for each day."
                )
            flow_m3s[own] = values[known]
            dropped += len(np.unique(calendar.year[own]))
        gauges.append(describe_gauge(flow_m3s, peaks.get(site), calendar, all_events=all_events))
        dropped -= int(np.isfinite(gauges[-1].daily_m3s[YEAR]).sum())
    if dropped:
        warn(
            f"{flow.label}: {dropped:,} years of sites have under {MIN_COMPLETE_PERCENT} % of their "
            "days, and give no annual maximum."
        )
    region = Region(sites + unknown, calendar.years, month, gauges)
    _tell(region, NEGATIVE_FLOW, len(sites), flow.label)
    _tell(region, PEAKS_DISAGREE, len(peaks) - len(unknown), label)
    return region


def _in_m3s(table: Table) -> Gauges:
    gauges = read_gauges(table.files, table.options)
    if gauges.units is None:
        for file in table.files:
            cells = read_cells(file, table.options)
            named = cells.find("value")
            if not any(
                re.search(r"m3_?s(_1)?$", fold(n)) for n in ([named] if named else cells.header)
            ):
                raise InputError(
                    f"{file.path}: it states no units, and its column's name does not end in m3s.\n"
                    "State them, as in  {path: ..., units: m3/s};  or ft3/s or l/s."
                )
        return gauges
    factor = _M3S.get(fold(usual_spelling(gauges.units)))
    if factor is None:
        raise InputError(
            f"{table.label}: it is in {gauges.units}, which is no unit of discharge that ffa "
            "converts.\nGive it in m3/s, ft3/s or l/s."
        )
    return gauges if factor == 1 else replace(gauges, values=gauges.values * factor)


def _tell(region: Region, status: int, of: int, label: str) -> None:
    """One bad gauge gets a status. If all are bad, the input is."""
    bad = [site for site, g in zip(region.sites, region.gauges, strict=True) if g.status == status]
    sentence = STATUS_SENTENCES[STATUSES[status]]
    if bad and len(bad) == of:
        raise InputError(f"{label}: no site can be used ({listed(bad, 3)}).\n{sentence}")
    if bad:
        warn(f"{label}: {listed(bad, 5)}: status {STATUSES[status]}. {sentence}")


def read_descriptors(table: Table | None, region: Region) -> dict[str, np.ndarray]:
    """By site: the year's `slope_ratio`, the table's columns of numbers, and the area as a term."""
    sites, own = (
        region.sites,
        {"slope_ratio": np.array([g.slope_ratio[YEAR] for g in region.gauges])},
    )
    if table is None:
        return own
    frame = read_sites(table.files, table.options)
    if absent := [site for site in sites if site not in frame.index]:
        if len(absent) == len(sites):
            raise InputError(
                f"{table.label}: it has {listed(list(frame.index), 3)}, and none of the sites "
                f"with flow, such as {listed(sites, 3)}.\nName them alike."
            )
        warn(f"{table.label}: it lacks {len(absent):,} sites: {listed(absent, 5)}.")
    numbers = frame.select_dtypes("number").reindex(sites)
    columns = {str(name): numbers[name].to_numpy(float) for name in numbers}
    if "slope_ratio" in columns:
        warn(
            f"{table.label}: 'slope_ratio' is computed from the flow. Rename the column to use it."
        )
    if "area_km2" in columns:
        columns[term_name("area_km2")] = np.log(columns["area_km2"])
    return columns | own
