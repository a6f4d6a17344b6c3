import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from ffa.stats.smev import mev
from ffa.stats.smev.adequacy import (
    best_censoring,
    count_passes,
    obesity_index,
    rank_band,
    share_inside,
)
from ffa.stats.smev.fit import Options, fit_storms, join_durations
from ffa.stats.smev.status import flag_bit
from ffa.stats.smev.storms import Scanner, StormRule, Storms, YearAxis, join_years, stack_years
from ffa.stats.smev.weibull import fit_tail, rank_storms
from tests import plain_smev as plain


def storms_of(depth_mm):
    n_sites, n_years, _ = depth_mm.shape
    counts = np.ones(n_sites, int)
    kept = np.ones((n_sites, n_years), bool)
    return Storms(depth_mm.astype("f4"), kept, np.arange(n_years), counts, 0 * counts)


def fitted(depth_mm, **options):
    seeds = np.arange(len(depth_mm), dtype="u8")
    return fit_storms(storms_of(depth_mm), Options(**{"return_periods": (100,)} | options), seeds)


def joined(rain_mm, year_steps, rule, stretch=5, member=None):
    """Scan `rain_mm` as years of so many steps, fed a stretch at a time."""
    origins, tallies = np.arange(0, len(rain_mm), year_steps), []
    for origin in origins.tolist():
        scanner, stop = Scanner(1, year_steps, rule), origin + year_steps
        for low in range(max(origin - rule.window + 1, 0), stop, stretch):
            high = min(low + stretch, stop)
            if rain_mm[low:high].any():
                scanner.feed(rain_mm[None], slice(low, high), low - origin)
            else:
                scanner.feed_dry(low - origin, high - low)
        tallies.append(scanner.tally)
    member = 0 * origins if member is None else np.array(member)
    axis = YearAxis(member, origins, 0 * origins + year_steps, np.arange(len(origins)), 3600)
    return join_years(stack_years(tallies), axis, rule)


@given(
    st.integers(0, 999),
    st.integers(1, 9),
    st.integers(0, 6),
    st.integers(1, 40),
    st.floats(0.02, 1),
)
def test_storms_do_not_depend_on_where_years_and_stretches_cut(seed, window, more, stretch, wet):
    rng, gap = np.random.default_rng(seed), window - 1 + more
    rain_mm = (rng.uniform(0.1, 9, 180) * (rng.random(180) < wet)).astype("f4")
    storms = joined(rain_mm, 30, StormRule(window, gap, 0.1), stretch)
    assert storms.valid_steps == 180
    found = storms.depth_mm[storms.depth_mm > 0]
    np.testing.assert_allclose(found, plain.events_mm(rain_mm, window, gap), rtol=1e-6)


@pytest.mark.parametrize(
    ("december", "january", "member", "maxima"),
    [(9, 2, [0, 0], [9, 0]), (2, 9, [0, 0], [0, 9]), (2, 9, [0, 1], [2, 9])],
)
def test_a_storm_over_new_year_counts_once_in_its_member(december, january, member, maxima):
    rain_mm = np.zeros(20, "f4")
    rain_mm[9:11] = december, january
    assert joined(rain_mm, 10, StormRule(1, 1, 0.1), member=member).maxima_mm.tolist() == [maxima]


@pytest.mark.parametrize("censoring", [0, 0.55, 0.9])
def test_the_tail_is_the_least_squares_line_with_or_without_the_maxima(censoring):
    depth_mm = np.random.default_rng(1).weibull(0.8, (1, 20, 50)).astype("f4")
    ranked = rank_storms(storms_of(depth_mm))
    for skip in ((), depth_mm.max(axis=2)):
        found = fit_tail(ranked, censoring, censor_maxima=len(skip) > 0)[0]
        np.testing.assert_allclose(found, plain.fit(depth_mm.ravel(), 20, censoring, skip), 1e-5)


def test_known_parameters_are_recovered_and_intervals_cover_the_true_level():
    fit = fitted(8 * np.random.default_rng(2).weibull(0.8, (300, 30, 60)))
    assert np.median(fit["scale"]) == pytest.approx(8, rel=0.04)
    assert np.median(fit["shape"]) == pytest.approx(0.8, rel=0.03)
    true_mm = plain.level_mm(8, 0.8, 60, 100)
    covered = (fit["return_level_lower"] < true_mm) & (true_mm < fit["return_level_upper"])
    assert 0.9 <= covered.mean() <= 0.99


