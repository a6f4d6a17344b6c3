"""The keys of a continuous study."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from ffa.hydro.hbv.lanes import LANES
from ffa.hydro.hbv.parameters import PARAMETERS
from ffa.hydro.weather.series import YearRule
from ffa.io.sources import GridSource, RainSource, TableSource, ValuesSource
from ffa.studies.settings import Seasons, Section, Study

MOST_SETS, MOST_YEARS = 5000, 1_000_000


class ParameterSource(TableSource):
    """Parameter sets."""

    step: str | None = Field(None, description="The step that they are for, such as 1h or 1d.")


class Generated(Section):
    """Scenarios from the weather generator."""

    count: int = Field(100, ge=1, le=10_000, description="How many scenarios.")
    years: int = Field(100, ge=1, le=10_000, description="Of each, after its warm-up.")
    tail_shape: float | None = Field(
        None,
        ge=0.001,
        le=0.5,
        description="The shape of daily rain's tail, as from a regional study. Left out, it is "
        "estimated from the record and a prior of 0.1.",
    )

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if self.count * self.years > MOST_YEARS:
            raise ValueError(f"count times years may be {MOST_YEARS:,} at most")
        return self


class Members(Section):
    """Scenarios from the members of a climate ensemble."""

    rain: RainSource = Field(description="Gridded rain, with a member for each scenario.")
    temperature: ValuesSource | None = Field(
        None, description="Gridded air temperature of the same members, in K or degC."
    )
    outline: GridSource = Field(description="A polygon file of the catchment.")


def _form(given: Any) -> str:
    for name, model in (("generated", Generated), ("members", Members)):
        if isinstance(given, model) or (
            isinstance(given, dict) and model.model_fields.keys() & given
        ):
            return name
    return "tables"


Scenarios = Annotated[
    Annotated[Generated, Tag("generated")]
    | Annotated[Members, Tag("members")]
    | Annotated[TableSource, Tag("tables")],
    Discriminator(_form),
]


class Calibration(Section):
    """How the ensemble of parameter sets is made."""

    sets: int = Field(100, ge=1, le=MOST_SETS, description="Each comes from a run of its own.")
    evaluations: int = Field(3000, ge=2 * LANES, description="Runs of the model for each set.")
    validation: Annotated[float, Field(ge=0, lt=1)] | date = Field(
        0.33,
        description="The last share of the observed flow after the warm-up, or a first date: it is "
        "not calibrated on, and tests the sets. 0 keeps none back.",
    )
    ranges: dict[str, tuple[float, float]] = Field(
        {},
        description="In place of the paper's, per step of the forcing, as in {FC: [80, 300]}. One "
        "number holds a parameter fixed.",
    )

    @field_validator("ranges", mode="before")
    @classmethod
    def _as_pairs(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            str(n).upper(): (v, v) if isinstance(v, int | float) else v for n, v in given.items()
        }

    @field_validator("ranges")
    @classmethod
    def _possible(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in ranges.items():
            if name not in PARAMETERS:
                raise ValueError(f"'{name}' is none of {', '.join(PARAMETERS)}")
            least, most = PARAMETERS[name].possible
            if not least <= low <= high <= most:
                raise ValueError(f"the range of {name} must rise, within {least:g} to {most:g}")
        return ranges


class Settings(Seasons, Study):
    """Rare floods of one catchment, from HBV and long series of weather."""

    forcing: TableSource = Field(
        description="The record, without gaps: time, p_mm, t_c, and optionally pet_mm, and q_mm or "
        "q_m3s, which may have gaps. Depths are per step.",
        examples=["forcing.csv"],
    )
    area_km2: float = Field(gt=0, le=7.5e6, description="The catchment's area.", examples=[150])
    parameters: ParameterSource | None = Field(
        None,
        description="A table with a row per set under HBV-light's names, one of name and value, or "
        "Parameter.xml. Left out, sets are calibrated on the observed flow.",
        examples=[{"path": "Parameter.xml", "step": "1d"}],
    )
    scenarios: Scenarios | None = Field(
        None,
        description="{count, years} to generate them, optionally with tail_shape; tables like the "
        "forcing, with a column scenario or a file for each; or {rain, temperature, outline} for a "
        "gridded climate ensemble. Left out, the record is the one scenario.",
        examples=[{"count": 100, "years": 100}],
        json_schema_extra={"usual": True},
    )
    evaporation: TableSource | None = Field(
        None,
        description="Long-term means in place of pet_mm: month, pet_mm_per_day, and t_c for "
        "HBV-light's correction by CET.",
        examples=["monthly_means.csv"],
    )
    latitude: float | None = Field(
        None,
        ge=-90,
        le=90,
        description="Derives evaporation from temperature by Oudin's formula, in place of pet_mm.",
        examples=[59.5],
    )
    snow: bool = Field(
        True, description="If false, all precipitation is rain and t_c is not needed."
    )
    elevation_bands: (
        dict[Annotated[float, Field(ge=-450, le=8900)], Annotated[float, Field(gt=0)]] | None
    ) = Field(
        None,
        min_length=1,
        description="Each band's mean elevation in m, with its share of the area or its km2.",
        examples=[{300: 0.2, 600: 0.5, 900: 0.3}],
    )
    warm_up_days: int = Field(
        365,
        ge=0,
        le=36_500,
        description="The start of the record and of each given scenario only fills the stores. "
        "Generated scenarios get so many days more.",
    )
    calibration: Calibration = Field(Calibration(), description="Used without  parameters:.")
    downsizing: Literal["ranking", "quantiling", "clustering"] = Field(
        "clustering",
        description="Whose three sets go into chosen_sets.csv and the report's plot: clustering, "
        "quantiling, or ranking, which the paper advises against. The cube has all.",
    )
    return_periods: list[Annotated[float, Field(gt=1)]] = Field(
        [2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000],
        min_length=1,
        description="In years. Those beyond the simulated years get no level.",
    )
    min_years: int = Field(10, ge=2, description="Fewer simulated years get the status too_short.")
    seed: int = Field(0, ge=0, lt=2**63, description="Seeds the calibration and the generator.")

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if self.evaporation is not None and self.latitude is not None:
            raise ValueError("'evaporation' and 'latitude' each give the evaporation; keep one")
        if self.parameters is not None and self.calibration != Calibration():
            raise ValueError("given 'parameters' are not calibrated; leave out one of the two keys")
        if self.elevation_bands:
            total = sum(self.elevation_bands.values())
            if min(abs(total - 1), abs(total / self.area_km2 - 1)) > 0.02:
                raise ValueError(f"'elevation_bands' add up to {total:g}, not to 1 or to area_km2")
        return self

    def year_rule(self) -> YearRule:
        """The keys that say which steps count."""
        months = tuple(sorted(set(self.months or range(1, 13))))
        return YearRule(self.year_start_month, months, self.warm_up_days)
