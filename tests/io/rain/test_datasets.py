"""The many ways in which NetCDF and Zarr hold the same rain."""

import cftime
import numpy as np
import pytest
import xarray as xr
import yaml

import ffa
from ffa.io.rain.opening import open_record
from ffa.io.sources import RainSource
from tests import worlds

DEPTHS_MM = np.random.default_rng(1).integers(0, 200, (12, 4, 5)) / 10
DEPTHS_MM[3, 1, 2] = np.nan


@pytest.fixture
def clean():
    return worlds.rain_dataset(DEPTHS_MM.copy(), "2001-01-01 03:00", "3h")


@pytest.fixture
def opened(tmp_path):
    def save_and_open(*datasets, **stated):
        for number, dataset in enumerate(datasets):
            dataset.to_netcdf(tmp_path / f"rain{number}.nc")
        return ffa.open_rain(tmp_path / "rain*.nc", **stated).load()

    return save_and_open


def in_units(units, factor):
    return lambda clean: clean.assign(
        rain=(clean["rain"] * factor).assign_attrs(units=units, grid_mapping="crs")
    )


def stored(**encoding):
    def change(clean):
        clean["rain"].encoding = encoding
        return clean

    return change


def in_kilometres(clean):
    return clean.assign_coords(
        {axis: (axis, clean[axis].values / 1000, {"units": "km"}) for axis in "xy"}
    )


def stamped_at_start(clean):
    hours = 3.0 * np.arange(12)
    time = ("time", hours, {"units": "hours since 2001-01-01", "bounds": "bounds"})
    return clean.assign_coords(time=time).assign(bounds=(("time", "two"), hours[:, None] + [0, 3]))


