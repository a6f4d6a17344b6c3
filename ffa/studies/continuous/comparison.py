"""The cube's variables that set the scenarios' weather beside the record's."""

import numpy as np
import xarray as xr

from ffa.hydro.weather.diagnostics import LONGEST_SPELL_DAYS, Tally, durations_s
from ffa.hydro.weather.generator import fit_generator
from ffa.hydro.weather.series import Weather, Years
from ffa.stats.downsizing.levels import expected_like
from ffa.studies.continuous.settings import Generated
from ffa.studies.continuous.simulation import Ensemble
from ffa.studies.variables import (
    label_coordinate,
    variable,
)


def weather_variables(
    record: Weather, years: Years, ensemble: Ensemble, generated: Generated | None
) -> dict[str, xr.Variable]:
    """`years` are the record's."""
    own = Tally(years)
    own.add(record)
    tallies = [one.load() for one in ensemble.of_scenarios()]
    monthly, spells = (
        np.array([own.arrays()[name], sum(tally[name] for tally in tallies)])
        for name in ("monthly", "spells")
    )
    maxima = np.hstack([tally["rain_maxima"] for tally in tallies])
    expected, p = zip(*map(expected_like, own.rain_maxima, maxima[:, None]), strict=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        means, shares = monthly[:, 1:] / monthly[:, :1], spells / spells.sum(axis=2, keepdims=True)
        ratio = maxima.mean(axis=1) / own.rain_maxima.mean(axis=1)
    by_month, by_duration = ("weather", "month"), ("rain_duration",)
    variables = {
        "weather": label_coordinate(
            "weather", ("record", "scenarios"), "where the weather comes from"
        ),
        "month": variable(("month",), np.arange(1, 13, dtype=np.int32), "1", "month of the year"),
        "spell": label_coordinate("spell", ("dry", "wet"), "days with under 0.2 mm, or with more"),
        "spell_length": variable(
            ("spell_length",),
            np.arange(1, LONGEST_SPELL_DAYS + 1, dtype=np.int32),
            "d",
            "length of a spell; the last holds longer ones too",
        ),
        "rain_duration": variable(
            by_duration, np.array(durations_s(record.step_s)) / 3600, "h", "duration of the rain"
        ),
        "monthly_rain": variable(by_month, means[:, 0], "mm d-1", "mean precipitation"),
        "spell_share": variable(
            ("weather", "spell", "spell_length"), shares, "1", "share of the spells"
        ),
        "observed_rain_maximum": variable(
            (*by_duration, "record_year"), own.rain_maxima, "mm", "annual maximum in the record"
        ),
        "expected_rain_maximum": variable(
            (*by_duration, "band", "record_year"),
            np.array(expected),
            "mm",
            "5, 50 and 95 % points at that year's rank, in scenarios as long as the record",
        ),
        "rain_maximum_ratio": variable(
            by_duration, ratio, "1", "mean annual maximum of the scenarios over the record's"
        ),
        "rain_maximum_p": variable(
            by_duration,
            np.array(p),
            "1",
            "two-sided p-value of the record's mean annual maximum among the scenarios'",
        ),
    }
    if record.air_c.any():
        variables["monthly_temperature"] = variable(
            by_month, means[:, 1], "degC", "mean temperature"
        )
    if generated is not None:
        shape = fit_generator(record, generated.tail_shape).amounts.shape
        variables["tail_shape"] = variable(
            (), shape, "1", "shape of the tail of generated daily rain"
        )
    return variables
