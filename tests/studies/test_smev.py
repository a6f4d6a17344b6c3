from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine

import ffa
from ffa.report.page import render_page
from ffa.studies.loading import load_study
from tests import plain_smev as plain
from tests.worlds import rain_dataset, write_packed, write_raster

FULDA = "dwd/produkt_nieder_tag_19490101_20171231_01526.txt"


@pytest.fixture
def study(tmp_path):
    """Twelve synthetic gauges with their places."""
    names, rng = [f"g{gauge}" for gauge in range(12)], np.random.default_rng(0)
    rain = plain.showers(0, 12, sites=(12,)).assign_coords(site=names)
    rain.to_pandas().round(2).to_csv(tmp_path / "rain.csv")
    places = rng.uniform([10, 50, 100], [11, 51, 900], (12, 3))
    sites = pd.DataFrame(places, pd.Index(names, name="site"), ["lon", "lat", "elevation_m"])
    sites.to_csv(tmp_path / "sites.csv")
    return {
        "kind": "smev",
        "output": tmp_path / "out",
        "rain": {"path": tmp_path / "rain.csv", "units": "mm"},
        "sites": tmp_path / "sites.csv",
    }


def edit(path, change):
    change(pd.read_csv(path, index_col=0)).to_csv(path)


@pytest.mark.parametrize(
    ("prefix", "files", "hours", "n_rows"),
    [
        ("trentino_", ["network/trentino_daily.csv.gz"], [24], 31),
        ("(dwd_daily|ghcn)_", [FULDA, "dwd/USW00023188.dly"], [24], 2),
        ("dwd_hourly_", ["subdaily/stundenwerte_RR_*_hist.zip"], [1, 3, 6, 12, 24], 30),
    ],
)
def test_every_reference_row_is_met_from_the_raw_files(
    run, data, tmp_path, prefix, files, hours, n_rows
):
    rain = {"path": [data / "rain" / file for file in files], "units": "mm"}
    keys = {"rain": rain, "durations_h": hours, "drop_snow": False, "intervals": None}
    cube = run({"kind": "smev", "output": tmp_path} | keys)
    rows = pd.read_csv(data / "rain/reference/smev_reference.csv")
    rows = rows[(rows["implementation"] == "pyTENAX") & rows["series"].str.match(prefix)]
    found = cube.sel(
        site=xr.Variable("row", rows["series"].str.replace(prefix, "", regex=True).tolist()),
        duration=xr.Variable("row", rows["duration_min"].to_numpy() / 60),
    )
    assert len(rows) == n_rows
    assert found["n_years"].values.tolist() == rows["years"].tolist()
    np.testing.assert_allclose(plain.parameters(found), rows[["scale_mm", "shape", "n"]], 1e-5)
    np.testing.assert_allclose(found["return_level"].sel(return_period=100), rows["rl100_mm"], 1e-5)


def test_snow_days_are_dry_by_default_and_the_user_is_told(run, data, tmp_path):
    cube = run({"kind": "smev", "output": tmp_path, "rain": data / "rain" / FULDA})
    raw = pd.read_csv(data / "rain" / FULDA, sep=";", skipinitialspace=True, na_values=-999)
    rain = (
        raw["RS"].where(raw["RSF"] != 7, 0).set_axis(pd.to_datetime(raw["MESS_DATUM"].astype(str)))
    )
    rain = rain[rain.groupby(rain.index.year).transform("count") >= 329].asfreq("D")
    np.testing.assert_allclose(
        plain.parameters(cube)[0, 0], plain.fit(plain.events_mm(rain, 1, 1), 60), 1e-5
    )
    assert (
        f"{((raw['RSF'] == 7) & (raw['RS'] > 0)).sum():,} days of snow" in cube.encoding["warnings"]
    )


