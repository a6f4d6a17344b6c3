"""Rain files as their agencies publish them, against independent check values."""

import numpy as np
import pytest
import xarray as xr

import ffa


def test_radklim_netcdf(data):
    rain = ffa.open_rain(data / "radar/ahr_2021/nw_jul21.nc", units="mm")
    assert rain.chunks
    rain = rain.load()
    assert (rain.dims, rain.shape, rain.attrs["units"]) == (
        ("time", "y", "x"),
        (116, 291, 278),
        "mm",
    )
    assert rain.isnull().sum() == 682_586
    assert [rain.max(), rain.sum(), rain.sum("time").max()] == pytest.approx(
        [43.8, 3_951_282.9, 165.6], abs=0.05
    )
    assert rain["time"][0] == np.datetime64("2021-07-11T20:50")
    np.testing.assert_allclose(
        rain["lon"], xr.load_dataset(data / "radar/ahr_2021/nw_jul21.nc")["longitudes"]
    )


@pytest.mark.parametrize(
    ("name", "end", "missing", "total", "largest", "at"),
    [
        (
            "wradlib/raa01-rw_10000-1408102050",
            "2014-08-10T20:50",
            179_061,
            422_251.4,
            38.6,
            (330, 488),
        ),
        (
            "wradlib/raa01-rw_10000-1408030950",
            "2014-08-03T09:50",
            165_520,
            73_609.2,
            42.1,
            (438, 609),
        ),
        (
            "wradlib/raa01-sf_10000-1408102050",
            "2014-08-10T20:50",
            163_034,
            3_800_573.7,
            78.1,
            (811, 674),
        ),
        (
            "rw_2018-11-22/raa01-rw_10000-1811220050",
            "2018-11-22T00:50",
            145_690,
            1457.2,
            3.0,
            (502, 747),
        ),
        (
            "yw_2017-08-16/raa01-yw2017.002_10000-1708160055",
            "2017-08-16T00:55",
            380_632,
            18_430.79,
            6.8,
            (315, 671),
        ),
    ],
)
def test_radolan_binaries(data, name, end, missing, total, largest, at):
    rain = ffa.open_rain(data / f"radar/radolan/{name}-dwd---bin.gz").load().squeeze()
    assert rain["time"] == np.datetime64(end)
    assert rain.isnull().sum() == missing
    assert [rain.sum(), rain.max(), rain[at]] == pytest.approx([total, largest, largest], abs=0.005)


def test_the_radolan_grid_lies_where_the_agency_says(data):
    rain = ffa.open_rain(data / "radar/radolan/wradlib/raa01-rw_10000-1408102050-dwd---bin.gz")
    # The grid is defined by its middle, a corner of four cells, at 9 E and 51 N.
    middle = rain.isel(y=[449, 450], x=[449, 450])
    assert [middle["lon"].values.mean(), middle["lat"].values.mean()] == pytest.approx(
        [9, 51], abs=1e-5
    )


@pytest.mark.parametrize(
    ("folder", "steps", "missing", "total", "largest"),
    [
        ("rw_2018-11-22", 24, 3_615_138, 10_528.3, 3.0),
        ("yw_2017-08-16", 12, 4_567_584, 227_083.6, 11.91),
    ],
)
def test_folders_of_radolan_binaries(data, folder, steps, missing, total, largest):
    rain = ffa.open_rain(data / f"radar/radolan/{folder}/*.gz").load()
    assert (len(rain), rain.isnull().sum()) == (steps, missing)
    assert [rain.sum(), rain.max()] == pytest.approx([total, largest], abs=0.05)


def test_radolan_ascii_grids_in_a_tar_file(data):
    rain = ffa.open_rain(data / "radar/radolan/wradlib/RW-20221018.tar.gz")
    binary = ffa.open_rain(data / "radar/radolan/wradlib/raa01-rw_10000-1408102050-dwd---bin.gz")
    first = rain[0].load()
    assert (len(rain), first["time"]) == (24, np.datetime64("2022-10-18T00:50"))
    assert first.isnull().sum() == 127_735
    assert [first.sum(), first.max()] == pytest.approx([162_738.7, 21.9], abs=0.005)
    # The radars' reach shows whether north is up in both.
    unseen = first.isnull().values, binary[0].isnull().values
    assert np.mean(unseen[0] == unseen[1]) > np.mean(unseen[0][::-1] == unseen[1])


def test_running_daily_sums_are_no_series(data, tmp_path):
    import gzip

    content = gzip.decompress(
        (data / "radar/radolan/wradlib/raa01-sf_10000-1408102050-dwd---bin.gz").read_bytes()
    )
    (tmp_path / "a").write_bytes(content)
    (tmp_path / "b").write_bytes(content.replace(b"SF102050", b"SF102150", 1))
    with pytest.raises(ffa.InputError, match="overlaps others"):
        ffa.open_rain(tmp_path / "*")


def test_daily_rain_with_latitudes_that_descend(data):
    rain = ffa.open_rain(data / "radar/fraser/tp.nc").load()
    assert [rain.mean(dtype="f8"), rain.max()] == pytest.approx([1.99576, 60.109375], abs=1e-5)
    xr.testing.assert_equal(
        rain.drop_vars("crs"), xr.load_dataset(data / "radar/fraser/tp.nc")["pr"].sortby("lat")
    )


def test_a_flux_on_a_rotated_pole_without_leap_days(data):
    rain = ffa.open_rain(data / "radar/climate_models/pr_NAM-22*.nc").load()
    found = [
        statistic for half in (rain[:1825], rain[1825:]) for statistic in (half.mean(), half.max())
    ]
    assert found == pytest.approx([3.29306, 293.459, 3.45125, 401.126], rel=3e-6)
    assert (rain["time"].dt.calendar, str(rain["time"].values[0])) == (
        "noleap",
        "2051-01-02 00:00:00",
    )
    given = xr.load_dataset(next((data / "radar/climate_models").glob("pr_NAM*")))
    np.testing.assert_allclose(rain["lat"], given["lat"], atol=1e-3)
    assert ffa.annual_maxima(rain)["year"].values.tolist() == list(range(2051, 2061))


def test_monthly_means_are_refused(data):
    with pytest.raises(ffa.InputError, match=r"pr_Amon.*monthly means.*\n.*a day or less"):
        ffa.open_rain(data / "radar/climate_models/pr_Amon*.nc")


def test_a_fill_value_that_only_the_whole_file_declares(data):
    rain = ffa.open_rain(data / "radar/stage_iv/AORC.19790201.precip.nc").load()
    assert rain.isnull().sum() == 13_501_128
    assert [rain.sum(dtype="f8"), rain.max()] == pytest.approx([888_361.0, 21.1875], abs=0.1)
