"""The page's map of catchments to click on. Leaflet draws it, from data packed into the page."""

import re
from dataclasses import dataclass
from importlib.resources import files

import xarray as xr

from ffa.report.explorer.parts import packed_parts


@dataclass(frozen=True)
class Explorer:
    """None of it holds users' text."""

    markup: str
    style: str
    scripts: list[str]
    parts: dict[str, str]


def explorer_of(cube: xr.Dataset) -> Explorer | None:
    """For a counterfactual cube; None if the page could not hold its data."""
    parts = packed_parts(cube)
    if parts is None:
        return None
    own, leaflet = files(__name__), files("xstatic.pkg.leaflet") / "data"
    library = re.sub(r"//# sourceMappingURL=.*", "", (leaflet / "leaflet.js").read_text("utf-8"))
    scripts = [
        (own / f"{name}.js").read_text("utf-8") for name in ("data", "map", "details", "main")
    ]
    return Explorer(
        (own / "explorer.html").read_text("utf-8"),
        "".join(
            file.read_text("utf-8") for file in (leaflet / "leaflet.css", own / "explorer.css")
        ),
        [library, *scripts],
        parts,
    )
