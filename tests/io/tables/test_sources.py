"""Workbooks, Parquet, packed files and limits."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ffa.io.errors import InputError, InputWarning
from ffa.io.files import find_files
from ffa.io.tables import read_gauges, sources

FRAME = pd.DataFrame(
    {
        "site": "00554",
        "time": pd.date_range("2020-01-01", periods=4, freq="h"),
        "flow": [1.234, np.nan, 12.345, 7],
    }
)
MAXIMA = [["year", "flow"], [1990, 1.5], [1991, 2.5]]


def saved(method, **options):
    buffer = io.BytesIO()
    method(buffer, **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


CONTENTS = {
    "excel": lambda: saved(FRAME.to_excel, index=False, startrow=2, startcol=1),
    "parquet": lambda: saved(FRAME.to_parquet),
    "parquet with a zoned index": lambda: saved(
        FRAME.astype({"flow": "float32"}).set_index("time").tz_localize("Europe/Rome").to_parquet
    ),
    "gzip": lambda: gzip.compress(FRAME.to_csv().encode("utf-16")),
    "zip": lambda: zipped({"a/b.csv": FRAME.to_csv(), "README.txt": "x", "__MACOSX/._b.csv": "x"}),
}


@pytest.mark.parametrize("kind", CONTENTS)
def test_every_container_gives_the_same_values_whatever_its_name(read, kind):
    flow = read(CONTENTS[kind]()).values["00554"]
    assert list(flow.index) == list(FRAME["time"])
    np.testing.assert_array_equal(flow, FRAME["flow"])


@pytest.mark.parametrize("kind", CONTENTS)
def test_a_cut_off_container_is_named(read, kind):
    with pytest.raises(InputError, match=r"gauge\.csv: .*cut off"):
        read(CONTENTS[kind]()[:-30])


def test_a_zip_of_tables_is_a_file_per_site(read):
    members = {"007.csv": "year,q\n1990,1\n", "b.tsv": "year\tq\n1990\t2\n", "map.png": "x"}
    with pytest.warns(InputWarning, match=r"'map\.png'"):
        assert read(zipped(members)).values.loc[1990].to_dict() == {"007": 1, "b": 2}


def test_the_one_sheet_with_a_table_is_read_and_two_need_a_choice(read):
    notes = [["Peaks of the Ahr"], ["Made in"], [2024]]
    assert len(read(saved(workbook(notes=notes, ahr=MAXIMA).save)).values) == 2
    both = saved(workbook(ahr=MAXIMA, erft=[*MAXIMA, [1992, 3]]).save)
    with pytest.raises(InputError, match=r"(?s)'ahr', 'erft'.*sheet: NAME.*--sheet"):
        read(both)
    assert len(read(both, sheet="Erft").values) == 3


def test_a_site_number_keeps_the_zeros_that_excel_shows(read):
    book = workbook(data=[["site", "year", "flow"], [554, 1990, 1.5]])
    book["data"]["A2"].number_format = "00000"
    assert list(read(saved(book.save)).values) == ["00554"]


def test_numbers_kept_as_text_in_a_workbook_may_be_ambiguous(read):
    content = saved(workbook(data=[["year", "flow"], [1990, "68.500"], [1991, "56.000"]]).save)
    with pytest.raises(InputError, match="ambiguous"):
        read(content)
    assert read(content, decimal=",").values["gauge"].tolist() == [68_500, 56_000]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda x: zipped({"a.csv": x})])
def test_a_table_over_the_limit_is_refused_packed_or_not(read, monkeypatch, pack):
    monkeypatch.setattr(sources, "MAX_TABLE_BYTES", 2**20)
    with pytest.raises(InputError, match=r"limit.* 1 MiB"):
        read(pack(b"year,flow\n" + b"1990,1\n" * 200_000))


def test_what_is_no_table_is_named_for_what_it_is(read, tmp_path):
    with pytest.raises(InputError, match=r"\.xls"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match="is a folder"):
        read_gauges(find_files([str(tmp_path)]))


def test_the_reader_loads_no_library_that_a_text_table_does_not_need():
    heavy = "{'openpyxl', 'pyarrow.parquet', 'xarray', 'scipy'}"
    code = f"import sys, ffa.io.tables; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
