"""Separators, titles, numbers and dates."""

import csv
import datetime as dt
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.io.errors import InputError, InputWarning
from ffa.io.tables import TableOptions, read_cells

CLEAN = "year,flow\n1990,12.5\n1991,1300.25\n1992,\n1993,7\n"


@pytest.fixture(scope="session")
def cells(write):
    return lambda text, **options: read_cells(*write(text), TableOptions(**options))


def column(name, texts, separator=";"):
    return f"n{separator}{name}\n" + "".join(f"{i}{separator}{x}\n" for i, x in enumerate(texts))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1300", "1.300"),
        CLEAN.replace(",\n", ",NA\n").replace(",", "   ").replace(".", ","),
        CLEAN.replace("1300.25", '"1,300.25"'),
        CLEAN.replace("1300", "1\u202f300").replace("12.5", "１２.５"),
        CLEAN.replace("\n", ",\n") + ",,\n\n",
        CLEAN.replace("\n1992", "\n \n# moved\nyear,flow\n1992"),
        CLEAN.replace("flow\n", "flow\n-,m3/s\n"),
        CLEAN.upper(),
        "sep=,\n" + CLEAN,
        "# " + CLEAN,
        "Annual peaks, 1990 to 1993\n\nStation,123\nDate,2024-01-31\n" + CLEAN,
        '"year" "flow"\n"1" 1990 12.5\n"2" 1991 1300.25\n"3" 1992 NA\n"4" 1993 7\n',
    ],
)
def test_every_way_to_save_a_table_gives_the_clean_result(cells, text):
    table = cells(text)
    assert table.years(table.require("year")).tolist() == [1990, 1991, 1992, 1993]
    np.testing.assert_array_equal(table.numbers(table.require("flow")), [12.5, 1300.25, np.nan, 7])


@given(
    st.lists(
        st.tuples(st.from_regex(r'[a-zü][a-z ,;"]{0,8}z', fullmatch=True), st.floats(0, 1e9)),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
)
def test_what_a_csv_writer_writes_comes_back_exactly(cells, rows, separator, decimal):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL)
    writer.writerows([("name", "value"), *((x, repr(y).replace(".", decimal)) for x, y in rows)])
    table = cells(text.getvalue(), decimal=decimal)
    assert list(zip(table.text("name"), table.numbers("value"), strict=True)) == rows


@pytest.mark.parametrize("name", ["x", '"x"'])
def test_lines_keep_their_numbers_throughout_a_big_table(cells, name):
    table = cells(column(name, range(100_000)))
    np.testing.assert_array_equal(table.numbers("x") + 2, table.lines)
    assert len(table) == 100_000


def test_an_error_names_the_line_of_the_file_and_the_value(cells):
    with pytest.raises(InputError, match=r"gauge\.csv, line 6: 'ca\. 7' in column 'flow'"):
        cells("Title\n\nyear,flow\n1990,1\n\n1991,ca. 7\n1992,3\n1993,4\n").numbers("flow")


@pytest.mark.parametrize("cell", ["inf", "1e999", "<0.1", "12²", "1,23,4", "1 2", "0x1F", "T"])
def test_what_is_no_finite_number_is_an_error(cells, cell):
    with pytest.raises(InputError, match="line 3"):
        cells(column("x", [1, cell, 3])).numbers("x")


@pytest.mark.parametrize(
    ("texts", "separator"),
    [(["1,234", "950"], "\t"), (["1.234", "2.500"], ";"), (["1.234", "950"], "\t")],
)
def test_a_mark_that_may_set_off_thousands_needs_the_option(cells, texts, separator):
    text = column("x", texts, separator)
    with pytest.raises(InputError, match=r"(?s)line 2.*ambiguous.*`decimal: .*--decimal"):
        cells(text).numbers("x")
    assert {cells(text, decimal=mark).numbers("x")[0] for mark in ".,"} == {1.234, 1234}


def test_three_decimals_between_tabs_are_decimals_with_a_warning(cells):
    with pytest.warns(InputWarning, match="read as a decimal point"):
        assert cells(column("x", ["1.234", "2.500"], "\t")).numbers("x")[0] == 1.234


def test_another_cell_settles_the_decimal_mark(cells):
    assert cells(column("x", ["1,234", "0,500"])).numbers("x")[0] == 1.234
    assert cells("x;y\n1.234;0,5\n2.500;1\n").numbers("x")[0] == 1234


def test_two_decimal_marks_in_a_column_are_an_error(cells):
    with pytest.raises(InputError, match=r"line 4: '3,5'.*decimal mark"):
        cells(column("x", ["1.5", "2.5", "3,5"])).numbers("x")


