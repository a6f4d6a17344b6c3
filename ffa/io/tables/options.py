"""What a table does not say, and how messages tell the user to say it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ffa.io.errors import InputError


@dataclass(frozen=True)
class TableOptions:
    """What the file does not say, or says wrongly."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Our names for columns, each with the file's."""
    units: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    """The sheet to read, in a workbook that has several tables."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"'{self.decimal}' is no decimal mark.\n{SAY_DECIMAL}")

    def for_format(self, text: str) -> "TableOptions":
        """For a format without thousands marks, where a comma in a number is the decimal one."""
        has_comma = re.search(r'[;\t"] *-?\d+,\d+ *(?:[;\t"]|$)', text, re.MULTILINE)
        return replace(self, decimal=self.decimal or ("," if has_comma else "."))


NO_OPTIONS = TableOptions()

SAY_DECIMAL = (
    'Name the decimal mark: `decimal: ","` or `decimal: "."` in a study, '
    "--decimal , or --decimal . with ffa fit."
)
SAY_DAYFIRST = (
    "Say whether the day comes first: `dayfirst: true` or `dayfirst: false` in a study, "
    "--dayfirst or --no-dayfirst with ffa fit."
)
SAY_SHEET = "Name one: `sheet: NAME` in a study, --sheet NAME with ffa fit."
UNITS_OPTION = "`units` in a study, --units with ffa fit"


def column_option(ours: str) -> str:
    """The study key and the flag that name one of our columns."""
    flag = {"value": "--column NAME", "site": "--by NAME"}.get(ours, f"--columns {ours}=NAME")
    return f"`columns: {{{ours}: NAME}}` in a study, {flag} with ffa fit"
