import numpy as np
import pytest
import xarray as xr
from scipy.stats import genextreme

import ffa
from ffa.arrays.gev import fit_variables
from ffa.stats.fit import fit_samples
from tests.stats.draws import draw, fit_one


@pytest.fixture
def maxima():
    coords = {"year": np.arange(2001, 2021), "x": [1.5, 2.5], "lat": (("y", "x"), np.ones((3, 2)))}
    dims = ("year", "y", "member", "x")
    return xr.DataArray(draw((20, 3, 4, 2)), coords, dims, attrs={"units": "m3 s-1"})


def test_one_series_gives_scipys_fit_and_quantile():
    values = draw(80)
    fit = ffa.fit_gev(xr.DataArray(values, dims="year"))
    expected = genextreme.fit(values, -0.1, loc=100, scale=30)
    np.testing.assert_allclose([-fit["shape"], fit.location, fit.scale], expected, rtol=1e-3)
    level = fit.return_level.sel(return_period=100)
    assert level == pytest.approx(genextreme.isf(0.01, *expected), rel=1e-4)


def test_a_pooled_cell_is_the_fit_of_its_years_and_members(maxima):
    fit = ffa.fit_gev(maxima, pool="member", return_periods=[2, 10, 100])
    assert fit.return_level.dims == ("y", "x", "return_period")
    assert set(fit.coords) == {"x", "lat", "return_period"}
    expected = fit_one(maxima.values[:, 2, :, 1]).return_level_upper[0]
    np.testing.assert_array_equal(fit.return_level_upper[2, 1], expected)


@pytest.mark.parametrize(
    "chunks", [{"year": 7}, {"y": 1, "x": 1}, {"year": 1, "member": 3, "y": 2}]
)
@pytest.mark.parametrize("settings", [{}, {"pool": "member", "method": "lmoments", "seed": 3}])
def test_any_chunking_stays_lazy_and_gives_the_same_fit(maxima, chunks, settings, no_compute):
    maxima[:, 0, :, 0] = np.nan
    with no_compute():
        lazy = ffa.fit_gev(maxima.chunk(chunks), **settings)
    eager = ffa.fit_gev(maxima, **settings)
    assert all(lazy[name].chunks and lazy[name].dtype == eager[name].dtype for name in eager)
    xr.testing.assert_identical(lazy.compute(), eager)


def test_a_chunked_series_goes_to_levels_without_computing(no_compute):
    time = xr.date_range("1990-01-01", "2019-12-31")
    series = xr.DataArray(draw(len(time)), {"time": time})
    with no_compute():
        lazy = ffa.fit_gev(ffa.annual_maxima(series.chunk(time=1000)))
    xr.testing.assert_identical(lazy.compute(), ffa.fit_gev(series.groupby("time.year").max()))


def test_the_seed_and_the_least_record_length_are_settings(maxima):
    one, other = (ffa.fit_gev(maxima, method="lmoments", seed=seed) for seed in (1, 2))
    assert (one.return_level_lower != other.return_level_lower).any()
    status = ffa.fit_gev(maxima, min_years=21).status
    assert (status == status.flag_meanings.split().index("too_short")).all()


@pytest.mark.parametrize("writer", ["to_netcdf", "to_zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_fit_keeps_its_units_and_flags_in_a_file(maxima, writer, tmp_path):
    fit = ffa.fit_gev(maxima, intervals=None)
    path = tmp_path / ("fit.nc" if writer == "to_netcdf" else "fit.zarr")
    getattr(fit, writer)(path)
    read = xr.load_dataset(path)
    xr.testing.assert_equal(read, fit)
    assert (read.return_level.units, read.scale.units, read["shape"].units) == (
        "m3 s-1",
        "m3 s-1",
        "1",
    )
    assert list(read["flags"].flag_masks)[:3] == [1, 2, 4]
    assert read.return_level_lower.isnull().all()


def test_sites_can_be_folded_into_a_grid():
    fits = fit_samples(draw((6, 20, 1)), return_periods=[10], diagnostics=True)
    variables = fit_variables(fits, {"y": 2, "x": 3}, None)
    assert variables["return_level"][1, 0, 0] == fits.return_level[3, 0]
    assert variables["trend_p"].dims == ("y", "x")
    assert "units" not in variables["location"].attrs


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dim": "time"}, "no dimension 'time'"),
        ({"pool": "neighbour"}, "no dimension 'neighbour'"),
        ({"pool": "year"}, "another dimension"),
        ({"return_periods": [1]}, "above 1 year"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_computed(maxima, settings, message):
    with pytest.raises(ValueError, match=message):
        ffa.fit_gev(maxima.chunk(), **settings)
