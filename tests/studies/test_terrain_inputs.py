"""DEMs and curve numbers in the forms that users have, and terrain by tiles."""

import json

import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject

from ffa.io.errors import InputError
from ffa.synthetic.terrain import synthetic_terrain
from tests import worlds
from tests.tiling import network_of
from tests.worlds import CRS, TRANSFORM, write_raster


def assert_same(found, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, err_msg=name)


def as_tiles(heights_m, folder):
    """Four, which overlap by a cell, as SRTM's do."""
    for row, col in np.ndindex(2, 2):
        moved = TRANSFORM @ Affine.translation(80 * col, 80 * row)
        write_raster(
            folder / f"tile{row}{col}.tif", heights_m[80 * row :, 80 * col :][:81, :81], moved
        )
    return str(folder / "tile*.tif")


def as_netcdf(heights_m, folder):
    """South up, x before y, and in feet."""
    x, y = TRANSFORM @ (np.arange(160) + 0.5, np.arange(160) + 0.5)
    field = xr.DataArray(
        heights_m.astype(float) / 0.3048, {"y": y, "x": x}, attrs={"units": "feet"}
    )
    field.sortby("y").T.to_dataset(name="z").to_netcdf(folder / "dem.nc")
    return {"path": str(folder / "dem.nc"), "crs": CRS}


def as_ascii(heights_m, folder):
    return {"path": write_raster(folder / "dem.asc", heights_m, driver="AAIGrid"), "crs": CRS}


@pytest.mark.parametrize("form", [as_tiles, as_netcdf, as_ascii])
def test_every_form_of_a_dem_gives_the_same_subbasins(study, world, tmp_path, form):
    assert_same(network_of(study | {"terrain": form(world.heights_m, tmp_path)}), network_of(study))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32632"])
def test_areas_are_true_in_any_crs(study, world, tmp_path, crs):
    bounds = (*(TRANSFORM @ (0, 160)), *(TRANSFORM @ (160, 0)))
    transform, width, height = calculate_default_transform(CRS, crs, 160, 160, *bounds)
    heights_m = np.full((height, width), np.nan, "f4")
    places = {
        "src_transform": TRANSFORM,
        "src_crs": CRS,
        "dst_transform": transform,
        "dst_crs": crs,
    }
    reproject(
        world.heights_m, heights_m, dst_nodata=np.nan, resampling=Resampling.bilinear, **places
    )
    found = network_of(
        study
        | {
            "terrain": write_raster(tmp_path / "dem.tif", heights_m, transform, crs),
            "curve_number": 70,
        }
    )
    assert found["area_km2"].max() == pytest.approx(network_of(study)["area_km2"].max(), rel=0.05)


def test_a_void_does_not_swallow_a_river_even_if_it_is_not_declared(study, world, tmp_path):
    heights_m = world.heights_m.copy()
    heights_m[20:140:9, 20:140:9] = -9999
    found = network_of(study | {"terrain": write_raster(tmp_path / "dem.tif", heights_m)})
    assert found["area_km2"].max() == pytest.approx(network_of(study)["area_km2"].max(), rel=0.03)
    assert found["elevation_m"].min() > 100


def test_tiles_with_margins_give_the_catchments_of_one_piece(study, tmp_path):
    noise = np.random.default_rng(1).normal(0, 1.5, (600, 700))
    heights_m = (synthetic_terrain(600, 700, worlds.CELL_M, 3) + noise).round().astype("i2")
    heights_m[:, :30], heights_m[280:300, :320] = -5, -2  # a sea, with a fjord through two tiles
    heights_m[440:500, 370:440] = -40  # a mine on the border of two tiles
    heights_m[90:120, 191:194] = -32768  # a void along another
    study |= {"terrain": write_raster(tmp_path / "dem.tif", heights_m), "curve_number": 70}
    study |= {"catchments": {"subbasin_km2": 3, "max_km2": 25}}
    whole = network_of(study)
    assert len(whole["area_km2"]) > 1500
    assert_same(network_of(study, side=200), whole)


