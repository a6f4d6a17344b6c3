import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ffa
from ffa import api
from ffa.engine import runner as runners
from ffa.engine.records import Outcome
from ffa.engine.runner import Runner
from ffa.engine.stages import Stage, Unit
from ffa.io.catalog import read_catalog
from ffa.io.errors import RunError
from tests import worlds


def square(number):
    return Outcome({"square": np.array(number**2)})


def squares(*numbers):
    return [Stage("squares", square, lambda _: [Unit(str(n), {"number": n}) for n in numbers])]


def test_finished_work_starts_no_cluster(scheduler, tmp_path, monkeypatch):
    with Runner(scheduler) as runner:
        runner.run(squares(2, 3), str(tmp_path))
    monkeypatch.setattr(runners, "connect", None)
    with Runner() as runner:
        done = runner.run(squares(3, 2), str(tmp_path))
    assert [record.load()["square"] for record in done["squares"]] == [9, 4]


def test_a_damaged_record_is_named_and_then_computed_anew(scheduler, tmp_path):
    with Runner(scheduler) as runner:
        (record,) = runner.run(squares(5), str(tmp_path))["squares"]
        Path(record.path).write_bytes(
            Path(record.path).read_bytes().replace(b"\x19\0\0\0", b"\x18\0\0\0")
        )
        with pytest.raises(RunError, match="damaged"):
            record.load()
        assert runner.run(squares(5), str(tmp_path))["squares"][0].load()["square"] == 25


def test_a_worker_that_joins_after_the_check_is_checked_too(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(runners, "check_workers", lambda *_: None)
    monkeypatch.setattr(runners, "code_version", lambda: "newer")
    with Runner(scheduler) as runner, pytest.raises(ffa.InputError, match="another version of ffa"):
        runner.run(squares(2), str(tmp_path))
    assert not list(tmp_path.rglob("*.npz"))


def test_an_input_that_changes_during_a_run_leaves_no_result_and_no_record(scheduler, tmp_path):
    table = tmp_path / "peaks.csv"
    table.write_text(
        "year,value\n" + "".join(f"{1990 + n},{50 + n * 37 % 23}\n" for n in range(30))
    )
    study = {"kind": "maxima", "maxima": str(table), "output": str(tmp_path / "result")}
    prepared = api.prepare(study)
    table.write_text(table.read_text().replace(",5", ",9"))
    with (
        Runner(scheduler) as runner,
        pytest.raises(RunError, match=r"peaks\.csv: this changed while"),
    ):
        api.compute(*prepared, runner)
    assert not [*tmp_path.rglob("*.npz"), *tmp_path.rglob("catalog.yaml")]


def test_absent_chunks_of_others_zarr_do_not_pass_for_dry_without_a_word(tmp_path):
    rain = worlds.rain_dataset(np.ones((6, 2, 2), "i2"))
    rain.to_zarr(
        tmp_path / "rain.zarr", encoding={"rain": {"chunks": (2, 2, 2)}}, consolidated=False
    )
    assert ffa.open_rain(tmp_path / "rain.zarr").sum() == 24
    os.remove(tmp_path / "rain.zarr/rain/c/1/0/0")
    with pytest.warns(
        ffa.InputWarning, match="1 of the 3 chunks of 'rain' are not stored, and read as 0"
    ):
        ffa.open_rain(tmp_path / "rain.zarr")


def test_prune_removes_an_archives_superseded_years_and_keeps_the_live_ones(
    cli, scheduler, tmp_path
):
    archive = tmp_path / "archive"
    for depth_mm in (1.0, 2.0, 3.0):
        file = worlds.write_packed(
            worlds.rain_dataset(np.full((5, 2, 2), depth_mm)), tmp_path / "r.nc"
        )
        assert cli("ingest", file, "--to", archive, "--scheduler", scheduler)[0] == 0
    for keep, left_mm in ((2, [2, 3]), (1, [3])):
        assert cli("prune", archive, "--keep", keep)[0] == 0
        assert (
            sorted(float(xr.open_zarr(year)["rain"].max()) for year in archive.glob("years/*"))
            == left_mm
        )
    assert read_catalog(str(archive), "archive").entries["2001"].metadata["superseded"] == []
    assert (ffa.open_rain(archive) == 3).all()