def test_intervals_widen_when_the_storms_of_a_year_go_together():
    rng = np.random.default_rng(3)
    by_year = rng.weibull(0.8, (20, 30, 60)) * rng.lognormal(0, 0.6, (20, 30, 1))
    mixed = rng.permuted(by_year.reshape(20, -1), axis=1).reshape(by_year.shape)
    together, apart = (fitted(x)["log_standard_error"].mean() for x in (by_year, mixed))
    assert together > 1.3 * apart


def test_the_band_is_that_of_uniform_order_statistics():
    ranks = np.arange(1, 31)
    reached = stats.beta.cdf(rank_band(30, 0), ranks, 31 - ranks)
    np.testing.assert_allclose(reached, np.tile([[0.05], [0.95]], 30), atol=0.025)
    middle = np.tile(ranks / 31, (2, 1))
    middle[1, -3:] = 1
    assert share_inside(middle, 0).tolist() == [1, 0.9]


def test_the_test_rejects_power_laws_more_than_weibull_tails():
    exceedance = np.random.default_rng(4).random((200, 50, 60))
    weibull, power = (
        np.mean(fitted(x, confidence=None)["flags"] & flag_bit("fails_test") > 0)
        for x in ((-np.log(exceedance)) ** 1.25, exceedance**-0.4 - 1)
    )
    assert weibull < 0.2
    assert power > 2 * weibull


def test_the_search_censors_a_body_that_is_not_the_tails():
    depth_mm = np.random.default_rng(5).weibull(0.8, (40, 40, 60))
    body = depth_mm < stats.weibull_min.ppf(0.7, 0.8)
    censoring, passing = best_censoring(
        count_passes(storms_of(np.where(body, depth_mm / 9, depth_mm)), 10, 0)
    )
    assert censoring >= 0.7
    assert passing[:12].max() < 0.1 < 0.7 < passing.max()


def test_the_search_heeds_long_records_alone():
    counts = np.zeros((81, 21), int)
    counts[[20, 80], 0], counts[20, 1 + 4], counts[80, 1 + 15] = (500, 30), 500, 20
    assert best_censoring(counts)[0] == 0.75


def test_obesity_is_a_half_for_uniform_and_three_quarters_for_exponential_events():
    exceedance = (np.arange(3000).reshape(30, 100) + 0.5) / 3000
    index = obesity_index(rank_storms(storms_of(np.stack([exceedance, -np.log(exceedance)]))))
    np.testing.assert_allclose(index, [0.5, 0.75], atol=0.012)


def test_the_mev_recovers_each_years_weibull_and_inverts_their_mean():
    scales = np.array([3.0, 6, 9])
    depth_mm = 1 + scales[:, None] * stats.weibull_min.ppf((np.arange(4000) + 0.5) / 4000, 0.8)
    years = mev.fit_years(storms_of(depth_mm[None]))
    np.testing.assert_allclose(years[0], [[c, 0.8, 4000] for c in scales], rtol=0.005)
    scale, shape, n = years[0].T
    expected = optimize.brentq(
        lambda x: np.mean(stats.weibull_min.cdf(x, shape, 1, scale) ** n) - 0.99, 2, 1e4
    )
    assert mev.levels(years, np.array([100.0])).item() == pytest.approx(expected)


def test_the_compared_gev_is_that_of_the_annual_maxima():
    from lmoments3 import distr

    depth_mm = np.random.default_rng(6).weibull(0.8, (1, 40, 60))
    fit, maxima = fitted(depth_mm, compare=True), pd.Series(depth_mm[0].max(axis=1))
    gev = distr.gev(**distr.gev.lmom_fit(maxima.to_numpy()))
    assert fit["compared_level"][0, 2, 0] == pytest.approx(gev.ppf(0.99), rel=1e-3)
    assert fit["compared_inside"][0, 2] == share_inside(gev.cdf(maxima)[None], 0)


def test_levels_among_censored_storms_or_under_a_shorter_durations_are_flagged():
    depth_mm = np.random.default_rng(7).weibull(0.8, (1, 60, 5))
    fits = [fitted(x, return_periods=(2, 100)) for x in (depth_mm, depth_mm / 2)]
    flags = join_durations(fits)["flags"][0]
    assert (flags & flag_bit("durations_cross") > 0).tolist() == [False, True]
    assert (flags & flag_bit("below_threshold")).all()
    assert not fitted(depth_mm)["flags"] & flag_bit("below_threshold")