def test_tiles_give_the_catchments_of_one_piece_on_real_terrain(study, data):
    study |= {"terrain": str(data / "radar/terrain/N50E006.hgt"), "curve_number": 70}
    study |= {"rain": {"path": str(data / "radar/ahr_2021/nw_jul21.nc"), "units": "mm"}}
    study |= {"catchments": {"subbasin_km2": 10, "max_km2": 100}}
    assert_same(network_of(study, side=601), network_of(study))


def write_polygons(path, column, west, east):
    """The two halves of the terrain, in longitude and latitude."""
    to_lonlat = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
    features = []
    for value, (left, right) in ((west, (-9, 80)), (east, (80, 169))):
        box = shapely.segmentize(
            shapely.box(*(TRANSFORM @ (left, 169)), *(TRANSFORM @ (right, -9))), 500
        )
        shape = shapely.geometry.mapping(shapely.transform(box, to_lonlat, interleaved=False))
        features.append(
            {"type": "Feature", "properties": {column: value, "id": left}, "geometry": shape}
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"path": str(path), "variable": column}


@pytest.fixture
def maps(tmp_path):
    (tmp_path / "table.csv").write_text(
        "Code;Name;A;B;C;D\n211;Äcker;67;78;85;89\n311;Wald;30;55;70;77,5\n", "cp1252"
    )
    cover = np.where(np.arange(320) < 160, 211, 311).astype("i2")[:, None].repeat(320, 1)
    return {
        "land_cover": write_raster(tmp_path / "cover.tif", cover, TRANSFORM @ Affine.scale(0.5)),
        "soil_group": write_polygons(tmp_path / "soil.geojson", "hsg", "b", "C/D"),
        "table": str(tmp_path / "table.csv"),
    }


def test_land_cover_and_soil_give_the_tables_curve_numbers(study, maps, tmp_path):
    def like(quarters):
        numbers = np.kron(quarters, np.ones((80, 80))).astype("f4")
        return network_of(study | {"curve_number": write_raster(tmp_path / "cn.tif", numbers)})

    assert_same(network_of(study | {"curve_number": maps}), like([[78, 89], [55, 77.5]]))
    assert_same(
        network_of(study | {"curve_number": maps | {"soil_group": "a"}}), like([[67, 67], [30, 30]])
    )
    polygons = write_polygons(tmp_path / "cn.geojson", "cn", 61, 72.5)
    assert_same(network_of(study | {"curve_number": polygons}), like([[61, 72.5], [61, 72.5]]))
    soil = write_raster(tmp_path / "soil.tif", np.full((160, 160), 3, "u1"))
    cover = write_polygons(tmp_path / "cover.geojson", "clc", "211", "311")
    swapped = maps | {"land_cover": cover, "soil_group": soil}
    assert_same(network_of(study | {"curve_number": swapped}), like([[85, 70], [85, 70]]))


def test_the_published_table_of_corine_classes_reads(study, maps, data):
    table = str(data / "radar/ahr_2021/scs.csv")
    cover = write_raster(maps["land_cover"], np.full((160, 160), 131, "i2"))
    found = network_of(
        study | {"curve_number": {"land_cover": cover, "soil_group": "B", "table": table}}
    )
    np.testing.assert_allclose(found["curve_number"], 91)


def test_a_class_that_the_table_lacks_and_a_wrong_number_are_named(study, maps):
    write_raster(maps["land_cover"], np.full((160, 160), 512, "i2"))
    with pytest.raises(InputError, match=r"cover.tif: it holds the class '512'.*\n.*table.csv"):
        network_of(study | {"curve_number": maps})
    with pytest.raises(
        InputError, match=r"cover.tif: it holds 512, and curve numbers run from 1 to 100"
    ):
        network_of(study | {"curve_number": maps["land_cover"]})


def test_catchments_without_curve_numbers_get_no_levels(study, run, world, tmp_path):
    numbers = world.numbers.copy()
    numbers[:50] = np.nan
    cube = run(study | {"curve_number": write_raster(tmp_path / "cn.tif", numbers)})
    assert "lack curve numbers" in cube.encoding["warnings"]
    unknown = cube["curve_number"].isnull()
    assert unknown.any()
    assert cube["annual_peak"][unknown].isnull().all()
    assert cube["return_level"][unknown].isnull().all()
    assert cube["return_level"].notnull().any()
