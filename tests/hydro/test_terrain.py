import numpy as np
import pyflwdir
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ffa.hydro.drainage import drain, find_mouths
from ffa.hydro.land import fill_voids, find_land
from ffa.hydro.outlines import outlines
from ffa.hydro.subbasins import catchment_sums, split_basins
from ffa.synthetic.terrain import synthetic_terrain


def split(heights_m, subbasin_km2, max_km2):
    drainage = drain(heights_m, np.full(heights_m.shape, 0.25, np.float32))
    mouths = find_mouths(drainage, subbasin_km2 / 2, max_km2)
    return drainage, split_basins(drainage, mouths, subbasin_km2)


def rough(seed):
    """With pits, flats, and cells that touch only at a corner."""
    noise = np.random.default_rng(seed).normal(0, 15, (50, 60))
    return (synthetic_terrain(50, 60, 500, seed) + noise).round(-1).astype(np.float32)


@given(st.integers(0, 10**6))
def test_levels_directions_and_areas_are_those_of_pyflwdir(seed):
    heights_m = rough(seed) - 150
    heights_m[seed % 50 :, seed % 7 :][:3, :4] = np.nan
    drainage, _ = split(heights_m, 5, 100)
    rivers, is_land = pyflwdir.from_dem(heights_m, nodata=np.nan), np.isfinite(heights_m).ravel()
    level_m, _ = pyflwdir.dem.fill_depressions(heights_m, nodata=np.nan)
    np.testing.assert_array_equal(drainage.level_m, level_m.ravel())
    onward = np.where(drainage.downstream < 0, np.arange(heights_m.size), drainage.downstream)
    np.testing.assert_array_equal(onward[is_land], rivers.idxs_ds[is_land])
    np.testing.assert_array_equal(
        drainage.upstream_km2[is_land], rivers.upstream_area().ravel()[is_land] / 4
    )


@given(st.integers(0, 10**6), st.sampled_from([1.0, 4.0, 15.0]))
def test_a_catchment_is_a_run_of_subbasins_none_of_them_a_sliver(seed, subbasin_km2):
    drainage, found = split(rough(seed), subbasin_km2, 120)
    own_km2 = np.bincount(found.label[found.label >= 0]) * 0.25
    np.testing.assert_array_equal(
        catchment_sums(found.size, own_km2), drainage.upstream_km2[found.outlet]
    )
    assert own_km2.min() >= subbasin_km2 / 2
    assert drainage.upstream_km2[found.outlet].max() < 120
    inner = found.parent >= 0
    np.testing.assert_array_equal(
        found.label[drainage.downstream[found.outlet[inner]]], found.parent[inner]
    )


def test_subbasins_have_about_the_size_asked_for():
    _, found = split(synthetic_terrain(300, 300, 500, 2), 15, 750)
    assert np.bincount(found.label[found.label >= 0]).mean() * 0.25 == pytest.approx(15, rel=0.1)


@given(st.integers(0, 10**6))
def test_an_outline_is_a_valid_polygon_around_its_catchments_cells(seed):
    _, found = split(rough(seed), 4, 120)
    label = found.label.reshape(50, 60)
    rings, coarse = outlines(label, found.size, 0.01), outlines(label, found.size, 1.5)
    for catchment, size in enumerate(found.size):
        polygon = shapely.Polygon(rings.row(catchment))
        cells = np.argwhere((label > catchment - size) & (label <= catchment)) + 0.5
        assert polygon.is_valid
        assert shapely.Polygon(coarse.row(catchment)).is_valid
        assert shapely.contains_xy(polygon, *cells.T).all()
        # A cell that drains out past a corner may be enclosed.
        assert polygon.area <= 1.15 * len(cells) + 2


def test_voids_are_filled_but_not_large_holes_and_the_sea_is_no_land():
    heights_m = np.tile(np.arange(-5, 55, dtype=np.float32), (60, 1))
    heights_m[10, 30] = np.nan  # a void
    heights_m[30:45, 35:50] = np.nan  # 56 km2
    heights_m[20:23, 20:23] = -40  # a mine
    assert fill_voids(heights_m, 0.25).sum() == 1
    land = find_land(heights_m.copy(), 0.0)
    assert abs(land.elevation_m[10, 30] - 25) <= 1
    assert np.isnan(land.elevation_m[30:45, 35:50]).all()
    assert land.at_edge[29, 40]
    assert land.sea[:, :6].all()
    assert not land.sea[:, 6:].any()
    assert not land.at_edge[30, 6]
    assert not find_land(heights_m, None).sea.any()


def test_a_low_shore_beside_missing_cells_is_a_coast_and_no_cut():
    heights_m = np.tile(np.arange(40, dtype=np.float32) + 1, (40, 1))
    heights_m[:, :3] = heights_m[:, -3:] = np.nan
    land = find_land(heights_m, 0.0)
    assert not land.at_edge[20, 3]
    assert land.at_edge[20, -4]
