import numpy as np
import pytest

from benchmarks.known_climate.radar import describe, radar_maxima, synthetic_maxima
from ffa.synthetic.storms import Climate


def read(climate, first, count, rows, cols):
    return np.concatenate([maps for _, maps in climate.read(first, count, rows, cols)])


@pytest.fixture(scope="module")
def synthetic():
    return synthetic_maxima(300, seed=3)


def test_a_tenth_of_the_hours_are_wet_with_700_to_900_mm_a_year(synthetic):
    _, wet, total_mm = synthetic
    assert 0.09 < wet < 0.11
    assert 700 < total_mm < 900


TOO_EVEN = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="daily maxima vary too little from year to year"
)


@pytest.mark.parametrize("duration_h", [1, 6, pytest.param(24, marks=TOO_EVEN), 72])
def test_annual_maxima_resemble_the_radar_s(synthetic, data, duration_h):
    ours = describe(synthetic[0][duration_h])
    real = describe(radar_maxima(duration_h, data / "radar/radklim_maxima/yearmax_2001_2020"))
    np.testing.assert_allclose(ours[:2], real[:2], rtol=0.15)
    np.testing.assert_allclose(ours[2:], real[2:], atol=0.12)


def test_a_window_holds_the_same_rain_as_the_whole():
    climate = Climate(3, (40, 40), gradient_per_100_km=0.5)
    whole = read(climate, 3000, 2000, slice(0, 40), slice(0, 40))
    part = read(climate, 3711, 900, slice(7, 19), slice(21, 40))
    assert part.any()
    np.testing.assert_array_equal(part, whole[711:1611, 7:19, 21:])


@pytest.mark.parametrize("gradient", [0.0, 0.5])
def test_rain_at_the_rims_and_in_the_middle_differs_by_the_gradient_alone(gradient):
    climate = Climate(4, (1, 101), gradient)
    total = sum(
        maps.sum(axis=(0, 1)) for _, maps in climate.read(0, 60 * 8766, slice(0, 1), slice(0, 101))
    )
    np.testing.assert_allclose(
        total[[0, 100]] / total[50], np.exp([-gradient / 2, gradient / 2]), rtol=0.04
    )
