"""The days on which DWD's daily files give the form of precipitation as snow."""

from collections.abc import Sequence

import numpy as np

from ffa.io.files import File
from ffa.io.tables.agencies import dwd
from ffa.io.tables.options import TableOptions
from ffa.io.tables.sources import open_sources

_FORM_COLUMNS = ("rsf", "rskf")  # of rain gauges, and of climate stations
_HEAD_CHARACTERS = 200_000
_SNOW = 7  # 8 is rain and snow together


def read_snow_days(files: Sequence[File], options: TableOptions) -> dict[str, np.ndarray]:
    """The times of snow at each site whose files give the form."""
    days: dict[str, list[np.ndarray]] = {}
    for source in (source for file in files for source in open_sources(file)):
        head = source.content[:_HEAD_CHARACTERS].lower()
        if isinstance(head, str) and not any(column in head for column in _FORM_COLUMNS):
            continue  # without parsing it a second time
        cells = source.cells(options)
        for column in filter(None, map(cells.named, _FORM_COLUMNS)):
            for record in dwd.read(cells.with_value(column)) or []:
                assert record.times is not None
                days.setdefault(record.site, []).append(record.times[record.values == _SNOW])
    return {site: np.concatenate(parts) for site, parts in days.items()}
