import subprocess
import sys
from pathlib import Path

import pytest

import ffa
from ffa.studies import KINDS
from ffa.studies.loading import kind_module, load_study

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_help_loads_no_heavy_library():
    script = (
        "import sys, ffa.cli.main as m\n"
        "try: m.main(['--help'])\n"
        "finally: print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "ingest" in done.stdout
    assert not {"numpy", "numba", "xarray", "dask", "pandas", "pydantic", "fsspec"} & set(
        done.stderr.split()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_init_prints_a_study_that_loads_and_names_every_key(cli, tmp_path, kind):
    code, out, _ = cli("init", kind)
    (tmp_path / "study.yaml").write_text(out)
    assert (code, load_study(tmp_path / "study.yaml").kind) == (0, kind)
    assert [
        key for key in kind_module(kind, "").Settings.model_fields if f"{key}:" not in out
    ] == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_an_example_that_loads(kind):
    assert load_study(EXAMPLES / f"{kind}.yaml").kind == kind


@pytest.mark.parametrize("kind", KINDS)
def test_a_demo_runs_and_says_that_it_is_synthetic(demo, kind):
    done = demo(kind)
    assert "synthetic" in done.printed
    assert ffa.open_result(done.output).attrs["kind"] == kind
    assert "data:image/png" in (done.output / "report.html").read_text(encoding="utf-8")


def test_a_demo_that_is_run_again_computes_nothing(cli, scheduler, tmp_path):
    assert cli("demo", "maxima", "--out", tmp_path, "--scheduler", scheduler)[0] == 0
    assert "Nothing had to be computed" in cli("demo", "maxima", "--out", tmp_path)[2]


def test_a_demo_never_overwrites_a_users_study(cli, tmp_path):
    (tmp_path / "study.yaml").write_text("kind: mine")
    assert cli("demo", "--out", tmp_path)[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kind: mine"]
