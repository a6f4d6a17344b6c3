import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ffa
from tests import worlds


def maxima(tmp_path, **keys):
    return {"kind": "maxima", "output": str(tmp_path / "result")} | keys


def test_all_feh_gauges_get_a_fit_or_a_status(run, data, tmp_path):
    path = data / "rivers/maxima/feh_annual_maxima.csv"
    cube = run(maxima(tmp_path, maxima={"path": str(path), "units": "m3 s-1"}))
    counts = pd.read_csv(path, dtype={"station": str}).groupby("station")["year"].nunique()
    assert cube.sizes["site"] == 750
    np.testing.assert_array_equal(cube["n_years"].sel(site=counts.index.to_numpy(str)), counts)
    np.testing.assert_array_equal(cube["status"] == 0, cube["n_years"] >= 10)
    assert "34" in cube.encoding["warnings"]
    assert cube["return_level"].attrs["units"] == "m3 s-1"


def test_a_seasonal_network_with_places(run, data, tmp_path):
    folder = data / "rain/network"
    study = maxima(
        tmp_path,
        series=str(folder / "colorado_daily_apr_oct.csv.gz"),
        sites=str(folder / "colorado_stations.csv"),
    )
    with pytest.raises(ffa.InputError, match=r"too few years(.|\n)*months:"):
        ffa.run(study)
    cube = run(study | {"months": [4, 5, 6, 7, 8, 9, 10]})
    assert cube["annual_maximum"].sel(site="USC00056816", year=2013) == 266.7
    assert (cube["lon"] < -104).all()


def test_the_radar_grid_gives_the_published_fits(run, data, tmp_path):
    path = data / "radar/radklim_maxima/yearmax_2001_2020/24h_yearmax_2001_2021_160058.nc"
    with xr.open_dataset(path, mask_and_scale=False, decode_times=False) as whole:
        whole.isel(y=slice(40, 110), x=slice(95, 155)).to_netcdf(tmp_path / "part.nc")
    cube = run(
        maxima(tmp_path, maxima={"path": str(tmp_path / "part.nc"), "units": "mm"}, intervals=None)
    )
    assert cube["year"].values.tolist() == list(range(2001, 2021))
    for row, col, published in (
        (100, 100, (41.3377, 9.7037, 0.3264)),
        (50, 150, (33.7596, 8.1313, -0.0224)),
    ):
        cell = cube.isel(y=row - 40, x=col - 95)
        assert [cell[name] for name in ("location", "scale", "shape")] == pytest.approx(
            published, abs=2e-3
        )
        assert 8.6 < cell["lon"] < 11.1


def test_an_archives_maxima_are_those_of_the_plain_series(run, cli, world, scheduler, tmp_path):
    cli("ingest", world.study["rain"], "--to", tmp_path / "archive", "--scheduler", scheduler)
    cube = run(
        maxima(
            tmp_path,
            series=str(tmp_path / "archive"),
            min_years=3,
            method="lmoments",
            intervals=None,
        )
    )
    years = world.rain["rain"].values.reshape(3, 8760, 28, 28)
    expected = np.where(
        np.isfinite(years).mean(axis=1) >= 0.9, np.fmax.reduce(years, axis=1), np.nan
    )
    np.testing.assert_allclose(cube["annual_maximum"].transpose("year", ...), expected, rtol=1e-6)
    np.testing.assert_allclose(
        ffa.annual_maxima(ffa.open_rain(tmp_path / "archive")), expected, rtol=1e-6
    )
    assert cube["status"][9, 10] == 1
    assert cube["status"][18, 6] == 2


def test_a_quantity_that_is_no_rain_may_be_negative_or_huge(run, tmp_path):
    values = np.random.default_rng(1).gumbel(-9000, 500, (3653, 2, 3)) * [1, -1, 1]
    stages = worlds.rain_dataset(values, "2001-01-02", "1D", units="cm").rename(rain="stage")
    stages.to_netcdf(tmp_path / "stage.nc")
    cube = run(maxima(tmp_path, series=str(tmp_path / "stage.nc")))
    np.testing.assert_array_equal(cube["annual_maximum"].sel(year=2001), values[:365].max(axis=0))
    assert cube["return_level"].attrs["units"] == "cm"


def test_a_sites_name_stays_text_in_the_cube_and_on_the_page(run, tmp_path):
    names = ["00554", "<script>alert(1)</script>", "$x^$ {{ 1 }}"]
    table = pd.DataFrame(
        np.random.default_rng(2).gumbel(50, 9, (20, 3)),
        pd.RangeIndex(2000, 2020, name="year"),
        names,
    )
    table.to_csv(tmp_path / "wide.csv")
    cube = run(maxima(tmp_path, maxima={"path": str(tmp_path / "wide.csv"), "units": "$^ <b>"}))
    page = (tmp_path / "result/report.html").read_text(encoding="utf-8")
    assert sorted(cube["site"].values.tolist()) == sorted(names)
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({}, "either 'maxima' or 'series'"),
        ({"maxima": "days.csv"}, "Give it as  series:"),
        ({"series": {"path": "days.csv", "crs": "EPSG:4326"}}, "'crs' does not apply to tables"),
        ({"maxima": "years.csv", "months": [5]}, "cannot be changed"),
    ],
)
def test_keys_that_would_mislead_are_refused(tmp_path, monkeypatch, keys, told):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": pd.date_range("2001", periods=800), "value": 1.5}).to_csv(
        "days.csv", index=False
    )
    pd.DataFrame({"year": range(1990, 2020), "value": 1.5}).to_csv("years.csv", index=False)
    with pytest.raises(ffa.InputError, match=told):
        ffa.run(maxima(tmp_path, **keys))
