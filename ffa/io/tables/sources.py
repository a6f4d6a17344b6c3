"""Opens a file, packed or not, and tells text from workbooks by content, not by name."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ffa.io.errors import InputError, warn
from ffa.io.files import File, filesystem
from ffa.io.tables.binary import parquet_cells, workbook_rows
from ffa.io.tables.cells import Cells
from ffa.io.tables.header import find_table
from ffa.io.tables.names import listed, tidy
from ffa.io.tables.options import NO_OPTIONS, TableOptions
from ffa.io.tables.rows import split_rows
from ffa.io.text import decode_text
from ffa.io.unpack import GZIP_MAGIC, ZIP_MAGIC, gunzip, unzip, zip_sizes

MAX_TABLE_BYTES = 2**29

_PARQUET_MAGIC = b"PAR1"
_OTHER_MAGIC = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted Excel workbook",
    b"%PDF": "a PDF file",
    b"\x89HDF": "a NetCDF or HDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"\xfd7zXZ": "packed with xz",
    b"BZh9": "packed with bzip2",
}
_ENDING = r"\.(csv|tsv|txt|dat|tab|prn|xls[xm]|parquet|pq|rdb|dly|day|am)"
# What archives carry beside their tables: notes, DWD's and ECA&D's metadata, and Finder's litter.
_BESIDE_TABLES = r"\.|readme|licen[cs]e|metadaten_|(stations|sources|elements|metadata)\.txt$"


@dataclass(frozen=True)
class Source:
    """One table's file, unpacked. `content` is text, or the bytes of a workbook or Parquet file."""

    path: str
    content: str | bytes
    is_whole: bool = True
    """Whether the file holds no other table."""

    @property
    def stem(self) -> str:
        """The file's name without its endings."""
        name = re.sub(r"(?i)\.gz$", "", posixpath.basename(self.path))
        return tidy(re.sub(r"\.[A-Za-z]\w*$", "", name) or name)

    def cells(self, options: TableOptions) -> Cells:
        """The table in the file."""
        if isinstance(self.content, str):
            return find_table(split_rows(self.content, self.path), self.path, options)
        if self.content.startswith(_PARQUET_MAGIC):
            return parquet_cells(self.content, self.path, options)
        return find_table(workbook_rows(self.content, self.path, options), self.path, options)


def read_cells(file: File, options: TableOptions = NO_OPTIONS) -> Cells:
    """Any one table in a text, Excel or Parquet file, as cells of text."""
    source, *others = open_sources(file)
    if others:
        raise InputError(
            f"{file.path}: holds {len(others) + 1} tables, where one is needed.\n"
            "Unpack it and name the one to read."
        )
    return source.cells(options)


def open_sources(file: File) -> Iterator[Source]:
    """The tables in a file: one, unless it is a zip archive of several."""
    content = _read(file)
    if content.startswith(ZIP_MAGIC) and not _is_workbook(content, file.path):
        names = _table_members(content, file.path)
        members = unzip(content, file.path, names)
        for name, member in zip(names, members, strict=True):
            yield replace(_source(member, f"{file.path}/{name}"), is_whole=len(names) == 1)
    else:
        yield _source(content, file.path)


def _read(file: File) -> bytes:
    if file.is_folder:
        raise InputError(
            f"{file.path}: is a folder, not a table.\nName its files, as in {file.path}/*.csv"
        )
    try:
        _check_size(filesystem(file.path).size(file.path) or 0, file.path)
        return file.read_bytes()
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{file.path}: cannot be read ({error.strerror or error}).\n"
            "Check that it is there and that you may read it."
        ) from None


def _check_size(size: int, path: str) -> None:
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"{path}: is larger than the limit for a table, {MAX_TABLE_BYTES / 2**20:,.0f} MiB "
            "unpacked.\nSplit it by site or by period, and name the parts with a glob."
        )


def _is_workbook(content: bytes, path: str) -> bool:
    sizes = zip_sizes(content, path)
    if "content.xml" in sizes or "xl/workbook.bin" in sizes:
        raise InputError(f"{path}: is an .ods or .xlsb workbook.\nSave it as .xlsx or CSV.")
    if "[Content_Types].xml" not in sizes:
        return False
    _check_size(sum(sizes.values()), path)
    return True


def _table_members(content: bytes, path: str) -> list[str]:
    names = [
        name
        for name in sorted(zip_sizes(content, path))
        if not re.match(_BESIDE_TABLES, posixpath.basename(name), re.IGNORECASE)
    ]
    tables = [name for name in names if re.search(rf"(?i){_ENDING}(\.gz)?$", name)]
    if not tables:
        raise InputError(f"{path}: holds no table.\nCheck that it is the right archive.")
    if others := sorted(set(names) - set(tables)):
        warn(f"{path}: {len(others)} file(s) that are no tables were left out: {listed(others)}.")
    return tables


def _source(content: bytes, path: str) -> Source:
    if content.startswith(GZIP_MAGIC):
        content = gunzip(content, path, limit=MAX_TABLE_BYTES)
    _check_size(len(content), path)
    is_parquet = content.startswith(_PARQUET_MAGIC + b"\x15")  # a column may be named PAR1
    if is_parquet or (content.startswith(ZIP_MAGIC) and _is_workbook(content, path)):
        return Source(path, content)
    for magic, kind in _OTHER_MAGIC.items():
        if content.startswith(magic):
            raise InputError(f"{path}: is {kind}.\nSave the table as CSV, .xlsx or Parquet.")
    text = decode_text(content, path)
    if re.match(r"\s*(<[!?]?(doctype|html|xml)|[{\[]\s*[{\"])", text[:200], re.IGNORECASE):
        raise InputError(
            f"{path}: is a web page, XML or JSON, not a table.\nDownload or save the data as CSV."
        )
    return Source(path, text)
