"""Plain tables: long, wide, or one site a file."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.cells import Cells, mask_codes
from ffa.io.tables.dating import find_dating, read_dating, without_summaries
from ffa.io.tables.names import fold, is_flood_quantity, is_quantity, is_remark, listed
from ffa.io.tables.numbers import is_number, matches, stands_apart
from ffa.io.tables.options import column_option
from ffa.io.tables.records import Record, by_site, group_rows, has_values, site_names
from ffa.io.tables.rows import SAMPLE_ROWS
from ffa.io.tables.spacing import classify, gaps_s
from ffa.io.tables.times import water_years

# Codes that could also be true values, and so count as codes only far from all the others.
_LOW_CODES = (-1.0, -9.0, -9.9, -9.99, -9.999)
_HIGH_CODES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0)
_HIGH_CODE_FACTOR = 5
_DAYS_OF_MONTH = [str(day) for day in range(1, 32)]
_RARE_SHARE = 0.1
_MEASURE = r"^-?[\d.,]+ ?(mm|cm|m|in|ft|cfs|m[3³]/s)$"
"""Not a number, but to be refused as a value, not passed over as a remark."""
_MANY_REPEATS_SHARE = 0.2


def read_plain(cells: Cells, stem: str, *, alone: bool) -> list[Record]:
    """The records of a table in no agency's format. It is `alone` if no other is read with it."""
    dating = find_dating(cells)
    cells = without_summaries(cells, dating)
    used = set(dating.columns.values())
    duration = cells.find("duration_h")
    site = _site_column(cells, used | {duration})
    used |= {name for name in (site, duration) if name is not None}
    spare = [name for name in cells.header if name not in used and not is_remark(name)]

    groups = np.zeros(len(cells), np.int64)
    for name in (site, duration):
        if name is not None:
            groups = groups * len(cells) + _codes(cells.column(name))
    groups = pd.factorize(groups)[0]
    times, years = read_dating(cells, dating, groups)
    numeric = _numeric_columns(cells, spare)
    columns = _value_columns(cells, numeric, is_long=site is not None)
    others = [name for name in spare if name and [name] != columns]
    _refuse_mixed_sites(cells, others, groups, times, years)

    # A lone column is named for what it holds, unless it is a site picked out or numbered.
    picked = len(numeric) > 1 and "value" in cells.options.columns
    is_site = alone and not is_quantity(columns[0]) and (picked or re.search(r"\d{3}", columns[0]))
    names = columns if len(columns) > 1 or is_site else [stem]
    records = [
        Record(cells.path, name, values, cells.lines, times, years)
        for name, values in zip(names, _values(cells, columns), strict=True)
    ]
    sites = None if site is None else site_names(cells, site)
    if duration is None:
        return records if sites is None else by_site(records[0], sites)
    split = []
    for hours, rows in group_rows(pa.array(_durations_h(cells, duration))):
        parts = [replace(record.select(rows), duration_h=float(hours)) for record in records]
        split += parts if sites is None else by_site(parts[0], sites.take(rows))
    return split


def _codes(column: pa.Array) -> np.ndarray:
    return pc.dictionary_encode(column).indices.to_numpy().astype(np.int64)


def _site_column(cells: Cells, used: set[str | None]) -> str | None:
    name = cells.find("site")
    if name is None or "site" in cells.options.columns:
        return name
    column = cells.column(name)
    counts_rows = fold(name) in ("id", "name") and len(pc.unique(column)) == len(cells) > 1
    is_last = set(cells.header) <= used | {name}  # `year, gauge` holds a gauge's readings
    return None if counts_rows or is_last else name


def _numeric_columns(cells: Cells, names: list[str]) -> list[str]:
    """Columns that hold a number, or nothing at all, as a gauge without data does."""
    numeric = []
    for name in names:
        column = cells.column(name)
        sample = column[:SAMPLE_ROWS]
        if is_number(sample).any() or is_number(column).any() or matches(sample, _MEASURE).all():
            # An unnamed first column counts the rows, as pandas and R write it.
            if name or cells.header[0]:
                numeric.append(name)
        elif name and (is_flood_quantity(name) or not has_values(column)):
            numeric.append(name)
    return numeric


