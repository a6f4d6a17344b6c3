import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.peaks_plain import plain_levels
from ffa.stats.peak_status import BITS, STATUSES
from ffa.studies.peaks.fits import widened

GAUGED, UNGAUGED = "synthetic-01", "synthetic-04"
BAD = {
    "negative": "negative_flow",
    "wrong-units": "peaks_disagree",
    "regulated": "no_events",
    "short": "too_short",
    "unknown": "no_data",
}


@pytest.fixture(scope="module")
def inputs(tables):
    found = tables()
    flow, peaks, sites = found.values()
    flow["negative"] = flow[GAUGED].mask(flow.index == 900, -0.5)
    flow["wrong-units"] = 35.3 * flow[GAUGED]
    flow["regulated"] = 5.0 + (flow.index % 50 < 4) * (10 + flow["date"].dt.year % 7)
    flow["short"] = flow[GAUGED].where(flow.index < 2000)
    flow["spiky"] = 1 + (flow.index % 20 == 7) * np.random.default_rng(0).gumbel(30, 5, len(flow))
    own, added = peaks[peaks["site"] == GAUGED], [*BAD, "spiky"]
    found["observed_peaks"] = pd.concat(
        [peaks, *(own.assign(site=s) for s in ("wrong-units", "unknown"))]
    )
    found["sites"] = pd.concat([sites, *(sites[:1].assign(site=site) for site in added)])
    return found


@pytest.fixture(scope="module")
def study(inputs, study_of):
    return study_of(inputs, return_periods=[2, 10, 100])


@pytest.fixture(scope="module")
def cube(study, run):
    return run(study)


def annual_maxima(flow, site):
    dates = flow["date"].dt
    return flow[site].groupby(dates.year + (dates.month >= 11)).max().to_numpy()


def test_a_bad_gauge_gets_its_status_and_no_number_and_the_others_are_fitted(cube):
    advised = cube.sel({"method": "pv_lmoments"})
    for site, status in BAD.items():
        assert {STATUSES[code] for code in advised["status"].sel(site=site).values} == {status}
        assert advised["mean_annual_flood"].sel(site=site).isnull().all()
    assert (cube["status"].drop_sel(site=list(BAD)) == 0).all()
    assert cube["in_fit"].sum() == 12
    assert "'unknown'" in cube.encoding["warnings"]


def test_no_corrected_value_is_below_the_daily_one_and_intervals_hold_their_value(cube):
    for name in ("return_level", "mean_annual_flood", "annual_maximum"):
        assert not (cube[name] < cube[name].sel({"method": "daily"})).any()
    for name in ("return_level", "mean_annual_flood"):
        holds = (cube[f"{name}_lower"] <= cube[name]) & (cube[name] <= cube[f"{name}_upper"])
        assert (holds | (cube["status"] != 0)).all()


@pytest.fixture(scope="module")
def by_pv_alone(inputs, study_of, run):
    keys = {"events": "pv_split", "descriptors": [], "method": "pv_lmoments", "intervals": "none"}
    return run(study_of(inputs, **keys))


def test_only_a_gauge_unlike_those_of_the_fit_is_flagged(by_pv_alone):
    assert by_pv_alone["method"].values.tolist() == ["daily", "pv_lmoments"]
    year = by_pv_alone.sel({"season": "year", "method": "pv_lmoments"})
    pv = year["peak_volume_ratio"].sel(event_definition="pv_split").mean("year").to_series()
    inside = pv[year["in_fit"].values == 1].sort_values().index[1:-1]
    outside = (year["flags"] & BITS["outside_fit"]).to_series()
    assert outside["spiky"]
    assert not outside[inside].any()


def test_each_gauge_is_corrected_by_the_least_squares_fit_to_the_others(inputs, by_pv_alone):
    cube = by_pv_alone
    year = cube.sel(season="year", event_definition="pv_split")
    peaks = inputs["observed_peaks"].rename(columns={"value": "peak"})
    gauged = [f"synthetic-{n:02d}" for n in range(1, 17) if n % 4]
    daily = {site: annual_maxima(inputs["flow"], site).mean() for site in [*gauged, UNGAUGED]}
    observed = {site: annual_maxima(peaks[peaks["site"] == site], "peak").mean() for site in gauged}
    pv = year["peak_volume_ratio"].mean("year").to_series()
    for site in (GAUGED, UNGAUGED):
        others = [other for other in gauged if other != site]
        line = np.polyfit(pv[others], [daily[o] / observed[o] for o in others], 1)
        found = year["mean_annual_flood"].sel({"site": site, "method": "pv_lmoments"}).item()
        assert found == pytest.approx(daily[site] / np.polyval(line, pv[site]))
    assert cube["return_level_upper"].isnull().all()


