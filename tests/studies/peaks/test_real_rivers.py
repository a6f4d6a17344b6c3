import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lmoment

from benchmarks.peaks_british import british_study, coverage_percent
from ffa.engine.records import Record
from ffa.stats.peak_status import BITS, PV_LMOMENTS, STATUSES, YEAR
from ffa.studies.peaks.coefficients import from_stored
from ffa.studies.peaks.comparison import log_errors, scatter_of
from ffa.studies.peaks.corrections import estimate
from ffa.studies.peaks.gauges import unpacked
from ffa.studies.peaks.preprint import PRINTED
from ffa.studies.peaks.verdicts import verdicts


def heights_m(british, data):
    table = pd.read_csv(data / "rivers/peaks/uk/gauges.csv", dtype={"station": str}, index_col=0)
    return table["mean_alt_m"][british["site"].values]


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    return british_study(data / "rivers/peaks/uk", tmp_path_factory.mktemp("uk")) | {
        "resamples": 100
    }


@pytest.fixture(scope="module")
def british(study, run):
    return run(study)


def test_left_out_british_mean_floods_are_within_15_percent_and_unbiased(british, data):
    table = pd.read_csv(data / "rivers/peaks/uk/gauges.csv", dtype={"station": str}, index_col=0)
    means = british["mean_annual_flood"].sel(season="year").to_pandas()
    errors = means.div(table["mhq_ipf"], axis=0) - 1
    assert errors["pv_lmoments"].count() == 120
    assert errors["daily"].abs().mean() == pytest.approx(0.36, abs=0.01)
    assert errors["pv_lmoments"].abs().mean() <= 0.15
    assert abs(errors["pv_lmoments"].mean()) <= 0.03


def test_the_default_has_the_least_error_at_10_50_and_100_years(british):
    errors = british["return_level_error"].sel(season="year", return_period=[10, 50, 100])
    assert (abs(errors).mean("site").argmin("method") == PV_LMOMENTS).all()


def test_the_stored_l2_and_skewness_are_least_squares_with_the_effect_of_chens_formula(
    british, data
):
    stored = json.loads(british["coefficients"].attrs["json"])
    year = british.sel(season="year", event_definition=stored["events"])
    peaks, maxima = year["observed_peak"], year["annual_maximum"]
    shared = peaks.notnull() & maxima.sel({"method": "daily"}).notnull()
    daily, slope, observed = (
        lmoment(sample.where(shared).values, [2, 3], axis=1, nan_policy="omit")
        for sample in (maxima.sel({"method": "daily"}), maxima.sel({"method": "slope"}), peaks)
    )
    terms = {
        "intercept": np.ones(120),
        "p/V": year["peak_volume_ratio"].where(shared).mean("year"),
        "daily": daily[1],
        "ln(area_km2)": np.log(year["area_km2"]),
        "slope_ratio": year["slope_ratio"],
        "elevation_m": heights_m(british, data),
    }
    for name, effect, target in (
        ("l2", daily[0] / slope[0], daily[0] / observed[0]),
        ("t3", slope[1] - daily[1], observed[1]),
    ):
        model = stored["models"]["year"][name]
        design = np.transpose([(terms | {"slope_effect": effect})[term] for term in model])
        assert "slope_effect" in model
        assert list(model.values()) == pytest.approx(np.linalg.lstsq(design, target)[0], rel=1e-4)


def test_default_intervals_hold_88_to_99_percent_of_british_mean_floods(british):
    assert 88 <= coverage_percent(british).sel({"method": "pv_lmoments"}) <= 99


def test_seasons_without_observed_peaks_say_that_they_took_the_years_coefficients(british):
    flags = british["flags"].sel({"method": "pv_lmoments"}) & BITS["year_coefficients"]
    assert (flags > 0).any("site").values.tolist() == [False, True, True, True]


@pytest.fixture(scope="module")
def gauges(british, study):
    """As the run left them, since reading them again would take seconds."""
    (path,) = (study["output"] / "work/events").iterdir()
    return unpacked(Record(str(path.parent), path.stem))


def test_the_preprints_set_carries_the_scatter_that_it_shows(british, gauges, data):
    used, heights = from_stored(PRINTED, british["return_period"].values), heights_m(british, data)
    residuals = [
        log_errors(gauge, {"elevation_m": heights[site]}, used, 10)[1]
        for site, gauge in zip(british["site"].values, gauges, strict=True)
    ]
    np.testing.assert_allclose(
        scatter_of(np.array(residuals))[YEAR], used.scatter[YEAR], atol=0.001
    )


@pytest.mark.parametrize(
    ("area_km2", "elevation_m", "flag"),
    [(500, 150, 0), (90, 50, BITS["small_catchment"]), (500, 50, BITS["lowland"])],
)
def test_the_preprints_set_divides_and_flags_its_limits(gauges, area_km2, elevation_m, flag):
    gauge, used = gauges[0], from_stored(PRINTED, np.array([100.0]))
    place = {"area_km2": area_km2, "elevation_m": elevation_m}
    found = estimate(gauge, place, used, np.ones((1, gauge.daily_m3s.shape[1]), int))
    pv, means = np.nanmean(gauge.pv_per_day[0], axis=1), np.nanmean(gauge.daily_m3s, axis=1)
    divisors = [1.11 - 1.27 * pv[0], 1.34 - 1.54 * pv[1] - 0.00011 * elevation_m]
    assert found.values_m3s[:2, PV_LMOMENTS, 0, 0] == pytest.approx(means[:2] / divisors)
    flags = verdicts(gauge, place, used, found, 10)[1][YEAR, PV_LMOMENTS]
    assert flags & (BITS["small_catchment"] | BITS["lowland"]) == flag


def test_the_pfatter_and_the_canadian_gauges_run_from_their_files(data, run, tmp_path):
    folder = data / "rivers/peaks"
    gkd = str(folder / "formats/gkd_abfluss_15325004.csv")
    study = {
        "kind": "peaks",
        "output": tmp_path,
        "flow": {"path": [gkd, str(folder / "other/daily/CA-*.csv.gz")], "units": "m3/s"},
        "observed_peaks": {"path": gkd, "columns": {"value": "Maximum"}},
        "coefficients": "preprint",
        "year_start_month": 11,
        "resamples": 50,
    }
    cube = run(study)
    year = cube.sel(season="year")
    for method, status in {
        "pv_lmoments": "ok",
        "pv_event": "no_descriptor",
        "pv_quantiles": "no_coefficients",
    }.items():
        assert [STATUSES[code] for code in year["status"].sel({"method": method}).values] == [
            status
        ] * 3
    pfatter = year.sel(site="15325004")
    reference = pd.read_csv(folder / "other/annual.csv").query("station == 'DE-15325004'")
    years = pfatter.sel(year=reference["water_year"].to_numpy())
    assert years["observed_peak"].values == pytest.approx(reference["ipf_m3s"].to_numpy())
    assert years["annual_maximum"].values[0] == pytest.approx(reference["mdf_m3s"].to_numpy())
    errors = pfatter["mean_annual_flood_error"].sel({"method": ["daily", "pv_lmoments"]}).values
    assert errors[0] < -30
    assert abs(errors[1]) < 10
    assert np.isfinite(cube["observed_return_level"].sel(site="15325004")).all()
