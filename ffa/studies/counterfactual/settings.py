"""The keys of a counterfactual study."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ffa.studies.runoff.settings import RunoffStudy
from ffa.studies.settings import Fitting, Seasons, Section


class Catchments(Section):
    """How the terrain is split."""

    subbasin_km2: float = Field(15, gt=0, description="The mean area of a subbasin.")
    max_km2: float = Field(750, gt=0, description="Only smaller catchments are studied.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_km2 < self.subbasin_km2:
            raise ValueError("max_km2 must be at least subbasin_km2")
        return self


class Neighbours(Section):
    """Whose storms a catchment gets."""

    count: int = Field(10, ge=1, le=1000, description="The most similar catchments in each domain.")
    domains_km: list[tuple[float, float]] = Field(
        [(0, 30)],
        min_length=1,
        description="Each is [from, to], the distances from the catchment's outline between which "
        "a neighbour must wholly lie.",
    )
    nested: bool = Field(
        True,
        description="Whether a catchment's own upstream and downstream ones may be neighbours.",
    )

    @field_validator("domains_km")
    @classmethod
    def _are_rings(cls, domains: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if not all(0 <= inner < outer for inner, outer in domains) or len(set(domains)) < len(
            domains
        ):
            raise ValueError("each must stand once, and run from a smaller distance to a larger")
        return domains

    @property
    def labels(self) -> list[str]:
        """The domains' names in the cube."""
        return [f"{inner:g}-{outer:g}" for inner, outer in self.domains_km]


class Event(Section):
    """The rain that is moved, around a neighbour's annual peak."""

    before_h: float = Field(
        24, ge=0, le=720, description="Hours before the peak, beyond the longest travel time."
    )
    after_h: float = Field(24, ge=0, le=720, description="Hours after the peak.")


class Settings(Seasons, Fitting, RunoffStudy):
    """Flood frequency from local counterfactuals."""

    catchments: Catchments = Field(Catchments(), description="How the terrain is split.")
    neighbours: Neighbours = Field(Neighbours(), description="Whose storms a catchment gets.")
    event: Event = Field(Event(), description="The rain that is moved, around an annual peak.")
    placement: Literal["centroid", "every_subbasin"] = Field(
        "centroid",
        description="centroid moves a storm once. every_subbasin, the paper's way, keeps the worst "
        "of many placements, which makes large catchments' levels too high.",
    )
