"""Annual maxima of dated series: which year a step belongs to, and which years count."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

MIN_COMPLETE_PERCENT = 90


@dataclass(frozen=True)
class Years:
    """How ascending time stamps fall into years."""

    labels: np.ndarray  # [year]: every year from the first to the last, named by its end
    length_s: np.ndarray  # [year]: the length of its chosen months
    index: np.ndarray  # [step]: a position in `labels`
    covers_s: np.ndarray  # [step]: the time that it stands for; 0 outside the chosen months


def annual_maxima(
    stamps: ArrayLike,
    values: ArrayLike,
    *,
    year_start_month: int = 1,
    months: Sequence[int] | None = None,
    stamped_at_end: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The years, and the largest of `values[..., step]` in each: NaN where a year is incomplete.

    The stamps may come in any order. See `split_years` for the rest.
    """
    stamps, values = np.asarray(stamps), np.asarray(values)
    if stamps.ndim != 1 or values.shape[-1:] != stamps.shape:
        raise ValueError(
            f"Values of shape {values.shape} do not end in one for each of {stamps.size} stamps."
        )
    order = np.argsort(stamps, kind="stable")
    years = split_years(
        stamps[order],
        year_start_month=year_start_month,
        months=months,
        stamped_at_end=stamped_at_end,
    )
    parts = summarise(values[..., order], years.index, years.covers_s)
    return years.labels, combine(parts, np.unique(years.index), years.length_s)


def split_years(
    stamps: np.ndarray,
    *,
    year_start_month: int = 1,
    months: Sequence[int] | None = None,
    stamped_at_end: bool = False,
) -> Years:
    """Assign ascending stamps, datetime64 or cftime of any calendar, to years.

    A year begins with `year_start_month` and is named by the calendar year in which it ends.
    A step belongs to the month of its stamp, or of its middle if it is `stamped_at_end`. The
    step's length is the commonest spacing, so stamps that are absent count as missing.
    """
    chosen = _chosen_months(year_start_month, months)
    seconds, first_year, month_starts_s = _on_one_axis(stamps)
    spacing_s = np.diff(seconds)
    if (spacing_s <= 0).any():
        raise ValueError(
            f"The time {stamps[1:][spacing_s <= 0][0]} is repeated, so this is not one series."
        )
    spacings, counts = np.unique(spacing_s, return_counts=True)
    step_s = spacings[counts.argmax()]
    # Closer stamps stand for less time each, or a finely sampled month could pass for a year.
    if stamped_at_end:
        covers_s = np.minimum(np.insert(spacing_s, 0, step_s), step_s)
        seconds = seconds - (covers_s + 1) // 2
    else:
        covers_s = np.minimum(np.append(spacing_s, step_s), step_s)

    every_month = np.arange(len(month_starts_s) - 1)
    label_of_month = first_year + (every_month + (13 - year_start_month) % 12) // 12
    is_chosen = chosen[every_month % 12]
    month = np.maximum(np.searchsorted(month_starts_s, seconds, side="right") - 1, 0)
    labels = np.arange(label_of_month[month[0]], label_of_month[month[-1]] + 1)
    length_s = np.bincount(label_of_month - first_year, np.diff(month_starts_s) * is_chosen)
    return Years(
        labels=labels,
        length_s=length_s[labels - first_year],
        index=label_of_month[month] - labels[0],
        covers_s=covers_s * is_chosen[month],
    )


def summarise(values: np.ndarray, index: np.ndarray, covers_s: np.ndarray) -> np.ndarray:
    """The maximum and the valid seconds `[..., part, 2]` of each year in a stretch of steps."""
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    parts = np.empty((*values.shape[:-1], len(starts), 2))
    for part, (start, stop) in enumerate(zip(starts, [*starts[1:], len(index)], strict=False)):
        year, seconds = values[..., start:stop], covers_s[start:stop]
        if not seconds.all():
            year, seconds = year[..., seconds > 0], seconds[seconds > 0]
        parts[..., part, 0] = np.fmax.reduce(year, axis=-1) if len(seconds) else np.nan
        parts[..., part, 1] = np.sum(
            np.broadcast_to(seconds, year.shape), axis=-1, where=~np.isnan(year)
        )
    return parts


def combine(parts: np.ndarray, index: np.ndarray, length_s: np.ndarray) -> np.ndarray:
    """Maxima `[..., year]` from the `parts` of `summarise`, whose years are `index`, ascending."""
    years, starts = np.unique(index, return_index=True)
    largest = np.fmax.reduceat(parts[..., 0], starts, axis=-1)
    valid_s = np.add.reduceat(parts[..., 1], starts, axis=-1)
    maxima = np.full((*parts.shape[:-2], len(length_s)), np.nan)
    complete = 100 * valid_s >= MIN_COMPLETE_PERCENT * length_s[years]
    maxima[..., years] = np.where(complete, largest, np.nan)
    return maxima


def _chosen_months(year_start_month: int, months: Sequence[int] | None) -> np.ndarray:
    every = range(1, 13)
    if not isinstance(year_start_month, int | np.integer) or year_start_month not in every:
        raise ValueError(f"year_start_month must be a month, 1 to 12, not {year_start_month!r}.")
    wanted = np.atleast_1d(every if months is None else months)
    if wanted.size == 0 or wanted.dtype.kind not in "iu" or not np.isin(wanted, every).all():
        raise ValueError(f"months must list at least one month, 1 to 12, not {months!r}.")
    return np.isin(every, wanted)


def _on_one_axis(stamps: np.ndarray) -> tuple[np.ndarray, int, np.ndarray]:
    """The stamps in seconds, an earlier year, and the second at which each month since begins.

    The months run on past the last stamp's year, so every year that has a step has a full length.
    """
    if len(stamps) < 2:
        raise ValueError("A series needs two time stamps or more, to tell the length of its step.")
    if stamps.dtype.kind == "M":
        if np.isnat(stamps).any():
            raise ValueError("A time stamp is missing (NaT). Drop those steps first.")
        first, last = stamps[[0, -1]].astype("datetime64[Y]").astype(np.int64)
        month_starts = np.arange(12 * (first - 2), 12 * (last + 2) + 1).astype("datetime64[M]")
        # Times decoded from floats can fall a hair short of the second that they mean.
        rounded = (stamps + np.timedelta64(500, "ms")).astype("datetime64[s]")
        starts_s = month_starts.astype("datetime64[s]").astype(np.int64)
        return rounded.astype(np.int64), int(first) + 1970 - 2, starts_s
    if not hasattr(stamps[0], "calendar"):
        raise ValueError(f"Time stamps must be dates (datetime64 or cftime), not {stamps[0]!r}.")

    import cftime  # Only such stamps need it, and they have loaded it already.

    origin = stamps[0]
    seconds = np.rint([(stamp - origin).total_seconds() for stamp in stamps]).astype(np.int64)
    with warnings.catch_warnings():
        # Model runs often begin in year 1, and CF frowns on the years before that.
        warnings.simplefilter("ignore", cftime.CFWarning)
        date = partial(cftime.datetime, calendar=origin.calendar, has_year_zero=True)
        start = date(
            origin.year, origin.month, origin.day, origin.hour, origin.minute, origin.second
        )
        years = range(origin.year - 2, stamps[-1].year + 3)
        since = [date(year, month, 1) - start for year in years for month in range(1, 13)]
    return seconds, years[0], np.array([span.total_seconds() for span in since], dtype=np.int64)
