"""`ffa fit`."""

import csv
import json
import re
import sys
from collections.abc import Callable
from typing import Any

from ffa.io.errors import InputError, warn
from ffa.io.files import absolute, find_files
from ffa.io.printing import csv_cell, finite
from ffa.io.tables import TableOptions, read_gauges
from ffa.stats.fit import Fits, check_settings, fit_samples
from ffa.stats.seeds import site_seeds
from ffa.stats.status import FLAG_SENTENCES, RETURN_PERIODS, STATUS_SENTENCES, STATUSES, flag_names
from ffa.studies.gauge_maxima import gauge_maxima

_NUMBERS = (
    "location",
    "scale",
    "shape",
    "zero_share",
    "anderson_darling",
    "anderson_darling_p",
    "trend_tau",
    "trend_p",
)


def main(
    files: list[str],
    column: str | None,
    by: str | None,
    columns: list[str] | None,
    as_json: bool,
    return_periods: list[str] | None,
    intervals: str,
    seed: int,
    year_start_month: int | None,
    months: list[str] | None,
    units: str | None,
    dayfirst: bool | None,
    decimal: str | None,
    sheet: str | None,
    **fitting: Any,
) -> None:
    """Fit every site of some tables, here and now, without a cluster."""
    periods = sorted(set(_items("--return-periods", return_periods, float) or RETURN_PERIODS))
    fitting |= {"return_periods": periods, "intervals": None if intervals == "none" else intervals}
    try:
        check_settings(**fitting)
    except ValueError as error:
        raise InputError(str(error)) from None
    names = dict(_items("--columns", columns, _renaming))
    names |= {ours: theirs for ours, theirs in (("value", column), ("site", by)) if theirs}
    tables = find_files(map(absolute, files))
    gauges = read_gauges(tables, TableOptions(names, units, dayfirst, decimal, sheet))
    maxima = gauge_maxima(
        gauges, tables[0].path, year_start_month, _items("--months", months, int) or None
    )
    fits = fit_samples(
        maxima.values[..., None], seeds=site_seeds(seed, maxima.sites), diagnostics=True, **fitting
    )
    sites = [
        _describe(fits, at, site, periods, maxima.units) for at, site in enumerate(maxima.sites)
    ]
    for name, sentence in (STATUS_SENTENCES | FLAG_SENTENCES).items():
        named = [site["site"] for site in sites if name in (site["status"], *site["flags"])]
        if named and name != "ok":
            warn(
                f"{named[0]}{f' (and {len(named) - 1:,} more)' if named[1:] else ''}: {name}. {sentence}"
            )
    if as_json:
        print(json.dumps(finite(sites), indent=2, ensure_ascii=False))
    else:
        _print_csv(sites)


def _items(flag: str, given: list[str] | None, convert: Callable[[str], Any]) -> list[Any]:
    """Values parted by spaces or by commas."""
    words = [
        w for text in given or () for w in re.split(r",(?=[^,]*=)" if "=" in text else ",", text)
    ]
    try:
        return [convert(word) for word in words if word]
    except ValueError:
        raise InputError(
            f"{flag} cannot be {' '.join(given or ())}.\nSee ffa fit --help, and name the files first."
        ) from None


def _renaming(text: str) -> tuple[str, str]:
    ours, theirs = text.split("=", 1)
    return ours, theirs


def _describe(
    fits: Fits, at: int, site: str, periods: list[float], units: str | None
) -> dict[str, Any]:
    columns = (
        periods,
        *(getattr(fits, f"return_level{end}")[at].tolist() for end in ("", "_lower", "_upper")),
    )
    return {
        "site": site,
        "n_years": int(fits.n_years[at]),
        **{name: float(getattr(fits, name)[at]) for name in _NUMBERS},
        "units": units,
        "status": STATUSES[fits.status[at]],
        "flags": flag_names(fits.flags[at]),
        "return_levels": [
            {
                "return_period": int(t) if t == int(t) else t,
                "level": level,
                "lower": lower,
                "upper": upper,
            }
            for t, level, lower, upper in zip(*columns, strict=True)
        ],
    }


def _print_csv(sites: list[dict[str, Any]]) -> None:
    per_level = ("return_period", "level", "lower", "upper")
    per_site = (
        "units",
        "n_years",
        "location",
        "scale",
        "shape",
        "anderson_darling_p",
        "trend_p",
        "status",
        "flags",
    )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("site", *per_level, *per_site))
    for site in sites:
        for level in site["return_levels"]:
            writer.writerow(
                csv_cell((site | level)[name]) for name in ("site", *per_level, *per_site)
            )
