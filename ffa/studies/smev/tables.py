"""Reads gauges' rain from tables, and scans it for storms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ffa.engine.records import Outcome, in_part
from ffa.io.clock import duration_label
from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.rain.record import masked_message, most_rain_mm
from ffa.io.tables import TableOptions, read_gauges
from ffa.io.tables.snow import read_snow_days
from ffa.io.units import parse_rain_units
from ffa.stats.smev.series import Timeline, tally_year, timeline
from ffa.stats.smev.storms import StormRule, stack_years, trimmed
from ffa.studies.smev.fits import tally_name

BLOCK = 256


@dataclass(frozen=True)
class GaugeRain:
    """`depth_mm[site, stamp]`, with NaN where missing."""

    sites: list[str]
    line: Timeline
    depth_mm: np.ndarray


@dataclass(frozen=True)
class Reading:
    """Tables, and how to read them."""

    files: list[File]
    options: TableOptions
    label: str
    drop_snow: bool
    year_start_month: int
    months: list[int] | None

    def read(self) -> GaugeRain:
        """Whatever is masked or set to zero is told in a warning."""
        gauges = read_gauges(self.files, self.options)
        if gauges.kind != "series" or gauges.step is None:
            raise InputError(
                f"{self.label}: it holds {gauges.kind}, but SMEV needs every storm.\n"
                "Give the daily or finer series, with its dry steps, or use  kind: maxima."
            )
        units, step_s = parse_rain_units(gauges.units or ""), int(gauges.step.total_seconds())
        if units is None:
            cause = f"'{gauges.units}' is no unit of rain" if gauges.units else "it has no units"
            raise InputError(
                f"{self.label}: {cause}, so wet steps cannot be told from dry ones.\n"
                "State them, as in  rain: {path: ..., units: mm}."
            )
        table = gauges.values * units.mm_per_step(step_s)
        if (impossible := (table < 0) | (table > most_rain_mm(step_s))).any(axis=None):
            warn(masked_message({self.label: int(impossible.to_numpy().sum())}, step_s))
            table = table.mask(impossible)
        if self.drop_snow:
            self._drop_snow(table)
        if step_s <= 86_400:
            table = self._on_whole_steps(table, gauges.step)
        try:
            line = timeline(table.index.to_numpy(), self.year_start_month, self.months, False)
        except ValueError as error:
            raise InputError(f"{self.label}: {error}") from None
        return GaugeRain([str(site) for site in table.columns], line, table.to_numpy().T)

    def _drop_snow(self, table: pd.DataFrame) -> None:
        count, largest_mm = 0, 0.0
        for site, days in read_snow_days(self.files, self.options).items():
            is_snow = table.index.isin(days) & (table[site] > 0)
            count += int(is_snow.sum())
            largest_mm = max(largest_mm, table.loc[is_snow, site].to_numpy().max(initial=0))
            table.loc[is_snow, site] = 0
        if count:
            warn(
                f"{self.label}: {count:,} days of snow, with up to {largest_mm:g} mm, count as dry, "
                "so the levels are those of rain alone. To keep them, set  drop_snow: false."
            )

    def _on_whole_steps(self, table: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
        """Gauges that are read at different hours of the day share their days."""
        whole = table.index.floor(step)
        if whole.is_unique:
            return table.set_axis(whole)
        counts = table.groupby(whole).count()
        for row, column in np.argwhere(counts.to_numpy() > 1)[:1]:
            raise InputError(
                f"{self.label}: site '{counts.columns[column]}' has several values in the step of "
                f"{duration_label(int(step.total_seconds()))} from {counts.index[row]}.\n"
                "Sum its rain to even steps, or study each step's period by itself."
            )
        return table.groupby(whole).first()


def tally_gauges(reading: Reading, rules: list[StormRule]) -> Outcome:
    """A part for each block of sites."""
    rain, arrays = reading.read(), dict[str, np.ndarray]()
    width = rain.line.tally_width(rules)
    reaches = [rain.line.reach(year, rules) for year in range(len(rain.line.labels))]
    for low in range(0, len(rain.sites), BLOCK):
        years = [
            trimmed(
                tally_year(rain.depth_mm[low : low + BLOCK, stamps], step, chosen, rules, width)
            )
            for stamps, step, chosen in reaches
        ]
        tallies = {
            tally_name(rule): stack_years([year[:, at] for year in years])
            for at, rule in enumerate(rules)
        }
        arrays |= in_part(str(low), tallies)
    return Outcome(arrays)
