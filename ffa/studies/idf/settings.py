"""The keys of an idf study."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ffa.arrays.idf import REGION_CELLS
from ffa.io.errors import InputError
from ffa.io.sources import AnyRain, TableSource
from ffa.io.units import parse_duration_s
from ffa.stats.idf.fit import Options
from ffa.stats.status import RETURN_PERIODS
from ffa.studies.settings import Seasons, Section, Study

Model = Literal[
    "gev_lmoments",
    "dgev_mle",
    "dgev_bayes",
    "bhm_duration",
    "bhm_site",
    "bhm_site_duration",
    "bhm_learned",
]
NETWORK_MODEL: Model = "bhm_learned"
NETWORK_SITES = 5
_Listed = BeforeValidator(lambda given: [given] if isinstance(given, int | float | str) else given)


class Experiment(Section):
    """The perfect-model experiment."""

    sizes: Annotated[list[Annotated[int, Field(ge=3)]], _Listed] = Field(
        [30], min_length=1, description="The years in a sample."
    )
    samples: int = Field(100, ge=1, description="How many samples of each size.")


class Settings(Seasons, Study):
    """Curves of intensity, duration and frequency for each site or cell."""

    maxima: AnyRain | None = Field(
        None,
        description="Annual maxima by duration: tables, or grids as path: {1h: a.nc, 24h: b.nc}. "
        "Their units tell depths (mm) from intensities (mm/h). Give this or rain.",
        examples=[{"path": "maxima.csv", "units": "mm"}],
        json_schema_extra={"usual": True},
    )
    rain: AnyRain | None = Field(
        None,
        description="Dated rain: gauge tables, grids, an archive or an ensemble.",
        examples=[{"path": "gauges.csv", "units": "mm"}],
    )
    sites: TableSource | None = Field(
        None,
        description="A table of site, lon and lat. Of a grid, only the cells that hold them are "
        "fitted. A column region says which sites a hierarchical model pools.",
        examples=["sites.csv"],
    )
    durations_h: Annotated[list[Annotated[float, Field(gt=0)]], _Listed] | None = Field(
        None,
        min_length=1,
        description="Of rain, the durations to take, in whole steps; left out, the usual ones up to "
        "72 h. Of maxima, further durations to read off the curves. 10min is understood too.",
        examples=[[1, 3, 6, 12, 24, 48]],
    )
    models: Annotated[list[Model], _Listed] | None = Field(
        None,
        min_length=1,
        description="gev_lmoments, dgev_mle, dgev_bayes, bhm_duration, bhm_site, bhm_site_duration "
        f"or bhm_learned; the report shows the first. Left out, {NETWORK_MODEL} for "
        f"{NETWORK_SITES} sites or more, and dgev_mle for fewer and for grids.",
        examples=[["bhm_learned", "dgev_mle"]],
    )
    form: Literal["simple", "offset", "full"] = Field(
        "offset",
        description="simple (a power law), offset (bent at short durations), or full (with "
        "multiscaling and flattening, for minutes to days).",
    )
    return_periods: Annotated[list[Annotated[float, Field(gt=1)]], _Listed] = Field(
        list(RETURN_PERIODS), min_length=1, description="In years, each above 1."
    )
    intervals: Literal["auto", "bootstrap", "independent"] | None = Field(
        "auto",
        description="auto, bootstrap (of whole years, for dgev_mle), independent (as if durations "
        "and sites shared no storms; too narrow), or none.",
    )
    confidence: float = Field(0.95, gt=0, lt=1, description="The intervals' confidence.")
    min_years: int = Field(10, ge=3, description="A duration counts if it has this many years.")
    seed: int = Field(
        0, ge=0, lt=2**63, description="Seeds the bootstrap, the chains and the samples."
    )
    fixed_step_correction: bool = Field(
        False, description="Raise maxima of rain for storms that straddle its fixed steps."
    )
    region_cells: int = Field(
        REGION_CELLS,
        ge=2,
        description="A hierarchical model fits a grid in squares up to this wide.",
    )
    experiment: Experiment | None = Field(
        None,
        description="Judge each model by fits to short samples of a large ensemble's years.",
        examples=[{"sizes": [30, 50], "samples": 100}],
    )

    @field_validator("durations_h", mode="before")
    @classmethod
    def _in_hours(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return [cls._in_hours(one) for one in given]
        seconds = parse_duration_s(given) if isinstance(given, str) else None
        return given if seconds is None else seconds / 3600

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if (self.maxima is None) == (self.rain is None):
            raise ValueError("give either 'maxima' or 'rain'")
        if self.experiment and min(self.experiment.sizes) < self.min_years:
            raise ValueError(f"the experiment's sizes must be at least min_years, {self.min_years}")
        return self

    @property
    def key(self) -> str:
        """The name of the input that is given."""
        return "rain" if self.maxima is None else "maxima"

    @property
    def source(self) -> AnyRain:
        """The input that is given."""
        source: AnyRain = getattr(self, self.key)
        return source

    def refuse_unused(self, what: str, *keys: str) -> None:
        """A key that would be ignored is an error."""
        given = self.source.model_dump(exclude_defaults=True) | self.model_dump(
            exclude_defaults=True
        )
        if unused := [key for key in keys if key in given]:
            raise InputError(
                f"{self.source.label}: '{unused[0]}' does not apply to {what}.\nLeave it out."
            )

    def options(self, n_sites: int) -> list[Options]:
        """How to fit each model. A grid has no sites."""
        models = self.models or [NETWORK_MODEL if n_sites >= NETWORK_SITES else "dgev_mle"]
        shared = (self.form, self.return_periods, self.intervals, self.confidence, self.min_years)
        try:
            return [Options(model, *shared) for model in dict.fromkeys(models)]
        except ValueError as error:
            raise InputError(f"{self.source.label}: {error}") from None
