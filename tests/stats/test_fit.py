import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import beta, genextreme, lmoment

from ffa.stats.fit import fit_samples
from ffa.stats.status import METHODS, STATUSES, flag_names
from tests.stats.draws import cost, draw, fit_one

LEVELS = ("return_level", "return_level_lower", "return_level_upper")
every_method = pytest.mark.parametrize("method", METHODS)


def levels(fits):
    return np.array([getattr(fits, name) for name in LEVELS])


def least_cost(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 5000}
    return minimize(function, start, method="Nelder-Mead", options=options)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3, 1.2])
def test_maximum_likelihood_is_where_a_general_optimiser_ends(shape):
    values = draw(60, shape)
    fits = fit_one(values)
    best = least_cost(lambda p: cost(values, *p), [100, 30, shape])
    np.testing.assert_allclose(np.ravel([fits.location, fits.scale, fits.shape]), best.x, rtol=1e-5)


def test_gmle_is_the_mode_under_the_beta_prior():
    values = draw(15, 0.4)
    fits = fit_one(values, method="gmle")
    best = least_cost(lambda p: cost(values, *p) - beta.logpdf(0.5 - p[2], 6, 9), [100, 30, 0.1])
    np.testing.assert_allclose(np.ravel([fits.location, fits.scale, fits.shape]), best.x, rtol=1e-5)


def test_gmle_steadies_short_records():
    values, truth = draw((500, 15, 1)), genextreme.isf(0.01, -0.1, 100, 30)
    mle, gmle = (fit_samples(values, method=m, return_periods=[100]) for m in ("mle", "gmle"))
    assert np.abs(gmle.return_level - truth).mean() < 0.5 * np.abs(mle.return_level - truth).mean()


@pytest.mark.parametrize("shape", [-1.5, -0.3, 0.0, 0.4])
def test_the_lmoment_fit_has_the_samples_lmoments(shape):
    values = draw(40, shape)
    fits = fit_one(values, method="lmoments", intervals=None)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    # Tail probabilities of t^8 smooth the quantile function's pole away.
    t = (nodes + 1) / 2
    p, quantile = 1 - t**8, genextreme.isf(t**8, -fits.shape, fits.location, fits.scale)
    expected = [
        (4 * t**7 * weights * quantile * w).sum() for w in (1, 2 * p - 1, 6 * p * (p - 1) + 1)
    ]
    np.testing.assert_allclose(lmoment(values, [1, 2, 3], standardize=False), expected, rtol=1e-3)


@every_method
@given(seed=st.integers(0, 999), members=st.sampled_from([1, 3]), power=st.floats(-12, 12))
def test_units_only_scale_the_levels(method, seed, members, power):
    values, factor = draw((23, members), seed=seed), 10.0**power
    plain, scaled = fit_one(values, method=method), fit_one(values * factor, method=method)
    np.testing.assert_allclose(scaled.shape, plain.shape, atol=1e-9)
    np.testing.assert_allclose(levels(scaled), levels(plain) * factor, rtol=1e-8)


@every_method
@given(seed=st.integers(0, 999), offset=st.floats(-1e6, 1e6))
def test_a_datum_only_shifts_the_levels(method, seed, offset):
    values = draw(23, seed=seed)
    plain, shifted = fit_one(values, method=method), fit_one(values + offset, method=method)
    np.testing.assert_allclose(levels(shifted) - offset, levels(plain), rtol=1e-8)


@every_method
def test_a_bad_site_gets_a_status_and_no_number_and_leaves_the_others_alone(method):
    good, gap = draw(20), np.full(20, np.nan)
    sites = {
        "ok": [good],
        "no_data": [gap],
        "too_short": [np.r_[good[:9], gap[9:]], np.r_[good[:4], np.zeros(16)]],
        "constant": [np.full(20, 7.0), np.zeros(20), np.r_[np.full(10, 0.3), np.full(10, 0.1 * 3)]],
        "not_converged": [np.r_[good[:19], np.inf], np.r_[np.ones(19), 2.0]],
    }
    values = np.array([site for group in sites.values() for site in group])[:, :, None]
    settings = {
        "method": method,
        "return_periods": [2, 100],
        "leave_out": True,
        "diagnostics": True,
    }
    fits, alone = fit_samples(values, **settings), fit_one(good, **settings)
    assert [STATUSES[s] for s in fits.status] == [name for name in sites for _ in sites[name]]
    assert fits.n_years.tolist()[:4] == [20, 0, 9, 20]
    for name, array in asdict(fits).items():
        np.testing.assert_array_equal(array[:1], getattr(alone, name))
        assert array.dtype.kind != "f" or np.isnan(array[1:]).all(), name


