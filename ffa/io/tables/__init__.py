"""Tables of gauges and sites, as agencies publish them and as spreadsheets save them."""

from ffa.io.tables.cells import Cells
from ffa.io.tables.gauges import Gauges, read_durations, read_gauges
from ffa.io.tables.options import TableOptions
from ffa.io.tables.sites import read_sites
from ffa.io.tables.sources import read_cells

__all__ = [
    "Cells",
    "Gauges",
    "TableOptions",
    "read_cells",
    "read_durations",
    "read_gauges",
    "read_sites",
]
