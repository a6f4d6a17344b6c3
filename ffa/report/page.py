"""`report.html`: one file that works offline."""

import base64
import io
import json
from importlib.resources import files

import xarray as xr
import yaml
from jinja2 import Environment, StrictUndefined

from ffa.report.figures import Section
from ffa.report.findings import summary_of, warnings_of
from ffa.report.kinds import module_for


def render_page(cube: xr.Dataset) -> str:
    """The page for a cube. All text is escaped."""
    kind = module_for(cube)
    template = files("ffa.report").joinpath("page.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(template)
    settings = json.loads(cube.attrs["settings"], object_hook=_without_blanks)
    return page.render(
        title=kind.TITLE,
        version=cube.attrs["ffa_version"],
        summary=summary_of(cube),
        warnings=warnings_of(cube),
        sections=[(section, _picture(section)) for section in kind.sections(cube)],
        inputs=json.loads(cube.attrs["inputs"]),
        settings=yaml.safe_dump(
            settings, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        notes=kind.NOTES,
    )


def _without_blanks(mapping: dict[str, object]) -> dict[str, object]:
    # These two have defaults that are not null, so there a null says something.
    return {
        k: v for k, v in mapping.items() if v not in (None, {}) or k in ("intervals", "sea_level_m")
    }


def _picture(section: Section) -> str | None:
    if section.figure is None:
        return None
    buffer = io.BytesIO()
    section.figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
