import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import genextreme, goodness_of_fit, kendalltau, norm

from ffa.stats.diagnostics import mann_kendall
from ffa.stats.fit import fit_samples
from ffa.stats.status import METHODS
from tests.stats.draws import draw, fit_one


@pytest.mark.parametrize("shape", [-0.3, 0.3])
def test_the_anderson_darling_statistic_is_scipys(shape):
    values = draw(40, shape)
    fits = fit_one(values, diagnostics=True)
    known = {"c": -fits.shape[0], "loc": fits.location[0], "scale": fits.scale[0]}
    expected = goodness_of_fit(genextreme, values, known_params=known, n_mc_samples=1).statistic
    assert fits.anderson_darling[0] == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_p_values_of_true_gev_samples_are_uniform(method):
    fits = fit_samples(
        draw((600, 40, 1)),
        method=method,
        return_periods=[10],
        intervals=None,
        seeds=np.arange(600),
        diagnostics=True,
    )
    for p_values in (fits.anderson_darling_p, fits.trend_p):
        for level in (0.05, 0.5):
            three_errors = 3 * np.sqrt(level * (1 - level) / 600)
            assert (p_values <= level).mean() == pytest.approx(level, abs=three_errors)


@pytest.mark.parametrize("years", [60, 2000])
def test_a_mixture_of_two_populations_is_rejected(years):
    values = draw(years, -0.2) + 300 * (np.arange(years) % 2)
    assert fit_one(values, diagnostics=True).anderson_darling_p < 0.01


def test_a_pooled_sample_has_a_trend_test_but_no_p_value_of_fit():
    values = draw((30, 4)) + 5 * np.arange(30)[:, None]
    fits = fit_one(values, diagnostics=True)
    assert np.isnan(fits.anderson_darling_p)
    assert fits.trend_tau[0] == pytest.approx(kendalltau(range(30), values.mean(axis=1)).statistic)
    assert fits.trend_p < 1e-6


@given(st.lists(st.sampled_from([1.0, 2.0, np.nan]) | st.floats(0, 5), min_size=5, max_size=60))
def test_mann_kendall_matches_the_count_over_all_pairs(series):
    series = np.array([0.5, 3.0, *series])
    (tau,), (p_value,) = mann_kendall(series[None])
    x = series[~np.isnan(series)]
    score = np.triu(np.sign(x[None] - x[:, None])).sum()
    n, ties = len(x), np.unique(x, return_counts=True)[1]
    variance = (n * (n - 1) * (2 * n + 5) - (ties * (ties - 1) * (2 * ties + 5)).sum()) / 18
    assert tau == pytest.approx(kendalltau(range(n), x).statistic)
    assert p_value == pytest.approx(2 * norm.sf(abs(score - np.sign(score)) / np.sqrt(variance)))
