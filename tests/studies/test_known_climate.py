"""A small, seeded `benchmarks.known_climate`, and the proof that it computes what a study does."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.known_climate import scores
from benchmarks.known_climate.floods import mean_years, open_region, simulate
from ffa.studies.counterfactual.settings import Settings
from ffa.synthetic.storms import CLOCK, Climate
from ffa.synthetic.terrain import synthetic_terrain, write_terrain
from tests import worlds

RECORDS = 14


@pytest.mark.parametrize("placement", ["centroid", "every_subbasin"])
def test_the_benchmark_finds_the_peaks_that_a_study_finds(run, tmp_path, placement):
    rain = worlds.rain_dataset(worlds.hourly_rain_mm(3, side=32))
    study = {
        "rain": worlds.write_packed(rain, tmp_path / "rain.nc"),
        "terrain": worlds.write_raster(tmp_path / "dem.tif", worlds.heights_m()),
        "curve_number": 75,
        "placement": placement,
        "min_years": 3,
        "intervals": None,
    }
    cube = run(study | {"kind": "counterfactual", "output": str(tmp_path / "result")})
    # The study knows no rain before its first year, and the benchmark does.
    cube = cube.sel(year=[2002, 2003]).sortby("area_km2")

    region = open_region(study, (32, 32))
    years = np.array([[CLOCK.first_step(y), CLOCK.first_step(y + 1)] for y in (2002, 2003)])
    own, moved = simulate(region, Climate(7, (32, 32)), years, (placement,))
    by_area = np.argsort(region.network.catchment_km2())
    np.testing.assert_allclose(own[by_area], cube.annual_peak, rtol=1e-4)
    np.testing.assert_allclose(moved[placement][by_area], cube.counterfactual_peak[:, 0], rtol=1e-4)


@pytest.fixture(scope="module")
def uniform(tmp_path_factory):
    """322 years over 32 km by 32 km."""
    terrain = str(tmp_path_factory.mktemp("known") / "dem.tif")
    write_terrain(terrain, synthetic_terrain(160, 160, 200.0, 1), 200.0, 16)
    study = {"rain": "unused", "terrain": terrain, "curve_number": 75}
    region = open_region(study | {"catchments": {"subbasin_km2": 30, "max_km2": 300}}, (64, 64))
    climate, years = Climate(1, (64, 64)), mean_years(0, RECORDS * scores.RECORD_YEARS)
    own, moved = simulate(region, climate, years, ("centroid",))
    return SimpleNamespace(
        region=region, climate=climate, years=years, own=own, moved=moved["centroid"]
    )


def test_moved_storms_give_floods_as_large_as_a_catchment_s_own(uniform):
    own = np.quantile(uniform.own, [0.5, 0.9], axis=1)
    moved = np.quantile(uniform.moved, [0.5, 0.9], axis=(1, 2))
    np.testing.assert_allclose((moved / own).mean(axis=1), 1, atol=0.05)


def test_pooling_cuts_the_error_with_little_bias_and_intervals_that_hold(uniform):
    fits = scores.estimate(uniform.own, uniform.moved, Settings.model_fields["method"].default)
    truth, everyone = scores.true_floods(uniform.own), [np.ones(len(uniform.own), bool)]
    local, pooled = (scores.score(fits[name], truth, everyone) for name in ("local", "pooled"))
    assert pooled.error <= 0.6 * local.error
    assert abs(pooled.bias) < 10
    assert pooled.coverage >= 88


def test_the_worst_of_many_placements_inflates_the_floods_of_large_catchments(uniform):
    record = slice(scores.RECORD_YEARS)
    _, moved = simulate(uniform.region, uniform.climate, uniform.years[record], ("every_subbasin",))
    ratio = moved["every_subbasin"].mean(axis=(1, 2)) / uniform.moved[..., record].mean(axis=(1, 2))
    subbasins = uniform.region.network.size
    np.testing.assert_allclose(ratio[subbasins == 1], 1, rtol=1e-6)
    assert ratio[subbasins >= 4].mean() > 1.1


def test_scores_count_errors_and_misses_against_the_truth():
    level = np.array([[130.0], [90.0], [100.0], [100.0]])
    lower, upper = np.array([[110, 80, 90, np.nan], [150, 95, np.inf, np.nan]])[..., None]
    found = scores.score(scores.Estimates(level, lower, upper), np.array([100.0]), [[True]])
    assert (found.bias[0], found.error[0]) == pytest.approx((5, 250**0.5))
    assert (found.coverage[0], found.too_low[0]) == (25, 25)


def test_catchments_that_share_their_errors_count_once_in_a_standard_error():
    relative = np.random.default_rng(0).normal(0, 0.2, (100, 1))
    level = np.tile(1 + relative, 30)
    draws = scores.redrawn(np.ones((30, 100 * scores.RECORD_YEARS)))
    found = scores.standard_errors(scores.Estimates(level, level, level), draws, [[True] * 30])
    assert found.bias[0] == pytest.approx(100 * relative.std() / 100**0.5, rel=0.15)
