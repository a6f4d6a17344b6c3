"""The keys of a smev study."""

from copy import copy
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ffa.io.errors import InputError
from ffa.io.sources import AnyRain, GridSource, TableSource
from ffa.stats.smev.fit import Options
from ffa.stats.smev.storms import LONGEST_DURATION_H, SEPARATION_H, WET_MM, StormRule, storm_rules
from ffa.stats.smev.weibull import CENSORING
from ffa.studies.settings import Fitting, Seasons, Section, Study

Positive = Annotated[float, Field(gt=0)]
_FOR_INTERPOLATION = ("interpolation", "nearest_gauges", "idw_power", "far_km", "keep_failed")


class Ungauged(GridSource, TableSource):
    """A table of points, or a raster of elevations."""

    cell_km: Positive | None = Field(
        None, description="Merges a raster's cells to about this size."
    )


class DesignGrid(GridSource):
    """An official map of one return level."""

    return_period: float = Field(gt=1, description="The map's return period, in years.")
    duration_h: Positive = Field(description="The map's duration.")
    units: str | None = Field(None, description="Such as mm, 0.1 mm or mm/h.")


class Density(Section):
    """The networks of the density experiment."""

    km2_per_gauge: list[Positive] = Field(min_length=1, description="A list of densities.")
    draws: int = Field(100, ge=1, description="Thinned networks for each gauge and density.")


def _as_for_gev(name: str) -> Any:
    return copy(Fitting.model_fields[name])


class Settings(Seasons, Study):
    """SMEV for each gauge or cell."""

    rain: AnyRain = Field(
        description="Tables of gauges, grids or an archive, with a step of a day or less.",
        examples=[{"path": "gauges.csv", "units": "mm"}],
    )
    sites: TableSource | None = Field(
        None,
        description="A table of site, lon, lat and perhaps elevation_m, for maps and interpolation.",
        examples=["sites.csv"],
    )
    durations_h: list[Annotated[float, Field(gt=0, le=LONGEST_DURATION_H)]] = Field(
        [24.0], min_length=1, description="Multiples of the rain's step."
    )
    return_periods: list[Annotated[float, Field(gt=1)]] = _as_for_gev("return_periods")
    censoring: Annotated[float, Field(ge=0, lt=1)] | Literal["search"] = Field(
        CENSORING,
        description="The share of storms whose depths are not fitted, from 0 to below 1; or search, "
        "for the share at which most long records pass the Monte Carlo test.",
    )
    separation_h: Positive = Field(
        SEPARATION_H, description="Wet steps that are further apart belong to different storms."
    )
    wet_mm: Positive = Field(WET_MM, description="The least rain of a wet step.")
    drop_snow: bool = Field(
        True, description="Days of snow count as dry, where DWD files tell them."
    )
    compare: bool | None = Field(
        None,
        description="Also fit uncensored SMEV, the plain MEV and the GEV. Left out, only for gauges.",
        examples=[True],
    )
    intervals: Literal["auto", "bootstrap"] | None = Field(
        "auto", description="auto or bootstrap, which both resample whole years; or none."
    )
    confidence: float = _as_for_gev("confidence")
    min_years: int = _as_for_gev("min_years")
    seed: int = _as_for_gev("seed")
    ungauged: Ungauged | None = Field(
        None,
        description="Places to interpolate to: a table like sites, or a raster of elevations in m.",
        examples=[{"path": "dem.tif", "cell_km": 1}],
    )
    interpolation: Literal[
        "best", "nearest", "idw", "kriging", "kriging_joint", "kriging_elevation"
    ] = Field(
        "best",
        description="nearest, idw, kriging, kriging_joint, kriging_elevation, or best: the one "
        "with the least error when each gauge is left out.",
    )
    nearest_gauges: int = Field(16, ge=3, le=128, description="How many gauges inform a place.")
    idw_power: Positive = Field(2.0, description="The power of the distance in idw.")
    far_km: Positive | None = Field(
        None,
        description="Places farther from a gauge are flagged. Left out, three times the gauges' "
        "median spacing.",
        examples=[30],
    )
    keep_failed: bool = Field(False, description="Interpolate from gauges that fail the test, too.")
    density: Density | None = Field(
        None,
        description="Thin the network at random to these densities, and report the errors.",
        examples=[{"km2_per_gauge": [200, 500, 1000], "draws": 100}],
    )
    design_grid: DesignGrid | None = Field(
        None,
        description="An official raster of one level, to compare with.",
        examples=[{"path": "design.tif", "return_period": 100, "duration_h": 24, "units": "mm"}],
    )

    @field_validator("durations_h", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given

    @field_validator("durations_h")
    @classmethod
    def _in_order(cls, values: list[float]) -> list[float]:
        return sorted(set(values))

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if not self.interpolates:
            for key in self.model_dump(include=set(_FOR_INTERPOLATION), exclude_defaults=True):
                raise ValueError(f"'{key}' has no effect without 'ungauged' or 'density'")
        official = self.design_grid
        if official and not (
            official.return_period in self.return_periods
            and official.duration_h in self.durations_h
        ):
            raise ValueError(
                "the return period and the duration of 'design_grid' must be among the study's "
                "'return_periods' and 'durations_h'"
            )
        return self

    @property
    def interpolates(self) -> bool:
        """Whether the gauges serve as a network."""
        return bool(self.ungauged or self.density)

    def rules(self, step_s: int) -> list[StormRule]:
        """For each duration."""
        try:
            return storm_rules(self.durations_h, step_s, self.separation_h, self.wet_mm)
        except ValueError as error:
            raise InputError(f"{self.rain.label}: {error}") from None

    def options(self, censoring: float, *, compare: bool) -> Options:
        """With `compare` unless the study says otherwise."""
        confidence = self.confidence if self.intervals else None
        compare = compare if self.compare is None else self.compare
        periods = tuple(self.return_periods)
        return Options(periods, censoring, confidence, self.min_years, self.seed, compare)


def refuse_keys(label: str, what: str, section: Any, *keys: str) -> None:
    """A key that would be ignored is an error."""
    for key in section.model_dump(include=set(keys), exclude_defaults=True):
        raise InputError(f"{label}: '{key}' does not apply to {what}.\nLeave it out.")
