"""How a study names an input: where it is, and what its files do not say or say wrongly."""

import os
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from ffa.io.catalog import resolve_entry
from ffa.io.files import File, absolute, find_files

if TYPE_CHECKING:
    from ffa.io.tables import TableOptions


class Source(BaseModel):
    """A path, a glob, a list of them, `{catalog, entry}`, or a mapping with `path`."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    path: list[str] = Field(min_length=1, description="A file, a glob, or a list of them.")

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, given: Any, info: ValidationInfo) -> Any:
        base = (info.context or {}).get("base")
        spec = dict(given) if isinstance(given, dict) else {"path": given}
        if "catalog" in spec or "entry" in spec:
            catalog, entry = spec.pop("catalog", None), spec.pop("entry", None)
            if not isinstance(catalog, str | os.PathLike) or entry is None or "path" in spec:
                raise ValueError("give both 'catalog' and 'entry', and then no 'path'")
            found = resolve_entry(absolute(catalog, base), str(entry))
            spec = {key: found[key] for key in found if key in cls.model_fields} | spec
        if "path" in spec:
            spec["path"] = _full_paths(spec["path"], base, "dict" in str(cls.model_fields["path"]))
        return spec

    def files(self) -> list[File]:
        """What the paths name."""
        return find_files(self.path)

    @property
    def label(self) -> str:
        """The input in a few words."""
        first, *more = self.path
        return f"{first} (and {len(more)} more)" if more else first


def _full_paths(given: Any, base: str | None, named: bool) -> Any:
    if isinstance(given, dict) and named:
        return {str(name): _full_paths(paths, base, False) for name, paths in given.items()}
    paths = given if isinstance(given, list | tuple) else [given]
    if not paths or not all(isinstance(path, str | os.PathLike) and str(path) for path in paths):
        raise ValueError("must be a path, a glob, a list of them, or a mapping with 'path'")
    return [absolute(path, base) for path in paths]


class GridSource(Source):
    """A raster, or a variable of a NetCDF or Zarr dataset."""

    variable: str | None = Field(None, description="The variable, if there are several.")
    crs: str | None = Field(None, description="An EPSG code, a PROJ string or WKT.")


class RainSource(GridSource):
    """Gridded rain."""

    path: list[str] | dict[str, list[str]] = Field(  # type: ignore[assignment]
        description="A file, a glob or a list; for an ensemble also a mapping of member to files."
    )
    units: str | None = Field(None, description="Such as mm, 0.1 mm, mm/h or kg m-2 s-1.")
    step: str | None = Field(
        None, description="Such as 5min or 1h; needed where the stamps do not show it."
    )
    version: str | None = Field(
        None,
        description="Your word that Zarr stores change only when this text does. "
        "It spares listing every chunk.",
    )

    only_rain: ClassVar[bool] = True

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not self.path:
            raise ValueError("'path' names no file")
        return self

    def files_by_member(self) -> dict[str | None, list[File]]:
        """What the paths name; under None where the files themselves name their members."""
        if isinstance(self.path, dict):
            return {member: find_files(paths) for member, paths in self.path.items()}
        return {None: self.files()}

    @property
    def label(self) -> str:
        """The input in a few words."""
        if isinstance(self.path, dict):
            return f"{next(iter(self.path.values()))[0]} ({len(self.path)} members)"
        return super().label


class TableSource(Source):
    """Tables of gauges, sites or classes."""

    columns: dict[str, str] = Field({}, description="Our names for columns, with the file's.")
    units: str | None = Field(None, description="The units of the values.")
    dayfirst: bool | None = Field(None, description="Whether 03/04/2020 is the 3rd of April.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")

    def options(self) -> "TableOptions":
        """As the table reader takes them."""
        from ffa.io.tables import TableOptions

        return TableOptions(self.columns, self.units, self.dayfirst, self.decimal, self.sheet)


class AnyRain(RainSource, TableSource):
    """Rain or its maxima, in tables or on a grid."""


class ValuesSource(RainSource, TableSource):
    """Values of any quantity, in tables or on a grid."""

    units: str | None = Field(None, description="The units of the values.")
    only_rain: ClassVar[bool] = False
