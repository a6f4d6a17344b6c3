from itertools import product

import numpy as np
import pytest
from scipy import stats

from ffa.stats.downsizing.evaluation import evaluate
from ffa.stats.downsizing.kmeans import kmeans
from ffa.stats.downsizing.levels import empirical_levels, expected_like
from ffa.stats.downsizing.selection import choose


def scaled_maxima(factors, scenarios=1, years=40):
    """`[scenario, set, year]` of sets that differ by a factor alone."""
    return (
        np.random.default_rng(0).gumbel(100, 20, (scenarios, 1, years)) * np.array(factors)[:, None]
    )


def test_levels_are_the_distributions_and_none_is_extrapolated():
    sample = stats.gumbel_r.ppf((np.arange(1000) + 0.56) / 1000.12)[::-1]
    periods = np.array([1.0001, 2, 100, 1000, 1001])
    expected = [np.nan, *stats.gumbel_r.isf(1 / periods[1:4]), np.nan]
    np.testing.assert_allclose(empirical_levels(sample[None], periods)[0], expected)


def test_ranking_takes_the_5th_50th_and_95th_in_ascending_order():
    order = np.random.default_rng(0).permutation(100)
    ranking, quantiling, _ = order[choose(scaled_maxima(1 + order / 100 + order**2 / 1e6)[0])]
    assert ranking.tolist() == [4, 49, 94]
    assert quantiling[[0, 2]].tolist() == [5, 94]  # the quantiles lie at 4.95 and 94.05


def test_clustering_takes_the_low_end_the_middle_and_the_high_end_of_three_clusters():
    factors = [2.02, 1.0, 3.0, 1.01, 2.0, 3.02, 1.02, 2.01, 3.01]
    assert choose(scaled_maxima(factors)[0])[2].tolist() == [1, 7, 5]


@pytest.mark.parametrize(
    ("factors", "expected"), [([1], [0, 0, 0]), ([1, 1, 1, 1], [0, 0, 0]), ([2, 1, 1], [1, 1, 0])]
)
def test_too_few_distinct_sets_fall_back_on_quantiling_and_the_lowest_index(factors, expected):
    assert choose(scaled_maxima(factors)[0])[1:].tolist() == [expected, expected]


@pytest.mark.parametrize("seed", range(5))
def test_kmeans_finds_the_best_of_all_splits(seed):
    points = np.random.default_rng(seed).normal(size=(7, 3))

    def within(labels):
        return sum(
            ((points[labels == k] - points[labels == k].mean(axis=0)) ** 2).sum()
            for k in set(labels)
        )

    best = min(within(np.array((0, *labels))) for labels in product(range(3), repeat=6))
    assert within(kmeans(points, 3)) == pytest.approx(best)


def test_leave_one_out_has_a_closed_form_for_sets_that_differ_by_a_factor():
    found = evaluate(scaled_maxima(np.arange(1, 101), scenarios=4))
    ranking = {name: values[0, 0] for name, values in found.criteria.items()}
    spreads = dict.fromkeys([name for name in ranking if name.startswith("spread")], 90 / 89.1)
    outside = dict.fromkeys(["points_outside", "outside_half", "outside_tenth"], 0.09)
    assert ranking == pytest.approx(
        spreads
        | outside
        | {"points_outside_median": 0, "overlap": 90 / 89.1, "overlap_of_range": 90 / 99}
    )
    assert found.times_chosen[0, [0, 1, 2], [4, 49, 94]].tolist() == [4, 4, 4]
    assert not found.biases["bias"].any()


def test_multi_scenario_criteria_follow_the_papers_steps():
    rng = np.random.default_rng(1)
    maxima = scaled_maxima(rng.uniform(1, 1.3, 12), 7, 20) * rng.lognormal(0, 0.04, (7, 12, 20))
    curves, rows, mixed = np.sort(maxima), [], []
    variate = -np.log(-np.log((np.arange(1, 21) - 0.44) / 20.12))
    for p in range(7):
        inf, med, sup = choose(maxima[p])[1]
        mixed.append(
            not ((curves[p, inf] < curves[p, med]) & (curves[p, med] < curves[p, sup])).all()
        )
        rest = curves[np.arange(7) != p]
        low, high = np.percentile(rest[:, inf], 5, axis=0), np.percentile(rest[:, sup], 95, axis=0)
        width, full = high - low, np.subtract(*np.percentile(rest, [95, 5], axis=(0, 1)))
        outside = (rest < low) | (rest > high)
        areas = [(np.diff(variate) * (w[1:] + w[:-1])).sum() for w in (width, full)]
        r_mso = np.mean([np.mean(one.mean(axis=1) >= 0.1) >= 0.1 for one in outside])
        rows.append(
            [
                np.median(outside.mean(axis=(1, 2))),
                r_mso,
                (width / full)[18:].mean(),
                areas[0] / areas[1],
            ]
        )
    found = evaluate(maxima)
    names = ("points_outside_median", "outside_tenth", "spread_top_tenth", "overlap")
    assert [found.criteria[name][1, 1] for name in names] == pytest.approx(np.median(rows, axis=0))
    assert found.biases["bias"][1] == pytest.approx(np.mean(mixed))


def test_records_from_the_same_climate_lie_in_their_range_nine_times_in_ten():
    rng = np.random.default_rng(2)
    long, records = rng.gumbel(size=(1, 20_000)), rng.gumbel(size=(150, 12))
    points = np.array([expected_like(record, long)[0] for record in records])
    assert np.mean((points[:, 0] <= records) & (records <= points[:, 2])) == pytest.approx(
        0.9, abs=0.04
    )
    assert expected_like(records[0] + 2, long)[1] < 0.01
