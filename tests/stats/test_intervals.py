import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import beta, chi2, genextreme, t

from benchmarks.coverage import CASES, Case, coverage
from ffa.stats.fit import fit_samples
from ffa.stats.status import flag_names
from tests.stats.draws import cost, draw, fit_one


def deviance(values, fits, level, period, prior=False):
    """Twice the log-likelihood lost by holding a level, by a general optimiser."""

    def penalised(location, scale, shape):
        return cost(values, location, scale, shape) - (prior and beta.logpdf(0.5 - shape, 6, 9))

    def held(free):
        location, shape = free
        scale = (level - location) / genextreme.isf(1 / period, -shape)
        return penalised(location, scale, shape) if scale > 0 and shape > -1 else np.inf

    starts = [(fits.location[0] + move, shape) for move in (-25, 0) for shape in (0, 0.4)]
    best = minimize(held, min(starts, key=held), method="Nelder-Mead", options={"fatol": 1e-6})
    return 2 * (best.fun - penalised(fits.location[0], fits.scale[0], fits.shape[0]))


@pytest.mark.parametrize(
    ("method", "shape", "period", "confidence"),
    [
        ("mle", -0.3, 100, 0.95),
        ("mle", 0.0, 2, 0.95),
        ("mle", 0.1, 10, 0.8),
        ("mle", 0.5, 1000, 0.95),
        ("gmle", 0.3, 100, 0.99),
    ],
)
def test_the_deviance_at_an_intervals_ends_is_chi_squareds_quantile(
    method, shape, period, confidence
):
    values = draw(30, shape)
    fits = fit_one(values, method=method, return_periods=[period], confidence=confidence)
    for end in (fits.return_level_lower, fits.return_level_upper):
        found = deviance(values, fits, end.item(), period, method == "gmle")
        assert found == pytest.approx(chi2.ppf(confidence, 1), abs=1e-3)


def test_members_that_repeat_each_other_add_no_certainty():
    values = draw((200, 40, 1))
    one, copies = (fit_samples(v, return_periods=[10]) for v in (values, values.repeat(8, axis=2)))
    np.testing.assert_allclose(copies.return_level, one.return_level, rtol=1e-7)
    ratio = (copies.return_level_upper - copies.return_level_lower) / (
        one.return_level_upper - one.return_level_lower
    )
    assert 1 < np.median(ratio) < 1.3


def test_a_pooled_interval_is_never_narrower_than_for_independent_values():
    # Each year holds one value from every fifth of the sample, so years hardly differ.
    values = np.sort(draw(100)).reshape(5, 20).T
    fits = fit_one(values, return_periods=[2])
    found = deviance(values.ravel(), fits, fits.return_level_upper.item(), 2)
    assert found == pytest.approx(t.ppf(0.975, 19) ** 2, abs=1e-3)


def test_an_interval_with_no_upper_end_says_so():
    values = np.array([10, 10.2, 10.5, 11, 12, 14, 17, 25, 40, 90])
    fits = fit_one(values, return_periods=[2, 100])
    assert np.isinf(fits.return_level_upper[0]).tolist() == [False, True]
    assert "no_upper_limit" in flag_names(fits.flags[0])
    # A witness: this GEV is accepted, and its level is thousands of times the record.
    shape = 3.5
    gap, scale = np.exp(
        minimize(
            lambda p: cost(values, 10 - np.exp(p[0]) + np.exp(p[1]) / shape, np.exp(p[1]), shape),
            [-7, 0],
        ).x
    )
    location = 10 - gap + scale / shape
    best = cost(values, fits.location, fits.scale, fits.shape)
    assert 2 * (cost(values, location, scale, shape) - best) < chi2.ppf(0.95, 1)
    assert genextreme.isf(0.01, -shape, location, scale) > 1e4 * values.max()


@pytest.mark.parametrize("years", [10, 23])
@pytest.mark.parametrize("shape", [-0.6, 0.1, 1.2])
def test_the_profile_search_finds_both_ends_in_hard_samples(years, shape):
    fits = fit_samples(draw((300, years, 1), shape), return_periods=[1.1, 1.5, 2, 10, 100, 1e4])
    assert (fits.return_level_lower <= fits.return_level).all()
    assert (fits.return_level_upper > fits.return_level).all()


@pytest.mark.parametrize("members", [1, 6])
def test_intervals_allow_for_the_uncertain_share_of_dry_years(members):
    random, share, periods = np.random.default_rng(0), 0.45, np.array([2, 3, 100])
    values = draw((500, 40, members)) * (random.random((500, 40, 1)) > share)
    fits = fit_samples(values, return_periods=periods)
    truth = genextreme.isf(1 / periods / (1 - share), -0.1, 100, 30)
    held = ((fits.return_level_lower <= truth) & (truth <= fits.return_level_upper)).mean(axis=0)
    assert ((held > 0.9) & (held < 0.99)).all(), held


@pytest.mark.parametrize("intervals", ["bootstrap", "bootstrap_values"])
def test_a_bootstrap_agrees_with_plain_resampling(intervals):
    values = Case(0.1, 30, 5, 0.7).draw(1, seed=0)[0]
    values[values < 70] = 0
    random = np.random.default_rng(0)
    if intervals == "bootstrap":
        resamples = values[random.integers(30, size=(4000, 30))]
    else:
        resamples = random.choice(values.ravel(), size=(4000, 30, 5))
    levels = fit_samples(resamples, return_periods=[5], intervals=None).return_level
    lower, upper = np.quantile(levels, [0.025, 0.975])
    # The mean over seeds takes out most of the noise of 500 resamples.
    fits = fit_samples([values] * 10, return_periods=[5], intervals=intervals, seeds=range(10))
    if intervals == "bootstrap":
        axis = np.arcsinh(
            (np.array([fits.return_level[0, 0], lower]) - fits.location[0]) / fits.scale[0]
        )
        upper = max(upper, fits.location[0] + fits.scale[0] * np.sinh(2 * axis[0] - axis[1]))
    assert len(np.unique(fits.return_level_lower)) == 10
    found = [fits.return_level_lower.mean(), fits.return_level_upper.mean()]
    np.testing.assert_allclose(found, [lower, upper], atol=0.04 * (upper - lower))


def test_the_default_interval_holds_the_truth_as_often_as_it_claims():
    held = np.array([coverage(case, "default", samples=600)[0] for case in CASES])
    assert held.min() >= 88
    assert held.max() <= 99
    assert 92 <= held.mean() <= 97


def test_a_bootstrap_of_single_values_is_too_narrow_for_shared_storms():
    case = Case(0.1, 23, 11, 0.7)
    assert coverage(case, "bootstrap_values", samples=150)[0] < 70
    assert coverage(case, "lmoments", samples=300)[0] > 85
