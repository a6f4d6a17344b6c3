import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ffa.stats.idf import mle, nuts
from ffa.stats.idf.bayes import variance_ratio
from ffa.stats.idf.fit import Options, fit_maxima
from ffa.stats.idf.posterior import density, log_posterior
from ffa.stats.idf.problems import lay_out, repetition, standard_effects
from ffa.stats.idf.samples import prepare
from ffa.stats.idf.vocabulary import BAYESIAN
from ffa.stats.status import NOT_CONVERGED
from tests.stats.idf.draws import FULL, HOURS, OFFSET, differences, distribution, draw, seeds


def problem_of(model, form, values):
    samples = prepare(values, form, 10)
    return lay_out(model, samples, HOURS, form, mle.estimate(samples, HOURS, form)[0], True)


@pytest.mark.parametrize("form", ["simple", "offset", "full"])
@pytest.mark.parametrize(
    ("model", "years"), [*((model, 20) for model in BAYESIAN), ("bhm_learned", 1000)]
)
def test_the_posteriors_gradient_matches_finite_differences(model, years, form):
    values = draw(FULL, 3, years, 0, shared=0.5)
    values[1, 0], values[2, 4, 3:] = np.nan, np.nan
    problem, start = problem_of(model, form, values)
    at = start + 0.01 * np.random.default_rng(0).standard_normal(len(start))
    value, gradient = density(problem)(at)
    assert np.isfinite(value)
    np.testing.assert_allclose(
        gradient, differences(lambda q: density(problem)(q)[0], at), rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize(("model", "sets"), [("bhm_duration", 1), ("bhm_site_duration", 2)])
def test_the_hierarchical_posterior_is_the_papers_written_with_scipy(model, sets):
    values = draw(OFFSET, 2, 20, 1)
    problem, start = problem_of(model, "offset", values)

    def natural(q):
        p, shapes = np.empty((2, 7)), np.empty((2, 5))
        log_posterior(*problem, p, shapes, np.zeros(1), q)
        p[:, 1] = np.exp(p[:, 1])
        hyper = [10 * np.logaddexp(0, q[-3]), np.exp(q[-2]), np.tanh(q[-1]) / 2]
        return np.concatenate([p[:, [0, 1, 3, 4]].ravel(), shapes[:sets].ravel(), hyper])

    def papers(q):
        curves, shapes, (alpha, beta, _) = np.split(natural(q), [8, -3])
        total = stats.norm(natural(q)[-1], 5).logpdf(shapes).sum()
        for (mu, sigma0, eta, theta), x, near, own in zip(
            curves.reshape(2, 4), values, problem.mle, np.resize(shapes, (2, 5)), strict=True
        ):
            total += distribution([mu, sigma0, 0, eta, theta, 0, 0], shape=own).logpdf(x).sum()
            total += (
                stats.norm([alpha, near[3], near[4]], [10, 5, 10]).logpdf([mu, eta, theta]).sum()
            )
            total += stats.gamma(10 * beta, scale=0.1).logpdf(sigma0)
        return total + np.linalg.slogdet(differences(natural, q))[1]

    points = start + 0.03 * np.random.default_rng(1).standard_normal((4, len(start)))
    assert np.ptp([density(problem)(q)[0] - papers(q) for q in points]) < 1e-6


@pytest.mark.parametrize("years", [12, 600])
def test_the_learned_posterior_is_the_plain_hierarchy_in_other_variables(years):
    values = draw(OFFSET, 3, years, 1)
    problem, start = problem_of("bhm_learned", "offset", values)
    # Groups: the sites' shapes, mu_tilde, eta and theta, and the durations' shapes.
    scales = np.array([0.1, 0.3, 0.5, 1.0, 0.1])
    group = np.repeat(np.arange(5), [3, 3, 3, 3, 5])

    def plain(q):
        spreads = scales * np.logaddexp(0, q[-5:])
        effects = spreads[group] * standard_effects(problem, q[None], None)[0]
        means = q[-9:-5] - np.bincount(group % 4, effects / np.bincount(group)[group])
        return np.concatenate([q[:12:4], effects, means, spreads])

    def written_out(q):
        log_locations, effects, means, spreads = np.split(plain(q), [3, 20, 24])
        total = stats.norm(0, spreads[group]).logpdf(effects).sum()
        total += stats.norm([0.1, np.log(3), 1, -2], [0.25, 1, 1.5, 2]).logpdf(means).sum()
        total += stats.halfnorm(scale=scales).logpdf(spreads).sum()
        for site, (shape, *linked) in enumerate(means + effects[:12].reshape(4, 3).T):
            mu, eta, theta = np.exp(linked[0]), expit(linked[1]), np.logaddexp(0, linked[2])
            sigma0 = np.exp(log_locations[site]) / mu * (problem.middle_h[site] + theta) ** eta
            gev = distribution([mu, sigma0, 0, eta, theta, 0, 0], shape=shape + effects[12:])
            total += problem.weight[site] * gev.logpdf(values[site]).sum()
        return total + np.linalg.slogdet(differences(plain, q))[1]

    points = start + 0.02 * np.random.default_rng(1).standard_normal((4, len(start)))
    points[:, -5:] += np.arange(-2, 2)[:, None]
    assert np.ptp([density(problem)(q)[0] - written_out(q) for q in points]) < 1e-6


@pytest.mark.parametrize("model", BAYESIAN)
def test_the_samplers_recover_known_parameters(model):
    shape = np.full(5, 0.1) if model in ("dgev_bayes", "bhm_site") else np.linspace(0.25, 0, 5)
    values = draw(OFFSET, 2, 400, 2, shape)
    fits = fit_maxima(
        values, HOURS, Options(model, return_periods=[10], confidence=0.999), seeds(2)
    )
    assert (fits["status"] == 0).all() and (fits["r_hat"] < 1.05).all()
    # Each margin is about four standard errors.
    for name, truth, margin in (
        ("mu_tilde", 3, 0.25),
        ("sigma0", 5, 0.45),
        ("eta", 0.7, 0.025),
        ("theta", 0.1, 0.07),
        ("shape", shape, 0.13),
    ):
        assert np.abs(fits[name] - truth).max() < margin, name
    truth = distribution(OFFSET, shape=shape).isf(0.1)
    assert ((fits["return_level_lower"] < truth) & (truth < fits["return_level_upper"])).all()
    assert (fits["return_level_upper"] / fits["return_level_lower"] < 1.5).all()


def test_no_vector_of_bhm_site_duration_makes_a_maximum_impossible():
    problem, start = problem_of("bhm_site_duration", "offset", draw(OFFSET, 3, 12, 7))
    moves = np.random.default_rng(7).normal(0, 3, (50, len(start)))
    moves[:, :12] /= 30
    assert np.isfinite([density(problem)(start + move)[0] for move in moves]).all()


def test_durations_that_repeat_each_other_do_not_narrow_the_interval():
    values = draw(OFFSET, 1, 60, 3, shared=0.95)

    def width(**options):
        fits = fit_maxima(values, HOURS, Options(return_periods=[10], **options), seeds(1))
        return np.log(fits["return_level_upper"] / fits["return_level_lower"])[0, 2, 0]

    widened = width(model="dgev_bayes")
    assert widened == pytest.approx(width(model="dgev_mle"), rel=0.25)
    assert widened > 1.7 * width(model="dgev_bayes", intervals="independent")


def test_counting_each_value_of_a_mean_four_times_is_found_out():
    rng = np.random.default_rng(4)
    values = rng.standard_normal(200)
    means = values.mean() + rng.standard_normal((4000, 1)) / np.sqrt(4 * 200)
    assert variance_ratio(means, -2 * (values - means) ** 2) == pytest.approx(
        4 * values.var(), rel=0.1
    )


@pytest.mark.parametrize(("shared", "times"), [(0, 1), (0.5, 2), (1, 5)])
def test_durations_count_as_often_as_they_repeat_each_other(shared, times):
    samples = prepare(draw(OFFSET, 20, 200, 5, shared=shared), "offset", 10)
    np.testing.assert_allclose(repetition(samples), times, rtol=0.08)


def test_chains_that_have_not_converged_set_the_status_and_give_no_number(monkeypatch):
    monkeypatch.setattr(nuts, "TRIES", ((20, 8, 0.8),))
    fits = fit_maxima(draw(OFFSET, 2, 30, 6), HOURS, Options("bhm_duration"), seeds(2))
    assert (fits["status"] == NOT_CONVERGED).all() and np.isnan(fits["return_level"]).all()
    assert (fits["effective_sample_size"] < 100).all()
