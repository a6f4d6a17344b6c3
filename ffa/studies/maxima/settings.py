"""The keys of a maxima study."""

from typing import Self

from pydantic import Field, model_validator

from ffa.io.errors import InputError
from ffa.io.sources import TableSource, ValuesSource
from ffa.studies.settings import Fitting, Seasons, Study


class Settings(Seasons, Fitting, Study):
    """A GEV for each site or cell."""

    maxima: ValuesSource | None = Field(
        None,
        description="Annual maxima: tables, or NetCDF or Zarr grids. Give this or series.",
        examples=[{"path": "peaks.csv", "units": "m3 s-1"}],
        json_schema_extra={"usual": True},
    )
    series: ValuesSource | None = Field(
        None,
        description="Dated values, of which annual maxima are taken: tables, grids or an archive.",
        examples=["flow.csv"],
    )
    sites: TableSource | None = Field(
        None, description="A table of site, lon and lat, for maps.", examples=["sites.csv"]
    )

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        if (self.maxima is None) == (self.series is None):
            raise ValueError("give either 'maxima' or 'series'")
        return self

    @property
    def key(self) -> str:
        """The name of the input that is given."""
        return "series" if self.maxima is None else "maxima"

    @property
    def source(self) -> ValuesSource:
        """The input that is given."""
        source: ValuesSource = getattr(self, self.key)
        return source

    def refuse_unused(self, what: str, *keys: str) -> None:
        """A key that would be ignored is an error."""
        given = {
            *self.source.model_dump(exclude_defaults=True),
            *self.model_dump(exclude_defaults=True),
        }
        for key in given.intersection(keys):
            raise InputError(
                f"{self.source.label}: '{key}' does not apply to {what}.\nLeave it out."
            )