@pytest.mark.parametrize("intervals", ["profile", "bootstrap", "bootstrap_values"])
def test_a_result_does_not_depend_on_its_block_or_position(intervals, monkeypatch):
    values = draw((9, 14, 3))
    values[values < 75], values[2:5, :, 1:], values[::2, 3] = 0, np.nan, np.nan
    settings = {
        "return_periods": [2, 100],
        "intervals": intervals,
        "leave_out": True,
        "diagnostics": True,
    }
    together = fit_samples(values, seeds=np.arange(9), **settings)
    monkeypatch.setattr("ffa.stats.fit.BLOCK_VALUES", 2 * 14 * 3)
    apart = fit_samples(values[::-1], seeds=np.arange(9)[::-1], **settings)
    for name, array in asdict(together).items():
        np.testing.assert_array_equal(array, getattr(apart, name)[::-1], name)


@every_method
def test_empty_years_and_members_change_nothing(method):
    values = draw((20, 2))
    holed = np.full((40, 3), np.nan)
    holed[::2, 1:] = values
    expected = levels(fit_one(values, method=method))
    np.testing.assert_allclose(levels(fit_one(holed, method=method)), expected, rtol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint8])
def test_narrow_types_give_the_float64_answer(dtype):
    values = draw(30, -0.2).astype(dtype)
    np.testing.assert_array_equal(levels(fit_one(values)), levels(fit_one(values.astype(float))))


def test_masked_values_are_missing():
    values = np.ma.masked_equal(np.r_[draw(20), -9999], -9999)[None, :, None]
    assert fit_samples(values, return_periods=[10]).shape == fit_one(draw(20)).shape


@pytest.mark.parametrize("zeros", [1, 25])
def test_years_of_zero_are_a_point_mass(zeros):
    floods, share = draw(20), zeros / (20 + zeros)
    fits, wet = fit_one(np.r_[np.zeros(zeros), floods]), fit_one(floods)
    assert (fits.zero_share, fits.n_years, fits.shape) == (share, 20 + zeros, wet.shape)
    below = genextreme.cdf(fits.return_level[0, 1:], -wet.shape, wet.location, wet.scale)
    np.testing.assert_allclose(share + (1 - share) * below, [0.9, 0.99])
    assert (fits.return_level[0, 0] == 0) == (share > 0.5)


def test_zero_is_an_ordinary_stage_among_negative_ones():
    values = draw(25)
    datum = np.sort(values)[5]
    fits = fit_one(values - datum)
    assert fits.zero_share == 0
    np.testing.assert_allclose(levels(fits) + datum, levels(fit_one(values)))


def test_few_years_above_zero_are_flagged():
    assert "few_floods" in flag_names(fit_one(np.r_[np.zeros(15), draw(8)]).flags[0])


def test_coarse_rounding_barely_moves_a_level():
    values = draw((200, 50, 1))
    exact, tied = (fit_samples(v, return_periods=[100]) for v in (values, values.round(-1)))
    assert np.median(np.abs(tied.return_level / exact.return_level - 1)) < 0.02
    assert np.isfinite(levels(tied)).all()


def test_an_outlier_of_15_times_the_median_is_fitted_and_widens_the_interval():
    values = draw(23)
    values[0] = 15 * np.median(values)
    fits = fit_one(values)
    best = least_cost(lambda p: cost(values, *p), [100, 30, 0.1])
    assert cost(values, fits.location, fits.scale, fits.shape) <= best.fun + 1e-8
    assert (
        2 * fit_one(values[1:]).return_level_upper[0, -1] < fits.return_level_upper[0, -1] < np.inf
    )


@pytest.mark.parametrize(
    "values",
    [
        np.r_[np.full(12, 5.0), 6, 6, 7, 8, 9, 12, 15, 30],
        np.r_[np.geomspace(1e-9, 1e-3, 17), 2, 5, 9],
    ],
    ids=["tied", "tiny"],
)
def test_a_likelihood_without_a_maximum_gives_way_to_lmoments(values):
    fits = fit_one(values)
    assert "lmoments_instead" in flag_names(fits.flags[0])
    np.testing.assert_array_equal(levels(fits), levels(fit_one(values, method="lmoments")))
    assert fits.return_level[0, -1] < 3 * values.max()


