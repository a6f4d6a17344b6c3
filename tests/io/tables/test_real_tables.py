"""The real files, against the figures in their READMEs or against a plain reading by pandas."""

import numpy as np
import pandas as pd
import pytest

from ffa.io.errors import InputError, InputWarning, collected_warnings
from ffa.io.files import find_files
from ffa.io.tables import TableOptions, read_cells, read_durations, read_gauges, read_sites

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
FORMATS = "rivers/peaks/formats"


@pytest.fixture
def files(data):
    return lambda pattern: find_files([str(data / pattern)])


@pytest.mark.parametrize(
    ("name", "site", "step", "count", "total", "largest", "when"),
    [
        ("produkt_nieder_tag_*", "01526", DAY, 22_029, 39_861.4, 87.5, "1975-06-22"),
        ("stundenwerte_RR_00044_akt.zip", "00044", HOUR, 13_197, 1_059.1, 11.2, None),
        ("USW00023188.dly", "USW00023188", DAY, 29_055, 19_988.2, 68.6, "2004-10-27"),
        ("RR_SOUID132730.txt", "4970", DAY, 2_191, 5_194.3, 51.0, None),
    ],
)
def test_agency_rain_has_its_known_totals(files, name, site, step, count, total, largest, when):
    gauges = read_gauges(files(f"rain/dwd/{name}"))
    rain = gauges.values[site]
    assert (gauges.kind, gauges.units, gauges.step) == ("series", "mm", step)
    assert (rain.count(), rain.max()) == (count, largest)
    assert rain.sum() == pytest.approx(total, abs=1e-6)
    assert when is None or rain.idxmax() == pd.Timestamp(when)


def test_dwd_gives_the_form_of_precipitation_on_request(files):
    gauges = read_gauges(files("rain/dwd/produkt_*"), TableOptions({"value": "RSF"}))
    counts = {0: 9480, 1: 4633, 4: 242, 6: 5176, 7: 1382, 8: 1116}
    assert gauges.values["01526"].value_counts().to_dict() == counts
    assert gauges.units is None


def test_six_dwd_archives_make_one_network(files):
    rain = read_gauges(files("rain/subdaily/stundenwerte_*.zip")).values
    assert list(rain) == ["00554", "01078", "01303", "02483", "02667", "03098"]
    rows = np.array([131_633, 212_828, 211_907, 211_236, 212_961, 210_885])
    assert rain.count().tolist() == (rows - [73, 89, 108, 562, 68, 121]).tolist()
    totals = [10_557.9, 18_171.4, 21_839.4, 30_196.6, 19_260.5, 25_475.4]
    assert rain.sum().tolist() == pytest.approx(totals, abs=1e-6)
    assert rain.max().tolist() == [28.3, 47.8, 32.5, 27.8, 40.4, 33.5]


def test_dwd_station_lists_keep_zeros_and_umlauts(files):
    daily = read_sites(files("rain/dwd/RR_Tageswerte_*"))
    assert len(daily) == 5938
    assert daily.loc["01526", ["elevation_m", "lat", "lon"]].tolist() == [242, 50.5668, 9.6533]
    assert daily.loc["00002", "name"] == "Aachen (Kläranlage)"
    assert daily["state"].nunique() < 20
    hourly = read_sites(files("rain/dwd/RR_Stundenwerte_*"))
    assert (len(hourly), hourly.loc["01078", "name"]) == (1034, "Düsseldorf")


def test_the_wide_networks_match_their_station_tables(files):
    trentino = read_gauges(files("rain/network/trentino_daily.csv.gz")).values
    assert (trentino.shape, trentino.max().max()) == ((18_262, 48), 259.0)
    assert trentino.sum().sum() == pytest.approx(1_878_599.698, abs=5e-4)  # as printed
    colorado = read_gauges(files("rain/network/colorado_daily_*"))
    assert (colorado.values.shape, colorado.step) == ((6420, 48), DAY)
    assert colorado.values.loc["2013-09-13", "USC00056816"] == 266.7
    for name, rain, heights in (
        ("trentino", trentino, [70, 2750]),
        ("colorado", colorado.values, [1437, 3444]),
    ):
        sites = read_sites(files(f"rain/network/{name}_stations.csv"))
        assert list(sites.index) == list(rain)
        assert sites["elevation_m"].agg(["min", "max"]).round().tolist() == heights


