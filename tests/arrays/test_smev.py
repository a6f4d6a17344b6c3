import dask
import numpy as np
import pytest
import xarray as xr

import ffa
from tests import plain_smev as plain


@pytest.mark.parametrize(("step", "step_h", "wet"), [("1D", 24, 0.25), ("3h", 3, 0.04)])
def test_every_duration_agrees_with_plain_python(step, step_h, wet):
    rain = plain.showers(1, 12, step, wet=wet)
    fit = ffa.fit_smev(rain, durations_h=[step_h, 48, 96])
    for hours in fit["duration"].values:
        window = int(hours / step_h)
        expected = plain.fit(plain.events_mm(rain, window, max(24 // step_h, window - 1)), 12)
        np.testing.assert_allclose(plain.parameters(fit.sel(duration=hours)), expected, 1e-5)
        level = fit["return_level"].sel(duration=hours, return_period=100)
        assert level == pytest.approx(plain.level_mm(*expected, 100), rel=1e-5)


def test_dask_stays_lazy_and_chunks_order_and_calendar_change_nothing():
    rain = plain.showers(2, 11, sites=(5,)).convert_calendar("noleap")
    expected = ffa.fit_smev(rain, durations_h=[24, 72])
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = ffa.fit_smev(rain[::-1].T.chunk(time=500, site=2), durations_h=[72, 24])
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), expected)
    assert (expected["n_years"] == 11).all()


def test_a_season_ignores_the_other_months_whether_they_are_there_or_not():
    rain, months = plain.showers(3, 12), [4, 5, 6, 7, 8, 9, 10]
    is_in = rain["time"].dt.month.isin(months)
    expected = plain.fit(plain.events_mm(rain.where(is_in), 1, 1), 12)
    for given in (rain, rain[is_in]):
        fit = ffa.fit_smev(given, months=months)
        np.testing.assert_allclose(plain.parameters(fit)[0], expected, 1e-5)
    assert ffa.fit_smev(rain[is_in])["status"] == 2


def test_gaps_of_a_complete_year_are_dry_and_counted_and_other_years_are_dropped():
    rain = plain.showers(4, 12)
    rain[:36], rain[400:437] = np.nan, np.nan
    fit, kept = ffa.fit_smev(rain), rain.where(rain["time"].dt.year != 2002)
    assert (fit["n_years"], fit["missing_steps"]) == (11, 36)
    np.testing.assert_allclose(
        plain.parameters(fit)[0], plain.fit(plain.events_mm(kept, 1, 1), 11), 1e-5
    )
    xr.testing.assert_identical(ffa.fit_smev(rain.dropna("time")), fit)


def test_pooled_copies_add_storms_but_no_certainty():
    rain = plain.showers(5, 15)
    one, pooled = ffa.fit_smev(rain), ffa.fit_smev(xr.concat([rain] * 6, "member"), pool="member")
    assert pooled["n_storms"] == 6 * one["n_storms"]
    assert pooled["storms_per_year"] == one["storms_per_year"]
    np.testing.assert_allclose(pooled["log_standard_error"], one["log_standard_error"], rtol=0.2)


def test_a_bad_site_gets_a_status_and_no_number():
    rain = plain.showers(6, 11, sites=(6,))
    rain[:, 1], rain[900:, 2], rain[:, 3], rain[:, 4] = np.nan, np.nan, 0, 1
    rain[:, 5] = 5.0 * (rain[:, 5] > 0)
    fit = ffa.fit_smev(rain).squeeze()
    names = np.array(fit["status"].attrs["flag_meanings"].split())[fit["status"]]
    assert names.tolist() == ["ok", "no_data", "too_short", "few_storms", "few_storms", "constant"]
    assert all(values[1:].isnull().all() for values in fit.values() if values.dtype.kind == "f")
    xr.testing.assert_identical(fit.isel(site=0), ffa.fit_smev(rain[:, 0]).squeeze())


@pytest.mark.parametrize(
    ("units", "options", "cause"),
    [
        ("mm", {"durations_h": [1]}, "step of 24 h is longer than the duration of 1 h"),
        ("mm", {"durations_h": [36]}, "does not divide"),
        ("mm", {"censoring": 90}, "censoring"),
        ("mm", {"intervals": "profile"}, "intervals"),
        ("mm/h", {}, "not in mm per step"),
    ],
)
def test_what_cannot_be_fitted_is_refused(units, options, cause):
    with pytest.raises(ValueError, match=cause):
        ffa.fit_smev(plain.showers(7, 2).assign_attrs(units=units), **options)
