"""Cells of text to dates and years."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError, warn
from ffa.io.tables.names import fold
from ffa.io.tables.numbers import Describe, matches
from ffa.io.tables.options import SAY_DAYFIRST

_CLOCK = (
    r"(?:(?:T|,? +|_)(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r" *(?P<half>[ap]m)? *(?P<zone>(?:Z|UTC|GMT)?(?:[-+]\d\d(?::?\d\d)?)?))?"
)
_SPELLINGS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d{1,2}|\pL{3,9})[-/.](?P<day>\d{1,2})" + _CLOCK,
    r"(?P<first>\d{1,2})(?P<mark>[-/.]) ?(?P<other>\d{1,2})[-/.] ?(?P<year>\d{4})" + _CLOCK,
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
    r"(?:[T ]?(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d))?)?Z?)?(?:\.0)?",
    r"(?P<day>\d{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<month>\pL{3,9})[-/., ]*(?P<year>\d{4})" + _CLOCK,
    r"(?P<month>\pL{3,9})\.? (?P<day>\d{1,2})(?:st|nd|rd|th)?,? (?P<year>\d{4})" + _CLOCK,
    r"(?P<year>\d{4})-(?P<month>0[1-9]|1[0-2])",
)
_MONTH_NAMES = (
    "january januar janvier enero gennaio janner",
    "february februar fevrier febrero febbraio",
    "march marz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_YEAR = r"^(?P<start>\d{1,6})(?:[.,]0+|[-/–](?P<end>\d\d|\d{4}))?$"
_SERIAL = r"^\d{3,5}([.,]\d+)?$"
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "s")
_DAY_S = 86_400
_FIELDS = ("year", "month", "day", "hour", "minute", "second", "first", "other")


def is_date(cells: pa.Array) -> np.ndarray:
    """Whether each cell is spelt like a date."""
    return np.logical_or.reduce([matches(cells, f"(?i)^{form}$") for form in _SPELLINGS])


def is_year(cells: pa.Array) -> np.ndarray:
    """Whether each cell is a year of the age of measurements."""
    return matches(cells, r"^(1[5-9]|2[0-2])\d\d(\.0+|/\d\d|[-/]\d{4})?$")


def parse_years(cells: pa.Array, describe: Describe) -> np.ndarray:
    """Cells as years. A water year such as 1990/91 is named by its end."""
    parts = pc.extract_regex(cells, _YEAR)
    start, end = (_integers(pc.struct_field(parts, name), -1) for name in ("start", "end"))
    good = (start >= 0) & ((end < 0) | (end == start + 1) | (end == (start + 1) % 100))
    if not good.all():
        raise InputError(
            f"{describe(int(good.argmin()))} is not a year.\nWrite years like 1990 or 1990/91."
        )
    return start + (end >= 0)


def parse_times(cells: pa.Array, describe: Describe, *, dayfirst: bool | None) -> np.ndarray:
    """Cells as times, to the second. Where UTC offsets vary, all move to the least of them."""
    try:
        pc.cast(cells[:1], pa.timestamp("s"))  # failing on one cell is quicker than on all
        return np.array(pc.cast(cells, pa.timestamp("s")).to_numpy())
    except pa.ArrowInvalid:
        pass  # not all are in ISO form, so look closer
    if matches(cells[:1], _SERIAL).all() and matches(cells, _SERIAL).all():
        return _from_serials(cells, describe)
    fields = _read_fields(cells, describe)
    _order_day_and_month(fields, describe, dayfirst)
    times = compose(*(fields[name] for name in _FIELDS[:6]))
    if (impossible := np.isnat(times)).any():
        first = int(impossible.argmax())
        order = f" {SAY_DAYFIRST}" if fields["first"][first] >= 0 else ""
        raise InputError(f"{describe(first)} is not in the calendar.\nMend the date.{order}")
    zoned = fields["zoned"] > 0
    if zoned.any():
        if not zoned.all() and fields["offset_s"].any():
            raise InputError(
                f"{describe(int(zoned.argmin()))} has no offset from UTC, but other times have "
                "one.\nGive all of them an offset, or none."
            )
        times -= (fields["offset_s"] - fields["offset_s"].min()).astype("timedelta64[s]")
    return times


def compose(
    year: np.ndarray,
    month: np.ndarray,
    day: np.ndarray,
    hour: np.ndarray | int = 0,
    minute: np.ndarray | int = 0,
    second: np.ndarray | int = 0,
) -> np.ndarray:
    """Times from their parts, NaT where there is no such time. 24:00 is the end of the day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    clock_s = np.asarray(hour * 3600 + minute * 60 + second)
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    real &= (clock_s >= 0) & (clock_s <= _DAY_S) & (minute < 60) & (second < 60)
    times = days.astype("datetime64[s]") + clock_s.astype("timedelta64[s]")
    return np.where(real, times, np.datetime64("NaT", "s"))