@pytest.mark.parametrize("name", ["port_pirie", "fort_collins"])
def test_a_plain_table_of_maxima_is_named_by_its_stem(files, data, name):
    gauges = read_gauges(files(f"rivers/maxima/{name}.csv"))
    plain = pd.read_csv(data / f"rivers/maxima/{name}.csv", index_col=0).iloc[:, 0]
    assert (gauges.kind, gauges.units) == ("maxima", None)
    assert gauges.values[name].to_dict() == plain.to_dict()


def test_fremantle_is_its_sea_level_and_not_the_climate_index(files):
    with pytest.warns(InputWarning, match="from 'sea_level_m', and left out 'soi'"):
        levels = read_gauges(files("rivers/maxima/fremantle.csv")).values
    assert (list(levels), levels.loc[1897, "fremantle"]) == (["fremantle"], 1.58)


def test_the_potomac_has_1952_twice_and_the_warning_points_at_1953(files):
    with pytest.warns(InputWarning, match="line 60: .* 1952 twice and no 1953"):
        peaks = read_gauges(files("rivers/maxima/potomac.csv")).values["potomac"]
    assert (len(peaks), peaks[1952]) == (105, 127_000)


def test_feh_goes_by_its_water_years_and_counts_its_repeats(files, data):
    with pytest.warns(InputWarning, match=r"34 row\(s\) repeat"):
        gauges = read_gauges(files("rivers/maxima/feh_annual_maxima.csv"))
    plain = pd.read_csv(data / "rivers/maxima/feh_annual_maxima.csv", dtype={"station": str})
    expected = plain.groupby(["year", "station"])["value"].max()
    assert gauges.values.stack().dropna().to_dict() == expected.to_dict()
    assert (gauges.values.shape[1], (gauges.values == 0).sum().sum()) == (750, 4)
    assert gauges.dates.loc[1976, "2001"] == pd.Timestamp("1976-01-06")
    options = TableOptions({"area_km2": "dtm_area"})
    sites = read_sites(files("rivers/maxima/feh_catchments.csv"), options)
    assert (set(sites.index), sites.loc["2001", "area_km2"]) == (set(gauges.values), 552.54)


def test_the_british_gauges_join_their_peaks_and_areas(files):
    flow = read_gauges(files("rivers/peaks/uk/daily/*.csv.gz")).values
    sites = read_sites(files("rivers/peaks/uk/gauges.csv"))
    peaks, means = (
        read_gauges(files("rivers/peaks/uk/annual.csv"), TableOptions({"value": name})).values
        for name in ("ipf_m3s", "mdf_m3s")
    )
    assert set(flow) == set(sites.index) == set(peaks)
    assert (len(sites), peaks.count().sum(), (peaks < means).sum().sum()) == (120, 4732, 46)
    assert flow.loc["1975-10":"1976-09", "2001"].max() == means.loc[1976, "2001"]


def test_gkd_gives_the_daily_means_of_the_cleaned_pfatter_file(files):
    with pytest.warns(InputWarning, match="Rohdaten"):
        means = read_gauges(files(f"{FORMATS}/gkd_*"))
        peaks = read_gauges(files(f"{FORMATS}/gkd_*"), TableOptions({"value": "maximum"}))
    others = read_gauges(files("rivers/peaks/other/daily/*")).values
    assert list(others) == list(read_sites(files("rivers/peaks/other/gauges.csv")).index)
    assert means.values["15325004"].dropna().to_dict() == others["DE-15325004"].dropna().to_dict()
    assert (means.units, peaks.values.loc["1978-11-03", "15325004"]) == ("m3/s", 0.33)


@pytest.mark.parametrize(
    ("name", "site", "units", "step", "rows", "missing", "first", "warned"),
    [
        ("nrfa_*", "39065", "m3/s", DAY, 16_163, 1739, ("1970-07-01", 0.049), 0),
        ("grdc_*", "9104020", "m3/s", DAY, 37_620, 0, ("1887-11-01", 78), 0),
        ("ehyd_*", "210245", "m3/s", HOUR, 41_617, 1, ("2011-01-01", 0.574), 0),
        ("usgs_daily_*", "03335000", "ft3/s", DAY, 24_030, 63, ("1954-06-01", 1050), 2),
    ],
)
def test_agency_flow_has_its_rows(files, name, site, units, step, rows, missing, first, warned):
    with collected_warnings() as messages:
        gauges = read_gauges(files(f"{FORMATS}/{name}"))
    flow = gauges.values[site]
    assert (gauges.units, gauges.step, len(messages)) == (units, step, warned)
    assert (len(flow), flow.isna().sum()) == (rows, missing)
    assert (flow.index[0], flow.iloc[0]) == (pd.Timestamp(first[0]), first[1])


