"""What the manual shows is run, and what it makes from the code is up to date."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import ffa
from docs import generate
from ffa.synthetic.radar_files import write_year
from ffa.synthetic.storms import Climate
from tests import worlds

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "catalogs/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These set up what the tests run in.
RUN_BY_CI = ("make demo", "make test", "pip install .")


@pytest.fixture
def follow(cli, scheduler, tmp_path, monkeypatch):
    """Carries out a page's blocks as a reader would, but on the cluster that is running already."""
    monkeypatch.chdir(tmp_path)

    def printed_by(page):
        printed = {}
        for language, block in re.findall(
            r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
        ):
            if language == "yaml":
                Path(block.split()[1]).write_text(block)
            elif language == "python":
                exec(block, {})
            for line in block.splitlines() if language == "sh" else ():
                program, *words = shlex.split(line, comments=True)
                command = line.split(" #")[0].strip()
                if command not in RUN_BY_CI:
                    cluster = ["--scheduler", scheduler] if words[0] in ("ingest", "run") else []
                    code, out, err = cli(*words, *cluster)
                    assert (program, code) == ("ffa", 0), f"{command}\n{err}"
                    printed[command] = out + err
        return printed

    return printed_by


def test_the_readmes_commands_work(follow, demo, tmp_path):
    shutil.copytree(demo("counterfactual").output, tmp_path / "demo/result")
    printed = follow(ROOT / "README.md")
    assert len(printed) == 3 and (tmp_path / "demo/floods.gpkg").exists()
    assert ",pooled,100," in printed["ffa query demo/result --at 6.3,47.8"]
    # The demo was made by the one command that `make demo` adds to the installation.
    assert "\ndemo: .venv/installed\n\t$(BIN)/ffa demo\n\n" in (ROOT / "Makefile").read_text()
    assert "\nmake test\n" in (ROOT / ".ci/run").read_text()


def test_the_tutorial_works_from_end_to_end(follow, tmp_path):
    for year in range(2001, 2012):
        folder = tmp_path / ("rain" if year < 2011 else "new")
        folder.mkdir(exist_ok=True)
        write_year(Climate(7, (28, 28)), year, str(folder))
    worlds.write_raster(tmp_path / "dem.tif", worlds.heights_m())
    peaks = np.random.default_rng(1).gumbel(30, 9, 30)
    pd.DataFrame({"year": range(1990, 2020), "peak": peaks}).to_csv(
        tmp_path / "peaks.csv", index=False
    )
    printed = follow(ROOT / "docs/tutorial.md")
    assert re.search(
        r",pooled,100,[\d.]+,[\d.]+,.*,ok,", printed["ffa query result --at 5.95,47.47"]
    )
    assert "peaks 1/11" in printed["ffa run study.yaml"]
    assert "moved the levels" in printed["ffa run study.yaml"]
    assert len(list(tmp_path.glob("*.png"))) == 4


def test_the_reference_is_that_of_the_code(demo):
    for name, text in generate.pages(lambda kind: ffa.open_result(demo(kind).output)).items():
        assert (generate.FOLDER / name).read_text("utf-8") == text, "Run make reference."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{file}#{anchor}"


def test_the_citation_is_valid_and_of_this_version():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "citation-file-format"]
    subprocess.run([*command, "--force-filetype", "yaml", ROOT / "CITATION.cff"], check=True)
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == ffa.__version__
