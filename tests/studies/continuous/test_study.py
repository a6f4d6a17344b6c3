import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ffa
from ffa import api
from ffa.engine.records import Record
from ffa.engine.runner import Runner
from ffa.io.errors import collected_warnings
from ffa.io.files import read_bytes, write_bytes
from ffa.synthetic import catchment
from tests.studies.continuous.conftest import forcing_table


@pytest.fixture
def compute(scheduler):
    """Runs a study without its page, which takes longest. Returns the cube and the units computed."""

    def run_study(study):
        with Runner(scheduler) as runner, collected_warnings():
            api.compute(*api.prepare(study), runner)
        return ffa.open_result(study["output"]).load(), {s.name: s.computed for s in runner.history}

    return run_study


@pytest.mark.parametrize(("name", "total_mm"), [("corin", 697.7464), ("hbv_land", 3081.2893)])
def test_hbv_lights_own_output_is_reproduced(compute, data, tmp_path, name, total_mm):
    folder = data / "rivers/hbv" / name
    study = {"kind": "continuous", "output": tmp_path, "area_km2": 864}
    study |= {"forcing": folder / "forcing.csv", "parameters": folder / "parameters.csv"}
    study |= {"evaporation": folder / "monthly_means.csv"} if name == "hbv_land" else {}
    cube, theirs = compute(study)[0], pd.read_csv(folder / "hbv_light_results.csv")
    flow_mm = cube["simulated_flow"].values[0] / 10
    np.testing.assert_allclose(flow_mm, theirs["Qsim"], rtol=0, atol=0.02)
    assert flow_mm.sum() == pytest.approx(total_mm, rel=1e-3)
    np.testing.assert_array_equal(cube["time"], pd.to_datetime(theirs["Date"]))


def test_the_record_is_the_one_scenario_and_no_level_lies_beyond_it(run, study):
    table = forcing_table()
    cube = run(study(forcing=table, year_start_month=10, return_periods=[2, 5]))
    water_year = table["time"].dt.year + (table["time"].dt.month >= 10)
    flow = pd.Series(cube["simulated_flow"].values[0]).groupby(water_year).max().loc[2003:2006]
    np.testing.assert_array_equal(cube["year"], flow.index)
    np.testing.assert_array_equal(cube["annual_peak"][0, 0], flow)
    np.testing.assert_allclose(
        cube["observed_peak"].sel(sample="complete", record_year=flow.index), flow, rtol=1e-3
    )
    levels = cube["return_level"].sel(selection="full", band="median").values
    assert np.sort(flow)[1] < levels[0] < np.sort(flow)[2]
    assert np.isnan(levels[1])
    assert "5 years have no level (beyond_simulation)" in cube.encoding["warnings"]
    assert "flagged few_sets" in cube.encoding["warnings"]


def test_calibrated_sets_run_through_generated_weather_and_their_table_reads_back(
    compute, study, tmp_path
):
    keys = study(
        parameters=None, scenarios={"count": 3, "years": 12}, elevation_bands={300: 0.5, 500: 0.5}
    )
    keys |= {
        "calibration": {
            "sets": 4,
            "evaluations": 320,
            "validation": "2005-01-01",
            "ranges": {"cwh": 0.1},
        }
    }
    cube, _ = compute(keys)
    assert cube["return_level"].dims == ("return_period", "selection", "band")
    assert cube["annual_peak"].shape == (4, 3, 12)
    assert len(np.unique(cube["annual_peak"])) == 4 * 3 * 12
    assert (cube["CWH"] == 0.1).all() and (cube["PELEV"] == 400).all()
    assert cube["scored"].sum("time").values.tolist() == [1096, 730]
    assert (cube["times_chosen"].sum("parameter_set").drop_sel(selection="full") == 3).all()
    for name, variable in cube.variables.items():
        assert "long_name" in variable.attrs and (
            variable.dtype.kind in "OTM" or "units" in variable.attrs
        ), name

    more, computed = compute(keys | {"scenarios": {"count": 4, "years": 12}})
    assert (computed["calibration"], computed["ensemble"]) == (0, 1)
    np.testing.assert_array_equal(more["annual_peak"][:, :3], cube["annual_peak"])

    table = tmp_path / "result/chosen_sets.csv"
    keys |= {"parameters": table, "calibration": {}, "scenarios": {"count": 4, "years": 12}}
    with pytest.raises(ffa.InputError, match="write over its own parameters"):
        api.prepare(keys)
    three, _ = compute(keys | {"output": tmp_path / "three"})
    np.testing.assert_array_equal(
        three["set_return_level"].T, more["return_level"].sel(selection="clustering")
    )


