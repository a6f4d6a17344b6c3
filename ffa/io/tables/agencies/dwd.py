"""Deutscher Wetterdienst: `produkt_*.txt` files and station lists."""

import re

import pyarrow.compute as pc

from ffa.io.errors import InputError
from ffa.io.tables.cells import Cells
from ffa.io.tables.header import to_cells
from ffa.io.tables.numbers import matches
from ffa.io.tables.options import TableOptions
from ffa.io.tables.records import Record, by_site, declared_values, site_names
from ffa.io.tables.rows import collect_rows

STATION_LIST = re.compile(r"\s*Stations_id\s+von_datum\s+bis_datum\s+Stationsh", re.IGNORECASE)

# Depth in mm: daily, daily climate, hourly, 10 minutes, 5 minutes, 1 minute, and the older name.
_RAIN_COLUMNS = ("rs", "rsk", "r1", "rws_10", "rs_05", "rs_01", "niederschlagshoehe")
_ID_DIGITS = 5
# Names hold spaces, and states do not. Newer lists end with the terms of use.
_STATION = re.compile(
    r"\s*(\d+) +(\d{8}) +(\d{8}) +(\S+) +(\S+) +(\S+) +(.+?) +(\S+?)(?: +Frei)?\s*"
)
_STATION_HEADER = ("site", "first_date", "last_date", "elevation_m", "lat", "lon", "name", "state")


def read(cells: Cells) -> list[Record] | None:
    """Rain in mm by station, whose number is padded to five digits as in DWD's lists."""
    station, time = cells.named("stations_id"), cells.named("mess_datum")
    if station is None or time is None:
        return None
    end = cells.named("eor")
    if end is not None and not (whole := matches(cells.column(end), "(?i)^eor$")).all():
        raise InputError(
            f"{cells.path}, line {cells.lines[whole.argmin()]}: does not end in 'eor', so the file "
            "is cut off or corrupt.\nFetch it again."
        )
    name = cells.require("value", *_RAIN_COLUMNS)
    units = "mm" if name.lower() in _RAIN_COLUMNS else None
    values = declared_values(cells, name)
    record = Record(cells.path, "", values, cells.lines, cells.times(time), units=units)
    return by_site(record, pc.utf8_lpad(site_names(cells, station), _ID_DIGITS, "0"))


def station_cells(text: str, path: str, options: TableOptions) -> Cells:
    """A station list as a table. Its columns are not where its header's dashes suggest."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.replace("-", "").strip() or STATION_LIST.match(line):
            continue
        match = _STATION.fullmatch(" ".join(line.split()))
        if match is None:
            raise InputError(
                f"{path}, line {number}: '{line.strip()[:60]}' is not a station's line, so the "
                "list is cut off or corrupt.\nFetch it again."
            )
        dates = [f"{date[:4]}-{date[4:6]}-{date[6:]}" for date in match.group(2, 3)]
        rows.append((number, [match[1].zfill(_ID_DIGITS), *dates, *match.groups()[3:]]))
    return to_cells(collect_rows(rows), _STATION_HEADER, path, options)
