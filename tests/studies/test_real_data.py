"""The two runoff kinds on real rain and real terrain."""

import json

import numpy as np
import pytest
import shapely
import yaml

import ffa

RADOLAN = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040"


@pytest.fixture
def ahr(data, tmp_path):
    return {
        "kind": "storm",
        "output": str(tmp_path / "ahr"),
        "rain": {"path": str(data / "radar/ahr_2021/nw_jul21.nc"), "units": "mm", "crs": RADOLAN},
        "terrain": str(data / "radar/terrain/*.hgt"),
        "curve_number": 65,
        "outlet": {"lon": 6.97686, "lat": 50.51005, "area_km2": 728.6},
    }


@pytest.fixture
def fraser(data, tmp_path):
    return {
        "kind": "counterfactual",
        "output": str(tmp_path / "fraser"),
        "rain": {"path": str(data / "radar/fraser/tp.nc"), "crs": "EPSG:4326"},
        "terrain": {"path": str(data / "radar/fraser/dem.nc"), "crs": "EPSG:4326"},
        "curve_number": 95,
        "catchments": {"subbasin_km2": 300, "max_km2": 3000},
        "neighbours": {"count": 5, "domains_km": [[0, 100]]},
    }


def test_the_ahr_flood_of_july_2021(run, ahr, data):
    cube = run(ahr)
    here = cube.sel(position=0)
    assert 700 < cube["area_km2"] < 750
    assert here["rain_depth"] == pytest.approx(114, abs=2)
    assert here["runoff_depth"] == pytest.approx(62, abs=3)
    assert 950 < here["peak"] < 1350
    assert np.datetime64("2021-07-14T20:00") < here["peak_time"] < np.datetime64("2021-07-15T02:00")
    assert here["discharge"].idxmax() == here["peak_time"]
    assert 45 <= cube.sizes["position"] - 1 <= 56
    assert (cube["peak"] > 0).all()
    volume_mm = cube["discharge"].sum("time") * 900 / cube["area_km2"] / 1000
    np.testing.assert_allclose(volume_mm, cube["runoff_depth"], rtol=1e-5)
    reference = shapely.from_geojson(
        (data / "radar/ahr_2021/catchment_from_srtm.geojson").read_text()
    )
    outline = shapely.Polygon(np.stack([cube["outline_lon"], cube["outline_lat"]], axis=1))
    assert outline.exterior.is_ccw
    assert outline.intersection(reference).area / outline.union(reference).area > 0.99


def test_cumulative_losses_give_the_ahr_far_less_runoff(run, ahr):
    here = run(
        ahr | {"losses": {"form": "cumulative", "moisture_class": 2, "dry_spell_h": 120}}
    ).sel(position=0)
    assert here["runoff_depth"] == pytest.approx(34.1, abs=0.5)
    assert here["peak"] == pytest.approx(694, rel=0.1)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"units": None}, "nw_jul21.nc: the units of 'rainfall_amount', 'kg', are no depth"),
        ({"crs": RADOLAN + " +units=km"}, "nw_jul21.nc: the stated CRS puts the cells"),
    ],
)
def test_wrong_units_and_a_wrong_crs_of_the_ahr_file_are_noticed(ahr, change, told):
    with pytest.raises(ffa.InputError, match=told):
        ffa.run(ahr | {"rain": ahr["rain"] | change})


def test_a_dem_without_a_crs_runs_once_it_is_stated(run, ahr, data):
    dem = str(data / "radar/terrain/bonn_gtopo.tif")
    with pytest.raises(
        ffa.InputError, match=r"bonn_gtopo\.tif: the raster has no coordinate reference"
    ):
        ffa.run(ahr | {"terrain": dem})
    cube = run(ahr | {"terrain": {"path": dem, "crs": "EPSG:4326"}})
    assert cube["rain_depth"][0] == pytest.approx(114, rel=0.05)


def test_32_years_of_real_rain_give_every_catchment_levels(run, fraser):
    cube = run(fraser).isel(domain=0)
    assert cube["year"].values.tolist() == list(range(1986, 2018))
    assert (cube["status"] == 0).all()
    assert np.isfinite(cube["return_level"]).all()
    width = (cube["return_level_upper"] - cube["return_level_lower"]).sel(return_period=100)
    assert (width.sel(sample="pooled") < width.sel(sample="local")).mean() > 0.8
    assert 0.02 < cube["counterfactual_peak"].isnull().mean() < 0.5
    assert "leave the grid" in cube.encoding["warnings"]
    assert not cube["wild"].sel(sample="pooled").any()


def test_wild_fits_of_light_rain_are_warned_of(cli, fraser, scheduler, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(fraser | {"curve_number": 80}))
    code, out, err = cli("run", tmp_path / "study.yaml", "--scheduler", scheduler)
    cube = ffa.open_result(fraser["output"])
    assert code == 0
    assert (cube["return_level"] / cube["rain_limit"]).max() > 10
    for text in (out, err, (tmp_path / "fraser/report.html").read_text(encoding="utf-8")):
        assert "wild" in text
    assert json.loads(cube.attrs["settings"])["curve_number"] == 80
