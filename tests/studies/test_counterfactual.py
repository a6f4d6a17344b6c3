import json
import subprocess
import sys

import intake
import numpy as np
import pytest
import xarray as xr
import yaml

import ffa
from ffa import api
from ffa.engine.runner import Runner
from ffa.io.errors import collected_warnings
from ffa.studies.counterfactual import pairing
from tests import worlds


def computed(study, scheduler):
    """The stages that had work to do."""
    with Runner(scheduler) as runner:
        api.compute(*api.prepare(study), runner)
    return {stage.name: stage.computed for stage in runner.history if stage.computed}


def same_values(cube, other):
    xr.testing.assert_equal(cube.drop_attrs(), other.drop_attrs())


def test_one_worker_and_two_give_identical_cubes_from_a_script_without_a_main_guard(
    study, run, tmp_path
):
    study |= {"intervals": "bootstrap"}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study | {"output": "one"}))
    (tmp_path / "script.py").write_text(
        "import ffa\nprint('once')\nffa.run('study.yaml', workers=1)\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "once\n"), done.stderr
    one = ffa.open_result(tmp_path / "one")
    assert one["return_level"].chunks
    assert np.isfinite(one["return_level_upper"]).any()
    xr.testing.assert_identical(one.load(), run(study))


def test_plain_xarray_and_intake_open_the_result(study, run, tmp_path):
    cube = run(study)
    entry = intake.open_catalog(str(tmp_path / "result/catalog.yaml"))["latest"]
    same_values(entry.to_dask().load(), cube)
    catalog = yaml.safe_load((tmp_path / "result/catalog.yaml").read_text())
    path = catalog["sources"]["latest"]["args"]["urlpath"].replace(
        "{{ CATALOG_DIR }}", study["output"]
    )
    same_values(xr.open_zarr(path).load(), cube)


def test_the_cube_describes_itself(cube):
    assert cube["return_level"].dims == ("catchment", "domain", "sample", "return_period")
    assert cube["counterfactual_peak"].dims == ("catchment", "domain", "neighbour", "year")
    assert cube["domain"].values.tolist() == ["0-8", "3-15"]
    assert cube["return_level"].attrs["units"] == "m3 s-1"
    assert [name for name in cube.data_vars if "long_name" not in cube[name].attrs] == []
    assert cube.attrs["ffa_format_version"] == 1
    assert json.loads(cube.attrs["settings"])["placement"] == "centroid"
    assert set(json.loads(cube.attrs["inputs"])) == {"rain", "terrain", "curve_number"}
    pooled = np.fmax(
        cube["annual_peak"].max("year"), cube["counterfactual_peak"].max(["neighbour", "year"])
    )
    np.testing.assert_array_equal(cube["largest_peak"], pooled)
    np.testing.assert_array_equal(cube["plausible"], (cube["shape"] >= 0) & (cube["shape"] < 0.5))


def test_only_what_a_change_touches_is_computed_again(study, scheduler, world, tmp_path):
    study |= {"terrain": worlds.write_raster(tmp_path / "dem.tif", world.heights_m)}
    everything = computed(study, scheduler)
    # Nothing listens on this port, so starting or joining a cluster would fail.
    assert computed(study, "tcp://127.0.0.1:9") == {}
    assert set(computed(study | {"return_periods": [30], "method": "gmle"}, scheduler)) == {
        "fit",
        "cube",
    }
    assert set(computed(study | {"placement": "every_subbasin"}, scheduler)) == set(everything) - {
        "catchments"
    }
    assert computed(study | {"curve_number": 80}, scheduler) == everything
    worlds.write_raster(tmp_path / "dem.tif", world.heights_m * 2)
    assert computed(study, scheduler) == everything


def test_an_archive_gives_the_peaks_of_its_files_and_a_new_year_costs_one_year(
    cli, cube, study, world, scheduler, tmp_path
):
    archive = tmp_path / "archive"
    assert cli("ingest", study["rain"], "--to", archive, "--scheduler", scheduler)[0] == 0
    study |= {"rain": str(archive)}
    computed(study, scheduler)
    names = ["annual_peak", "annual_peak_time", "counterfactual_peak", "return_level"]
    same_values(ffa.open_result(study["output"])[names].load(), cube[names])
    more = worlds.rain_dataset(world.rain["rain"].values[:8760], "2004-01-01 01:00")
    cli(
        "ingest",
        worlds.write_packed(more, tmp_path / "2004.nc"),
        "--to",
        archive,
        "--scheduler",
        scheduler,
    )
    assert computed(study, scheduler) == {"peaks": 1, "fit": 1, "cube": 1}


def test_tiles_and_blocks_do_not_change_the_cube(cube, study, monkeypatch):
    monkeypatch.setattr(pairing, "TILE_BYTES", 400_000)
    monkeypatch.setattr(pairing, "_BLOCK_SIZES", (4, 4))
    monkeypatch.setattr("ffa.io.cubes._BATCH_BYTES", 8000)
    from distributed import LocalCluster

    # Workers in this process see the changed limits.
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        work = computed(study, cluster.scheduler_address)
    assert work["peaks"] > 6
    assert work["fit"] > 4
    same_values(ffa.open_result(study["output"]).load(), cube)


def test_water_years_and_months_choose_the_peaks(study, run):
    cube = run(study | {"year_start_month": 4, "months": [1, 2, 3]})
    assert cube["year"].values.tolist() == [2001, 2002, 2003]
    times = cube["annual_peak_time"]
    assert times.count() > 20
    assert ((times.dt.month <= 3) & (times.dt.year == cube["year"]) | times.isnull()).all()


def test_nested_catchments_can_be_kept_from_being_neighbours(cube, study, run):
    def nested_pairs(found):
        below = dict(zip(found["catchment"].values, found["downstream_id"].values, strict=True))

        def river(catchment):
            return [] if catchment < 0 else [catchment, *river(below[catchment])]

        chosen = zip(below, found["neighbour_id"].values[:, 0], strict=True)
        return sum(n in river(c) or c in river(n) for c, row in chosen for n in row if n > 0)

    assert nested_pairs(cube) > 0
    assert nested_pairs(run(study | {"neighbours": study["neighbours"] | {"nested": False}})) == 0


def test_catchments_beyond_the_rain_get_a_status_and_no_number(study, run, world, tmp_path):
    half = worlds.write_packed(world.rain.isel(x=slice(15)), tmp_path / "half.nc")
    cube = run(study | {"rain": half})
    outside = cube["annual_peak"].isnull().all("year")
    assert 0 < outside.sum() < outside.size
    assert (cube["status"].isel(catchment=outside) == 1).all()
    assert cube["return_level"].isel(catchment=outside).isnull().all()
    assert not np.isin(cube["neighbour_id"], cube["catchment"][outside]).any()
    assert "outside the rain grid" in cube.encoding["warnings"]


def test_a_domain_without_candidates_leaves_the_local_fit(study, run):
    cube = run(study | {"neighbours": {"domains_km": [[200, 300]]}})
    assert (cube["n_neighbours"] == 0).all()
    assert (cube["status"].sel(sample="neighbours") == 1).all()
    np.testing.assert_array_equal(
        *(cube["return_level"].sel(sample=name) for name in ("local", "pooled"))
    )


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    """Three members of four years of daily flux, on a rotated pole, without leap days."""
    import pyproj

    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    to_rotated = pyproj.Transformer.from_crs(worlds.CRS, pyproj.CRS.from_cf(pole), always_xy=True)
    rlon, rlat = to_rotated.transform(*(worlds.TRANSFORM @ (80, 80)))
    rng, folder = np.random.default_rng(1), tmp_path_factory.mktemp("ensemble")
    for member in (1, 2, 3):
        flux = rng.gamma(0.3, 12, (1460, 1, 1)) * rng.uniform(0.6, 1.4, (1460, 8, 9)) / 86400
        xr.Dataset(
            {
                "pr": (
                    ("time", "rlat", "rlon"),
                    flux.astype("f4"),
                    {"units": "kg m-2 s-1", "grid_mapping": "pole"},
                ),
                "time_bnds": (("time", "bnds"), np.arange(1460.0)[:, None] + [0, 1]),
                "pole": ((), 0, pole),
            },
            {
                "time": (
                    "time",
                    np.arange(1460) + 0.5,
                    {
                        "units": "days since 2051-01-01",
                        "calendar": "365_day",
                        "bounds": "time_bnds",
                    },
                ),
                "rlat": rlat + 0.11 * (np.arange(8) - 3.5),
                "rlon": rlon + 0.11 * (np.arange(9) - 4),
            },
            {"variant_label": f"r{member}i1p1f1"},
        ).to_netcdf(folder / f"pr_{member}.nc")
    return folder


def test_members_of_an_ensemble_pool_as_further_years(ensemble, study, run, tmp_path):
    cube = run(study | {"rain": str(ensemble / "*.nc"), "min_years": 10, "curve_number": 85})
    assert cube["year"].values.tolist() == [2051, 2052, 2053, 2054] * 3
    assert (cube["n_years"].sel(sample="local") == 12).all()
    assert (cube["status"].sel(sample="pooled") == 0).all()
    assert cube["annual_peak_time"].values[0, 5].startswith("2052-")
    alone = run(
        study
        | {"rain": str(ensemble / "pr_2.nc"), "output": str(tmp_path / "alone"), "curve_number": 85}
    )
    second = cube.isel(year=cube["member"] == "r2i1p1f1")
    for name in ("annual_peak", "counterfactual_peak"):
        np.testing.assert_array_equal(second[name], alone[name])


def test_maxima_of_an_ensemble_pool_its_members_and_keep_its_units(ensemble, run, tmp_path):
    cube = run({"kind": "maxima", "output": str(tmp_path), "series": str(ensemble / "*.nc")})
    flux = np.concatenate(
        [xr.load_dataset(path)["pr"].values for path in sorted(ensemble.glob("*.nc"))]
    )
    maxima = xr.DataArray(flux.reshape(12, 365, 8, 9).max(axis=1), dims=("year", "y", "x"))
    assert cube["return_level"].attrs["units"] == "kg m-2 s-1"
    assert cube["crs"].attrs["grid_mapping_name"] == "rotated_latitude_longitude"
    np.testing.assert_allclose(
        cube["annual_maximum"], maxima.transpose("y", "x", "year"), rtol=1e-6
    )
    with collected_warnings():
        expected = ffa.fit_gev(maxima, return_periods=cube["return_period"].values)
    np.testing.assert_allclose(cube["return_level"], expected["return_level"], rtol=1e-4)


def test_impossible_rain_is_masked_and_counted_once(cube, study, run, world, tmp_path):
    rain = world.rain.copy(deep=True)
    rain["rain"][[8750, 12_000, 17_000], 14, 14] = [-3, 900, 2500]
    found = run(study | {"rain": worlds.write_packed(rain, tmp_path / "spiked.nc")})
    assert "spiked.nc: 3 values are negative or above" in found.encoding["warnings"]
    np.testing.assert_allclose(found["annual_peak"], cube["annual_peak"], rtol=0.01)


def test_every_input_can_be_a_catalog_entry(cube, study, run, tmp_path):
    names = ("rain", "terrain", "curve_number")
    sources = {name: {"driver": "any", "args": {"urlpath": study[name]}} for name in names}
    (tmp_path / "inputs.yaml").write_text(yaml.safe_dump({"sources": sources}))
    entries = {name: {"catalog": tmp_path / "inputs.yaml", "entry": name} for name in names}
    same_values(run(study | entries), cube)
