import numpy as np
import pytest
from pyproj import Geod
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from benchmarks.smev_records import left_out, read_network
from ffa.stats.kriging import Variogram, around, fit_variogram, in_space_km
from ffa.stats.smev.density import hull_area_km2, thin, thinned_errors
from ffa.stats.smev.regional import Interpolation, Network, best_method
from ffa.stats.smev.status import INTERPOLATIONS, flag_bit

CENTURY = np.array([100.0])


def scattered(seed, count):
    return in_space_km(*np.random.default_rng(seed).uniform([10, 50], [11, 51], (count, 2)).T)


def hills(count=60):
    """The scale grows by 40 % a kilometre of height, and to the east."""
    rng, places_km = np.random.default_rng(0), scattered(1, count)
    elevation_m = rng.uniform(0, 1500, count)
    scale = 8 * np.exp(0.0004 * elevation_m + 0.004 * (places_km[:, 1] - 750))
    noise = rng.lognormal(0, 0.01, (count, 3))
    return Network(
        places_km, elevation_m, np.column_stack(np.broadcast_arrays(scale, 0.8, 60)) * noise
    )


@pytest.mark.parametrize("ends", [(11, 46, 12, 47), (179.8, -70, -179.5, -70), (6, 48, 14, 53)])
def test_distances_are_those_on_the_ellipsoid(ends):
    found_km = np.linalg.norm(in_space_km(*ends[:2]) - in_space_km(*ends[2:]))
    assert found_km == pytest.approx(Geod(ellps="WGS84").inv(*ends)[2] / 1000, rel=1e-3)


def test_kriging_is_the_best_linear_unbiased_predictor():
    gauges_km, place_km, variogram = scattered(2, 12), scattered(3, 1), Variogram(0.3, 2, 60)
    near = around(KDTree(gauges_km), place_km, 16)
    weights, variance = near.kriging(variogram)

    def covariance(a, b):
        h = np.minimum(cdist(a, b) / 60, 1)
        return 2 * (1 - 1.5 * h + 0.5 * h**3)

    ordered_km = gauges_km[near.index[0]]
    inverse = np.linalg.inv(covariance(ordered_km, ordered_km) + 0.3 * np.eye(12))
    toward = covariance(ordered_km, place_km)[:, 0]
    lack = 1 - (inverse @ toward).sum()
    np.testing.assert_allclose(weights[0], inverse @ (toward + lack / inverse.sum()), atol=1e-7)
    assert variance[0] == pytest.approx(2.3 - toward @ inverse @ toward + lack**2 / inverse.sum())


def test_a_known_variogram_is_recovered():
    places_km, true = scattered(4, 400), Variogram(0.5, 1, 25)
    covariance = 1.5 - true(cdist(places_km, places_km)) + 0.5 * np.eye(400)
    fields = np.linalg.cholesky(covariance) @ np.random.default_rng(5).normal(size=(400, 20))
    fits = [fit_variogram(KDTree(places_km), field, 40) for field in fields.T]
    found = np.median([(fit.nugget, fit.partial_sill, fit.range_km) for fit in fits], axis=0)
    np.testing.assert_allclose(found, (0.5, 1, 25), rtol=0.2)


def test_nearest_and_inverse_distance_follow_their_formulas_without_the_gauge_itself():
    network = hills(12)
    distance_km = cdist(network.places_km, network.places_km) + np.diag(np.full(12, np.inf))
    weights = distance_km**-2 / (distance_km**-2).sum(axis=1, keepdims=True)
    for method, found in (
        ("idw", weights @ network.parameters),
        ("nearest", network.parameters[distance_km.argmin(axis=1)]),
    ):
        errors = network.errors(method, CENTURY)[:, :3]
        np.testing.assert_allclose(errors, found / network.parameters - 1, atol=1e-12)


def test_elevation_is_chosen_where_it_drives_the_rain():
    network = hills()
    assert best_method([network], list(INTERPOLATIONS)) == "kriging_elevation"
    drift, flat = (network.errors(m, CENTURY)[:, 3].std() for m in ("kriging_elevation", "idw"))
    assert drift < 0.05 < 0.15 < flat


def test_far_and_high_places_are_flagged_and_have_wider_intervals():
    network, method = hills(), "kriging_elevation"
    errors = network.calibration(method, CENTURY), np.full((60, 1), 0.001)
    places_km = in_space_km(np.array([10.5, 13, 10.5, np.nan]), np.full(4, 50.5))
    found = Interpolation(network, method, CENTURY, *errors, 0.95, network.far_km).at(
        places_km, np.array([700, 700, 4000, 700.0])
    )
    assert found["flags"].tolist() == [
        0,
        flag_bit("far_from_gauges"),
        flag_bit("beyond_elevations"),
        0,
    ]
    assert found["status"].tolist() == [0, 0, 0, 1]
    width = (found["return_level_upper"] / found["return_level_lower"])[:, 0]
    assert 1 < width[0] < width[1:3].min()


def test_no_place_is_known_better_than_its_gauges():
    network = hills()
    errors = np.array([1e-6]), np.full((60, 1), 0.1)
    found = Interpolation(network, "idw", CENTURY, *errors, 0.95, 9).at(
        scattered(6, 3), np.zeros(3)
    )
    np.testing.assert_allclose(
        np.log(found["return_level_upper"] / found["return_level"]), 0.2, 1e-3
    )


def test_thinned_networks_keep_their_spacing_and_err_more():
    network = hills(150)
    kept = thin(network.tree.query_ball_point(network.places_km, 12), np.arange(150), 20)
    assert len(kept) == 20
    assert pdist(network.places_km[kept]).min() > 12
    corners_km = in_space_km(np.array([10, 11, 11, 10]), np.array([50, 50, 51, 51]))
    assert hull_area_km2(corners_km) == pytest.approx(111.2 * 70.94, rel=0.005)
    (dense, _, many), (sparse, _, few) = (
        thinned_errors(network, a, 3, CENTURY, 0) for a in (100, 1500)
    )
    assert (many, few) == (round(hull_area_km2(network.places_km) / 100), 5)
    assert dense[1, 3] < sparse[1, 3]
    assert np.isfinite(dense).all()
    assert np.isnan(sparse[2:]).all()


@pytest.mark.parametrize("name", ["trentino", "colorado"])
def test_intervals_cover_real_gauges_that_they_have_not_seen(data, name):
    table = left_out(*read_network(data / "rain" / "network", name)[2:])
    assert 0.85 <= table.loc["best", "covered"] <= 0.99
    assert table.loc["idw", "rms"] < table.loc["nearest", "rms"]
