import numpy as np
import pytest
import xarray as xr

import ffa


def rain(calendar="standard", start="2000-01-01", steps=1900, freq="D"):
    time = xr.date_range(start, periods=steps, freq=freq, calendar=calendar, use_cftime=True)
    values = np.random.default_rng(0).gamma(0.5, 5, (2, steps, 3))
    coords = {"time": time, "x": [10, 20, 30], "crs": 0}
    return xr.DataArray(values, coords, ("y", "time", "x"), "rain", {"units": "mm"})


@pytest.mark.parametrize("start", ["0001-01-01", "1580-01-01", "2000-01-01"])
@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
)
def test_every_calendar_gives_xarrays_maxima_for_whole_years(calendar, start):
    series = rain(calendar, start)
    found = ffa.annual_maxima(series)
    xr.testing.assert_equal(found[:, :5], series.groupby("time.year").max()[:, :5])
    assert found[:, 5].isnull().all()
    assert (found.name, found.attrs) == ("rain", {"units": "mm"})


@pytest.mark.parametrize(("calendar", "counts"), [("360_day", True), ("noleap", False)])
def test_completeness_follows_the_calendars_year(calendar, counts):
    assert ffa.annual_maxima(rain(calendar, steps=324)).notnull().all() == counts


def test_a_water_year_is_named_by_its_end():
    series = rain()
    found = ffa.annual_maxima(series, year_start_month=10, months=[11, 12, 1]).sel(year=2002)
    expected = series.sel(time=slice("2001-11", "2002-01")).max("time")
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(("attrs", "year"), [({}, 2001), ({"stamp": "end"}, 2000)])
def test_a_step_that_ends_at_new_year_belongs_to_the_old_year(attrs, year):
    time = np.arange("2000-01-01T01", "2002-01-01T01", dtype="datetime64[h]").astype("M8[ns]")
    series = xr.DataArray(time == np.datetime64("2001-01-01"), {"time": ("time", time, attrs)})
    assert ffa.annual_maxima(series.astype(int)).idxmax() == year


@pytest.mark.parametrize(
    "chunks", [{"time": 100}, {"time": (0, 366, 1, 1533)}, {"x": 1}, {"time": 700, "y": 1}]
)
@pytest.mark.parametrize("months", [None, [6, 7]])
def test_any_chunking_stays_lazy_and_gives_the_same_maxima(chunks, months, no_compute):
    series = rain()
    series[0, 500:560, 1] = np.nan
    with no_compute():
        lazy = ffa.annual_maxima(series.chunk(chunks), months=months)
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), ffa.annual_maxima(series, months=months))


def test_time_may_run_backwards_and_have_another_name():
    series = rain()
    found = ffa.annual_maxima(series[:, ::-1].rename(time="date").chunk(date=400), "date")
    xr.testing.assert_identical(found.compute(), ffa.annual_maxima(series))


def test_float32_gives_the_float64_answer():
    series = rain().astype(np.float32)
    xr.testing.assert_identical(ffa.annual_maxima(series), ffa.annual_maxima(series.astype(float)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda series: series.rename(time="t"), "no dimension 'time'"),
        (lambda series: series.drop_vars("time"), "must be dates"),
        (lambda series: series.to_dataset(), "Pick one of its variables"),
        (lambda series: xr.concat([series, series], "time"), "repeated"),
    ],
)
def test_bad_series_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        ffa.annual_maxima(change(rain()))
