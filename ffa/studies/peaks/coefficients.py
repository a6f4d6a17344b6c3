"""A set of coefficients: as arrays to compute with, and as the text that is stored."""

import json
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ffa.io.cubes import open_cube
from ffa.io.errors import InputError
from ffa.io.files import filesystem
from ffa.io.yaml_files import read_yaml
from ffa.stats.peak_status import METHODS, MIXED, SEASONS, YEAR
from ffa.studies.loading import validate
from ffa.studies.peaks.settings import Definition, Method
from ffa.studies.settings import Month, Section

FORMAT_VERSION = 1
STATISTICS = ("mean", "l1", "l2", "t3", "location", "scale", "shape")
"""What has a model. The return levels follow, from the position `LEVELS`."""
MEAN, L1, L2, T3, LOCATION, SCALE, SHAPE, LEVELS = range(len(STATISTICS) + 1)
LINEAR = [T3, SHAPE]
"""These are the sum of their terms. All others are the daily value over that sum, the divisor."""
TERMS = ("intercept", "p/V", "daily", "slope_effect")
"""The descriptors follow. `daily` is the uncorrected statistic, which only `LINEAR` models have.
`slope_effect` is what Chen's formula does to it, and only `L2` and `T3` have that."""
_, PV, OWN, SLOPE_EFFECT = range(len(TERMS))
MIN_DIVISOR = 0.2
"""The divisor can reach zero. The lowest ratio of mean floods at 120 British gauges is 0.28."""

_Season = Literal["year", "summer", "winter"]
_Terms = dict[str, float]
_Period = Annotated[float, Field(gt=1)]
_Statistic = Literal["mean", "l1", "l2", "t3", "location", "scale", "shape"]


class Stored(Section):
    """A set as a cube's attribute `coefficients` holds it, and as a YAML file may."""

    format_version: Literal[1] = Field(description="This version of ffa reads version 1.")
    name: str = "fitted"
    events: Definition = Field(description="The event definition that the set was fitted with.")
    summer_months: list[Month] = Field([5, 6, 7, 8, 9, 10])
    n_gauges: int | None = Field(None, ge=3, description="How many gauges gave the scatter.")
    event_model: _Terms = Field({})
    models: dict[_Season, dict[_Statistic | _Period, _Terms]] = Field({})
    ranges: dict[_Season, dict[str, tuple[float, float]]] = Field({})
    scatter: dict[Method, dict[Literal["mean"] | _Period, Annotated[float, Field(ge=0)]]] = Field(
        {}
    )
    seasonal_scatter: dict[
        Literal["summer", "winter", "mixed"],
        dict[Method, dict[Literal["mean"] | _Period, Annotated[float, Field(ge=0)]]],
    ] = Field({})


@dataclass(frozen=True)
class Coefficients:
    """A set for some return periods. NaN marks what it does not have."""

    name: str
    events: str
    descriptors: list[str]
    periods: np.ndarray
    weights: np.ndarray  # [season, statistic, term]
    event_weights: np.ndarray  # [term]
    ranges: np.ndarray  # [season, term, 2]
    scatter: np.ndarray  # [season or mixed, method, the mean and each period]
    n_gauges: int | None

    def is_borrowed(self, season: int) -> bool:
        """Whether a season has no models, and so takes the year's."""
        return season != YEAR and bool(np.isnan(self.weights[season]).all())

    def with_scatter(self, scatter: np.ndarray, n_gauges: int) -> "Coefficients":
        """The same set, with the scatter that it showed."""
        return replace(self, scatter=scatter, n_gauges=n_gauges)


def term_name(column: str) -> str:
    """A column of sites as a term. Areas span orders of magnitude, so they enter as logarithms."""
    return "ln(area_km2)" if column == "area_km2" else column


def read_stored(path: str) -> Stored:
    """The set of a study's latest cube, or that in a file."""
    if filesystem(path).isfile(path):
        return validate(Stored, read_yaml(path), path)
    with open_cube(path) as cube:
        if cube.attrs["kind"] != "peaks":
            raise InputError(
                f"{path}: is the output of a {cube.attrs['kind']} study, which has no "
                "coefficients.\nName the output of a peaks study."
            )
        return validate(Stored, json.loads(cube["coefficients"].attrs["json"]), path)


def from_stored(stored: Stored, periods: np.ndarray) -> Coefficients:
    """Between a set's return periods, its numbers are interpolated in the period's logarithm."""
    every = [stored.event_model, *(m for s in stored.models.values() for m in s.values())]
    terms = list(dict.fromkeys([*TERMS, *(term for model in every for term in model)]))

    def row(model: _Terms | None) -> np.ndarray:
        return np.array([model.get(term, 0.0) if model else np.nan for term in terms])

    weights = np.full((MIXED, LEVELS + len(periods), len(terms)), np.nan)
    ranges = np.full((MIXED, len(terms), 2), np.nan)
    for name, models in stored.models.items():
        season = SEASONS.index(name)
        weights[season, :LEVELS] = [row(models.get(key)) for key in STATISTICS]  # type: ignore[call-overload]
        if known := sorted(key for key in models if not isinstance(key, str)):
            weights[season, LEVELS:] = np.transpose(
                [
                    np.interp(np.log(periods), np.log(known), column, np.nan, np.nan)
                    for column in np.transpose([row(models[period]) for period in known])
                ]
            )
        ranges[season] = [stored.ranges.get(name, {}).get(t, (np.nan, np.nan)) for t in terms]
    scatter = np.full((len(SEASONS), len(METHODS), 1 + len(periods)), np.nan)
    for season_name, by_method in ({"year": stored.scatter} | stored.seasonal_scatter).items():
        for method, values in by_method.items():
            own = scatter[SEASONS.index(season_name), METHODS.index(method)]
            own[0] = values.get("mean", np.nan)
            if known := sorted(key for key in values if not isinstance(key, str)):
                own[1:] = np.interp(np.log(periods), np.log(known), [values[t] for t in known])
    descriptors, event_weights = terms[len(TERMS) :], row(stored.event_model)
    return Coefficients(
        stored.name,
        stored.events,
        descriptors,
        periods,
        weights,
        event_weights,
        ranges,
        scatter,
        stored.n_gauges,
    )


def to_json(found: Coefficients, summer_months: list[int]) -> str:
    """The text of a `Stored`."""
    terms, periods = [*TERMS, *found.descriptors], [repr(float(t)) for t in found.periods]

    def named(names: list[str], values: np.ndarray) -> dict[str, object]:
        return {n: v.tolist() for n, v in zip(names, values, strict=True) if np.isfinite(v).all()}

    def model(weights: np.ndarray) -> dict[str, object]:
        return named(terms, np.where(weights == 0, np.nan, weights))

    def filled(names: tuple[str, ...] | list[str], parts: list[dict]) -> dict[str, dict]:
        return {name: part for name, part in zip(names, parts, strict=False) if part}

    scatter = [
        filled(METHODS, [named(["mean", *periods], row) for row in season])
        for season in found.scatter
    ]
    models = [filled([*STATISTICS, *periods], list(map(model, s))) for s in found.weights]
    return json.dumps(
        {
            "format_version": FORMAT_VERSION,
            "name": found.name,
            "events": found.events,
            "summer_months": summer_months,
            "n_gauges": found.n_gauges,
            "event_model": model(found.event_weights),
            "models": filled(SEASONS, models),
            "ranges": filled(SEASONS, [named(terms, season) for season in found.ranges]),
            "scatter": scatter[YEAR],
            "seasonal_scatter": filled(SEASONS[1:], scatter[1:]),
        }
    )
