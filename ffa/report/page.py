"""`report.html`: one file that works offline."""

import base64
import json
from importlib.resources import files

import xarray as xr
from jinja2 import Environment, StrictUndefined

from ffa.io.yaml_files import one_line
from ffa.report.explorer import explorer_of
from ffa.report.figures import Section
from ffa.report.findings import summary_of, warnings_of
from ffa.report.kinds import module_for


def render_page(cube: xr.Dataset) -> str:
    """The page for a cube. All text is escaped."""
    kind = module_for(cube)
    template = files("ffa.report").joinpath("page.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(template)
    return page.render(
        title=kind.TITLE,
        version=cube.attrs["ffa_version"],
        summary=summary_of(cube),
        warnings=warnings_of(cube),
        has_catchments="catchment" in cube.dims,
        explorer=explorer_of(cube) if "catchment" in cube.dims else None,
        sections=[(section, _picture(section)) for section in kind.sections(cube, None)],
        inputs=json.loads(cube.attrs["inputs"]),
        settings=_settings(cube),
        notes=kind.NOTES,
    )


def _settings(cube: xr.Dataset) -> list[tuple[str, str, str]]:
    """Each key that is in force, its value as a study file would have it, and what it means."""
    settings = json.loads(cube.attrs["settings"], object_hook=_without_blanks)
    meanings = json.loads(cube.attrs.get("setting_meanings", "{}"))
    return [(key, one_line(value), meanings.get(key) or "") for key, value in settings.items()]


def _without_blanks(mapping: dict[str, object]) -> dict[str, object]:
    # These two have defaults that are not null, so there a null says something.
    return {
        key: int(value) if isinstance(value, float) and value % 1 == 0 else value
        for key, value in mapping.items()
        if value not in (None, {}) or key in ("intervals", "sea_level_m")
    }


def _picture(section: Section) -> str | None:
    if section.figure is None:
        return None
    return f"data:image/png;base64,{base64.b64encode(section.figure.png()).decode()}"
