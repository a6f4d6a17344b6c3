import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import ffa
from ffa.studies import KINDS

EXAMPLE = Path(__file__).parents[2] / "examples/catalog_to_plot.py"
# Durations and dates have their units on the ticks.
WITH_UNITS = r"\(.+\)|^(Hours|Days|Date|Month|Shape|Storms a year|Duration$)"


@pytest.mark.parametrize("kind", KINDS)
def test_the_figures_are_the_reports_and_their_axes_have_units(demo, kind):
    output = demo(kind).output
    figures = ffa.figures(ffa.open_result(output))
    page = (output / "report.html").read_text("utf-8")
    assert len(figures) == page.count("<img src=") > 0
    for title, figure in figures.items():
        assert title.replace("'", "&#39;") in page
        labels = [label for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel())]
        assert any(labels), title
        assert [label for label in labels if label and not re.search(WITH_UNITS, label)] == []


@pytest.mark.parametrize("kind", ["counterfactual", "maxima", "idf", "smev", "peaks"])
def test_any_place_can_be_drawn(demo, kind):
    cube = ffa.open_result(demo(kind).output).load()
    dim = "catchment" if kind == "counterfactual" else "site"
    for id in cube[dim].values[[2, 5]]:
        assert any(re.search(rf"\b{id}\b", title) for title in ffa.figures(cube, id=id))
    with pytest.raises(ffa.InputError, match=f"no {dim} 'x'"):
        ffa.figures(cube, id="x")


def test_the_papers_figures_show_the_cubes_skill_and_ratios(demo):
    cube = ffa.open_result(demo("counterfactual").output).load()
    figures = ffa.figures(cube)
    kept = cube.isel(domain=0).sel(catchment=cube["plausible"].all(["sample", "domain"]))
    skill = kept["quantile_skill"].sel(sample="neighbours", return_period=50)
    x, y = figures["Skill of the neighbours' storms"].axes[1].lines[0].get_data()
    assert y[x <= 0].max() == pytest.approx(100 * (skill <= 0).mean())
    levels = kept["return_level"].sel(return_period=200)
    (axes,) = figures["How pooling moves the levels"].axes
    ratios = levels.sel(sample="pooled") / levels.sel(sample="local")
    assert axes.lines[1].get_xdata()[0] == pytest.approx(np.median(ratios))
    assert sum(bar.get_height() for bar in axes.containers[1]) == ratios.size
    assert figures["The 100-year flood"]._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ffa.InputError, match="whole cube"):
        ffa.figures(cube.isel(catchment=slice(5, 9)))


def test_the_example_goes_from_a_catalog_to_a_plot(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        sys, "argv", ["", str(demo("counterfactual").output / "catalog.yaml"), "20"]
    )
    runpy.run_path(str(EXAMPLE))
    assert (tmp_path / "catchment_20.png").read_bytes().startswith(b"\x89PNG")
