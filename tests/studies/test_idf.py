from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import ffa
from ffa.stats.idf.vocabulary import flag_names
from ffa.synthetic.ensemble import draw_region
from tests.worlds import rain_dataset, write_packed

EXAMPLE = Path(__file__).parents[2] / "examples/idf.yaml"


@pytest.fixture
def study(tmp_path):
    return lambda **keys: (
        {"kind": "idf", "output": str(tmp_path / "out"), "return_periods": [10, 100]} | keys
    )


def synthetic_depths_mm(sites, years):
    rng = np.random.default_rng(3)
    region = draw_region(sites, rng)
    coords = {
        "site": [f"s{i}" for i in range(sites)],
        "duration": region.durations_h,
        "year": 1801 + np.arange(years),
    }
    maxima = xr.DataArray(region.maxima_mm_h(years, rng), coords)
    return (maxima * maxima["duration"]).round(2)


def write_wide(depths, path):
    table = depths.to_series().unstack("duration").rename(columns="{:g}h".format)
    table.to_csv(path)
    return str(path)


def write_grids(depths, folder, shape):
    paths = {}
    for hours in depths["duration"].values:
        maps = depths.sel(duration=hours).values.T.reshape(-1, *shape)
        paths[f"{hours:g}h"] = str(folder / f"{hours:g}.nc")
        rain_dataset(maps, "1801-07-01", "12MS").to_netcdf(paths[f"{hours:g}h"])
    return paths


def showers_mm(steps, shape, seed):
    rng = np.random.default_rng(seed)
    rain = (rng.exponential(2, (steps, *shape)) * (rng.random((steps, *shape)) < 0.2)).round(1)
    rain[rng.random(rain.shape) < 0.002] = np.nan
    return rain


def plain_maxima(rain, steps, step_h, months=range(1, 13)):
    """`[year, y, x, duration]`, by pandas. A step is stamped at its end."""
    table = pd.DataFrame(
        rain.values.reshape(len(rain), -1), rain.indexes["time"] - pd.Timedelta("1min")
    )
    found = []
    for length in steps:
        sums = table.rolling(length).sum()[table.index.month.isin(months)]
        years = sums.groupby(sums.index.year)
        found.append(
            years.max().where(years.count().ge(0.9 * years.size(), axis=0)) / (length * step_h)
        )
    return np.stack(found, axis=-1).reshape(-1, *rain.shape[1:], len(steps))


def test_the_maxima_of_gauge_01303_match_the_reference_table(run, study, data):
    expected = pd.read_csv(data / "rain/reference/annual_maxima_dwd_hourly_01303.csv")
    expected = expected.pivot(index="duration_h", columns="year", values="intensity_mm_h")
    cube = run(
        study(
            rain=str(data / "rain/subdaily/stundenwerte_RR_01303_*"),
            durations_h=list(expected.index),
        )
    )
    np.testing.assert_allclose(
        cube["annual_maximum"][0].sel(year=expected.columns.values), expected, rtol=1e-5
    )
    assert cube["n_years"].sum() == 171 and "maxima are left out" in cube.encoding["warnings"]
    assert cube["negative_log_likelihood"].item() == pytest.approx(292.013, abs=0.01)


def test_the_example_flags_wupper_site_85_and_the_doubtful_years_of_82(run, study, data):
    keys = yaml.safe_load(EXAMPLE.read_text()) | study(
        models=["dgev_mle", "gev_lmoments"], intervals=None
    )
    for key in ("maxima", "sites"):
        keys[key]["path"] = str(data / "rain/subdaily" / keys[key]["path"])
    cube = run(keys).sel(model="dgev_mle")
    day = cube.sel(duration=24)
    flagged = {
        name: [s for s, f in day["flags"].to_series().items() if name in flag_names(f)]
        for name in ("above_record", "outlier")
    }
    assert flagged["above_record"] == ["85"] and sorted(flagged["outlier"]) == ["78", "82", "85"]
    assert day["n_years"].sel(site=["82", "85"]).values.tolist() == [23, 16]
    doubts = cube["annual_maximum_flags"].sel(site="82", duration=120).to_series()
    assert [y for y, f in doubts.items() if "steady_rain" in flag_names(f)] == [2000, 2001, 2010]
    assert "flagged above_record: 85" in cube.encoding["warnings"]
    # Site 1 has daily maxima only.
    assert cube["return_level"].sel(site="1", duration=0.25).isnull().all()
    assert cube["return_level"].sel(site="74", duration=0.25).notnull().all()