def test_an_archive_of_many_chunks_gives_what_plain_python_gives(run, cli, scheduler, tmp_path):
    rain = plain.showers(1, 3, "6h", sites=(18, 66), wet=0.08).round(1)
    rain[:, :, :64] *= rain["time"].dt.month < 8  # whole chunks are dry
    rain[1458:1462, 17, 65], rain[:, 3, 3], rain[50:60, 0, 0] = 30, np.nan, np.nan
    file = write_packed(rain_dataset(rain.values, "2001-01-01 06:00", "6h"), tmp_path / "rain.nc")
    assert cli("ingest", file, "--to", tmp_path / "archive", "--scheduler", scheduler)[0] == 0
    keys = {"durations_h": [6, 24], "min_years": 3, "censoring": 0.5, "intervals": None}
    cube = run({"kind": "smev", "output": tmp_path / "out", "rain": tmp_path / "archive"} | keys)
    for row, col in [(0, 0), (17, 65), (16, 63), (2, 64)]:
        expected = [plain.fit(plain.events_mm(rain[:, row, col], w, 4), 3, 0.5) for w in (1, 4)]
        np.testing.assert_allclose(plain.parameters(cube)[row, col], expected, 1e-5)
    assert (cube["status"][3, 3] == 1).all()
    assert cube["missing_steps"][0, 0] == cube["missing_steps"].sum() == 10
    row, col = cube["example_event"].attrs["position"]
    events = np.sort(plain.events_mm(rain[:, row, col], 4, 4))[::-1]
    np.testing.assert_allclose(cube["example_event"][1].dropna("rank"), events, 1e-6)


def test_members_count_as_further_years_of_a_winter_season(run, tmp_path):
    rain, months = plain.showers(2, 8, sites=(2, 2)), [11, 12, 1, 2, 4]
    paths = {name: tmp_path / f"{name}.nc" for name in "ab"}
    for path, values in zip(paths.values(), (rain.values, rain.values[::-1]), strict=True):
        rain_dataset(values, "2001-01-02", "1D").to_netcdf(path)
    keys = {"rain": {"path": paths}, "months": months, "year_start_month": 10, "durations_h": 48}
    cube = run({"kind": "smev", "output": tmp_path / "out", "censoring": "search"} | keys)
    time = rain.indexes["time"]
    counts = time.month.isin(months) & (time >= "2001-10") & (time < "2008-10")
    events = [
        plain.events_mm(x * counts, 2, 1) for x in (rain.values[:, 1, 0], rain.values[::-1, 1, 0])
    ]
    expected = plain.fit(np.concatenate(events), 14, cube["censoring"].item())
    np.testing.assert_allclose(plain.parameters(cube)[1, 0, 0], expected, 1e-5)
    assert cube["passing"].sel(candidate=cube["censoring"]) == cube["passing"].max()


def test_points_are_interpolated_from_placed_distinct_gauges_that_pass(run, study, tmp_path):
    edit(study["rain"]["path"], lambda t: t.assign(g5=t["g5"].clip(upper=12) + t["g5"] / 99))
    edit(study["rain"]["path"], lambda t: t.assign(g6=t["g6"] * np.where(t.index < "2008", 0.2, 1)))
    edit(study["sites"], lambda t: pd.concat([t[2:], t[2:3].rename(index={"g2": "g1"})]))
    sites = pd.read_csv(study["sites"], index_col=0)
    points = pd.DataFrame(
        {"lon": [sites["lon"]["g1"], 20, None], "lat": [sites["lat"]["g1"], 50, None]}
    )
    points.set_axis(["at", "far", "lost"]).to_csv(tmp_path / "points.csv", index_label="site")
    cube = run(study | {"ungauged": tmp_path / "points.csv", "interpolation": "idw"})
    used = cube["is_interpolated"].squeeze().to_series()
    assert used.index[~used].tolist() == ["g0", "g2", "g5", "g6"]
    assert cube["ungauged_return_level"][1, 0, -1] > 40
    assert (cube["status"] == 0).all()
    np.testing.assert_allclose(
        cube["ungauged_return_level"][0], cube["return_level"].sel(site="g1")
    )
    assert cube["ungauged_flags"].squeeze().values.tolist() == [0, 8, 0]
    assert cube["ungauged_status"].squeeze().values.tolist() == [0, 0, 1]
    for told in ("no place in it", "at the place of another", "far_from", "fails_test", "unusual"):
        assert told in cube.encoding["warnings"]
    assert "Ungauged places" in render_page(cube)


