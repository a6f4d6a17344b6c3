import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.idf_radar import load_maxima, published_cost
from ffa.stats.idf.fit import Options, fit_maxima
from ffa.stats.idf.likelihood import cost_and_curvature
from ffa.stats.idf.samples import prepare
from ffa.stats.idf.vocabulary import flag_names
from ffa.stats.status import STATUSES
from tests.stats.idf.draws import FULL, HOURS, OFFSET, differences, distribution, draw, seeds


def fit(values, hours=HOURS, **options):
    return fit_maxima(values, hours, Options(**options), seeds(len(values)))


@pytest.mark.parametrize("shape", [-0.05, 0.0, 0.15])
def test_the_cost_is_scipys_and_its_derivatives_match_finite_differences(shape):
    natural = FULL.copy()
    natural[2] = shape
    values = draw(natural, 1, 21, 0)
    samples = prepare(values, "full", 10)

    def evaluate(p):
        gradient, hessian = np.zeros(7), np.zeros((7, 7))
        return (
            cost_and_curvature(samples.x[0], samples.n[0], HOURS, p, 7, gradient, hessian),
            gradient,
            hessian,
        )

    p = np.array([natural[0], np.log(natural[1]), *natural[2:]])
    cost, gradient, hessian = evaluate(p)
    assert cost == pytest.approx(-distribution(natural).logpdf(values[0]).sum(), rel=1e-12)
    np.testing.assert_allclose(
        gradient, differences(lambda q: evaluate(q)[0], p), rtol=1e-5, atol=1e-6
    )
    np.testing.assert_allclose(
        hessian, np.tril(differences(lambda q: evaluate(q)[1], p)), rtol=1e-5, atol=1e-4
    )


def reference_maxima(rain, series):
    if series.startswith("eccc"):
        table = pd.read_csv(rain / f"subdaily/{series}.csv", index_col=0)
        return table.to_numpy().T, (pd.to_timedelta(table.columns) / pd.Timedelta("1h")).to_numpy()
    if series.startswith("wupper"):
        table = pd.read_csv(rain / "subdaily/wupper_yearMax.csv").query(f"station == {series[7:]}")
        table = table.assign(ds=(table.ds * 60).round() / 60).pivot(
            index="ds", columns="year", values="xdat"
        )
    else:
        table = pd.read_csv(rain / f"reference/annual_maxima_{series}.csv")
        table = table.pivot(index="duration_h", columns="year", values="intensity_mm_h")
    return table.to_numpy(), table.index.to_numpy(float)


def test_every_reference_fit_from_r_is_matched_boundary_cases_too(data):
    rows = pd.read_csv(data / "rain/reference/dgev_reference.csv")
    assert len(rows) == 18
    for row in rows.itertuples():
        values, hours = reference_maxima(data / "rain", row.series)
        fits = fit(values[None], hours, form=row.model, intervals=None)
        assert fits["n_years"].sum() == row.n_maxima
        assert fits["negative_log_likelihood"][0] <= row.nll + 0.01, row
        levels = fits["return_level"][0, np.isin(hours, [1, 24])].ravel()
        np.testing.assert_allclose(levels, row[-4:], rtol=0.01, err_msg=str(row))


def test_radar_cells_are_fitted_at_least_as_well_as_by_r(data):
    maxima = load_maxima(data / "radar/radklim_maxima")
    published = published_cost(maxima, data / "radar/radklim_maxima").ravel()[::7]
    values = maxima.values.reshape(8, 20, -1).transpose(2, 0, 1)[::7]
    fits = fit(values, maxima["duration"].values, intervals=None)
    assert np.mean(fits["negative_log_likelihood"] <= published + 0.01) >= 0.999


@given(
    st.integers(0, 1000),
    st.floats(-0.2, 0.3),
    st.floats(0.4, 0.95),
    st.sampled_from(["simple", "offset"]),
)
def test_curves_of_one_shape_never_cross_and_beat_the_truths_likelihood(seed, shape, eta, form):
    truth = np.array([3, 3, shape, eta, 0.1 * (form == "offset"), 0, 0])
    values = draw(truth, 1, 15, seed, shared=0.7)
    fits = fit(values, form=form, return_periods=[2, 100, 1000], intervals=None)
    levels = fits["return_level"][0]
    assert (np.diff(levels, axis=0) < 0).all()
    assert (np.diff(levels * HOURS[:, None], axis=0) > -1e-9).all()
    assert fits["negative_log_likelihood"][0] <= -distribution(truth).logpdf(values[0]).sum()


