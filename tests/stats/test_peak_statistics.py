import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import cramervonmises, genextreme

from benchmarks.peaks_plain import plain_indices, plain_levels, plain_refits
from ffa.stats.cramer_von_mises import cramer_von_mises
from ffa.stats.lmoment_draws import (
    drawn_levels,
    drawn_lmoments,
    gev_parameters,
    mixed_levels,
    resample_counts,
)
from ffa.stats.nested_bootstrap import SAMPLES, nested_bootstrap
from ffa.stats.regression import left_out_predictions, products, solve
from ffa.stats.sorted_rows import joint_quantiles

PERIODS = np.array([1.5, 10.0, 100.0, 10_000.0])
SEEDS = st.integers(0, 2**32)


def fitted(maxima, counts):
    moments = drawn_lmoments(maxima, counts)
    return np.vstack([gev_parameters(*moments[1:4]), moments[4]])


def test_resampled_levels_agree_with_scipys_lmoments_and_skip_missing_years():
    rng = np.random.default_rng(1)
    maxima, counts = rng.gumbel(100, 20, 40), resample_counts(rng, 40, 50)
    assert (counts.sum(axis=1) == 40).all()
    found = fitted(np.insert(maxima, 3, np.nan), np.insert(counts, 3, 2, axis=1))
    assert drawn_levels(found, PERIODS) == pytest.approx(plain_levels(maxima, counts, PERIODS))


def test_dry_years_lower_the_mean_but_stay_out_of_the_lmoments():
    mean, l1, l2, _, zeros = drawn_lmoments(np.array([0.0, 1, 2, 6]), np.ones((1, 4), int))[:, 0]
    assert (mean, l1, l2, zeros) == pytest.approx((2.25, 3, 10 / 6, 0.25))


@given(SEEDS)
def test_at_a_mixed_level_the_seasons_probabilities_multiply_to_the_years(seed):
    rng = np.random.default_rng(seed)
    location = rng.uniform(20, 200, (2, 20))
    scale, shape = location * rng.uniform(0.05, 0.5, (2, 20)), rng.uniform(-0.6, 0.7, (2, 20))
    zeros = rng.choice([0, 0.3], (2, 20))
    levels = mixed_levels(*np.stack([location, scale, shape, zeros], axis=1), PERIODS)
    each = zeros + (1 - zeros) * genextreme.cdf(levels[:, None], -shape, location, scale)
    assert (1 - each.prod(axis=1)) * PERIODS[:, None] == pytest.approx(1, rel=1e-5)


def test_the_cramer_von_mises_statistic_is_scipys():
    maxima = np.random.default_rng(2).gumbel(100, 20, 40)
    location, scale, shape, _ = fitted(maxima, np.ones((1, 40), int))[:, 0]
    expected = cramervonmises(maxima, genextreme(-shape, location, scale).cdf).statistic
    assert cramer_von_mises(maxima, np.uint64(0))[0] == pytest.approx(expected)


def test_cramer_von_mises_rejects_one_true_gev_in_twenty_and_most_mixtures():
    rng = np.random.default_rng(3)
    true = genextreme.rvs(-0.1, 100, 20, (1000, 40), random_state=rng)
    mixed = rng.normal(100, 5, (50, 40)) + 60 * (rng.random((50, 40)) < 0.5)
    size, power = (
        np.mean([cramer_von_mises(x, np.uint64(i))[1] < 0.05 for i, x in enumerate(records)])
        for records in (true, mixed)
    )
    assert 0.03 < size < 0.07  # three standard errors
    assert power > 0.9


@given(SEEDS)
def test_weighted_sums_and_the_shortcut_give_the_fits_without_each_row(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(15), rng.random(15), rng.normal(5.5e6, 1e5, 15)])
    target = rng.random(15)
    scaled = design / [1, 1, 1e6]
    expected = [
        scaled[i] @ np.linalg.lstsq(np.delete(scaled, i, 0), np.delete(target, i))[0]
        for i in range(15)
    ]
    by_sums = solve(np.tensordot(1 - np.eye(15), products(design, target), 1))
    assert (by_sums * design).sum(axis=1) == pytest.approx(expected, abs=1e-6)
    assert left_out_predictions(design, target) == pytest.approx(expected, abs=1e-6)


@given(SEEDS, st.sampled_from([0, 1, 6]))
def test_quantiles_of_sorted_rows_are_numpys_even_among_ties(seed, digits):
    rng = np.random.default_rng(seed)
    rows, width = rng.integers(1, 90, 2)
    values = rng.lognormal(rng.normal(0, rng.random(), (rows, 1)), 0.3, (rows, width))
    values = np.sort(values.round(digits)).astype(np.float32)
    factors, levels = rng.choice([1.0, 0.3], rows), np.array([0, 0.5, 1, *rng.random(5)])
    expected = np.quantile(values * factors[:, None], levels)
    np.testing.assert_allclose(joint_quantiles(values, factors, levels), expected, rtol=1e-12)


def test_the_nested_bootstrap_agrees_with_the_plain_one():
    rng = np.random.default_rng(4)
    design = np.stack([np.ones((21, 45)), rng.uniform(0.1, 0.6, (21, 1)) + np.zeros(45)], axis=-1)
    daily = rng.lognormal(4, 0.1, (21, 45))
    observed = daily / (design @ [1.05, -1.1]) * rng.lognormal(0, 0.1, daily.shape)
    counts, observed[20] = resample_counts(rng, 20, 60), np.nan
    found = nested_bootstrap(
        daily, observed, design, np.arange(20), counts, least_divisor=0.2, confidence=0.95
    )
    weights = plain_refits(design[:20], (daily / observed)[:20], counts)
    for site in (0, 7, 20):
        for name, expected in plain_indices(
            daily[site], observed[site], design[site], weights
        ).items():
            ours = getattr(found, name)[site]
            ours = ours[SAMPLES.index("nested")] if ours.ndim else ours
            np.testing.assert_allclose(ours, expected, rtol=1e-5, atol=1e-4, err_msg=name)
    of_all = plain_refits(design[:20], (daily / observed)[:20], np.ones((1, 20)))
    expected = plain_indices(daily[7], observed[7], design[7], of_all)
    for name in ("lower", "upper", "error_percent", "overlap_percent"):
        assert getattr(found, name)[7, SAMPLES.index("all_gauges")] == pytest.approx(expected[name])
