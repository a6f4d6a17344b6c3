"""Annual maxima of gauges, for `ffa fit` and the `maxima` kind. It loads no xarray, to start fast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ffa.io.errors import InputError, warn
from ffa.io.tables import Gauges
from ffa.io.tables.gauges import warn_of_irregular_peaks
from ffa.io.tables.times import water_years
from ffa.stats.years import MIN_COMPLETE_PERCENT, annual_maxima


@dataclass(frozen=True)
class GaugeMaxima:
    """`values[site, year]`, with NaN where a year is missing or incomplete."""

    sites: list[str]
    years: np.ndarray
    values: np.ndarray
    units: str | None


def gauge_maxima(
    gauges: Gauges, label: str, year_start_month: int | None, months: Sequence[int] | None
) -> GaugeMaxima:
    """Take a series' maxima; maxima that are ready stay as they are."""
    table, first_month = gauges.values, year_start_month or 1
    sites = [str(site) for site in table.columns]
    if gauges.kind == "maxima":
        if months or year_start_month not in (None, gauges.year_start_month):
            raise InputError(
                f"{label}: it holds annual maxima, whose years and months cannot be changed.\n"
                "Leave out year_start_month and months, or give the series."
            )
        return GaugeMaxima(sites, table.index.to_numpy(), table.to_numpy().T, gauges.units)
    stamps = table.index.to_numpy()
    counted = table[table.index.month.isin(months or range(1, 13))]
    seen = counted.groupby(water_years(counted.index.to_numpy(), first_month)).max()
    if gauges.kind == "peaks":
        warn_of_irregular_peaks(label)
        return GaugeMaxima(sites, seen.index.to_numpy(), seen.to_numpy().T, gauges.units)
    try:
        years, values = annual_maxima(
            stamps, table.to_numpy().T, year_start_month=first_month, months=months
        )
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    if dropped := int(seen.notna().to_numpy().sum() - np.isfinite(values).sum()):
        warn(
            f"{label}: {dropped:,} years{' of sites' if len(sites) > 1 else ''} have under "
            f"{MIN_COMPLETE_PERCENT} % of their values, and give no annual maximum. For a seasonal "
            "record, name its months."
        )
    return GaugeMaxima(sites, years, values, gauges.units)