def test_a_record_that_crowds_against_its_largest_value_is_flagged():
    fits = fit_one(100 - np.linspace(0, 3, 15) ** 3)
    assert fits.shape == -0.99
    assert "absurd_shape" in flag_names(fits.flags[0])
    assert fits.return_level_upper[0, -1] > 100


@pytest.mark.parametrize("method", ["mle", "gmle"])
def test_a_tail_steered_by_runoff_near_zero_is_flagged(method):
    surplus_mm = np.maximum(draw((23, 11)) - 76, 0)
    fits = fit_one(surplus_mm**2 / (surplus_mm + 380), method=method)
    assert "unusual_shape" in flag_names(fits.flags[0])


def test_an_upper_bound_below_an_observed_value_is_flagged():
    values = draw((300, 20, 1), -0.4)
    fits = fit_samples(values, method="lmoments", return_periods=[100], intervals=None)
    _, bound = genextreme.support(-fits.shape, fits.location, fits.scale)
    flagged = ["bound_below_data" in flag_names(flags) for flags in fits.flags]
    assert any(flagged)
    np.testing.assert_array_equal(flagged, bound < values.max(axis=(1, 2)))


@every_method
@given(
    st.lists(
        st.sampled_from([0.0, 1.0, 2.0, np.nan]) | st.floats(1e-30, 1e-3) | st.floats(-10, 1e6),
        min_size=24,
        max_size=24,
    ),
    st.sampled_from([1, 2]),
)
@pytest.mark.filterwarnings("error")
def test_any_sample_gets_ordered_levels_or_a_reason(method, values, members):
    fits = fit_one(
        np.reshape(values, (-1, members)), method=method, leave_out=True, diagnostics=True
    )
    level, lower, upper = levels(fits)[:, 0]
    if fits.status[0]:
        assert np.isnan([level, lower, upper]).all()
        return
    assert np.isfinite(level).all()
    assert (np.diff(level) >= 0).all()
    names = flag_names(fits.flags[0])
    assert ("no_upper_limit" in names) == np.isinf(upper).any()
    assert "no_interval" in names or ((lower <= level) & (level <= upper)).all()


@every_method
def test_a_left_out_level_is_the_fit_without_that_year(method):
    values = draw((15, 3))
    values[values < 75], values[4] = 0, np.nan
    found = fit_one(values, method=method, leave_out=True).left_out_level[0]
    rests = np.array([np.delete(values, year, axis=0) for year in range(15)])
    refits = fit_samples(rests, method=method, return_periods=[2, 10, 100], intervals=None)
    np.testing.assert_allclose(found, refits.return_level, rtol=1e-6)


def test_a_long_record_is_left_out_in_groups():
    values = draw(2000)
    found = fit_one(values, leave_out=True).left_out_level[0]
    expected = fit_one(np.delete(values, np.s_[5::128])).return_level
    np.testing.assert_allclose(found[5::128], expected.repeat(16, axis=0), rtol=1e-6)


@pytest.mark.parametrize("size", [(0, 20, 1), (2, 0, 1), (2, 20, 0)])
def test_empty_arrays_give_results_of_the_right_shape(size):
    fits = fit_samples(np.empty(size), return_periods=[10], leave_out=True, diagnostics=True)
    assert fits.left_out_level.shape == (*size[:2], 1)
    assert [STATUSES[s] for s in fits.status] == ["no_data"] * size[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"return_periods": [10, 1]}, "above 1 year"),
        ({"return_periods": [0.5]}, "above 1 year"),
        ({"return_periods": [np.nan]}, "finite"),
        ({"method": "ml"}, "mle, lmoments, gmle"),
        ({"intervals": "delta"}, "profile, bootstrap"),
        ({"method": "lmoments", "intervals": "profile"}, "no likelihood"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"min_years": 2}, "three parameters"),
        ({"seeds": [1, 2]}, "seeds"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        fit_one(draw(20), **settings)


def test_one_gauge_loads_no_heavy_library():
    script = (
        "import sys, numpy; from ffa.stats import fit, years;"
        "fit.fit_samples(numpy.arange(1.0, 21)[None, :, None] ** 2, return_periods=[10]);"
        "print({'xarray', 'pandas', 'dask', 'scipy.stats', 'scipy.special'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
