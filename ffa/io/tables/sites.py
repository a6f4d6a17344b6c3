"""Tables of sites: where they are, and what else describes them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.tables.agencies import dwd
from ffa.io.tables.cells import Cells, mask_codes
from ffa.io.tables.names import fold, listed
from ffa.io.tables.numbers import is_missing, is_number, matches, missing_codes
from ffa.io.tables.options import NO_OPTIONS, TableOptions
from ffa.io.tables.records import site_names
from ffa.io.tables.sources import Source, open_sources

# The least and the greatest value, and what to give in place of one beyond them.
_RANGES = {
    "lon": (-180, 360, "degrees east"),
    "lat": (-90, 90, "degrees north"),
    "elevation_m": (-450, 8900, "metres above the sea"),
    "area_km2": (1e-6, 7.5e6, "square kilometres, above zero"),
}


def read_sites(files: Sequence[File], options: TableOptions = NO_OPTIONS) -> pd.DataFrame:
    """A row for each site, indexed by its name as text.

    `lon`, `lat`, `elevation_m` and `area_km2` are there as far as the tables give them. Other
    columns follow under their names in lower case, as floats if they hold numbers, else as text.
    """
    if not files:
        raise InputError("No table of sites was given.\nName a file.")
    tables = [_cells(source, options) for file in files for source in open_sources(file)]
    frame = pd.concat([_frame(cells) for cells in tables])
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level="site", sort=False)
    placed = [name for name in _RANGES if name in frame] or list(frame.select_dtypes("number"))
    differing = groups[placed].nunique().gt(1).any(axis=1)
    if differing.any():
        warn(
            f"{files[0].path}: {differing.sum()} site(s) have several rows that differ, and keep "
            f"the first: {listed(differing.index[differing].tolist(), 5)}."
        )
    return groups.first()


def _cells(source: Source, options: TableOptions) -> Cells:
    if isinstance(source.content, str) and dwd.STATION_LIST.match(source.content):
        return dwd.station_cells(source.content, source.path, options)
    return source.cells(options)


def _frame(cells: Cells) -> pd.DataFrame:
    site = cells.require("site")
    ours = dict.fromkeys([*_RANGES, *cells.options.columns])
    found = {key: name for key in ours if key != "site" and (name := cells.find(key)) is not None}
    columns = {
        key: _within_range(cells, key, name) if key in _RANGES else _descriptor(cells, name)
        for key, name in found.items()
    }
    for name in cells.header:
        if fold(name) not in ("", "site", *columns) and name not in (site, *found.values()):
            columns[fold(name)] = _descriptor(cells, name)
    return pd.DataFrame(columns, index=pd.Index(site_names(cells, site).to_pylist(), name="site"))


def _within_range(cells: Cells, ours: str, name: str) -> np.ndarray:
    values = cells.numbers(name, codes=False)
    low, high, units = _RANGES[ours]
    # A longitude of -99 is Texas, not a code.
    coded = missing_codes(values) & ((values < low) | (values > high) | (ours != "lon"))
    mask_codes(values, coded, cells.describer(name))
    if (outside := (values < low) | (values > high)).any():
        raise InputError(
            f"{cells.describer(name)(int(outside.argmax()))} is impossible as {ours}.\n"
            f"Give it in {units}, or leave it empty."
        )
    return values


def _descriptor(cells: Cells, name: str) -> np.ndarray:
    column = cells.column(name)
    is_code = matches(column, r"^0\d+$").any()
    if not is_code and (is_number(column) | is_missing(column)).all():
        return cells.numbers(name)
    return np.array([text or None for text in cells.text(name)], object)
