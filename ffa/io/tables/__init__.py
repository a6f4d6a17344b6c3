"""Tables of gauges and sites, as agencies publish them and as spreadsheets save them."""

from ffa.io.tables.cells import Cells
from ffa.io.tables.options import TableOptions
from ffa.io.tables.sources import read_cells

__all__ = ["Cells", "TableOptions", "read_cells"]
