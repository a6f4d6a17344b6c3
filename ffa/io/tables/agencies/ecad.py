"""European Climate Assessment & Dataset: daily series, blended or not."""

from ffa.io.tables.cells import Cells
from ffa.io.tables.records import Record, by_site, declared_values, reject, site_names

_VALID = 0


def read(cells: Cells) -> list[Record] | None:
    """Rain in mm by station, without the values flagged as suspect."""
    station = cells.named("staid") or cells.named("souid")
    time = cells.named("date")
    elements = [name for name in cells.header if cells.named(f"q_{name}")]
    if station is None or time is None or not elements:
        return None
    name = cells.require("value", "rr")
    is_rain = name.lower() == "rr"
    values = declared_values(cells, name) / (10 if is_rain else 1)
    units = "mm" if is_rain else None
    record = Record(cells.path, "", values, cells.lines, cells.times(time), units=units)
    if (quality := cells.named(f"q_{name}")) is not None:
        record = reject(record, cells.numbers(quality) != _VALID, "that ECA&D flags as suspect")
    return by_site(record, site_names(cells, station))
