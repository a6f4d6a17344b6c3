"""The keys that several kinds of study share."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ffa.io.files import absolute
from ffa.stats.fit import check_settings
from ffa.stats.status import RETURN_PERIODS

Month = Annotated[int, Field(ge=1, le=12)]


class Section(BaseModel):
    """Keys of a study file. An unknown one is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _yes_is_no_number(cls, given: Any, info: ValidationInfo) -> Any:
        is_switch = "bool" in str(cls.model_fields[str(info.field_name)].annotation)
        if isinstance(given, bool) and not is_switch:
            raise ValueError("it takes no yes or no")
        return given

    # These keys are read alike in every kind that has them.
    @field_validator("return_periods", mode="before", check_fields=False)
    @classmethod
    def _one_or_more(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given

    @field_validator("return_periods", check_fields=False)
    @classmethod
    def _rising(cls, periods: list[float]) -> list[float]:
        return sorted(set(periods))

    @field_validator("intervals", mode="before", check_fields=False)
    @classmethod
    def _none_is_none(cls, given: Any) -> Any:
        return None if str(given).lower() == "none" else given


class Study(Section):
    """What every study file holds."""

    kind: str = Field(description="The kind of study.")
    output: str = Field(
        min_length=1,
        description="A folder or a bucket prefix. Relative paths start at the study file.",
        examples=["result"],
    )

    @field_validator("output", mode="before")
    @classmethod
    def _in_full(cls, given: Any, info: ValidationInfo) -> Any:
        is_path = isinstance(given, str | int) or hasattr(given, "__fspath__")
        return (
            absolute(str(given), (info.context or {}).get("base"))
            if is_path and given != ""
            else given
        )


class Fitting(Section):
    """How distributions are fitted."""

    return_periods: list[Annotated[float, Field(gt=1)]] = Field(
        list(RETURN_PERIODS), min_length=1, description="In years, each above 1."
    )
    method: Literal["mle", "lmoments", "gmle"] = Field(
        "mle", description="mle, lmoments, or gmle (a prior on the shape, for short records)."
    )
    intervals: Literal["auto", "profile", "bootstrap", "bootstrap_values"] | None = Field(
        "auto",
        description="auto, profile, bootstrap (of whole years), bootstrap_values (of single "
        "values; too narrow for pooled peaks), or none.",
    )
    confidence: float = Field(0.95, gt=0, lt=1, description="The intervals' confidence.")
    min_years: int = Field(10, ge=3, description="Shorter records get the status too_short.")
    seed: int = Field(0, ge=0, lt=2**63, description="Seeds the bootstrap.")

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        check_settings(
            self.method, self.return_periods, self.intervals, self.confidence, self.min_years
        )
        return self

    def fitting(self) -> "Fitting":
        """These keys alone, so that no other key is part of a fit's fingerprint."""
        return Fitting(**self.model_dump(include=set(Fitting.model_fields)))

    def fit_options(self) -> dict[str, Any]:
        """As `fit_samples` takes them."""
        return self.model_dump(include=set(Fitting.model_fields) - {"seed"})


class Seasons(Section):
    """What a year is."""

    year_start_month: Month = Field(
        1, description="The year's first month. A year is named by its end."
    )
    months: list[Month] | None = Field(
        None, min_length=1, description="Only these months count.", examples=[[5, 6, 7, 8, 9]]
    )