def test_the_demos_page_labels_the_band_and_has_the_generators_diagnostics(demo):
    page = (demo("continuous").output / "report.html").read_text(encoding="utf-8")
    assert "not a confidence interval" in page and "Wet and dry spells" in page


def test_each_set_and_scenario_of_a_table_gives_what_it_gives_alone(compute, study, tmp_path):
    sets = pd.DataFrame([catchment.true_set(86400)] * 260).assign(FC=np.linspace(80, 400, 260))
    tables = {"wet": forcing_table(1, 4), "long": forcing_table(2, 5, first_year=2051)}
    scenarios = pd.concat(tables, names=["scenario"]).reset_index(0)
    cube, _ = compute(study(parameters=sets, scenarios=scenarios.sort_values("p_mm")))
    assert int(cube["n_years"]) == 7
    assert "3 to 4 years" in cube.attrs["warnings"]
    peaks = cube["annual_peak"].isel(parameter_set=[0, 40, 259])
    assert peaks.sel(scenario="wet", year=4).isnull().all()
    alone = study(
        parameters=sets.iloc[[0, 40, 259]], scenarios=tables["long"], output=tmp_path / "alone"
    )
    np.testing.assert_array_equal(
        peaks.sel(scenario="long"), compute(alone)[0]["annual_peak"][:, 0]
    )


def test_members_are_averaged_over_the_catchment_by_area(compute, study, tmp_path):
    table = forcing_table(3, 3)
    cells = {"lat": [49.5, 50.0, 50.5], "lon": [7.0, 7.5, 8.0]}
    like = xr.DataArray([[9, 9, 9], [9, 0.6, 2.2], [9, 9, 9]], cells)  # 3/4 and 1/4 of it make 1
    series = table.set_index(table["time"] + pd.Timedelta("1D")).drop(columns="time").to_xarray()
    members = xr.DataArray([1, 1.2], {"member": ["r1", "r2"]})
    grids = {
        "pr": (members * series["p_mm"] * like / 86400).assign_attrs(units="kg m-2 s-1"),
        "tas": (0 * members + series["t_c"] + like - 1 + 273.15).assign_attrs(units="K"),
    }
    xr.Dataset(grids).to_netcdf(path := tmp_path / "members.nc")
    ring = [[7.6, 50.0], [7.8, 50.0], [7.8, 50.054], [7.6, 50.054], [7.6, 50.0]]
    (outline := tmp_path / "outline.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    source = {"rain": path, "temperature": {"path": path, "variable": "tas"}, "outline": outline}
    cube, _ = compute(study(forcing=table, scenarios=source))
    flow = cube["simulated_flow"][0].groupby("time.year").max()[1:]
    np.testing.assert_allclose(cube["annual_peak"].sel(scenario="r1")[0], flow, rtol=1e-5)
    assert cube["rain_maximum_ratio"].sel(rain_duration=24) == pytest.approx(
        1.1 * cube["observed_rain_maximum"][0, 1:].mean() / cube["observed_rain_maximum"][0].mean()
    )
    with pytest.raises(ffa.InputError, match="which is no temperature"):
        api.prepare(study(scenarios=source | {"temperature": path}))


def test_the_tables_follow_the_last_run_in_a_bucket(bucket, study):
    sets = pd.DataFrame([catchment.true_set(86400)] * 3).assign(SFCF=1, FC=[100, 900, 300])
    settings, plan, _ = api.prepare(study(parameters=sets, output=f"{bucket}/out"))
    done = {}
    for stage in plan.stages:  # in this process, since the shared cluster cannot reach the bucket
        units = stage.units(done)
        done[stage.name] = [
            Record(f"{settings.output}/work/{stage.name}", stage.key(u)) for u in units
        ]
        for unit, record in zip(units, done[stage.name], strict=True):
            record.save(stage.compute(**unit.arguments), [])
    table = f"{bucket}/out/chosen_sets.csv"
    assert pd.read_csv(io.BytesIO(read_bytes(table)))["FC"].tolist() == [900, 300, 100]
    assert stage.is_intact(record)
    write_bytes(table, b"edited")
    assert not stage.is_intact(record)
