import json
import warnings

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio.warp import transform

import ffa
from ffa.report.exports import table
from ffa.studies import KINDS
from tests import worlds
from tests.report.conftest import NAMES, table_of


@pytest.fixture
def export(cli, tmp_path):
    def write(output, ending):
        code, _, err = cli("export", output, tmp_path / f"out.{ending}")
        assert code == 0, err
        return tmp_path / f"out.{ending}"

    return write


def layer_of(path, name):
    meta, _, shapes, fields = pyogrio.raw.read(path, layer=name)
    assert meta["crs"] == "EPSG:4326"
    return pd.DataFrame(dict(zip(meta["fields"], fields, strict=True))), shapely.from_wkb(shapes)


def sampled(raster, band, lon, lat):
    (x,), (y,) = transform("EPSG:4326", raster.crs, [lon], [lat])
    return next(raster.sample([(x, y)], band))[0]


def cf_faults(path):
    """What IOOS's checker holds against a file, as errors or as warnings."""
    from compliance_checker.cf.cf import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with warnings.catch_warnings(action="ignore"), suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert len(results) > 5
    failed = (one for one in results if one.weight > 1 and one.value[0] < one.value[1])
    return [*crashes, *((one.name, one.msgs) for one in failed)]


@pytest.mark.parametrize("kind", KINDS)
def test_netcdf_passes_a_cf_checker_and_holds_the_whole_cube(export, demo, kind):
    path, cube = export(demo(kind).output, "nc"), ffa.open_result(demo(kind).output).load()
    assert cf_faults(path) == []
    with xr.open_dataset(path, decode_timedelta=False) as found:
        for name, variable in cube.variables.items():
            np.testing.assert_array_equal(found[name].transpose(*variable.dims), variable, name)


def test_the_cf_checker_can_fail(export, gauges, tmp_path):
    with xr.open_dataset(export(gauges.output, "nc")) as found:
        assert found["return_level"].sel(site=NAMES).shape == (5, 7)
        found["return_level"].attrs["units"] = "buckets a fortnight"
        found.to_netcdf(tmp_path / "bad.nc")
    assert "buckets" in str(cf_faults(tmp_path / "bad.nc"))


def test_an_ensembles_repeated_years_pass_the_cf_checker(export, run, tmp_path):
    rain = worlds.rain_dataset(
        np.random.default_rng(4).gamma(0.3, 8, (731, 2, 2)), "2001-01-02", "1D"
    )
    xr.concat([rain, rain * 2], "member").to_netcdf(tmp_path / "rain.nc")
    series = {"path": str(tmp_path / "rain.nc"), "units": "mm", "crs": worlds.CRS}
    run({"kind": "maxima", "output": str(tmp_path / "result"), "series": series, "min_years": 3})
    path = export(tmp_path / "result", "nc")
    assert cf_faults(path) == []
    with xr.open_dataset(path) as found:
        assert found["calendar_year"].values.tolist() == [2001, 2002, 2001, 2002]


@pytest.mark.parametrize("kind", KINDS)
def test_csv_and_geopackage_hold_every_value(export, demo, kind):
    cube = ffa.open_result(demo(kind).output)
    name = "return_level" if "return_level" in cube else "peak"
    values = [cube[own].values.ravel() for own in (name, f"ungauged_{name}") if own in cube]
    expected = np.sort(np.concatenate(values))
    found = pd.read_csv(export(demo(kind).output, "csv"), low_memory=False)[name]
    np.testing.assert_allclose(np.sort(found), expected, rtol=1e-6)
    path, found = export(demo(kind).output, "gpkg"), []
    for layer, _ in pyogrio.list_layers(path):
        meta, _, _, fields = pyogrio.raw.read(path, layer=layer, read_geometry=False)
        found += [
            v
            for k, v in zip(meta["fields"], fields, strict=True)
            if k.rstrip("_0123456789") == name
        ]
    np.testing.assert_array_equal(np.sort(np.concatenate(found)), expected)