def test_depths_and_intensities_in_tables_and_grids_give_the_fits_of_fit_idf(run, study, tmp_path):
    depths = synthetic_depths_mm(6, 25)
    expected = ffa.fit_idf(depths / depths["duration"])
    long = (depths / depths["duration"] / 25.4).rename(duration="duration_h").to_dataframe("value")
    long.to_csv(tmp_path / "long.csv")
    for maxima in (
        {"path": write_wide(depths, tmp_path / "wide.csv"), "units": "mm"},
        {"path": str(tmp_path / "long.csv"), "units": "in/h"},
        {"path": write_grids(depths, tmp_path, (2, 3))},
    ):
        cube = run(study(maxima=maxima, models="dgev_mle"))
        for name in ("return_level", "return_level_upper"):
            np.testing.assert_allclose(
                cube[name].values.ravel(), expected[name].values.ravel(), rtol=1e-4
            )


def test_maxima_of_an_archive_and_of_its_file_are_those_of_pandas(
    run, cli, scheduler, study, tmp_path
):
    rain = rain_dataset(showers_mm(3 * 1460, (3, 70), 0), "2001-01-01 06:00", "6h")
    rain["rain"][1500:1650, 0, :5] = np.nan
    rain["rain"][1459:1461, 1, 65] = 150  # a storm over New Year
    path = write_packed(rain, tmp_path / "rain.nc")
    assert cli("ingest", path, "--to", tmp_path / "archive", "--scheduler", scheduler)[0] == 0
    keys = {"durations_h": [6, 12, 30, 72], "min_years": 3, "intervals": None}
    for source, months in ((path, range(1, 13)), (str(tmp_path / "archive"), [1, 2, 3, 7, 8, 12])):
        cube = run(study(rain=source, months=list(months), **keys))
        expected = plain_maxima(rain["rain"], [1, 2, 5, 12], 6, months)
        assert 0 < np.isnan(expected).mean() < 0.2
        np.testing.assert_allclose(
            cube["annual_maximum"].transpose("year", ...), expected, rtol=1e-6
        )
    assert "maxima of single cells are left out" in cube.encoding["warnings"]


def test_members_are_further_years_at_the_cells_of_sites_and_no_sum_spans_two(run, study, tmp_path):
    members = {
        name: rain_dataset(showers_mm(730, (3, 4), seed), "2001-01-02", "1D")
        for seed, name in enumerate("ab")
    }
    members["a"]["rain"][-1], members["b"]["rain"][0] = 200, 200
    paths = {name: write_packed(rain, tmp_path / f"{name}.nc") for name, rain in members.items()}
    place = ffa.open_rain(paths["a"]).isel(y=2, x=1)
    (tmp_path / "sites.csv").write_text(
        f"site,lon,lat\nhere,{float(place.lon)},{float(place.lat)}\n"
    )
    keys = {"durations_h": ["1d", "2d", "3d"], "min_years": 3, "fixed_step_correction": True}
    cube = run(study(rain={"path": paths, "step": "1d"}, sites=str(tmp_path / "sites.csv"), **keys))
    expected = np.concatenate(
        [plain_maxima(rain["rain"], [1, 2, 3], 24)[:, 2, 1] for rain in members.values()]
    )
    assert cube["member"].values.tolist() == ["a", "a", "b", "b"]
    np.testing.assert_allclose(
        cube["annual_maximum"][0].T, expected * [8 / 7, 16 / 15, 24 / 23], rtol=1e-6
    )