def test_the_demo_finds_the_true_levels_between_its_gauges(demo):
    done = demo("smev")
    cube = ffa.open_result(done.output)
    with rasterio.open(done.folder / "synthetic_design.tif") as raster:
        true_mm = raster.read(1)
        assert raster.xy(5, 7) == (cube["x"][7], cube["y"][5])
    found = cube.sel(duration=24, return_period=100)
    ratio = found["ungauged_return_level"].values / true_mm
    np.testing.assert_allclose(found["ungauged_design_ratio"], ratio, 1e-6)
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.1
    errors = found["fractional_standard_error"].to_series()
    assert errors.idxmin() == cube["interpolation"].attrs["chosen"]
    page = (done.output / "report.html").read_text()
    assert all(title in page for title in ("design grid", "Thinner networks", "GEV by L-moments"))


def test_a_raster_is_merged_and_its_holes_stay_empty(run, study, tmp_path):
    edit(study["sites"], lambda t: t.assign(elevation_m=500 + t["lon"]))
    heights_m = np.full((100, 100), 500, "f4")
    heights_m[:10, :10] = np.nan
    dem = write_raster(
        tmp_path / "dem.tif", heights_m, Affine(0.01, 0, 10, 0, -0.01, 51), "EPSG:4326"
    )
    cube = run(study | {"ungauged": {"path": dem, "cell_km": 11}, "keep_failed": True})
    np.testing.assert_allclose(cube["ungauged_lon"][0], 10.05 + 0.1 * np.arange(10))
    assert np.argwhere(cube["ungauged_status"].values).tolist() == [[0, 0, 0]]
    write_raster(dem, 3.28 * heights_m, Affine(0.01, 0, 10, 0, -0.01, 51), "EPSG:4326")
    with pytest.raises(ffa.InputError, match="heights in metres"):
        run(study | {"ungauged": dem})


@pytest.mark.parametrize(
    ("keys", "n_placed", "cause"),
    [
        ({"durations_h": [6]}, 12, "rain.csv: the step of 24 h is longer than the duration of 6 h"),
        ({"sites": None}, 12, "no coordinates"),
        ({"interpolation": "kriging"}, 9, "too few gauges for a variogram"),
        ({}, 2, "too few gauges. 2 have a place"),
        ({"min_years": 13}, 12, "too few years"),
        ({"ungauged": None, "keep_failed": True}, 12, "no effect"),
        ({"design_grid": {"path": "x", "return_period": 30, "duration_h": 24}}, 12, "among the"),
    ],
)
def test_bad_input_is_named(run, study, keys, n_placed, cause):
    edit(study["sites"], lambda t: t[:n_placed])
    with pytest.raises(ffa.InputError, match=cause):
        run(study | {"ungauged": study["sites"]} | keys)


def test_units_are_converted_and_never_guessed(run, study):
    with pytest.raises(ffa.InputError, match="no units"):
        run(study | {"rain": study["rain"]["path"]})
    rain_mm = 24 * pd.read_csv(study["rain"]["path"])["g3"]
    cube = run(study | {"rain": study["rain"] | {"units": "mm/h"}, "sites": None})
    rain_mm[rain_mm > 422 * 24**0.475] = np.nan
    expected = plain.fit(plain.events_mm(rain_mm, 1, 1), 12)
    np.testing.assert_allclose(plain.parameters(cube.sel(site="g3"))[0], expected, 1e-5)


def test_the_example_and_the_template_are_valid_studies(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(cli("init", "smev")[1])
    for path in (tmp_path / "study.yaml", Path(__file__).parents[2] / "examples" / "smev.yaml"):
        assert load_study(path).kind == "smev"
