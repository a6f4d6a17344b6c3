"""Published terrain and grids of maxima, against independent check values."""

import numpy as np
import pytest

from ffa.io.annual_grids import open_annual_grids
from ffa.io.rasters import open_mosaic
from ffa.io.sources import GridSource, ValuesSource


def heights_m(path, **stated):
    mosaic = open_mosaic(GridSource(path=str(path), **stated))
    return mosaic.read(mosaic.frame)


def test_two_srtm_tiles_share_a_column(data):
    both = heights_m(data / "radar/terrain/*.hgt")
    assert both.shape == (1201, 2401)
    for tile, facts in (
        (both[:, :1201], (-220, 713, 1, 498)),
        (both[:, 1200:], (-63, 724, 60, 269)),
    ):
        assert (np.nanmin(tile), np.nanmax(tile), np.isnan(tile).sum(), tile[600, 600]) == facts


def test_a_geotiff_without_a_crs_and_a_netcdf_dem(data):
    bonn = heights_m(data / "radar/terrain/bonn_gtopo.tif", crs="EPSG:4326")
    assert (bonn.shape, bonn.min(), bonn.max()) == ((360, 480), 1, 817)
    fraser = heights_m(data / "radar/fraser/dem.nc")
    assert [*fraser.shape, fraser.min(), fraser.max()] == pytest.approx(
        [14, 31, 572.79, 1596.15], abs=0.01
    )


@pytest.mark.parametrize(
    ("hours", "mean", "largest"), [(1, 14.561, 219.4), (24, 42.079, 219.5), (72, 56.922, 272.8)]
)
def test_grids_of_radar_maxima(data, hours, mean, largest):
    path = data / f"radar/radklim_maxima/yearmax_2001_2020/{hours:02d}h_*.nc"
    values = open_annual_grids(ValuesSource(path=str(path))).read(slice(0, 200), slice(0, 200))
    assert [len(values), values.mean(), values.max()] == pytest.approx(
        [20, mean, largest], abs=5e-4
    )
