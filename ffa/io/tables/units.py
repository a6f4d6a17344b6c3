"""The units of records: the format's or the stated ones, never a guess."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ffa.io.errors import InputError
from ffa.io.tables.names import fold
from ffa.io.tables.options import UNITS_OPTION
from ffa.io.tables.records import Record

_SPELLINGS = {
    "m3/s": ("m3_s", "m3s", "m3_s_1", "m_3_s", "cumecs", "cms"),
    "ft3/s": ("ft3_s", "ft3_s_1", "ft_3_s", "cfs"),
    "mm": ("mm",),
}
_TENTHS = re.compile(r"\s*(?:0?[.,]1|1/10)\s*(mm.*)")


def usual_spelling(units: str) -> str:
    """One spelling for each of the units that agencies use; others stay as they are."""
    # Resaved files often lose the raised 3 to a wrong code page.
    folded = fold(re.sub(r"^m[^\x00-\x7f]+/s$", "m3/s", units.strip()))
    return next((name for name, others in _SPELLINGS.items() if folded in others), units.strip())


def in_common_units(
    records: Sequence[Record], stated: str | None
) -> tuple[list[Record], str | None]:
    """The records and their units, with tenths of a millimetre turned into millimetres."""
    tenths = _TENTHS.fullmatch(stated or "")
    stated = tenths[1] if tenths else stated
    own = {record.units: record for record in records}
    if stated is None:
        if len(own) > 1:
            (one, first), (other, second) = sorted(own.items(), key=lambda x: x[0] is None)[:2]
            mend = "Convert one of them" if other else f"If they agree, say so: {UNITS_OPTION}"
            raise InputError(
                f"{first.path}: is in {one}, but {second.path} is in "
                f"{other or 'units that it does not name'}.\n{mend}."
            )
        return list(records), next(iter(own))
    for units, record in own.items():
        if units is not None and units != usual_spelling(stated):
            raise InputError(
                f"{record.path}: is in {units} by its format, not in {stated}.\nLeave out the "
                f"units ({UNITS_OPTION}): they describe plain tables, and convert nothing."
            )
    return [
        replace(record, values=record.values / 10) if tenths and record.units is None else record
        for record in records
    ], stated