def _value_columns(cells: Cells, numeric: list[str], *, is_long: bool) -> list[str]:
    """The column of values, or in a wide table the column of each site."""
    if "value" in cells.options.columns:
        return [cells.require("value")]
    mend = f"Name the column to use: {column_option('value')}."
    if not numeric:
        raise InputError(
            f"{cells.path}: has no column of values among {listed(cells.header)}.\n{mend}"
        )
    if is_long:
        numeric = [name for name in numeric if has_values(cells.column(name))] or numeric[:1]
    if len(numeric) == 1:
        return numeric
    if (value := cells.find("value")) is not None:
        return [value]
    quantities = [name for name in numeric if is_quantity(name)]
    if all(len(name) == 1 for name in numeric) and len(quantities) < len(numeric):
        quantities = []  # sites A, B, ..., P, Q
    is_headerless = cells.header[0] == "column 1"
    if not is_long and not is_headerless and 2 * len(quantities) < len(numeric):
        if "" in numeric:
            raise InputError(f"{cells.path}: a column of values has no name.\nName its site.")
        if [name.lstrip("0") for name in numeric] == _DAYS_OF_MONTH and cells.find("month"):
            raise InputError(
                f"{cells.path}: has a column for each day of the month, which would pass for 31 "
                "sites.\nGive each day a row of its own."
            )
        remarks = [name for name in cells.header if is_remark(name)]
        if remarks := [name for name in remarks if is_number(cells.column(name)).any()]:
            warn(
                f"{cells.path}: left out {listed(remarks)}, which by name hold flags or "
                "descriptions. Rename any that is a site."
            )
        return numeric
    floods = [name for name in quantities if is_flood_quantity(name)]
    if len(floods) != 1:
        raise InputError(f"{cells.path}: {listed(numeric)} could each hold the values.\n{mend}")
    rest = [name for name in numeric if name != floods[0] and has_values(cells.column(name))]
    if rest:
        warn(
            f"{cells.path}: took the values from '{floods[0]}', and left out {listed(rest)}. {mend}"
        )
    return floods


def _values(cells: Cells, columns: list[str]) -> np.ndarray:
    values = cells.matrix(columns)
    describe = cells.describer(*columns)
    coded = [
        stands_apart(column, _LOW_CODES) | stands_apart(column, _HIGH_CODES, _HIGH_CODE_FACTOR)
        for column in values
    ]
    mask_codes(values, np.array(coded), describe)
    largest = np.fmax.reduce(values, axis=1, keepdims=True)
    doubtful = (values == largest) & np.isin(largest, _HIGH_CODES)
    negative = values < 0
    rare = negative.sum(axis=1) < _RARE_SHARE * (~np.isnan(values)).sum(axis=1)
    doubtful |= negative & rare[:, None]
    if doubtful.any():
        warn(
            f"{describe(int(doubtful.argmax()))} may be a missing-value code, but was kept "
            f"({doubtful.sum()} such cell(s)). Empty the cell if it is one."
        )
    return values


def _durations_h(cells: Cells, name: str) -> np.ndarray:
    hours = cells.numbers(name)
    if not (good := hours > 0).all():
        raise InputError(
            f"{cells.describer(name)(int(good.argmin()))} is not a duration.\n"
            "Give it in hours, above zero."
        )
    # To the second, since 8 minutes come as 0.1333333 and as 0.13333333.
    return np.maximum(np.round(hours * 3600), 1) / 3600


def _refuse_mixed_sites(
    cells: Cells,
    others: list[str],
    groups: np.ndarray,
    times: np.ndarray | None,
    years: np.ndarray | None,
) -> None:
    """Refuse maxima whose years repeat because some column tells sites or durations apart.

    The larger of each repeat would be the maximum over all sites, which looks like a result.
    """
    if not others:
        return
    if years is None:
        assert times is not None
        gaps = gaps_s(times)
        if classify(gaps, gaps).kind == "series":
            return  # there, repeats that differ are an error anyway
        years = water_years(times, 1)
    keys = pd.factorize(groups * 10**7 + years)[0]
    repeats = len(cells) - (keys.max() + 1)
    if repeats <= max(2, _MANY_REPEATS_SHARE * len(cells)):
        return
    for name in others:
        codes = _codes(cells.column(name))
        left = len(cells) - len(pd.unique(keys * len(cells) + codes))
        is_label = 3 * (codes.max() + 1) <= len(cells)
        # Dated peaks repeat some calendar years even within one site.
        if is_label and 2 * left <= repeats and not matches(cells.column(name), "^$").any():
            raise InputError(
                f"{cells.path}: {repeats} rows repeat a year, and column '{name}' tells them "
                f"apart.\nIf it names sites, say so: {column_option('site')}. If it holds "
                "durations, an idf study reads it with `columns: {duration_h: NAME}`."
            )
