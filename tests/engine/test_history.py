"""History, checks and pruning, on cubes of a kind that is made up here."""

import json

import intake
import numpy as np
import pytest
import xarray as xr

import ffa
from ffa import api
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.claims import claimed
from ffa.io.errors import CheckError, RunError
from ffa.studies.plans import Draft, Input, Plan, cube_stage
from ffa.studies.settings import Study
from ffa.studies.variables import (
    period_coordinate,
)

LEVELS = np.array([[10.0, 20.0], [30.0, 40.0], [50.0, 100.0]])


def draft(levels, status, dim, size, lon):
    block = xr.Dataset(
        {"return_level": ((dim, "return_period"), levels)},
        {dim: np.arange(len(levels)), "lon": (dim, lon + np.arange(len(levels)))},
    )
    if status is not None:
        block["status"] = (dim, np.array(status))
    whole = xr.Dataset(coords={"return_period": period_coordinate([10, 100])})
    return Draft([block], dim, size or len(levels), whole, [])


@pytest.fixture
def output(tmp_path):
    return tmp_path / "result"


@pytest.fixture
def publish(output, scheduler):
    def run(levels, status=None, dim="catchment", size=None, lon=7.0, changed="rain"):
        study = Study(kind="made up", output=str(output))
        inputs = {changed: Input("", str(levels), None)}
        arguments = {"levels": levels, "status": status, "dim": dim, "size": size, "lon": lon}
        plan = Plan(inputs, [cube_stage(study, inputs, [], draft, lambda _: arguments)], [])
        with Runner(scheduler) as runner:
            return api.compute(study, plan, read_catalog(study.output, "output"), runner)

    return run


def test_every_run_stays_and_says_how_far_its_levels_moved(publish, output):
    assert "moved" not in publish(LEVELS).metadata
    assert publish(LEVELS) is None
    publish(LEVELS * [[1.01, 1.02], [1.02, 1.02], [1.03, 0.8]])
    catalog = intake.open_catalog(str(output / "catalog.yaml"))
    assert sorted(catalog) == ["latest", "run_1", "run_2"]
    np.testing.assert_array_equal(catalog["run_1"].to_dask()["return_level"], LEVELS)
    assert read_catalog(str(output), "output").entries["run_2"].metadata["moved"] == {
        "places": 3,
        "places_before": 3,
        "compared": 6,
        "median_change_percent": 2,
        "largest_change_percent": -20,
    }


def test_catchments_that_share_only_their_id_are_not_compared(publish):
    publish(LEVELS)
    assert publish(2 * LEVELS, lon=8.5).metadata["moved"]["compared"] == 0


@pytest.mark.parametrize(
    ("cube", "told"),
    [
        ({"levels": LEVELS * [1, np.inf]}, "not finite"),
        ({"levels": LEVELS * [1, np.nan], "status": [0, 0, 0]}, "do not agree with their status"),
        ({"levels": LEVELS, "status": [0, 1, 0]}, "do not agree with their status"),
        ({"levels": LEVELS[:, ::-1]}, "fall as the return period grows"),
        ({"levels": LEVELS, "size": 4}, "3 along 'catchment' where 4"),
        ({"levels": LEVELS[:2]}, "catchments were lost: 2 have levels, against 3"),
        ({"levels": LEVELS[:2], "changed": "terrain"}, "What changed: terrain"),
        ({"levels": LEVELS * [[1], [np.nan], [1]], "status": [0, 1, 0]}, "catchments were lost"),
    ],
)
def test_a_failed_check_stops_the_publishing(publish, output, cube, told):
    publish(LEVELS)
    before = (output / "catalog.yaml").read_bytes()
    for _ in range(2):  # nor does a second try let it through
        with pytest.raises(CheckError, match=told):
            publish(**cube)
    assert (output / "catalog.yaml").read_bytes() == before


def test_sites_may_leave_a_table(publish):
    publish(LEVELS, dim="site")
    assert publish(LEVELS[:2], dim="site").metadata["moved"]["places"] == 2


@pytest.mark.parametrize("fault", ["lost", "cut", "flipped"])
def test_a_bad_chunk_of_a_cube_is_never_read_as_a_number(publish, output, fault):
    publish(LEVELS, status=[0, 0, 0])
    (chunk,) = output.glob("runs/*/return_level/c/0/0")
    content = bytearray(chunk.read_bytes())
    content[-8] ^= 1
    chunk.write_bytes(content[: -3 if fault == "cut" else None])
    if fault == "lost":
        chunk.unlink()
    with pytest.raises(
        ffa.InputError, match=r"return_level/c/0/0: this chunk is (missing|damaged)"
    ):
        ffa.open_result(output).load()
    if fault == "flipped":  # as the message says
        chunk.unlink()
    assert publish(LEVELS, status=[0, 0, 0]).metadata["run"] == 2
    np.testing.assert_array_equal(ffa.open_result(output)["return_level"], LEVELS)


def test_prune_keeps_the_last_runs_their_records_and_what_is_not_ffas(publish, output, cli):
    for factor in (1, 2, 3, 1):  # the last run is the first one's dataset again
        publish(factor * LEVELS)
    with pytest.raises(CheckError):
        publish(LEVELS[:1])
    scrap = output / f"catalog.yaml.{'a' * 32}.partial"
    own = [output / name for name in ("notes.txt", "runs/mine.zarr", "work/cube/mine.npz")]
    for path in [scrap, *own]:
        path.touch()
    code, out, _ = cli("prune", output, "--keep", 2)
    assert (code, out.split()[:2]) == (0, ["Removed", "2"])
    catalog = read_catalog(str(output), "output")
    assert sorted(catalog.entries) == ["latest", "run_3", "run_4"]
    for name, factor in (("latest", 1), ("run_3", 3)):
        np.testing.assert_array_equal(
            xr.open_zarr(catalog.path_of(name))["return_level"], factor * LEVELS
        )
    listed = {name for path in output.glob("work/lists/*") for name in json.loads(path.read_text())}
    assert {output / name for name in listed} | {own[2]} == set(output.glob("work/cube/*"))
    assert (all(path.exists() for path in own), scrap.exists()) == (True, False)
    assert publish(LEVELS) is None
    assert cli("prune", output, "--keep", 2)[1].startswith("Removed 0 datasets and 0 work files")


def test_prune_refuses_to_keep_nothing_or_to_touch_another_folder(publish, output, cli):
    publish(LEVELS)
    assert [cli("prune", output, "--keep", 0)[0], cli("prune", output.parent)[0]] == [2, 2]


def test_a_folder_has_one_writer_at_a_time(publish, output, cli):
    publish(LEVELS)
    with claimed(str(output)):
        assert cli("prune", output)[0] == 1
        with pytest.raises(RunError, match="another run is working here"):
            publish(2 * LEVELS)
    assert publish(2 * LEVELS).metadata["run"] == 2
