"""CSV: the rows of `ffa query`, for every place."""

from collections.abc import Iterator

import xarray as xr

from ffa.report.columns import Table, design_table
from ffa.report.places import Places, places_of

_BLOCK_ROWS = 2**18


def write(cube: xr.Dataset, path: str) -> str:
    """Gauges and ungauged places share one header, and leave empty what they do not have."""
    sets = places_of(cube)
    names = [dim for places in sets for dim in places.dims]
    names += [name for places in sets for name in design_table(_first(places)).columns]
    header = dict.fromkeys(names)
    # Excel takes UTF-8 for a code page unless it is marked; other readers may trip on the mark.
    is_ascii = all(
        str(name).isascii()
        for places in sets
        for dim in places.dims
        for name in cube[dim].values.tolist()
    )
    with open(path, "w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as stream:
        blocks = (block for places in sets for block in _blocks(places))
        for number, table in enumerate(map(design_table, blocks)):
            columns = {name: table.columns.get(name, xr.Variable((), "")) for name in header}
            Table(columns, table.sizes).write_csv(stream, header=not number)
    return f"{sum(places.values.size for places in sets):,} rows"


def _first(places: Places) -> Places:
    return places.take(dict.fromkeys(places.dims, slice(1)))


def _blocks(places: Places) -> Iterator[Places]:
    if not places.dims:
        yield places
        return
    length = places.shape[0]
    step = max(1, _BLOCK_ROWS * length // places.values.size)
    for low in range(0, length, step):
        yield places.take({places.dims[0]: slice(low, low + step)})
