"""The page in headless Chromium."""

import os
import re

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

import ffa
from ffa.report.explorer import parts
from ffa.report.figures import level_cells
from ffa.report.page import render_page
from ffa.report.places import places_of
from ffa.studies import KINDS
from tests.browser import CHROMIUM, chromium
from tests.report.conftest import NAMES, table_of


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None and not os.environ.get("CI"):
        pytest.skip("no Chromium is on the PATH, or named by CHROMIUM")
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a page. Any message, dialog or request for another file fails the test."""
    faults, pages = [], []

    def open_page(path, choice="", width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 1400}, **options)
        page.set_default_timeout(20_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(str(fault)))
        own = (path.as_uri(), "data:")
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(path.as_uri() + choice)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert [fault for fault in faults if "getImageData" not in fault] == []  # a test's own call


@pytest.fixture(scope="module")
def country(demo):
    return demo("counterfactual").output


def shows(page, id):
    expect(page.locator("#name")).to_have_text(f"Catchment {id}", timeout=20_000)


def column(page, table, number):
    return page.locator(f"#{table} td:nth-child({number})").all_inner_texts()


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def test_a_search_shows_the_cubes_figures(visit, cli, country):
    page, one = visit(country / "report.html"), ffa.open_result(country).isel(domain=0).load()
    for id in (20, 131):
        search(page, f" {id} ")
        shows(page, id)
        own = one.sel(catchment=id)
        assert column(page, "design", 2) == level_cells(own.sel(sample="pooled"))
        assert column(page, "design", 3) == level_cells(own.sel(sample="local"))
        assert page.locator("#neighbours a").all_inner_texts() == list(
            map(str, own["neighbour_id"].values)
        )
        assert page.locator("#map .neighbour").count() == 10
        assert (
            page.locator("#curve .peak.pooled").count() == 23 + own["counterfactual_peak"].count()
        )
        traced = table_of(cli("trace", country, "--id", id)[1]).head(5)
        assert column(page, "storms", 1) == [time.replace("T", " ") for time in traced["time"]]
        assert column(page, "storms", 4) == [
            str(s) if s != id else "its own" for s in traced["source"]
        ]
        for number, name in ((2, "peak_m3_s"), (3, "rain_mm")):
            np.testing.assert_allclose(
                np.array(column(page, "storms", number), float), traced[name], 5e-3
            )
    for text, told in (
        ("9999", "numbered from 1 to 143"),
        ("0, 0", "No catchment"),
        ("<b>", "Give a"),
    ):
        search(page, text)
        expect(page.locator("#message")).to_contain_text(told)
    shows(page, 131)
    search(page, f"{one['lon'].values[4]:.4f}, {one['lat'].values[4]:.4f}")
    shows(page, 5)


def test_curves_bands_and_peaks_stand_where_the_axes_say(visit, country):
    page = visit(country / "report.html", "#catchment=20")
    shows(page, 20)
    own = ffa.open_result(country).isel(domain=0).sel(catchment=20).load()
    ticks = page.eval_on_selector_all(
        "#curve text",
        "all => all.map(t => [t.textContent, ...['text-anchor', 'x', 'y'].map(a => t.getAttribute(a))])",
    )
    across = {
        text: float(x) for text, anchor, x, _ in ticks if anchor == "middle" and text.isdigit()
    }
    up = np.array([(float(y) - 4, float(text)) for text, anchor, _, y in ticks if anchor == "end"])
    level = np.polynomial.Polynomial.fit(*up.T, 1)
    for sample in ("pooled", "local"):
        fit = own.sel(sample=sample, return_period=10)
        curve, band = (
            np.array(
                re.split("[ ,]", page.get_attribute(f".{name}.{sample}", "points")), float
            ).reshape(-1, 2)
            for name in ("fit", "band")
        )
        assert level(np.interp(across["10"], *curve.T)) == pytest.approx(
            fit["return_level"].item(), rel=0.005
        )
        ends = level(band[np.abs(band[:, 0] - across["10"]) < 0.1, 1])
        assert ends == pytest.approx(
            [fit["return_level_lower"].item(), fit["return_level_upper"].item()], rel=0.007
        )
    dots = page.eval_on_selector_all(".peak.local", "all => all.map(dot => dot.cy.baseVal.value)")
    np.testing.assert_allclose(level(np.array(dots)), np.sort(own["annual_peak"])[::-1], rtol=0.003)


def test_a_click_picks_the_catchment_under_it_and_the_address_keeps_the_choice(visit, country):
    page, cube = visit(country / "report.html", "#catchment=20"), ffa.open_result(country)
    shows(page, 20)
    # The outline on the screen tells where on it any other place is.
    outlines, box = (
        places_of(cube)[0].outlines(),
        page.locator("#map .chosen").evaluate("path => path.getBoundingClientRect().toJSON()"),
    )
    west, south, east, north = outlines[19].bounds
    id = int(cube["neighbour_id"].values[19, 0, 0])
    own = outlines[id - 1].difference(
        shapely.union_all(outlines[cube["area_km2"].values < cube["area_km2"].values[id - 1]])
    )
    lon, lat = shapely.maximum_inscribed_circle(own).coords[0]
    page.mouse.click(
        box["x"] + box["width"] * (lon - west) / (east - west),
        box["y"] + box["height"] * (north - lat) / (north - south),
    )
    shows(page, id)
    legends = {page.inner_text("#legend")}
    for name, value, title in (
        ("period", "20", "The 20-year flood"),
        ("colour", "specific", "The 20-year flood per area"),
        ("colour", "width", "The 20-year flood's interval width"),
        ("colour", "skill", "The 20-year flood's skill"),
    ):
        page.select_option(f"#{name}", value)
        expect(page.locator("#map-title")).to_have_text(title)
        legends.add(page.inner_text("#legend"))
    assert len(legends) == 5
    again = visit(country / "report.html", "#" + page.url.split("#")[1])
    shows(again, id)
    expect(again.locator("#map-title")).to_have_text("The 20-year flood's skill")
    page.go_back()
    expect(page.locator("#colour")).to_have_value("width")


def test_the_colours_are_those_of_the_legend(visit, country):
    page, cube = visit(country / "report.html"), ffa.open_result(country).isel(domain=0)
    search(page, "1")
    shows(page, 1)
    page.select_option("#colour", "specific")
    expect(page.locator("#legend")).to_contain_text("km²")
    specific = (
        cube["return_level"].sel(sample="pooled", return_period=100) / cube["area_km2"]
    ).values
    heads = np.setdiff1d(cube["catchment"], cube["downstream_id"])
    for id, entry in (
        (heads[specific[heads - 1].argmax()], -1),
        (heads[specific[heads - 1].argmin()], None),
    ):
        search(page, str(id))
        shows(page, id)
        page.wait_for_timeout(200)  # the canvas is drawn in the next frame
        drawn = page.evaluate("""() => {
            const box = document.querySelector('#map .chosen').getBoundingClientRect();
            const canvas = document.querySelector('#map canvas'), frame = canvas.getBoundingClientRect();
            const at = [box.x + box.width / 2 - frame.x, box.y + box.height / 2 - frame.y];
            return `rgb(${canvas.getContext('2d').getImageData(...at, 1, 1).data.slice(0, 3).join(', ')})`;
        }""")
        classes = page.eval_on_selector_all(
            "#legend span",
            "all => all.map(s => [s.firstChild.style.backgroundColor, s.textContent])",
        )
        edges = [float(re.search(r"[\d.]+", text)[0]) for _, text in classes[1:]]
        assert drawn == classes[np.searchsorted(edges, specific[id - 1], "right")][0]
        assert (drawn == classes[-1][0]) == (entry == -1)


def test_the_keyboard_alone_is_enough(visit, country):
    page = visit(country / "report.html", "#catchment=20")
    shows(page, 20)
    for _ in range(5):
        page.keyboard.press("Tab")
    expect(page.locator("#map")).to_be_focused()
    page.keyboard.press("ArrowDown")
    page.wait_for_timeout(400)
    page.keyboard.press("Enter")
    expect(page.locator("#name")).not_to_have_text("Catchment 20")
    link = page.locator("#neighbours a").first
    id = link.inner_text()
    link.press("Enter")
    shows(page, id)


def test_fits_that_are_wild_or_lacking_say_so(visit, floods, country):
    status = floods.cube["status"].sel(sample="local", domain="3-15")
    page = visit(floods.output / "report.html", f"#catchment={status.idxmax().item()}&domain=3-15")
    expect(page.locator("#verdicts")).to_contain_text("The local fit (too_short)")
    assert column(page, "design", 3) == ["–"] * 3
    assert "within 3-15 km" in page.inner_text("#map-note")
    wild = ffa.open_result(country)["wild"].sel(sample="local").any("domain").compute()
    page = visit(country / "report.html", f"#catchment={wild.idxmax().item():.0f}")
    expect(page.locator("#verdicts")).to_contain_text("Do not design")
    assert page.locator("#design .wild").count() == 7
    page = visit(country / "report.html", "#catchment=<img src=x>&period=1")
    expect(page.locator("#message")).to_contain_text("There is no catchment <img src=x>")


def test_print_and_a_browser_without_scripts_get_a_map_and_a_catchment(visit, country):
    page = visit(country / "report.html", "#catchment=20")
    shows(page, 20)
    assert page.locator(".stand-in:visible").count() == 0
    page.emulate_media(media="print")
    assert page.is_visible("#map") and page.is_visible("#design") and page.is_hidden("#controls")
    plain = visit(country / "report.html", java_script_enabled=False)
    assert plain.locator(".stand-in img:visible").count() == 2 and plain.is_hidden("#explorer")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kinds_page_fits_a_telephone_and_states_what_it_rests_on(visit, demo, kind):
    page = visit(demo(kind).output / "report.html", width=360)
    if kind == "counterfactual":
        page.wait_for_selector("#design td")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert {"Method and limits", "Inputs", "Settings"} <= set(page.locator("h2").all_inner_texts())
    assert re.search(r"\((19|20)\d\d\)", page.inner_text("main"))
    assert all(page.locator("dd").all_inner_texts())


def test_a_site_named_script_stays_text(visit, gauges):
    page = visit(gauges.output / "report.html")
    assert set(NAMES) <= set(page.locator("td").all_inner_texts())
    assert page.locator("script").count() == 0


def test_a_study_that_outgrows_the_page_gives_up_detail_and_then_the_map(
    visit, country, monkeypatch, tmp_path
):
    cube = ffa.open_result(country).load()
    monkeypatch.setattr(parts, "MOST_BYTES", sum(map(len, parts.packed_parts(cube).values())) - 1)
    (tmp_path / "thin.html").write_text(render_page(cube), "utf-8")
    page = visit(tmp_path / "thin.html")
    expect(page.locator("#curve-note")).to_contain_text("largest of the modelled peaks")
    monkeypatch.setattr(parts, "MOST_BYTES", 1000)
    text = render_page(cube)
    assert "too large for a map" in text and "<script" not in text
