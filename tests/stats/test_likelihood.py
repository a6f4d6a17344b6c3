import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import beta, genextreme

from ffa.stats.elementary import vector_exp, vector_log
from ffa.stats.gev import return_level
from ffa.stats.likelihood import growth_terms, padded, surface
from tests.stats.draws import cost

SHAPES = [-0.45, -0.1, -0.004, -1e-9, 0.0, 1e-6, 0.003, 0.02, 0.3, 1.4]


def sample_of(shape, n=21):
    """Sorted values, with NaN in the padding that the kernel must not use."""
    x = np.full(padded(n), np.nan)
    x[:n] = genextreme.ppf((np.arange(n) + 0.5) / n, -shape, 0.3, 1.5)
    return x, n


@given(st.floats(1e-300, 1e300))
def test_the_vector_logarithm_is_the_librarys(value):
    assert vector_log(value) == pytest.approx(np.log(value), rel=1e-15, abs=0)


@given(st.floats(-590, 590))
def test_the_vector_exponential_is_the_librarys(value):
    assert vector_exp(value) == pytest.approx(np.exp(value), rel=1e-15 * (1 + abs(value)), abs=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_cost_is_scipys(shape):
    x, n = sample_of(shape)
    found = surface(x, n, 0.25, np.log(1.6), shape, False).cost
    assert found == pytest.approx(cost(x[:n], 0.25, 1.6, shape), rel=1e-13)


def test_the_prior_is_martins_and_stedingers_beta():
    x, n = sample_of(0.0)
    shapes = np.array([-0.2, 0.0, 0.1, 0.4])
    added = [
        surface(x, n, 0.3, 0.6, k, True).cost - surface(x, n, 0.3, 0.6, k, False).cost
        for k in shapes
    ]
    np.testing.assert_allclose(np.diff(added), -np.diff(beta.logpdf(0.5 - shapes, 6, 9)))


@pytest.mark.parametrize(("shape", "prior"), [*((k, False) for k in SHAPES), (0.3, True)])
def test_derivatives_match_finite_differences(shape, prior):
    x, n = sample_of(shape)
    point, step = np.array([0.25, np.log(1.6), shape]), 1e-5
    f = surface(x, n, *point, prior)
    expected = [[f.m, f.mm, f.ms, f.mk], [f.s, f.ms, f.ss, f.sk], [f.k, f.mk, f.sk, f.kk]]
    for move, row in zip(step * np.eye(3), expected, strict=True):
        above, below = surface(x, n, *(point + move), prior), surface(x, n, *(point - move), prior)
        differences = (np.array(above[:4]) - np.array(below[:4])) / (2 * step)
        np.testing.assert_allclose(row, differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_quantiles_derivatives_by_shape_match_finite_differences(shape):
    above, below = np.array(growth_terms(shape + 1e-6, 1.2)), growth_terms(shape - 1e-6, 1.2)
    value, *derivatives = growth_terms(shape, 1.2)
    assert value == pytest.approx(genextreme.ppf(np.exp(-np.exp(-1.2)), -shape), rel=1e-13)
    np.testing.assert_allclose(derivatives, (above - below)[:2] / 2e-6, rtol=1e-6)


@pytest.mark.parametrize("shape", [-0.9, 2.0])
def test_a_value_outside_the_support_has_infinite_cost(shape):
    assert surface(*sample_of(0.0), 0.3, 0.4, shape, False).cost == np.inf


def test_return_levels_are_scipys_quantiles():
    shapes, periods = np.array(SHAPES)[:, None], np.array([1.01, 2, 100, 1e6])
    expected = genextreme.isf(1 / periods, -shapes, -5, 3)
    np.testing.assert_allclose(return_level(-5, 3, shapes, 0, periods), expected, rtol=1e-12)


def test_levels_with_dry_years_invert_the_mixed_distribution():
    levels = return_level(50, 10, 0.2, 0.6, [2, 5, 100])
    assert levels[0] == 0
    np.testing.assert_allclose(0.6 + 0.4 * genextreme.cdf(levels[1:], -0.2, 50, 10), [0.8, 0.99])


def test_missing_parameters_give_no_level_even_among_dry_years():
    assert np.isnan(return_level(np.nan, np.nan, np.nan, 0.9, [2, 100])).all()