def test_a_hierarchical_model_fits_a_grid_and_a_network_by_region(run, study, tmp_path):
    depths = synthetic_depths_mm(8, 25)
    (tmp_path / "sites.csv").write_text(
        "site,region\n" + "".join(f"s{i},{'nnss'[i % 4]}\n" for i in range(8))
    )
    table = {"path": write_wide(depths, tmp_path / "wide.csv"), "units": "mm"}
    for keys in (
        {"maxima": {"path": write_grids(depths, tmp_path, (2, 4))}, "region_cells": 2},
        {"maxima": table, "sites": str(tmp_path / "sites.csv")},
    ):
        cube = run(study(models="bhm_duration", durations_h=2, intervals=None, **keys))
        shapes = cube["shape"].values.reshape(8, -1)
        assert (shapes[:, 0] == shapes[0, 0]).tolist() == [True, True, False, False] * 2
        np.testing.assert_allclose(shapes[:, 1], (shapes[:, 0] + shapes[:, 2]) / 2)


def test_the_experiment_finds_that_longer_samples_err_less(run, study, tmp_path):
    depths = synthetic_depths_mm(4, 220)
    maxima = {"path": write_wide(depths, tmp_path / "wide.csv"), "units": "mm"}
    cube = run(
        study(
            maxima=maxima,
            models=["dgev_mle", "gev_lmoments"],
            experiment={"sizes": [12, 100], "samples": 6},
        )
    )
    counted = np.sort(depths / depths["duration"], axis=2)[..., -22]
    np.testing.assert_allclose(cube["effective_level"].sel(return_period=10), counted)
    error = cube["experiment_error"].sel(return_period=10)
    assert (error.sel(sample_size=100) < 0.7 * error.sel(sample_size=12)).all()
    assert cube["experiment_error"].sel(return_period=100).isnull().all()
    assert "no effective level for 100 years" in cube.encoding["warnings"]
    assert "The perfect-model experiment" in (tmp_path / "out/report.html").read_text()


def test_the_demo_runs_and_reports_curves_a_design_table_and_maps(demo):
    page = (demo("idf").output / "report.html").read_text()
    assert "12 of 12 sites fitted by bhm_learned" in demo("idf").printed
    assert "Design rain at site" in page and page.count("<img") == 2


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ({}, {}, "no units, so depths cannot be told"),
        ({"units": "kg"}, {}, "no units of rain"),
        ({"units": "mm/h"}, {}, "these look like depths"),
        ({"units": "m"}, {}, "above the world record"),
        ({"units": "mm"}, {"months": [6]}, "'months' does not apply"),
        ({"units": "mm"}, {"min_years": 30}, "too few years"),
        ({"units": "mm"}, {"experiment": {"sizes": 20}}, "cannot judge samples of 20"),
    ],
)
def test_bad_maxima_are_refused_with_the_file_and_the_cause(study, tmp_path, source, keys, message):
    path = write_wide(synthetic_depths_mm(2, 25), tmp_path / "wide.csv")
    with pytest.raises(ffa.InputError, match=f"wide.csv: .*{message}"):
        ffa.run(study(maxima={"path": path} | source, **keys))


@pytest.mark.parametrize(
    ("durations_h", "message"),
    [([24, 36, 48], "36 h is no whole number"), ([24, 48], "needs maxima of 3")],
)
def test_durations_that_the_rain_cannot_give_are_refused(study, tmp_path, durations_h, message):
    path = write_packed(
        rain_dataset(showers_mm(1095, (2, 2), 0), "2001-01-02", "1D"), tmp_path / "rain.nc"
    )
    with pytest.raises(ffa.InputError, match=message):
        ffa.run(study(rain=path, durations_h=durations_h, min_years=3))