@pytest.mark.parametrize("code", ["-999", "-9999.0", "-999.9", "-99.9", "9.97e36", "#DIV/0!"])
def test_a_missing_code_is_missing_and_counted(cells, code):
    with pytest.warns(InputWarning, match=r"line 3.* 2 .*cell"):
        values = cells(column("x", [1.5, code, code], ",")).numbers("x")
    np.testing.assert_array_equal(values, [1.5, np.nan, np.nan])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("year,flow\n", "no rows"),
        ("year,flow\n1990,4,5\n1991,3,25\n", "line 2.*3 cells"),
        ("a,b\n1990,4,5\n1991,3,25\n1992,1,5\n", "line 2.*3 cells"),
        ("year,flow,\n1990,4,\n1991,3,25\n", "line 3.*3 cells"),
        ("year,a,b\n1990,4,5\n1991,3", "line 3.*cut off"),
        ("year a b\n1990 4 5\n1991 3\n1992 1 2\n", "line 3.*which are missing"),
        ('year,flow,note\n1990,4,"wet\n1991,5,\n1992,6,dry"\n', "line 2.*quotation mark"),
        ("<!DOCTYPE html><p>Not found", "web page"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(cells, text, cause):
    with pytest.raises(InputError, match=cause):
        cells(text)


def test_short_rows_and_footnotes_are_reported(cells):
    with pytest.warns(InputWarning, match="line 3.*count as missing"):
        assert len(cells("year,a,b\n1990,4,5\n1991,3\n1992,1,2\n")) == 3
    with pytest.warns(InputWarning, match="commented out.*1991"):
        assert len(cells(CLEAN.replace("1991", "# 1991"))) == 3
    with pytest.warns(InputWarning, match="below the table.*line 6"):
        assert len(cells(CLEAN + "Source: the agency\n")) == 4


SPELLINGS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y/%m/%d %H:%M:%S",
    "%Y%m%d%H%M",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%B %d, %Y %H:%M",
]


@given(
    st.lists(st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2300, 1, 1)), max_size=6),
    st.sampled_from(SPELLINGS),
)
def test_dates_come_back_from_every_spelling(cells, times, spelling):
    times = [time.replace(second=0, microsecond=0) for time in [*times, dt.datetime(2020, 3, 31)]]
    table = cells(column("time", [time.strftime(spelling) for time in times]))
    assert table.times("time").tolist() == times


def test_dates_that_fit_both_orders_need_the_option(cells):
    text = column("date", ["03/04/2020", "04/04/2020"])
    with pytest.raises(InputError, match=r"(?s)'03/04/2020'.*ambiguous.*dayfirst: .*--no-dayfirst"):
        cells(text).times("date")
    assert cells(text, dayfirst=True).times("date")[0] == np.datetime64("2020-04-03")
    assert cells(text, dayfirst=False).times("date")[0] == np.datetime64("2020-03-04")


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["2021-02-28", "2021-02-29"], "line 3.*not in the calendar"),
        (["2021-02-28 25:00"], "not in the calendar"),
        (["13/01/2020", "01/13/2020"], "day first, but"),
        (["31/01/68"], "century"),
        (["2021-02-28", ""], "line 3.*not a date"),
        (["2021-02-28 10:00+01:00", "2021-02-28 11:00"], "no offset"),
    ],
)
def test_an_impossible_or_unclear_date_is_an_error(cells, texts, cause):
    with pytest.raises(InputError, match=cause):
        cells(column("date", texts)).times("date")


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["2020-12-31 24:00"], ["2021-01-01T00"]),
        (["3. März 2020", "1 déc. 2020"], ["2020-03-03", "2020-12-01"]),
        (["2020-10-25T02:00+02:00", "2020-10-25T02:00+01:00"], ["2020-10-25T01", "2020-10-25T02"]),
        (["2020-03-29T00:00Z", "2020-03-29T02:00+01:00"], ["2020-03-29T00", "2020-03-29T01"]),
    ],
)
def test_midnight_month_names_and_summer_time(cells, texts, expected):
    times = cells(column("time", texts)).times("time")
    np.testing.assert_array_equal(times, np.array(expected, "datetime64[s]"))


def test_a_spreadsheets_day_numbers_are_dates_with_a_warning(cells):
    with pytest.warns(InputWarning, match="day number"):
        times = cells(column("date", ["43831", "43831.04167"])).times("date")
    assert times.tolist() == [dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, 1)]


def test_a_water_year_is_named_by_its_end(cells):
    assert cells(column("y", ["1999/00", "2000-2001"])).years("y").tolist() == [2000, 2001]
    with pytest.raises(InputError, match="not a year"):
        cells(column("y", ["1990-95"])).years("y")