def water_years(times: np.ndarray, start_month: int) -> np.ndarray:
    """The year of each time, where years start in a month and are named by their end."""
    months = times.astype("datetime64[M]").astype(np.int64)
    return (months + (13 - start_month) % 12) // 12 + 1970


def month_numbers(cells: pa.Array) -> np.ndarray:
    """Months given by number or by name, 0 where a cell is neither."""
    coded = pc.dictionary_encode(cells)
    numbers = np.array([_month_number(name) for name in coded.dictionary.to_pylist()], np.int64)
    return numbers[coded.indices.to_numpy()]


def _month_number(text: str) -> int:
    if (digits := text.removesuffix(".0")).isdecimal():
        return int(digits[:9])
    name = fold(text)
    found = [i + 1 for i, names in enumerate(_MONTH_NAMES) if f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 and len(name) >= 3 else 0


def _integers(cells: pa.Array, default: int) -> np.ndarray:
    numbers = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.int64())
    return numbers.fill_null(default).to_numpy()


def _read_fields(cells: pa.Array, describe: Describe) -> dict[str, np.ndarray]:
    """The parts of every date. Each spelling is tried on the cells that are still unread."""
    fields = {
        name: np.zeros(len(cells), np.int64) for name in (*_FIELDS, "dotted", "zoned", "offset_s")
    }
    fields["day"] += 1
    fields["first"] -= 1
    unread = np.arange(len(cells))
    for spelling in _SPELLINGS:
        parts = pc.extract_regex(cells.take(unread), f"(?i)^{spelling}$")
        read = parts.is_valid().to_numpy(zero_copy_only=False)
        if read.any():
            _store(parts.filter(read), unread[read], fields)
        unread = unread[~read]
        if not len(unread):
            return fields
    first = int(unread[0])
    short = matches(cells[first : first + 1], r"^\d\d?[-/. ]\w+[-/. ]\d\d( |$)")[0]
    cause = "has a year of two digits, so its century is unknown" if short else "is not a date"
    raise InputError(
        f"{describe(first)} {cause} ({len(unread)} such cell(s)).\n"
        "Write dates like 2020-03-31 or 2020-03-31 14:00."
    )


def _store(parts: pa.StructArray, rows: np.ndarray, fields: dict[str, np.ndarray]) -> None:
    texts = {field.name: parts.field(field.name) for field in parts.type}
    for name in texts.keys() & _FIELDS:
        is_month = name == "month"
        fields[name][rows] = month_numbers(texts[name]) if is_month else _integers(texts[name], 0)
    if "mark" in texts:
        fields["dotted"][rows] = matches(texts["mark"], r"\.")
    if "half" in texts:
        hour = fields["hour"][rows]
        twelve = hour % 12 + 12 * matches(texts["half"], "[pP]")
        fields["hour"][rows] = np.where(matches(texts["half"], ".") & (hour <= 12), twelve, hour)
        zone = pc.utf8_rpad(pc.replace_substring_regex(texts["zone"], r"\D", ""), 4, "0")
        hours, minutes = np.divmod(_integers(zone, 0), 100)
        sign = np.where(matches(texts["zone"], "-"), -1, 1)
        fields["offset_s"][rows] = sign * (hours * 3600 + minutes * 60)
        fields["zoned"][rows] = matches(texts["zone"], ".")


def _order_day_and_month(
    fields: dict[str, np.ndarray], describe: Describe, dayfirst: bool | None
) -> None:
    first, other = fields["first"], fields["other"]
    open_order = first >= 0
    if dayfirst is None:
        by_day, by_month = first > 12, other > 12
        if by_day.any() and by_month.any():
            raise InputError(
                f"{describe(int(by_day.argmax()))} has the day first, but "
                f"{describe(int(by_month.argmax()))} has it second.\nWrite all dates one way."
            )
        # Where points part a date, custom has the day first.
        doubtful = open_order & (first != other) & (fields["dotted"] == 0)
        if doubtful.any() and not (by_day.any() or by_month.any()):
            raise InputError(
                f"{describe(int(doubtful.argmax()))} is ambiguous: the day or the month may come "
                f"first, and no other date tells.\n{SAY_DAYFIRST}"
            )
        dayfirst = not by_month.any()
    fields["day"][open_order] = (first if dayfirst else other)[open_order]
    fields["month"][open_order] = (other if dayfirst else first)[open_order]


def _from_serials(cells: pa.Array, describe: Describe) -> np.ndarray:
    days = pc.cast(pc.replace_substring(cells, ",", "."), pa.float64()).to_numpy()
    if days.max() < 10_000:  # as likely years, or days of the year
        raise InputError(f"{describe(0)} is not a date.\nWrite dates like 2020-03-31.")
    # Spreadsheets print too few decimals for the second.
    times = _SERIAL_ORIGIN + np.round(days * 1440).astype(np.int64).astype("timedelta64[m]")
    warn(
        f"{describe(0)} was read as a spreadsheet's day number, {times[0]}, and so were the "
        "others. Write the dates out if that is wrong."
    )
    return times
