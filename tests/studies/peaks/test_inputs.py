import numpy as np
import pandas as pd
import pytest

from ffa.io.errors import InputError, collected_warnings
from ffa.stats.peak_status import BITS, PV_LMOMENTS, SUMMER, YEAR
from ffa.studies.loading import load_study
from ffa.studies.peaks import plan
from ffa.studies.peaks.coefficients import from_stored
from ffa.studies.peaks.corrections import estimate
from ffa.studies.peaks.preprint import PRINTED
from ffa.studies.peaks.reading import Table, read_region
from ffa.studies.peaks.verdicts import verdicts


def planned(study):
    return plan(load_study(study))


def region_of(study):
    settings = load_study(study)
    with collected_warnings():
        return read_region(
            Table.of(settings.flow),
            Table.of(settings.observed_peaks),
            settings.year_start_month,
            settings.summer_months,
            settings.correct == "events",
        )


def annual(peaks):
    year = peaks["date"].dt.year + (peaks["date"].dt.month >= 11)
    return peaks.assign(year=year).loc[peaks.groupby(["site", year])["value"].idxmax()]


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("flow", lambda t: t[::7], "step of 7 d, not daily"),
        ("flow", lambda t: t.assign(date=pd.date_range("2000", periods=len(t), freq="h")), "1 h"),
        ("flow", lambda t: (t.set_index("date") - 1e4).reset_index(), "below zero"),
        ("flow", lambda t: t[:1500], "too few years"),
        ("observed_peaks", lambda t: t.assign(site="x" + t["site"]), "none of its sites has flow"),
        ("observed_peaks", lambda t: t.assign(value=t["value"] / 35), "check the units"),
        ("observed_peaks", lambda t: t.assign(value=t["value"] * 35), "check the units"),
        ("observed_peaks", lambda t: t[t["site"] < "synthetic-05"], "too few gauges to fit. 3"),
        ("sites", lambda t: t.assign(site="x" + t["site"]), "none of the sites"),
    ],
)
def test_bad_tables_are_refused_by_name(tables, study_of, key, change, message):
    found = tables()
    with pytest.raises(InputError, match=f"(?s){key}.csv.*{message}"):
        planned(study_of(found | {key: change(found[key])}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"descriptors": ["slope"]}, "no column of numbers named 'slope'"),
        ({"coefficients": "preprint", "events": "pv"}, "bring their own"),
        ({"summer_months": list(range(1, 13))}, "no month for the winter"),
        ({"method": "mle"}, "pv_lmoments"),
    ],
)
def test_bad_keys_are_refused(tables, study_of, keys, message):
    with pytest.raises(InputError, match=message):
        planned(study_of(tables(), **keys))


def test_a_set_of_a_later_format_is_refused(tables, study_of, tmp_path):
    (tmp_path / "set.yaml").write_text("{format_version: 2, events: pv}")
    with pytest.raises(InputError, match=r"set\.yaml.*format_version"):
        planned(study_of(tables(), coefficients=tmp_path / "set.yaml"))


def test_a_descriptor_made_from_the_observed_peaks_is_not_tried(tables, study_of):
    found = tables()
    means = annual(found["observed_peaks"]).groupby("site")["value"].mean()
    found["sites"]["mhq"] = found["sites"]["site"].map(means)
    assert any("'mhq' repeats" in warning for warning in planned(study_of(found)).warnings)


def test_annual_peaks_bring_their_water_year_and_refuse_another(tables, study_of):
    found = tables()
    found["observed_peaks"] = annual(found["observed_peaks"])
    with pytest.raises(InputError, match="start in April"):
        planned(study_of(found, year_start_month=4))
    assert region_of(study_of(found, year_start_month=None)).start_month == 11