def test_every_correction_at_least_halves_the_error_of_every_season(cube):
    error = abs(cube["return_level_error"].sel(return_period=10)).mean("site")
    corrected = error.drop_sel(method=["daily", "slope"])
    assert (corrected < error.sel({"method": "daily"}) / 2).all()
    assert (error.sel({"method": "slope"}) < error.sel({"method": "daily"})).all()


def test_daily_and_observed_levels_are_plain_lmoment_fits(cube, inputs):
    one, peaks = cube.sel(site=GAUGED, season="year"), inputs["observed_peaks"]
    for found, maxima in (
        (one["return_level"].sel({"method": "daily"}), annual_maxima(inputs["flow"], GAUGED)),
        (one["observed_return_level"], annual_maxima(peaks[peaks["site"] == GAUGED], "value")),
    ):
        expected = plain_levels(maxima, np.ones((2, 14), int), cube["return_period"].values)[:, 0]
        assert found.values == pytest.approx(expected)


def test_the_shares_of_other_seasons_and_floods_are_counted_from_the_dates(cube, inputs):
    flow, every = inputs["flow"].set_index("date"), inputs["observed_peaks"].set_index("date")
    for site in cube["site"].values[cube["in_fit"].values == 1]:
        daily, peak = (
            series.groupby(series.index.year + (series.index.month >= 11)).idxmax().dt
            for series in (flow[site], every["value"][every["site"] == site])
        )
        apart = abs(daily.normalize() - peak.normalize()).dt.days > 5
        other = daily.month.between(5, 10) != peak.month.between(5, 10)
        assert cube["other_flood_share"].sel(site=site) == pytest.approx(apart.mean())
        assert cube["other_season_share"].sel(site=site) == pytest.approx(other.mean())


def test_another_study_gets_the_same_peaks_from_the_stored_set(cube, study, inputs, study_of, run):
    alone = {
        "flow": inputs["flow"][["date", UNGAUGED]].melt("date", var_name="site"),
        "sites": inputs["sites"],
    }
    again = run(study_of(alone, coefficients=study["output"], return_periods=[10, 30, 100]))
    for name in ("return_level", "mean_annual_flood"):
        ours, theirs = xr.align(again[name], cube[name])
        assert ours.sizes["site"] == 1
        xr.testing.assert_allclose(ours, theirs)
    assert (again["status"] == 0).all()
    assert not (again["flags"] & BITS["no_scatter"]).any()
    assert again["events_used"].item() == json.loads(cube["coefficients"].attrs["json"])["events"]


def test_scatter_widens_an_interval_as_worked_by_hand_but_not_below_the_daily_one():
    values = np.array([100.0, 200.0, 100.0]).reshape(1, 3, 1)
    ends = values * np.exp([-0.3, 0.3]).reshape(2, 1, 1, 1)
    # Student's quantile for 10 degrees of freedom is 2.228. A doubled peak doubles the scatter.
    lower, upper = widened(values, ends, np.full(values.shape, 0.2 / 2.228139), 11, 0.95)[
        :, 0, :, 0
    ]
    assert lower == pytest.approx([100 * np.exp(-0.3), 200 * np.exp(-0.5), 100 * np.exp(-0.3)])
    assert upper == pytest.approx([100 * np.exp(0.3), 200 * np.exp(0.5), 100 * np.exp(0.13**0.5)])


def test_the_nested_bootstrap_brings_the_interval_onto_the_observed_one(cube):
    overlap = cube["bootstrap_overlap"].sel(return_period=2).median("site")
    assert (
        overlap.sel(sample="daily") < overlap.sel(sample="nested") < overlap.sel(sample="observed")
    )
    ungauged = cube.sel(site=UNGAUGED, sample="nested")
    assert (ungauged["bootstrap_width"] > ungauged["bootstrap_gauges_width"]).all()
    assert ungauged["bootstrap_overlap"].isnull().all()


def test_the_report_shows_the_hydrograph_the_curves_and_the_errors(cube, study):
    page = (study["output"] / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3
    assert "over 5 days apart" in page
    assert "No levels (negative_flow): 1 of 22 gauges" in page
