"""Tells a series from a list of peaks by how its dates are spaced."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ffa.io.errors import InputError, warn
from ffa.io.tables.records import Record
from ffa.io.tables.times import water_years

Kind = Literal["series", "maxima", "peaks"]

_DAY_S = 86_400
# Peaks of successive years are mostly over 200 days apart, and those of half-years are not.
_ANNUAL_GAP_S = 200 * _DAY_S
_EVENT_GAP_S = 5 * _DAY_S
_REGULAR_SHARE = 0.25
_SCATTERED_SHARE = 0.4
_ENOUGH_GAPS = 10
# The calendar year, then the water years in common use, then the rest.
_START_MONTHS = (1, 10, 11, 9, 4, 7, 6, 8, 5, 3, 12, 2)


@dataclass(frozen=True)
class Spacing:
    """What some dates amount to. Only a series has a step."""

    kind: Kind
    step_s: int = 0

    def __str__(self) -> str:
        if self.kind != "series":
            return "annual maxima" if self.kind == "maxima" else "irregular peaks"
        units = ((_DAY_S, "d"), (3600, "h"), (60, "min"), (1, "s"))
        size, unit = next(pair for pair in units if self.step_s % pair[0] == 0)
        return f"a step of {self.step_s // size} {unit}"


def gaps_s(times: np.ndarray) -> np.ndarray:
    """The seconds from each distinct time to the next."""
    gaps = np.diff(times.view(np.int64))
    if (gaps < 0).any():
        gaps = np.diff(np.sort(times.view(np.int64), kind="stable"))
    return gaps[gaps > 0]


def classify(gaps: np.ndarray, valid_gaps: np.ndarray) -> Spacing:
    """The spacing of rows, from the gaps between all of them and between those with a value."""
    if not len(gaps):
        return Spacing("maxima")
    typical = np.median(valid_gaps if len(valid_gaps) > 1 else gaps)
    if typical >= _ANNUAL_GAP_S:
        return Spacing("maxima")
    counts = pd.Series(gaps).value_counts()
    step = int(counts.index[counts == counts.max()].min())
    has_no_step = typical > _EVENT_GAP_S and counts.max() <= max(1, _REGULAR_SHARE * len(gaps))
    is_scattered = (gaps > max(_EVENT_GAP_S, 5 * step)).mean() >= _SCATTERED_SHARE
    if has_no_step or is_scattered:
        return Spacing("peaks")
    # Calendar months are one step, whichever length is the commonest in a short record.
    return Spacing("series", 31 * _DAY_S if 28 * _DAY_S <= step <= 31 * _DAY_S else step)


def common_spacing(records: Sequence[Record]) -> Spacing:
    """The spacing that dated records share. To mix days with hours would mix unlike values."""
    gaps = [_gaps(record) for record in records]
    # A record of a few rows says little, and must not stop the others.
    found = {
        classify(*pair): record
        for record, pair in zip(records, gaps, strict=True)
        if len(pair[1]) >= _ENOUGH_GAPS
    }
    if len(found) > 1 and all(spacing.kind != "series" for spacing in found):
        return Spacing("peaks")
    if len(found) > 1:
        (one, first), (other, second) = list(found.items())[:2]
        raise InputError(
            f"{first.path}: site '{first.site}' has {one}, but site '{second.site}' in "
            f"{second.path} has {other}.\nRead them separately, or bring them to one step."
        )
    if found:
        spacing = next(iter(found))
    else:
        spacing = classify(*(np.concatenate(part) for part in zip(*gaps, strict=True)))
    step_s = 28 * _DAY_S if spacing.step_s == 31 * _DAY_S else spacing.step_s
    close: Counter[str] = Counter()
    for record, (_, valid_gaps) in zip(records, gaps, strict=True):
        close[record.path] += int((valid_gaps < step_s).sum())
    for path, count in (+close).items():
        warn(
            f"{path}: has {spacing}, but {count} value(s) follow the one before sooner than that. "
            "If the step changes within the record, its values are not alike."
        )
    return spacing


def fitting_start_month(records: Sequence[Record]) -> int:
    """The month in which the years of dated annual peaks start: the one with fewest repeats."""
    dated = [
        record.times[~np.isnan(record.values)] for record in records if record.times is not None
    ]
    times = np.concatenate(dated)
    sites = np.repeat(np.arange(len(dated)), [len(part) for part in dated])
    return max(
        _START_MONTHS, key=lambda month: len(pd.unique(sites * 10**7 + water_years(times, month)))
    )


def _gaps(record: Record) -> tuple[np.ndarray, np.ndarray]:
    assert record.times is not None
    return gaps_s(record.times), gaps_s(record.times[~np.isnan(record.values)])
