"""Excel workbooks and Parquet files, as the same cells of text that a CSV file gives."""

import datetime
import io
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ffa.io.errors import InputError
from ffa.io.tables.cells import Cells
from ffa.io.tables.names import fold, listed
from ffa.io.tables.numbers import is_number
from ffa.io.tables.options import SAY_SHEET, TableOptions
from ffa.io.tables.rows import Rows, collect_rows

MAX_CELLS = 100_000_000


def workbook_rows(content: bytes, path: str, options: TableOptions) -> Rows:
    """The rows of the sheet that the options name, or of the only sheet with a table."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not keep
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {
                sheet.title: _sheet_rows(sheet, path, options.decimal or ".")
                for sheet in _wanted_sheets(book.worksheets, path, options.sheet)
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: the workbook is corrupt ({error}).\nOpen it and save it again, or as CSV."
        ) from None
    if not sheets:
        raise InputError(f"{path}: the workbook has no sheet of cells.\nSave the table again.")
    counts = {title: int(is_number(rows.cells).sum()) for title, rows in sheets.items()}
    # A sheet of notes has a number here and there; a table has them in most rows.
    tables = [title for title, count in counts.items() if count >= max(3, len(sheets[title]) / 2)]
    if len(tables) > 1:
        raise InputError(f"{path}: the sheets {listed(tables)} all hold tables.\n{SAY_SHEET}")
    return sheets[tables[0] if tables else max(counts, key=counts.__getitem__)]


def parquet_cells(content: bytes, path: str, options: TableOptions) -> Cells:
    """The columns of a Parquet file. Its lines are its rows, counted from 1."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise _too_many_cells(path)
        table = file.read(use_threads=False)
        flat = [i for i, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
        columns = [_as_text(table.column(i).combine_chunks(), options.decimal) for i in flat]
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}: the Parquet file is cut off or corrupt ({error}).\nFetch it again."
        ) from None
    if not table.num_rows or not flat:
        raise InputError(f"{path}: has no rows.\nCheck the export that made it.")
    # pandas stores an index without a name under one of its own making.
    header = [re.sub(r"^__index_level_\d+__$", "", table.column_names[i].strip()) for i in flat]
    lines = np.arange(table.num_rows) + 1
    return Cells(path, tuple(header), tuple(columns), lines, options, ",")


def _wanted_sheets(sheets: list[Any], path: str, name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    wanted = [sheet for sheet in sheets if sheet.title == name]
    wanted = wanted or [sheet for sheet in sheets if fold(sheet.title) == fold(name)]
    if not wanted:
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"{path}: has no sheet '{name}', only {titles}.\n{SAY_SHEET}")
    return wanted


def _sheet_rows(sheet: Any, path: str, decimal: str) -> Rows:
    sheet.reset_dimensions()  # some programs state too small a size, which would cut the table
    rows = []
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row) + 1
        if count > MAX_CELLS:
            raise _too_many_cells(path)
        rows.append((number, [_cell_text(cell, decimal) for cell in row]))
    return collect_rows(rows)


def _cell_text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Times are stored as fractions of a day, and may fall a hair short of the second.
        value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if float(value).is_integer() and abs(value) < 1e15:
        # A site 00554 is often the number 554, shown with five digits.
        shown = cell.number_format or ""
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    # A fourth decimal keeps 1.234 from looking like a thousand and more.
    return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value)).replace(".", decimal)


def _as_text(column: pa.Array, decimal: str | None) -> pa.Array:
    text = pc.cast(column, pa.string()).fill_null("")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return pc.replace_substring(text, ".", ",") if decimal == "," else text
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring_regex(text, r"\.0+$", "")
    return pc.utf8_trim_whitespace(text)


def _too_many_cells(path: str) -> InputError:
    return InputError(f"{path}: has over {MAX_CELLS:,} cells.\nSplit it into several files.")
