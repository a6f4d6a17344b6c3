"""The keys of the runoff model."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ffa.hydro.losses import Losses, losses_for
from ffa.io.sources import GridSource, RainSource, TableSource
from ffa.studies.settings import Section, Study

SOIL_GROUPS = "ABCD"


class TerrainSource(GridSource):
    """A DEM."""

    units: Literal["m", "ft"] | None = Field(
        None, description="m or ft. Elevations are metres unless this or the file says feet."
    )
    sea_level_m: float | None = Field(
        0.0,
        description="Ground this low that reaches the DEM's edge is sea. With null, all is land.",
    )


def _is_letter(given: Any) -> bool:
    return isinstance(given, str) and given.upper() in tuple(SOIL_GROUPS)


class CurveNumberMaps(Section):
    """Curve numbers by land cover and soil."""

    land_cover: GridSource = Field(description="A raster of classes, or polygons.")
    soil_group: Annotated[
        Annotated[str, BeforeValidator(str.upper), Tag("letter")]
        | Annotated[GridSource, Tag("map")],
        Discriminator(lambda given: "letter" if _is_letter(given) else "map"),
    ] = Field(description="A raster or polygons of A to D (or 1 to 4), or one of those letters.")
    table: TableSource = Field(description="A row per class, with a column for each soil group.")


def _curve_number_form(given: Any) -> str:
    if isinstance(given, int | float) or str(given).replace(".", "", 1).isdigit():
        return "number"
    has_maps = isinstance(given, dict) and not given.keys() & {"path", "catalog", "entry"}
    return "maps" if has_maps or isinstance(given, CurveNumberMaps) else "raster"


CurveNumberSetting = Annotated[
    Annotated[float, Field(ge=1, le=100), Tag("number")]
    | Annotated[CurveNumberMaps, Tag("maps")]
    | Annotated[GridSource, Tag("raster")],
    Discriminator(_curve_number_form),
]


class LossSettings(Section):
    """The form of the curve-number method."""

    form: Literal["stepwise", "cumulative"] = Field(
        "stepwise", description="stepwise or cumulative."
    )
    dry_spell_h: float = Field(
        24, gt=0, le=168, description="Under cumulative, a dry spell this long ends an event."
    )
    moisture_class: Literal[1, 2, 3] | None = Field(
        None, description="1, 2 or 3 fixes the class, which otherwise follows five days' rain."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, given: Any) -> Any:
        return {"form": given} if isinstance(given, str) else given

    def in_steps(self, step_s: int) -> Losses:
        """As the kernels take them."""
        return losses_for(self.form, step_s, self.dry_spell_h, self.moisture_class)


class RunoffStudy(Study):
    """A study that runs the runoff model."""

    rain: RainSource = Field(
        description="An archive, a Zarr or NetCDF path, a glob, a list, {catalog, entry}, or "
        "{path, variable, units, crs}.",
        examples=["rain/*.nc"],
    )
    terrain: TerrainSource = Field(
        description="A DEM or its tiles, in any CRS: paths, or {path, variable, crs, units, "
        "sea_level_m}.",
        examples=["dem.tif"],
    )
    curve_number: CurveNumberSetting = Field(
        description="For moisture class II: a number from 1 to 100, a raster, or {land_cover, "
        "soil_group, table}.",
        examples=[70],
    )
    losses: LossSettings = Field(
        LossSettings(),
        description="stepwise (each step alone, as in the paper) or cumulative (the textbook form, "
        "which gives far less runoff); or {form, dry_spell_h, moisture_class}.",
        examples=["stepwise"],
    )
