import numpy as np
import pytest
from scipy import stats

from ffa.stats.idf.experiment import anderson_darling, effective_levels, scores
from ffa.synthetic.ensemble import draw_region


def test_effective_levels_are_order_statistics_with_the_bootstraps_interval():
    rng = np.random.default_rng(0)
    ranks = rng.permutation(2000) + 1.0
    found = effective_levels(ranks[None, None], np.array([10.0, 100.0, 1000.0]))[:, 0, 0]
    assert found[0, :2].tolist() == [1801, 1981] and np.isnan(found[:, 2]).all()
    resampled = np.sort(rng.choice(ranks, (2000, 2000)), axis=1)[:, -20]
    np.testing.assert_allclose(found[1:, 1], np.percentile(resampled, [2.5, 97.5]), atol=1)


def test_the_anderson_darling_statistic_is_scipys_for_the_normal_scores():
    gev = stats.genextreme(-0.1, 20, 6)
    values = gev.rvs(30, random_state=1)
    scores = stats.zscore(stats.norm.ppf(gev.cdf(values)), ddof=1)
    known = {"loc": 0, "scale": 1}
    expected = stats.goodness_of_fit(
        stats.norm, scores, known_params=known, n_mc_samples=1
    ).statistic
    found = anderson_darling(
        np.append(values, np.nan)[None, None], *np.reshape([20, 6, 0.1], (3, 1, 1))
    )
    assert found.item() == pytest.approx(expected * (1 + 0.75 / 30 + 2.25 / 900))


def test_scores_are_those_worked_by_hand_and_count_failed_fits_apart():
    def trial(level, aic):
        ends = {"": level, "_lower": level - 12, "_upper": level + 12}
        rest = {
            "anderson_darling": np.array([[level / 130]]),
            "aic": np.array([aic]),
            "waic": np.array([np.nan]),
        }
        return {
            f"return_level{end}": np.full((1, 1, 1), value) for end, value in ends.items()
        } | rest

    trials = [trial(80.0, 1.0), trial(96.0, 2.0), trial(110.0, 9.0), trial(np.nan, np.nan)]
    found = scores(trials, np.reshape([100.0, 95, 105], (3, 1, 1, 1)))
    expected = {
        "error": 10,
        "bias": -4,
        "concordance": 100 / 3,
        "coverage": 200 / 3,
        "failed": 25,
        "aic": 2,
    }
    expected |= {"anderson_darling_passed": 200 / 3, "waic": np.nan}
    assert {name: value.item() for name, value in found.items()} == pytest.approx(
        expected, nan_ok=True
    )


def test_the_synthetic_ensemble_has_its_stated_levels_and_shares_storms():
    rng = np.random.default_rng(2)
    region = draw_region(8, rng)
    maxima = region.maxima_mm_h(4000, rng)
    exceeded = maxima > region.true_levels_mm_h(np.array([10.0]))
    np.testing.assert_allclose(exceeded.mean(axis=(0, 2)), 0.1, atol=0.012)
    assert exceeded[:, 1][exceeded[:, 0]].mean() > 0.5
    assert exceeded[1:, 5, exceeded[0, 5]].mean() > 0.25
    assert (np.diff(maxima * region.durations_h[:, None], axis=1) > -1e-9).all()