def test_usgs_peaks_go_by_water_year_even_with_partial_dates(files):
    with collected_warnings() as messages:
        gauges = read_gauges(files(f"{FORMATS}/usgs_peak_*"))
    assert (gauges.kind, gauges.units, gauges.year_start_month) == ("maxima", "ft3/s", 10)
    assert gauges.values.count().to_dict() == {"01594440": 20, "03335500": 116, "08167000": 69}
    assert gauges.values.loc[1939:1941, "08167000"].tolist() == [3820, 7520, 15_400]
    assert pd.isna(gauges.dates.loc[1939, "08167000"])
    assert any("3 peak(s) have no value" in message for message in messages)


def test_nrfa_rejects_water_years_named_by_their_start(files):
    with pytest.warns(InputWarning, match="1 value.* rejects .* 28.256"):
        peaks = read_gauges(files(f"{FORMATS}/*.AM")).values
    assert peaks["17002"].dropna().to_dict() == {1969: 34.995, 1970: 29.05, 1971: 40.641}
    assert (peaks["37017"].count(), peaks.loc[1975, "37017"]) == (34, 14.843)


def test_wupper_maxima_are_read_by_duration_and_never_as_one_sample(files):
    table = files("rain/subdaily/wupper_yearMax.csv")
    by_duration = read_durations(table, TableOptions({"value": "xdat", "duration_h": "ds"}))
    counts = pd.DataFrame({hours: x.values.count() for hours, x in by_duration.items()})
    assert (len(counts), counts.sum().sum()) == (92, 29_610)
    assert counts.sum(axis=1)[["37", "74"]].tolist() == [665, 660]
    assert [round(hours * 60) for hours in by_duration][:5] == [1, 4, 8, 16, 32]
    with pytest.raises(InputError, match="column 'ds' tells them apart"):
        read_gauges(table, TableOptions({"value": "xdat"}))
    with pytest.warns(InputWarning, match="several rows that differ"):
        sites = read_sites(files("rain/subdaily/wupper_meta.csv"), TableOptions({"site": "group"}))
    assert set(counts.index) <= set(sites.index)


def test_wide_and_long_tables_of_durations_have_all_their_maxima(files):
    eccc = read_durations(files("rain/subdaily/eccc_*"), TableOptions(units="mm/h"))
    assert [round(hours * 60) for hours in eccc] == [5, 10, 15, 30, 60, 120, 360, 720, 1440]
    assert sum(x.values.count() for x in eccc.values()).tolist() == [25 * 9, 648]
    assert eccc[1].values.loc[1943, "eccc_702S006"] == 23.6
    essen = read_durations(files("rain/reference/annual_maxima_*"))
    assert sum(x.values.count().sum() for x in essen.values()) == 192 - 21


@pytest.mark.parametrize(
    ("name", "separator"),
    [
        ("corin/forcing.csv", ","),
        ("hbv_land/forcing.csv", ","),
        ("hourly/horte.csv.gz", ","),
        ("hourly/PEQ_Hupsel.dat", " "),
        ("sleepers/Results.txt", "\t"),
    ],
)
def test_forcing_tables_read_as_cells(files, data, name, separator):
    cells = read_cells(*files(f"rivers/hbv/{name}"))
    plain = pd.read_csv(data / "rivers/hbv" / name, sep=separator)
    np.testing.assert_array_equal(cells.matrix(cells.header[1:]).T, plain.iloc[:, 1:])
    steps = set(np.diff(cells.times(cells.require("time"))))
    assert steps == {HOUR if "hourly" in name else DAY}


def test_small_tables_read_as_cells(files):
    curves = read_cells(*files("radar/ahr_2021/scs.csv"))
    assert curves.numbers("SCS_B")[curves.text("CLC18").index("511")] == 79
    parameters = read_cells(*files("rivers/hbv/hbv_land/parameters.csv"))
    assert (parameters.text("name")[0], parameters.numbers("value")[0]) == ("TT", -1.76)
