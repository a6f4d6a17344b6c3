"""The keys of a peaks study."""

from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ffa.io.files import absolute
from ffa.io.sources import TableSource
from ffa.studies.settings import Fitting, Month, Study

PREPRINT = "preprint"
Method = Literal["daily", "slope", "pv_event", "pv_lmoments", "pv_parameters", "pv_quantiles"]
Definition = Literal["turning_points", "pv", "pv_split"]


class Settings(Fitting, Study):
    """Instantaneous peaks at each gauge that has daily mean flow."""

    flow: TableSource = Field(
        description="Daily mean flow, whose  units:  or format says m3/s, ft3/s or l/s.",
        examples=[{"path": "daily/*.csv", "units": "m3/s"}],
    )
    sites: TableSource | None = Field(
        None,
        description="A table of site, area_km2, elevation_m (the gauge's) and other descriptors.",
        examples=["sites.csv"],
        json_schema_extra={"usual": True},
    )
    observed_peaks: TableSource | None = Field(
        None,
        description="Annual or monthly instantaneous maxima at some gauges, to fit the correction.",
        examples=[{"path": "peaks.csv", "units": "m3/s"}],
        json_schema_extra={"usual": True},
    )
    coefficients: str | None = Field(
        None,
        min_length=1,
        description="preprint, another peaks study's output, or a YAML file. Left out, they are "
        "fitted to observed_peaks, and without those they are the preprint's.",
        examples=[PREPRINT],
    )
    method: list[Method] = Field(  # type: ignore[assignment]
        list(get_args(Method)),
        min_length=1,
        description="One or more. pv_lmoments is the one to use; daily is always added.",
    )
    correct: Literal["events", "maxima"] = Field(
        "events",
        description="What slope and pv_event correct: all events, or the daily maxima alone.",
    )
    events: list[Definition] | None = Field(
        None,
        min_length=1,
        description="The event definitions that a fit chooses among. Left out, all three.",
        examples=[["turning_points", "pv", "pv_split"]],
    )
    descriptors: list[str] | None = Field(
        None,
        description="What a fit chooses among: columns of sites, and slope_ratio, which comes from "
        "the flow. Left out, all that hold numbers.",
        examples=[["area_km2", "slope_ratio"]],
    )
    year_start_month: Month | None = Field(
        None,
        description="The year's first month; a year is named by its end. Left out, it is that of "
        "dated annual observed_peaks, or else 1.",
        examples=[11],
    )
    summer_months: list[Month] = Field(
        [5, 6, 7, 8, 9, 10], min_length=1, description="The other months are the winter."
    )
    intervals: Literal["auto", "bootstrap"] | None = Field(
        "auto",
        description="bootstrap (of years and gauges), auto (that, and the scatter between "
        "gauges), or none.",
    )
    resamples: int = Field(1000, ge=50, le=3000, description="Of years, and as many of gauges.")

    @field_validator("method", "events", "descriptors", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("coefficients", mode="before")
    @classmethod
    def _named_in_full(cls, given: Any, info: ValidationInfo) -> Any:
        is_path = hasattr(given, "__fspath__") or isinstance(given, str)
        keep = not is_path or given in ("", PREPRINT)
        return given if keep else absolute(given, (info.context or {}).get("base"))

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if len(set(self.summer_months)) == 12:
            raise ValueError("'summer_months' leaves no month for the winter")
        for key in ("events", "descriptors"):
            if getattr(self, key) is not None and not self.refits:
                raise ValueError(
                    f"'{key}' steers a fit, but given coefficients bring their own; leave it out, "
                    "or give 'observed_peaks' and no 'coefficients'"
                )
        return self

    @property
    def refits(self) -> bool:
        """Whether the study fits its own coefficients."""
        return self.observed_peaks is not None and self.coefficients is None
