"""Joins records into one frame with a column for each site, settling repeated rows."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.options import column_option
from ffa.io.tables.records import Record

MAX_VALUES = 500_000_000
"""Sites times distinct times, which is 4 GB of floats."""

_NO_TIME = np.datetime64("NaT", "s")


def merge_dated(records: Sequence[Record]) -> pd.DataFrame:
    """Values by time. A repeated time is merged if its values agree, and an error if not."""
    keys, values = {}, {}
    for site, parts in _by_site(records).items():
        times = _joined([part.times for part in parts])
        keys[site], values[site] = times, _joined([part.values for part in parts])
        if (times[1:] > times[:-1]).all():
            continue
        order, first = _ranked(times, values[site])
        ranked = values[site][order]
        differs = ~first[1:] & (ranked[1:] != ranked[:-1]) & ~np.isnan(ranked[1:])
        if differs.any():
            one, other = sorted(order[differs.argmax() :][:2])
            raise InputError(
                f"{_place(parts, other)}: site '{site}' has {values[site][other]:.10g} at "
                f"{pd.Timestamp(times[other])}, but {_place(parts, one)} has "
                f"{values[site][one]:.10g} ({differs.sum()} such repeat(s)).\nKeep one of them; "
                "clocks set back in autumn cause this too. If the rows belong to different sites, "
                f"name their column: {column_option('site')}."
            )
        keys[site], values[site] = times[order[first]], ranked[first]
    index = _union(keys, records[0].path)
    return _frame(pd.DatetimeIndex(index, name="time"), keys, values, np.nan)


def merge_annual(records: Sequence[Record]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Values by year, and their dates if any are known. A repeated year keeps its larger value."""
    keys, values, dates = {}, {}, {}
    repeats, example = 0, ""
    for site, parts in _by_site(records).items():
        years, peaks = _joined([x.years for x in parts]), _joined([x.values for x in parts])
        times = [np.full(len(x.values), _NO_TIME) if x.times is None else x.times for x in parts]
        order, first = _ranked(years, peaks)
        lesser = order[~first & ~np.isnan(peaks[order])]
        if len(lesser) and not repeats:
            year = years[lesser[0]]
            slip = "" if year + 1 in years or year == years.max() else f" and no {year + 1}"
            example = f"{_place(parts, lesser[0])}: site '{site}' has {year} twice{slip}"
        repeats += len(lesser)
        kept = order[first]
        keys[site], values[site] = years[kept], peaks[kept]
        dates[site] = np.where(np.isnan(peaks[kept]), _NO_TIME, _joined(times)[kept])
    if repeats:
        warn(f"{example}. {repeats} row(s) repeat a site and year; the larger value was kept.")
    index = pd.Index(_union(keys, records[0].path), name="year")
    is_dated = any(record.times is not None for record in records)
    return (
        _frame(index, keys, values, np.nan),
        _frame(index, keys, dates, _NO_TIME) if is_dated else None,
    )


def _by_site(records: Sequence[Record]) -> dict[str, list[Record]]:
    sites = defaultdict(list)
    for record in records:
        sites[record.site].append(record)
    return sites


def _joined(arrays: Sequence[np.ndarray | None]) -> np.ndarray:
    present = [array for array in arrays if array is not None]
    return present[0] if len(present) == 1 else np.concatenate(present)


def _ranked(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order by key and then by falling value, NaN last, and where in it each key starts."""
    order = np.argsort(keys, kind="stable")
    first = np.ones(len(keys), bool)
    first[1:] = keys[order[1:]] != keys[order[:-1]]
    return (order if first.all() else np.lexsort((-values, keys))), first


def _place(parts: Sequence[Record], row: int) -> str:
    ends = np.cumsum([len(part.lines) for part in parts])
    which = int(np.searchsorted(ends, row, side="right"))
    return f"{parts[which].path}, line {parts[which].lines[row - ends[which]]}"


def _union(keys: dict[str, np.ndarray], path: str) -> np.ndarray:
    # The sites of a wide table share one array.
    distinct = list({id(array): array for array in keys.values()}.values())
    index = distinct[0]
    if not all(np.array_equal(index, other) for other in distinct[1:]):
        index = np.sort(pc.unique(pa.chunked_array(distinct)).to_numpy())
    if len(index) * len(keys) > MAX_VALUES:
        raise InputError(
            f"{path}: {len(keys):,} sites by {len(index):,} times is over the limit of "
            f"{MAX_VALUES:,} values.\nRead fewer sites at once."
        )
    return index


def _frame(
    index: pd.Index,
    keys: dict[str, np.ndarray],
    values: dict[str, np.ndarray],
    fill: float | np.datetime64,
) -> pd.DataFrame:
    grid = np.full((len(keys), len(index)), fill)
    labels = index.to_numpy()
    for row, site in zip(grid, keys, strict=True):
        is_full = len(keys[site]) == len(labels)
        row[slice(None) if is_full else np.searchsorted(labels, keys[site])] = values[site]
    return pd.DataFrame(grid.T, index=index, columns=pd.Index(list(keys), name="site"), copy=False)