FORMS = {
    "a rate": in_units("mm hr^-1", 1 / 3),
    "a daily rate": in_units("mm/day", 8),
    "a flux": in_units("kg m**-2 s**-1", 1 / 10_800),
    "metres": in_units("m", 1e-3),
    "tenths": in_units("0.1 mm", 10),
    "inches": in_units("inches", 1 / 25.4),
    "packed": stored(dtype="i2", scale_factor=0.1, _FillValue=32767),
    "packed with an offset": stored(
        dtype="i2", scale_factor=0.1, add_offset=100.0, _FillValue=-32767
    ),
    "unsigned": stored(dtype="u2", scale_factor=0.1, _FillValue=65535),
    "a huge fill value": stored(dtype="f4", _FillValue=1e20),
    "a global fill value": lambda clean: clean.fillna(-999).assign_attrs(missing_value="-999"),
    "x before y": lambda clean: clean.transpose("x", "y", "time"),
    "both axes backwards": lambda clean: clean.isel(
        x=slice(None, None, -1), y=slice(None, None, -1)
    ),
    "times out of order": lambda clean: clean.isel(time=[5, 6, 7, 0, 1, 2, 3, 4, 11, 10, 9, 8]),
    "a repeated step": lambda clean: clean.isel(time=[0, 1, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10, 11]),
    "a height": lambda clean: clean.expand_dims("height", 1),
    "other variables": lambda clean: clean.assign(tas=clean["rain"] + 280),
    "kilometres": in_kilometres,
    "time bounds": stamped_at_start,
    "days in float32": lambda clean: clean.assign_coords(
        time=("time", np.arange(1, 13, dtype="f4") / 8, {"units": "days since 2001-01-01"})
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_rain(clean, opened, form):
    rain = opened(FORMS[form](clean.copy(deep=True)))
    np.testing.assert_allclose(rain, DEPTHS_MM, atol=2e-6)
    for axis in ("time", "y", "x"):
        np.testing.assert_array_equal(rain[axis], clean[axis])


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated")
def test_zarr(clean, tmp_path, zarr_format):
    clean.to_zarr(tmp_path / "rain.zarr", zarr_format=zarr_format)
    np.testing.assert_array_equal(ffa.open_rain(tmp_path / "rain.zarr"), DEPTHS_MM)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_every_calendar_has_its_own_years(opened, calendar):
    days = {"360_day": 360, "all_leap": 366}.get(calendar, 365)
    rain = worlds.rain_dataset(np.arange(2.0 * days).reshape(-1, 1, 1) * np.ones((2, 2)))
    time = (
        "time",
        np.arange(1, 2 * days + 1),
        {"units": "days since 2301-01-01", "calendar": calendar},
    )
    found = opened(rain.assign_coords(time=time))
    assert isinstance(found["time"].values[0], cftime.datetime)
    assert ffa.annual_maxima(found)[:, 0, 0].values.tolist() == [days - 1, 2 * days - 1]


@pytest.mark.parametrize(
    ("lon", "expected"),
    [
        ([0, 72, 144, 216, 288], [-144, -72, 0, 72, 144]),
        ([0, 1, 2, 358, 359], [-2, -1, 0, 1, 2]),
        ([178, 179, 180, 181, 182],) * 2,
    ],
)
def test_longitudes_from_0_to_360(clean, opened, tmp_path, lon, expected):
    rain = (
        clean.drop_vars("crs").rename(x="lon", y="lat").assign_coords(lon=lon, lat=[50, 51, 52, 53])
    )
    found = opened(rain)
    assert found["lon"].values.tolist() == expected
    np.testing.assert_array_equal(found, rain["rain"].sel(lon=np.mod(expected, 360)))
    grid = open_record(RainSource(path=str(tmp_path / "rain0.nc"))).grid
    np.testing.assert_allclose(
        grid.locate(np.array([expected[3] - 360.0]), np.array([51.0])), [[1.5], [3.5]]
    )


def test_two_dimensional_coordinates_alone_place_a_grid(clean, opened, tmp_path):
    placed = opened(clean)
    projected = open_record(RainSource(path=str(tmp_path / "rain0.nc"))).grid
    opened(placed.drop_vars(["x", "y", "crs"]).rename(x="i", y="j").to_dataset())
    curvilinear = open_record(RainSource(path=str(tmp_path / "rain0.nc"))).grid
    assert curvilinear.crs is None
    lon, lat = placed["lon"].values + 0.004, placed["lat"].values - 0.013
    np.testing.assert_allclose(curvilinear.locate(lon, lat), projected.locate(lon, lat), atol=1e-3)
    assert not curvilinear.holds(lon + 180, -lat).any()


def test_absent_steps_are_missing_and_not_dry(clean, opened):
    rain = opened(clean.isel(time=slice(8, None)), clean.isel(time=[0, 1, 2, 4]))
    assert rain.isnull().all(["y", "x"]).values.nonzero()[0].tolist() == [3, 5, 6, 7]


def test_files_that_overlap_must_agree(clean, opened):
    np.testing.assert_array_equal(
        opened(clean.isel(time=slice(7)), clean.isel(time=slice(4, None))), DEPTHS_MM
    )
    other = clean.copy(deep=True)
    other["rain"][5, 0, 0] += 0.1
    with pytest.raises(
        ffa.InputError,
        match=r"rain1.nc: the step that ends at 2001-01-01 18:00 also stands in .*rain0.nc",
    ):
        opened(clean.isel(time=slice(7)), other.isel(time=slice(4, None)))


@pytest.mark.parametrize("form", [stored(), stored(dtype="i2", scale_factor=0.1, _FillValue=32767)])
def test_negative_and_impossible_rain_is_masked_and_counted(clean, opened, form):
    clean["rain"][0, 0, :3] = [-5, 900, -1e-9]
    with pytest.warns(
        ffa.InputWarning, match="rain0.nc: 2 values are negative or above the world record"
    ):
        rain = opened(form(clean))
    np.testing.assert_array_equal(rain[0, 0, :3], [np.nan, np.nan, 0])


def test_members_come_as_a_dimension_as_files_or_by_name(clean, opened, tmp_path):
    double = clean.assign(rain=clean["rain"].copy(data=2 * DEPTHS_MM))
    forms = [
        opened(xr.concat([clean, double], xr.DataArray(["a", "b"], dims="realization"), "all"))
    ]
    forms.append(
        opened(clean.assign_attrs(variant_label="a"), double.assign_attrs(variant_label="b"))
    )
    with pytest.raises(ffa.InputError, match="If they are members of an ensemble, name them"):
        opened(clean, double)
    forms.append(ffa.open_rain({"path": {"a": tmp_path / "rain0.nc", "b": tmp_path / "rain1.nc"}}))
    for rain in forms:
        assert rain["member"].values.tolist() == ["a", "b"]
        np.testing.assert_array_equal(rain, [DEPTHS_MM, 2 * DEPTHS_MM])


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda rain: rain.assign_coords(x=rain["x"] + 400), "its grid"),
        (
            lambda rain: rain.isel(time=slice(0, None, 2)),
            "its step is 6 h, but the record's is 3 h",
        ),
        (
            lambda rain: rain.assign_coords(time=rain["time"] + np.timedelta64(1, "h")),
            "overlaps others",
        ),
        (lambda rain: rain.convert_calendar("noleap"), "its calendar"),
        (lambda rain: rain.assign_attrs(variant_label="r2"), "names no ensemble member"),
        (lambda rain: rain.assign(rain2=rain["rain"]), "State  variable:  as one of rain, rain2"),
        (lambda rain: rain.expand_dims(level=2), "a dimension 'level'"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(clean, opened, change, told):
    with pytest.raises(ffa.InputError, match=told):
        opened(clean, change(clean))


def test_one_stamp_needs_its_step_stated(clean, opened):
    rate = in_units("mm/h", 1)(clean).isel(time=0)
    with pytest.raises(ffa.InputError, match="step: 1h"):
        opened(rate)
    np.testing.assert_allclose(opened(rate, step="30min")[0], DEPTHS_MM[0] / 2)


@pytest.mark.parametrize("kept", [0.3, 0.9, 0.995])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_off_is_named(clean, tmp_path, form, kept):
    clean[["crs", "time", "y", "x", "rain"]].to_netcdf(
        tmp_path / "cut.nc", format=form, engine="netcdf4"
    )
    content = (tmp_path / "cut.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ffa.InputError, match=r"cut\.nc.*cut off"):
        ffa.open_rain(tmp_path / "cut.nc").load()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_in_a_bucket(clean, bucket, tmp_path, form):
    import fsspec

    clean.to_netcdf(tmp_path / "rain.nc", format=form)
    fsspec.filesystem("s3").put(str(tmp_path / "rain.nc"), f"{bucket}/in/rain.nc")
    np.testing.assert_array_equal(ffa.open_rain(f"{bucket}/in/*.nc"), DEPTHS_MM)


def test_entries_of_both_forms_of_intake_catalog(clean, tmp_path):
    import intake

    clean.to_netcdf(tmp_path / "rain.nc")
    entry = {
        "driver": "netcdf",
        "args": {"urlpath": "{{ CATALOG_DIR }}/rain.nc"},
        "metadata": {"ffa": {"units": "cm"}},
    }
    (tmp_path / "old.yaml").write_text(yaml.safe_dump({"sources": {"radar": entry}}))
    np.testing.assert_allclose(
        ffa.open_rain({"catalog": tmp_path / "old.yaml", "entry": "radar"}), 10 * DEPTHS_MM
    )
    catalog = intake.entry.Catalog()
    catalog["radar"] = intake.readers.XArrayDatasetReader(
        intake.datatypes.HDF5(str(tmp_path / "rain.nc"))
    )
    catalog.to_yaml_file(str(tmp_path / "new.yaml"))
    np.testing.assert_array_equal(
        ffa.open_rain({"catalog": tmp_path / "new.yaml", "entry": "radar"}), DEPTHS_MM
    )
    with pytest.raises(ffa.InputError, match=r"no entry 'rader'.\nIt has: radar"):
        ffa.open_rain({"catalog": tmp_path / "old.yaml", "entry": "rader"})
