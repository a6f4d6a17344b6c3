import numpy as np
import pandas as pd
import pytest

from benchmarks.peaks_british import british_study, coverage_percent, scatter
from ffa.stats.peak_status import BITS, STATUSES
from ffa.studies.peaks.preprint import PRINTED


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


def test_default_intervals_hold_88_to_99_percent_of_british_mean_floods(british):
    assert 88 <= coverage_percent(british).sel({"method": "pv_lmoments"}) <= 99


def test_seasons_without_observed_peaks_say_that_they_took_the_years_coefficients(british):
    flags = british["flags"].sel({"method": "pv_lmoments"}) & BITS["year_coefficients"]
    assert (flags > 0).any("site").values.tolist() == [False, True, True, True]


def test_the_preprints_set_divides_and_carries_the_scatter_that_it_shows(british, study, run):
    cube = run(study | {"coefficients": "preprint", "descriptors": None, "intervals": None})
    for method, stored in PRINTED.scatter.items():
        assert scatter(cube, method) == pytest.approx(stored, abs=0.0011)
    one = cube.sel(site="2001", event_definition="turning_points")
    pv, means = one["peak_volume_ratio"].mean("year").values, one["mean_annual_flood"]
    divisors = means.sel({"method": "daily"}) / means.sel({"method": "pv_lmoments"})
    assert divisors.values[:2] == pytest.approx(
        [1.11 - 1.27 * pv[0], 1.34 - 1.54 * pv[1] - 0.00011 * 213]
    )
    flags = cube["flags"].sel({"season": "year", "method": "pv_lmoments"})
    assert ((flags & BITS["small_catchment"] > 0) == (cube["area_km2"] < 100)).all()
    assert (flags & BITS["lowland"]).any()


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
    assert pfatter["observed_mean_annual_flood"] == pytest.approx(6.196, rel=0.01)
    daily, corrected = (
        pfatter["mean_annual_flood_error"].sel({"method": ["daily", "pv_lmoments"]}).values
    )
    assert daily == pytest.approx(100 * (1 / 1.478 - 1), abs=0.5)
    assert abs(corrected) < 10
    assert np.isfinite(cube["observed_return_level"].sel(site="15325004")).all()
