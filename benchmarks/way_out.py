"""A country's report, in size and in a browser, and the commands that read its cube."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ffa import api
from ffa.io.errors import collected_warnings
from tests.browser import CHROMIUM, chromium


def way_out(output: Path) -> dict[str, float]:
    """Of a counterfactual study that has been run. The browser's part needs Chromium."""
    page = output / "report.html"
    page.unlink(missing_ok=True)
    with collected_warnings():
        found = {"page_made_s": _seconds(lambda: api.report(str(output)))}
    found["page_mb"] = page.stat().st_size / 1e6
    one = api.open_result(output).isel(catchment=5000)
    place = f"{float(one['lon']) + 0.002},{float(one['lat']) + 0.002}"
    xarray_s = _seconds(lambda: _python("-c", "import xarray"))
    query_s = _seconds(lambda: _python("-m", "ffa", "query", output, "--at", place))
    found |= {"query_s": query_s, "query_over_xarray": query_s / xarray_s}
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("csv", "nc", "gpkg", "tif"):
            command = ("-m", "ffa", "export", output, f"{folder}/all.{ending}")
            found[f"export_{ending}_s"] = _seconds(lambda command=command: _python(*command))
    return found | (_in_browser(page) if CHROMIUM else {})


def _in_browser(path: Path) -> dict[str, float]:
    with chromium() as browser:
        page = browser.new_page()

        def until_drawn(act: Callable[[], object], selector: str) -> float:
            started = time.perf_counter()
            act()
            page.wait_for_selector(selector)
            page.evaluate("new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))")
            return time.perf_counter() - started

        opened_s = until_drawn(lambda: page.goto(path.as_uri()), "#design td")
        coloured_s = until_drawn(
            lambda: page.select_option("#colour", "width"), "#map-title:has-text('width')"
        )
        clicked_s = until_drawn(lambda: page.click("#map"), "#design td")
        page.fill("#search", "9000")
        found_s = until_drawn(
            lambda: page.press("#search", "Enter"), "#name:text-is('Catchment 9000')"
        )
    return {
        "page_opened_s": opened_s,
        "page_coloured_s": coloured_s,
        "page_clicked_s": clicked_s,
        "page_searched_s": found_s,
    }


def _python(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def _seconds(act: Callable[[], object]) -> float:
    started = time.perf_counter()
    act()
    return time.perf_counter() - started
