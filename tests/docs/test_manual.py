"""What the manual shows is run, and what it makes from the code is up to date."""

import os
import re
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
# These set up what the tests run in, so .ci/run has run them by then.
RUN_BY_CI = ("make demo", "make test", "pip install .")


def follow(page, folder):
    """Carry out a page's blocks in a folder, as a reader would. Returns what each command printed."""
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "yaml":
            (folder / block.split()[1]).write_text(block)
            continue
        commands = [line.split(" #")[0].strip() for line in block.splitlines()]
        if language == "python":
            (folder / "block.py").write_text(block)
            commands = ["python block.py"]
        for command in commands:
            if command not in RUN_BY_CI:
                done = subprocess.run(
                    command,
                    shell=True,
                    cwd=folder,
                    env=os.environ | path,
                    capture_output=True,
                    text=True,
                )
                assert done.returncode == 0, f"{command}\n{done.stderr}"
                printed[command] = done.stdout + done.stderr
    return printed


def test_the_readmes_commands_work(demo, tmp_path):
    shutil.copytree(demo("counterfactual").output, tmp_path / "demo/result")
    printed = follow(ROOT / "README.md", tmp_path)
    assert len(printed) == 3 and (tmp_path / "demo/floods.gpkg").exists()
    assert ",pooled,100," in printed["ffa query demo/result --at 6.3,47.8"]
    script = (ROOT / ".ci/run").read_text()
    assert all(
        re.search(rf"^make .*\b{target}\b", script, re.MULTILINE) for target in ("demo", "test")
    )


def test_the_tutorial_works_from_end_to_end(tmp_path):
    for year in range(2001, 2012):
        folder = tmp_path / ("rain" if year < 2011 else "new")
        folder.mkdir(exist_ok=True)
        write_year(Climate(7, (28, 28)), year, str(folder))
    worlds.write_raster(tmp_path / "dem.tif", worlds.heights_m())
    peaks = np.random.default_rng(1).gumbel(30, 9, 30)
    pd.DataFrame({"year": range(1990, 2020), "peak": peaks}).to_csv(
        tmp_path / "peaks.csv", index=False
    )
    printed = follow(ROOT / "docs/tutorial.md", tmp_path)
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
