"""Each fault ends with exit 2 and a message, before any cluster is needed, and changes nothing."""

import numpy as np
import pytest
import yaml
from affine import Affine

from tests import worlds

NO_CLUSTER = ("--scheduler", "tcp://127.0.0.1:9")


def short_rain(world, folder, change=lambda rain: rain):
    change(world.rain.isel(time=slice(48)).copy(deep=True)).to_netcdf(folder / "odd.nc")
    return {"rain": "odd.nc"}


def without(name):
    def change(rain):
        del rain["rain"].attrs[name]
        return rain.drop_vars("crs") if name == "grid_mapping" else rain

    return change


def dem(world, folder, **options):
    return {"terrain": worlds.write_raster(folder / "odd.tif", world.heights_m, **options)}


FAULTS = {
    "rain misses the terrain": (
        lambda w, f: dem(w, f, transform=Affine.translation(9e5, 0) @ worlds.TRANSFORM),
        ["rain.nc", "misses the terrain", "odd.tif", "crs"],
    ),
    "no units": (
        lambda w, f: short_rain(w, f, without("units")),
        ["odd.nc", "no units", "units: mm/h"],
    ),
    "no CRS of the rain": (
        lambda w, f: short_rain(w, f, without("grid_mapping")),
        ["odd.nc", "no coordinate reference", "crs:"],
    ),
    "no CRS of the DEM": (
        lambda w, f: dem(w, f, crs=None),
        ["odd.tif", "no coordinate reference", "crs:"],
    ),
    "too few years": (short_rain, ["odd.nc", "too few years", "min_years"]),
    "a missing file": ({"terrain": "nowhere.tif"}, ["nowhere.tif", "no such file"]),
    "an empty glob": ({"rain": "rain/*.nc"}, ["rain/*.nc", "no file matches"]),
    "a file that is no raster": ({"terrain": "study.yaml"}, ["study.yaml", "cannot be read"]),
    "a file that is no rain": ({"rain": "study.yaml"}, ["study.yaml", "not gridded rain"]),
    "an unknown key": (
        {"neighbors": {}},
        ["study.yaml", "'neighbors'", "Did you mean 'neighbours'"],
    ),
    "an unknown inner key": ({"catchments": {"max_km": 5}}, ["'catchments.max_km'", "'max_km2'"]),
    "an unknown key of an input": (
        {"rain": {"path": "a", "unit": "mm"}},
        ["'rain.unit'", "'units'"],
    ),
    "an unknown kind": ({"kind": "counterfactuals"}, ["Did you mean 'counterfactual'"]),
    "a missing key": ({"curve_number": ...}, ["'curve_number' is missing", "1 to 100"]),
    "a curve number of 170": ({"curve_number": 170}, ["'curve_number' cannot be 170", "100"]),
    "a curve number of yes": ({"curve_number": True}, ["'curve_number' cannot be True"]),
    "a return period of 1": (
        {"return_periods": [1, 10]},
        ["'return_periods' cannot be 1", "above 1"],
    ),
    "a ring inside out": ({"neighbours": {"domains_km": [[30, 10]]}}, ["neighbours.domains_km"]),
    "unknown losses": ({"losses": "green-ampt"}, ["losses", "'stepwise' or 'cumulative'"]),
    "profiles of L-moments": ({"intervals": "profile"}, ["no likelihood to profile"]),
    "a coarse DEM": ({"catchments": {"subbasin_km2": 0.02}}, ["dem.tif", "too coarse"]),
    "a file as output": ({"output": "study.yaml"}, ["study.yaml", "no folder"]),
    "a secret in an address": (
        {"rain": "s3://me:hunter2@radar/a"},
        ["s3://radar/a", "credentials"],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_mend(cli, study, world, tmp_path, fault):
    change, told = FAULTS[fault]
    study |= change(world, tmp_path) if callable(change) else change
    (tmp_path / "study.yaml").write_text(
        yaml.safe_dump({k: v for k, v in study.items() if v is not ...})
    )
    for flags in (NO_CLUSTER, ["--dry-run"]):
        code, out, err = cli("run", tmp_path / "study.yaml", *flags)
        assert (code, out) == (2, "")
        assert [words for words in told if words not in err] == [], err
        assert "hunter2" not in err
    assert not (tmp_path / "result").exists()


def test_an_earlier_result_stays_as_it_was(cli, run, study, scheduler, tmp_path):
    def published():
        files = (path for path in (tmp_path / "result").rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files if "work" not in path.parts}

    run(study)
    before = published()
    sea = worlds.write_raster(tmp_path / "sea.tif", np.zeros((160, 160), "f4"))
    for change, told in (({"min_years": 4}, "too few years"), ({"terrain": sea}, "no river")):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study | change))
        code, _, err = cli("run", tmp_path / "study.yaml", "--scheduler", scheduler)
        assert code == 2
        assert told in err
        assert published() == before


def test_a_dry_run_prints_the_plan_and_writes_nothing(cli, study, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    code, out, _ = cli("run", tmp_path / "study.yaml", "--dry-run")
    assert code == 0
    assert "28 x 28 cells" in out
    assert "catchments, neighbours, peaks, fit, cube" in out
    assert not (tmp_path / "result").exists()


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"outlet": {"lon": 47.5, "lat": 5.8}}, "not swapped"),
        ({"start": None, "end": None}, "more than one storm"),
        ({"end": "2005-01-01"}, "absent ones are not taken as dry"),
        ({"start": "2001-02-30"}, "no 2001-02-30"),
        ({"area_km2": 5000}, "no river near the outlet drains about 5000 km2"),
    ],
)
def test_a_storms_faults_are_named(cli, study, cube, scheduler, tmp_path, change, told):
    outlet = {
        "lon": cube["lon"].item(3),
        "lat": cube["lat"].item(3),
        "area_km2": change.get("area_km2"),
    }
    storm = {key: study[key] for key in ("output", "rain", "terrain", "curve_number")}
    storm |= {
        "kind": "storm",
        "outlet": outlet,
        "start": "2001-06-01",
        "end": "2001-06-09",
    } | change
    storm.pop("area_km2", None)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(storm))
    code, _, err = cli("run", tmp_path / "study.yaml", "--scheduler", scheduler)
    assert code == 2
    assert told in err
