"""Layouts, kinds, repeats, codes and units of plain tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.io.errors import InputError, InputWarning
from ffa.io.tables import merging, read_durations
from ffa.studies.gauge_maxima import gauge_maxima

DAYS = pd.date_range("2020-01-10", periods=20)


def table(header, *columns):
    rows = zip(*columns, strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def maxima(values, header="year,flow"):
    return table(header, range(1990, 1990 + len(values)), values)


@given(st.lists(st.none() | st.floats(0, 500), min_size=39, max_size=39), st.randoms())
def test_long_wide_and_a_file_per_site_agree_in_any_order(read, values, random):
    values = np.array([1.0, *values], float).reshape(20, 2)
    frame = pd.DataFrame(values, index=DAYS.rename("date"), columns=["00554", "Köln"])
    long = frame.reset_index().melt("date", var_name="site")
    long = long.iloc[random.sample(range(40), 40)]
    per_site = {f"{site}.csv": frame[site].rename("rain").to_csv() for site in frame}
    for contents in (frame[::-1].to_csv(), long.to_csv(), per_site):
        gauges = read(contents)
        assert (gauges.kind, gauges.step) == ("series", pd.Timedelta(days=1))
        assert list(gauges.values.index) == list(DAYS)
        np.testing.assert_array_equal(gauges.values[list(frame)], values)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,Flow\n2020-03-01,09:00,1\n2020-03-01,10:00,2\n",
        "date,time,flow\n2020-03-01,900,1\n2020-03-01,1000,2\n",
        "year,month,day,hour,flow\n2020,3,1,9,1\n2020,Mar,1,10,2\n",
        "year,doy,hour,minute,flow\n2020,61,9,0,1\n2020,61,10,0,2\n",
        "The Ahr\n2020-03-01 09:00,1\n2020-03-01 10:00,2\n",
        ",flow\n2020-03-01 09:00,1\n2020-03-01 10:00,2\n",
        "2020-03-01 09:00,1\n2020-03-01 10:00,2\n",
        "id,when,flow,quality\n1,2020-03-01 09:00,1,3\n2,2020-03-01 10:00,2,3\n",
    ],
)
def test_times_are_found_in_parts_or_by_content(read, text):
    expected = {pd.Timestamp("2020-03-01 09:00"): 1, pd.Timestamp("2020-03-01 10:00"): 2}
    assert read(text).values["gauge"].to_dict() == expected


def test_a_series_with_a_column_of_years_is_still_a_series(read):
    assert read(table("year,date,flow", DAYS.year, DAYS.date, range(20))).kind == "series"


def test_dated_annual_peaks_are_maxima_and_lose_no_water_year(read):
    text = table("date,flow", ["1990-01-05", "1990-11-20", "1992-02-01", "1993-03-01"], range(4))
    with pytest.warns(InputWarning, match="start in October"):
        gauges = read(text)
    assert (gauges.kind, gauges.year_start_month) == ("maxima", 10)
    assert gauges.values["gauge"].to_dict() == {1990: 0, 1991: 1, 1992: 2, 1993: 3}
    assert gauges.dates.loc[1991, "gauge"] == pd.Timestamp("1990-11-20")
    assert read(text.replace("1990-11", "1991-11")).year_start_month == 1


def test_several_floods_a_year_are_peaks_and_not_a_series(read):
    gaps = np.random.default_rng(0).integers(10, 200, 60)
    dates = np.datetime64("1990-01-01") + gaps.cumsum()
    gauges = read(table("date,flow", dates, gaps))
    assert (gauges.kind, gauges.step, len(gauges.values)) == ("peaks", None, 60)
    with pytest.warns(InputWarning, match="taken for peaks"):
        gauge_maxima(gauges, "gauge.csv", None, None)


def test_an_empty_duration_is_named_and_left_out(write):
    with pytest.warns(InputWarning, match="duration 30 min is missing"):
        found = read_durations(write("year,30min,1h,2h\n1990,,5,7\n1991,,6,9\n1992,,4,5\n"))
    assert {hours: one.values["gauge"].sum() for hours, one in found.items()} == {1: 15, 2: 21}
    with pytest.raises(InputError, match="every value is missing"):
        read_durations(write("year,1h,2h\n1990,,\n1991,,\n1992,,\n"))


def test_a_repeated_year_keeps_the_larger_value(read):
    with pytest.warns(InputWarning, match=r"2 row\(s\) repeat"):
        gauges = read("year,flow\n1990,5\n1990,7\n1991,3\n1991,2\n1991,\n")
    assert gauges.values["gauge"].to_dict() == {1990: 7, 1991: 3}


@pytest.mark.parametrize("key", ["year", "date"])
def test_sites_under_an_unknown_name_are_not_merged_into_one(read, key):
    years = [*range(1990, 2000)] * 2
    when = years if key == "year" else [f"{y}-05-{i + 1:02}" for i, y in enumerate(years)]
    text = table(f"river,{key},flow", ["Ahr"] * 10 + ["Erft"] * 10, when, range(20))
    with pytest.raises(InputError, match=r"(?s)'river' tells them apart.*--by"):
        read(text)
    assert read(text, columns={"site": "RIVER"}).values.count().to_dict() == {"Ahr": 10, "Erft": 10}


def test_repeated_times_merge_if_they_agree_and_name_both_lines_if_not(read):
    first = "site,date,flow\nA,2020-01-01,1\nA,2020-01-02,2\nA,2020-01-03,\n"
    second = "site,date,flow\nA,2020-01-02,2.0\nA,2020-01-03,3\n"
    assert read({"a.csv": first, "b.csv": second}).values["A"].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match=r"b\.csv, line 2: .*2\.5.*a\.csv, line 3 has 2 "):
        read({"a.csv": first, "b.csv": second.replace("2.0", "2.5")})


def test_unlike_records_are_not_mixed(read):
    daily = table("date,rain", DAYS.date, range(20))
    hourly = table("time,rain", pd.date_range("2020", periods=20, freq="h"), range(20))
    with pytest.raises(InputError, match=r"step of 1 d.*step of 1 h"):
        read({"a.csv": daily, "b.csv": hourly})
    with pytest.raises(InputError, match="holds annual maxima, but"):
        read({"a.csv": daily, "b.csv": maxima([1, 2])})
    with pytest.raises(InputError, match="2 durations"):
        read("year,duration_h,value\n1990,1,5\n1990,2,7\n")
    with pytest.warns(InputWarning, match="sooner"):
        read(daily + "2020-01-29 06:00,1\n")
    with pytest.warns(InputWarning, match="the one site 'q'"):
        read({"a/q.csv": maxima([1]), "b/q.csv": "year,flow\n2000,1\n"})


@pytest.mark.parametrize("code", [-999, -9999, -99.9, -9, -1, 9999, 999.9])
def test_a_missing_code_never_becomes_data(read, code):
    with pytest.warns(InputWarning, match="line 3.*missing-value code"):
        values = read(maxima([12, code, 0, 80])).values["gauge"]
    np.testing.assert_array_equal(values, [12, np.nan, 0, 80])


def test_a_value_like_a_code_is_kept_among_values_of_its_size(read):
    assert read(maxima([-1, -0.7, 0.4])).values["gauge"].tolist() == [-1, -0.7, 0.4]
    assert read(maxima([999, 1500])).values["gauge"].tolist() == [999, 1500]
    with pytest.warns(InputWarning, match="'999'.*was kept"):
        assert read(maxima([999, 600])).values["gauge"].tolist() == [999, 600]


def test_several_quantities_need_a_choice_and_are_never_sites(read):
    text = "year,flow (m3/s),stage_m\n1990,50,1.5\n1991,70,1.75\n"
    with pytest.raises(InputError, match=r"(?s)could each hold.*value: NAME.*--column"):
        read(text)
    assert read(text, columns={"value": "stage_m"}).values["gauge"].tolist() == [1.5, 1.75]
    with pytest.raises(InputError, match="Did you mean 'stage_m'"):
        read(text, columns={"value": "stage"})
    with pytest.raises(InputError, match="our name first"):
        read(text, columns={"stage_m": "value"})


def test_wide_tables_keep_every_site(read):
    text = "year,Rain,Ulm,Passau,Dry\n1990,1,2,3,\n1991,4,5,6,\n"
    assert list(read(text).values) == ["Rain", "Ulm", "Passau", "Dry"]
    assert list(read(text, columns={"value": "ulm"}).values) == ["Ulm"]
    assert list(read("year,2001,3001\n1990,1,2\n").values) == ["2001", "3001"]
    with pytest.warns(InputWarning, match="left out 'Alt'"):
        read(text.replace("Passau", "Alt"))
    with pytest.raises(InputError, match="2 columns are named 'Ulm'"):
        read(text.replace("Passau", "Ulm"))


def test_a_total_below_the_table_is_no_year(read):
    with pytest.warns(InputWarning, match="1 row.*line 4"):
        assert read(maxima([1, 2]) + "Total,3\n").values["gauge"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("flow\n1990\n12\n", "no column of dates or years"),
        ("year,river\n1990,Ahr\n", "no column of values"),
        ("year,flow\n1990,\n1991,NA\n", "every value is missing"),
        ("site,year,flow\nA,1990,1\n,1991,2\n", "line 3.*names no site"),
        ("year,flow\n1990,1\n199O,2\n1992,3\n", "line 3.*not a year"),
        ("year,flow\n1990*,12*\n1991,2\n1992,3\n1993,4\n", "line 2.*not a year"),
        (f"year,month,{','.join(map(str, range(1, 32)))}\n1990{',1' * 32}\n", "day of the month"),
        ("year,month,day,flow\n2021,2,28,1\n2021,2,30,2\n", "line 3.*not in the calendar"),
    ],
)
def test_a_table_that_holds_no_record_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_units_are_stated_and_never_taken_from_a_name(read):
    text = maxima([103, 55], "year,rain_mm")
    assert read(text).units is None
    assert read(text, units="mm/h").units == "mm/h"
    tenths = read(text, units="0.1 mm")
    assert (tenths.units, tenths.values["gauge"].tolist()) == ("mm", [10.3, 5.5])


def test_too_many_sites_by_times_are_refused(read, monkeypatch):
    monkeypatch.setattr(merging, "MAX_VALUES", 3)
    with pytest.raises(InputError, match="2 sites by 2 times"):
        read("site,year,flow\nA,1990,1\nB,1991,2\n")