def test_every_form_of_observed_peaks_gives_the_same_annual_maxima(tables, study_of):
    found = tables()
    dated = found["observed_peaks"]
    expected = annual(dated).query("site == 'synthetic-01'")["value"].to_numpy()
    forms = {
        "dated": dated,
        "by month": dated.assign(date=dated["date"].dt.to_period("M").dt.start_time),
        "annual": annual(dated),
        "named by their start": annual(dated).eval("year = year - 1"),
        "undated": annual(dated).drop(columns="date"),
    }
    for name, peaks in forms.items():
        gauge = region_of(study_of(found | {"observed_peaks": peaks})).gauges[0]
        assert gauge.observed_m3s[YEAR] == pytest.approx(expected), name
        assert np.isfinite(gauge.observed_m3s[SUMMER]).all() == (name in ("dated", "by month"))
        assert np.isfinite(gauge.timing[1]) == (name not in ("by month", "undated"))


def test_only_peaks_that_skip_months_are_said_to_hide_incomplete_years(tables, study_of):
    found = tables()
    monthly = found["observed_peaks"]
    largest = monthly[monthly.groupby("site")["value"].rank(pct=True) > 0.7]
    for peaks, is_said in ((monthly, False), (largest, True)):
        warnings = planned(study_of(found | {"observed_peaks": peaks})).warnings
        assert any("whether a year is complete" in warning for warning in warnings) == is_said


def test_a_season_that_lacks_a_month_of_peaks_has_no_observed_maximum(tables, study_of):
    found = tables()
    found["observed_peaks"] = found["observed_peaks"].drop(index=8)  # the first July
    observed = region_of(study_of(found)).gauges[0].observed_m3s[:, 0]
    assert np.isfinite(observed).tolist() == [True, False, True]


def test_cubic_feet_are_converted_and_depths_refused(tables, study_of):
    study = study_of(tables())
    metric = region_of(study).gauges[0].daily_m3s
    study["flow"]["units"] = study["observed_peaks"]["units"] = "cfs"
    assert region_of(study).gauges[0].daily_m3s == pytest.approx(metric / 35.314667)
    study["flow"]["units"] = "mm"
    with pytest.raises(InputError, match="no unit of discharge"):
        planned(study)


def test_a_smaller_but_sharper_event_can_hold_the_years_peak(tables, study_of):
    found = tables()
    flow = np.full(len(found["flow"]), 1.0)
    flow[100:103], flow[200] = [90, 100, 90], 80
    found["flow"]["synthetic-04"] = flow
    peaks = [
        region_of(study_of(found, correct=what)).gauges[3].slope_m3s[YEAR, 0]
        for what in ("events", "maxima")
    ]
    assert peaks == pytest.approx([80 + 79 / 2, 100 + 10 / 2])


def test_a_divisor_that_would_be_negative_is_held_and_flagged(tables, study_of):
    found = tables()
    days = np.arange(len(found["flow"]))
    # One-day floods have p/V = 1, where the printed divisor is 1.11 - 1.27.
    found["flow"]["synthetic-04"] = 1 + (days % 20 == 7) * np.random.default_rng(0).gumbel(
        30, 5, len(days)
    )
    gauge, used = region_of(study_of(found)).gauges[3], from_stored(PRINTED, np.array([100.0]))
    peaks = estimate(gauge, {}, used, np.ones((1, 14), int))
    assert peaks.values_m3s[YEAR, PV_LMOMENTS, 0, 0] == pytest.approx(
        5 * gauge.daily_m3s[YEAR].mean()
    )
    assert verdicts(gauge, {}, used, peaks, 10)[1][YEAR, PV_LMOMENTS] & BITS["divisor_limited"]


def test_units_are_never_guessed_but_a_column_may_name_them(tables, study_of):
    found = tables()
    stated = region_of(study_of(found)).gauges[0].daily_m3s
    for column in ("value", "q_m3s"):
        flow = found["flow"].melt("date", var_name="site", value_name=column)
        study = study_of(found | {"flow": flow})
        del study["flow"]["units"]
        if column == "value":
            with pytest.raises(InputError, match=r"flow\.csv: it states no units"):
                region_of(study)
    np.testing.assert_array_equal(region_of(study).gauges[0].daily_m3s, stated)
