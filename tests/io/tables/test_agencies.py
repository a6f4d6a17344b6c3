"""Flags and faults that the real files lack, on made-up files in each format."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ffa.io.errors import InputError, InputWarning, collected_warnings

NAN = np.nan
GHCN_DAYS = ["  103  0", "    0T 0", " 9000 X0", "    0P 0", "-9999   "]
FILES = {
    "dwd": "STATIONS_ID;MESS_DATUM;QN_8;  R1;eor\n  44;2021080800;3; 0.5;eor\n"
    "  44;2021080801;3;-999;eor\n",
    "ecad": "ECA&D\n\nSTAID, SOUID, DATE, RR, Q_RR\n7,1,19610101,103,0\n7,1,19610102,900,1\n"
    "7,1,19610103,-9999,9\n",
    "ghcn": "USW00000001202002PRCP" + "".join(GHCN_DAYS) + "-9999   " * 26 + "\n",
    "usgs peaks": "#\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n"
    "USGS\t01\t1889-00-00\t9000\t7\nUSGS\t01\t1950-10-00\t200\t2\nUSGS\t01\t1952-09-30\t300\t\n",
    "usgs daily": "".join(
        f"#\nagency_cd\tsite_no\tdatetime\t{n}_00060_00003\t{n}_00060_00003_cd\n5s\t15s\t20d\t14n"
        f"\t10s\nUSGS\t0{n}\t2020-01-01\t{n}0\tA\nUSGS\t0{n}\t2020-01-02\tIce\tA\n"
        for n in (1, 2)
    ),
    "nrfa maxima": "[STATION NUMBER]\n7\n[END]\n[AM Rejected]\n1971,1971\n[END]\n[AM Values]\n"
    "1970-10-01 08:45:00Z,1.5,1\n1970-10-01 09:00:00Z,2.5,1\n1972-02-03 12:00:00Z,3.5,1\n[END]\n",
    "nrfa daily": "database,id,nrfa\nstation,id,7\ndataType,units,m3/s\ndata,last,1970-07-02\n"
    "1970-07-01,1.049\n1970-07-02,,M\n",
    "grdc": "# GRDC-No.: 7\n# Unit: m³/s\n# Data lines: 3\n"
    "YYYY-MM-DD;hh:mm;Original;Calculated;Flag\n1887-11-01;--:--;78.000;-999.000;-999\n"
    "1887-11-02;--:--;79.000;81.000;1\n1887-11-03;--:--;74.000;-999.000;99\n",
    "new grdc": "# GRDC-No.: 7\n# Unit of measure: m³/s\nYYYY-MM-DD;hh:mm; Value\n"
    "1887-11-01;--:--; 78.000\n1887-11-02;--:--; -999.000\n",
    "gkd": 'Messstellen-Nr.:;7\n\nDatum;"Abfluss [m³/s]";Prüfstatus\n'
    '"2020-01-01 00:00";1,234;Geprueft\n"2020-01-01 00:15";;Geprueft\n',
    "ehyd": "HZB-Nummer: ;7\nEinheit: ;m³/s\nWerte:\n01.01.2011 00:00:00 ; 1,574\n"
    "02.01.2011 00:00:00 ; Lücke\n",
}


@pytest.mark.parametrize(
    ("name", "site", "units", "values", "warnings"),
    [
        ("dwd", "00044", "mm", [0.5, NAN], []),
        ("ecad", "7", "mm", [10.3, NAN, NAN], ["suspect were left out; the largest is 90,"]),
        ("ghcn", "USW00000001", "mm", [10.3, 0] + [NAN] * 27, ["quality", "presumed zero"]),
        ("usgs peaks", "01", "ft3/s", [NAN, 200, 300], ["historic"]),
        ("usgs daily", "02", "ft3/s", [20, NAN], ["line 5", "line 10"]),
        ("nrfa maxima", "7", "m3/s", [1.5, 2.5, NAN], ["rejects"]),
        ("nrfa daily", "7", "m3/s", [1.049, NAN], []),
        ("grdc", "7", "m3/s", [78, 81, NAN], ["not recommend"]),
        ("new grdc", "7", "m3/s", [78, NAN], []),
        ("gkd", "7", "m3/s", [1.234, NAN], []),
        ("ehyd", "7", "m3/s", [1.574, NAN], []),
    ],
)
def test_flagged_values_are_missing_and_reported(read, name, site, units, values, warnings):
    with collected_warnings() as messages:
        gauges = read(FILES[name])
    np.testing.assert_array_equal(gauges.values[site], values)
    assert gauges.units == units
    for expected, message in zip(warnings, messages, strict=True):
        assert expected in message


def test_a_peak_in_october_on_an_unknown_day_opens_the_next_water_year(read):
    with pytest.warns(InputWarning):
        assert list(read(FILES["usgs peaks"]).values.index) == [1889, 1951, 1952]


@pytest.mark.parametrize("name", ["dwd", "ghcn", "usgs daily", "nrfa maxima", "gkd"])
def test_a_file_cut_in_its_last_line_is_refused(read, name):
    with collected_warnings(), pytest.raises(InputError, match="cut off"):
        read(FILES[name][: -11 if name == "gkd" else -5])


@pytest.mark.parametrize("name", ["nrfa daily", "grdc"])
def test_fewer_rows_than_the_preamble_promises_are_reported(read, name):
    with pytest.warns(InputWarning, match="cut off"):
        read("".join(FILES[name].splitlines(keepends=True)[:-1]))


def test_a_formats_units_are_neither_overruled_nor_mixed(read):
    plain = "time,rain\n2021-08-08 00:00,5\n2021-08-08 01:00,7\n"
    mixed = {"a.txt": FILES["dwd"], "b.csv": plain}
    assert read(mixed, units="0.1 mm").values.iloc[0].tolist() == [0.5, 0.5]
    assert read(FILES["ehyd"], units="m3 s-1").units == "m3 s-1"
    with pytest.raises(InputError, match=r"(?s)does not name.*--units"):
        read(mixed)
    with pytest.raises(InputError, match="in m3/s by its format, not in cfs"):
        read(FILES["ehyd"], units="cfs")
    with pytest.raises(InputError, match=r"is in mm, but .* is in m3/s"):
        read({"a.txt": FILES["dwd"], "b.csv": FILES["ehyd"]})


PLAIN = [
    "site,year,date,flow\nA,1990,1990-01-02,1.5\nB,1990,1990-03-04,2\nA,1991,1991-01-02,3\n",
    'Title\n\n"Datum";"Zeit";a;b\n30.01.2020;09:00;1,5;2\n30.01.2020;10:00;;3\n',
    "year month day q\n2020 1 30 1\n2020 1 31 2\n",
]


@settings(max_examples=300)
@given(
    st.sampled_from([*FILES.values(), *PLAIN]),
    st.floats(0, 1),
    st.sampled_from([0, 1, 3, 20, 1000]),
    st.text('09,.;:-"#[ \t\nxé', max_size=3),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, text, where, lost, added):
    start = int(where * len(text))
    with collected_warnings(), contextlib.suppress(InputError):
        values = read(text[:start] + added + text[start + lost :]).values
        assert values.index.is_monotonic_increasing and values.index.is_unique
        assert not np.isinf(values.to_numpy()).any()