def test_csv_has_the_rows_of_query_however_it_is_split(cli, export, floods, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_ROWS", 100)
    lines = export(floods.output, "csv").read_text().splitlines()
    header, *rows = cli("query", floods.output, "--id", 7)[1].splitlines()
    assert len(lines) == 1 + floods.cube["return_level"].size
    assert (lines[0], lines[1 + 6 * 18 : 1 + 7 * 18]) == (header, rows)


def test_names_stay_text_in_a_spreadsheet_and_a_gis(export, gauges):
    text = export(gauges.output, "csv").read_bytes()
    assert text.startswith(b"\xef\xbb\xbfsite,")
    assert set(table_of(text.decode("utf-8-sig"))["site"]) == {"'=1+1", *NAMES[1:]}
    fields, points = layer_of(export(gauges.output, "gpkg"), "sites")
    assert sorted(fields["site"]) == sorted(NAMES)
    assert points[fields["site"] == "007"][0].coords[0] == (-121, 50)
    short = fields.set_index("site").loc["short"]
    assert short["status"] == "too_short" and np.isnan(short["return_level_100"])


def test_gdal_puts_every_cell_in_its_place(export, grid):
    probes = [(0, 0), (1.25, 4.75), (3.8, 0.2), (-0.25, 6.25)]
    netcdf = export(grid.output, "nc")
    assert cf_faults(netcdf) == []
    paths = [export(grid.output, "tif")]
    paths += [] if grid.name == "curvilinear" else [f"netcdf:{netcdf}:return_level"]
    for path in paths:
        with rasterio.open(path) as raster:
            for row, col in probes:
                level = sampled(raster, 1, *grid.lonlat(row, col))
                assert level == pytest.approx(grid.code[round(row), round(col)], abs=1), path
    with rasterio.open(paths[0]) as raster:
        assert raster.transform.e < 0
        assert (raster.descriptions[1], raster.units[1]) == ("return_level_100", "mm")
        assert np.isnan(sampled(raster, 1, *grid.lonlat(4, 6)))
        assert sampled(raster, raster.descriptions.index("status") + 1, *grid.lonlat(4, 6)) == 1
        assert (raster.shape == (5, 7)) == (grid.name not in ("rotated", "curvilinear"))
    fields, points = layer_of(export(grid.output, "gpkg"), "cells")
    at = np.nanargmin(np.abs(fields["return_level_2"] - grid.code[3, 2]))
    assert points[at].coords[0] == pytest.approx(grid.lonlat(3, 2))


def test_a_gis_shows_at_each_place_what_query_says(cli, export, floods):
    path = export(floods.output, "gpkg")
    assert [name for name, _ in pyogrio.list_layers(path)][:2] == ["0-8km_pooled", "0-8km_local"]
    fields, outlines = layer_of(path, "3-15km_pooled")
    assert shapely.is_valid(outlines).all() and fields["area_km2"].is_monotonic_decreasing
    with rasterio.open(export(floods.output, "tif")) as raster:
        band = raster.descriptions.index("3-15km_pooled_return_level_100") + 1
        for at in range(1, len(outlines), 4):
            own = outlines[at].difference(shapely.union_all(outlines[at + 1 :]))
            lon, lat = shapely.maximum_inscribed_circle(own).coords[0]
            rows = json.loads(cli("query", floods.output, "--at", f"{lon},{lat}", "--json")[1])
            assert rows[-1]["catchment"] == fields["catchment"][at]
            found = [fields["return_level_100"][at], sampled(raster, band, lon, lat)]
            np.testing.assert_allclose(found, float(rows[-1]["return_level"] or "nan"), rtol=1e-6)


def test_a_file_is_replaced_only_by_force_and_only_by_a_whole_one(cli, gauges, tmp_path):
    for ending in ("csv", "nc", "gpkg", "tif"):
        path = tmp_path / f"mine.{ending}"
        path.write_text("mine")
        code, _, err = cli("export", gauges.output, path)
        assert (code, path.read_text()) == (2, "mine") and "--force" in err
        code, _, err = cli("export", gauges.output, path, "--force")
        if ending == "tif":
            assert (code, path.read_text()) == (2, "mine") and f"{path}: a GeoTIFF needs" in err
        else:
            assert code == 0 and path.stat().st_size > 1000
    assert len(list(tmp_path.iterdir())) == 4
    assert ".csv, .nc, .gpkg or .tif" in cli("export", gauges.output, tmp_path / "a.xlsx")[2]
    assert cli("export", gauges.output, tmp_path / "new folder/A.CSV")[0] == 0


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    from ffa.io.new_files import new_file

    with pytest.raises(ffa.InputError, match="exists"), new_file(f"{tmp_path}/a", False) as draft:
        open(draft, "w").close()
        (tmp_path / "a").write_text("mine")
    assert (tmp_path / "a").read_text() == "mine"