def test_intervals_by_year_hold_the_truth_where_those_of_single_values_do_not():
    values, truth = draw(OFFSET, 200, 40, 1, shared=0.8), distribution(OFFSET).isf(0.1)

    def coverage(intervals, sites):
        fits = fit(values[:sites], return_periods=[10], intervals=intervals)
        return np.mean(
            (fits["return_level_lower"] <= truth) & (truth <= fits["return_level_upper"])
        )

    assert 0.9 <= coverage("auto", 200) <= 0.99
    assert coverage("independent", 60) < 0.85 < coverage("bootstrap", 60)


def test_a_bad_site_gets_a_status_and_no_number_and_leaves_the_others_alone():
    values = draw(OFFSET, 6, 30, 2, shared=0.9)
    values[0], values[1, :, 9:], values[2], values[3], values[4, 2:] = (
        np.nan,
        np.nan,
        0,
        1.0,
        np.nan,
    )
    fits = fit(values)
    assert [STATUSES[code] for code in fits["status"][:, 0]] == [
        "no_data",
        "too_short",
        "constant",
        "constant",
        "too_short",
        "ok",
    ]
    assert np.isnan(fits["return_level"][:5]).all() and np.isnan(fits["eta"][:5]).all()
    np.testing.assert_array_equal(
        fits["return_level_upper"][5], fit(values[5:])["return_level_upper"][0]
    )


def test_a_curve_gives_levels_between_and_just_beyond_its_durations_but_not_far_beyond():
    hours = np.array([0.01, 0.15, 0.25, 0.5, 1, 3, 12, 48])
    values = np.full((1, len(hours), 3000), np.nan)
    values[:, np.isin(hours, HOURS)] = draw(OFFSET, 1, 3000, 3, shared=0.95)
    fits = fit(values, hours, return_periods=[10], intervals=None)
    assert STATUSES[fits["status"][0, 0]] == "no_data" and np.isnan(fits["return_level"][0, 0])
    assert ["extrapolated" in flag_names(flags) for flags in fits["flags"][0, 1:4]] == [
        True,
        False,
        False,
    ]
    np.testing.assert_allclose(
        fits["return_level"][0, 1:], distribution(OFFSET, hours[1:]).isf(0.1), rtol=0.04
    )


def test_dry_years_are_a_point_mass():
    wet = draw(OFFSET, 1, 30, 4, shared=0.9)
    with_dry = fit(np.concatenate([wet, 0 * wet], axis=2), return_periods=[20])
    np.testing.assert_allclose(
        with_dry["return_level"], fit(wet, return_periods=[10])["return_level"]
    )


def test_a_shape_for_each_duration_that_makes_curves_cross_is_flagged():
    values = draw(OFFSET, 1, 500, 5, shape=[0, 0.4, -0.2, 0, 0], shared=1)
    fits = fit(values, model="gev_lmoments", intervals=None)
    assert ["curves_cross" in flag_names(flags) for flags in fits["flags"][0, :3]] == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("depths_mm", "flags", "years"),
    [
        ([10, 20, 30, 40, 50], [], 20),
        ([10, 20, 15, 40, 50], ["depth_falls"], 20),
        ([4, 20, 30, 40, 50], ["intensity_rises"], 20),
        ([100, 250, 300, 400, 450], ["outlier"], 20),
        ([200, 430, 500, 500, 500], ["above_record", "outlier"], 19),
    ],
)
def test_doubtful_maxima_are_flagged_and_only_impossible_ones_are_left_out(depths_mm, flags, years):
    values = distribution(OFFSET).ppf(np.linspace(0.05, 0.95, 20))[None]
    values[0, :, 7] = depths_mm / HOURS
    fits = fit(values, intervals=None)
    assert [name for name in flag_names(fits["flags"][0, 0]) if name != "unusual_shape"] == flags
    assert (fits["n_years"] == years).all()


@pytest.mark.parametrize(
    ("depths_mm", "is_flagged"),
    [([70, 140, 210], True), ([70, 140, 180], False), ([30, 60, 90], False)],
)
def test_heavy_rain_of_one_intensity_for_three_days_is_flagged_and_kept(depths_mm, is_flagged):
    hours = np.array([24.0, 48, 72])
    values = np.outer([40, 50, 60] / hours, np.linspace(0.7, 1.5, 20))[None]
    values[0, :, 7] = depths_mm / hours
    fits = fit(values, hours, form="simple", intervals=None)
    assert ("steady_rain" in flag_names(fits["flags"][0, 0])) == is_flagged
    assert (fits["n_years"] == 20).all()
