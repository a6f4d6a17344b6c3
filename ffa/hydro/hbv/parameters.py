"""HBV's parameters under HBV-light's names: what they can be, and how they depend on the step."""

from dataclasses import dataclass

import numpy as np

Sets = dict[str, np.ndarray]
"""For each parameter, its value in each set. Rates are per step, and MAXBAS is in steps."""


@dataclass(frozen=True)
class Parameter:
    """`{step}` in the units stands for the model's step."""

    meaning: str
    units: str
    possible: tuple[float, float]
    searched: tuple[float, float] | None
    """For a step of an hour, from table A1 of Sikorska-Senoner et al. (2020)."""
    default: float | None = None


PARAMETERS = {
    "TT": Parameter("temperature below which it snows", "degC", (-10, 10), (-2.5, 2.5)),
    "CFMAX": Parameter("melt factor", "mm K-1 {step}-1", (0, 120), (1e-3, 5)),
    "SFCF": Parameter("snowfall correction factor", "1", (0, 5), (0.4, 1.6)),
    "CFR": Parameter("refreezing factor", "1", (0, 1), (0, 0.1), 0.05),
    "CWH": Parameter("water that snow can hold", "1", (0, 1), (0, 0.2), 0.1),
    "FC": Parameter("largest soil moisture", "mm", (1, 5000), (50, 550)),
    "LP": Parameter("share of FC below which evaporation falls", "1", (0, 1), (0, 1)),
    "BETA": Parameter("shape of the recharge curve", "1", (0.01, 50), (1, 10)),
    "PERC": Parameter("percolation", "mm {step}-1", (0, 1000), (0, 1)),
    "UZL": Parameter("threshold of the quickest outflow", "mm", (0, 5000), (0, 100)),
    "K0": Parameter("recession above UZL", "{step}-1", (0, 1), (1e-4, 0.2)),
    "K1": Parameter("recession of the upper store", "{step}-1", (0, 1), (1e-5, 0.1)),
    "K2": Parameter("recession of the lower store", "{step}-1", (0, 1), (1e-8, 0.05)),
    "MAXBAS": Parameter("base of the routing triangle", "{step}", (1, 3000), (1, 100)),
    "CET": Parameter("change of evaporation with temperature", "K-1", (0, 1), (0, 0.5), 0),
    "PCALT": Parameter("rise of precipitation with height", "percent hm-1", (-100, 100), None, 10),
    "TCALT": Parameter("fall of temperature with height", "K hm-1", (-2, 2), None, 0.6),
    "PELEV": Parameter("elevation of the precipitation series", "m", (-450, 8900), None),
    "TELEV": Parameter("elevation of the temperature series", "m", (-450, 8900), None),
}
SNOW = ("TT", "CFMAX", "SFCF", "CFR", "CWH")
ELEVATION = ("PCALT", "TCALT", "PELEV", "TELEV")
RECESSIONS = ("K0", "K1", "K2")
PER_STEP = ("CFMAX", "PERC", *RECESSIONS, "MAXBAS")

# What stands in for the parameters of a routine that is not used.
IDLE = {
    "TT": -1000.0,
    "CFMAX": 0.0,
    "SFCF": 1.0,
    "CFR": 0.0,
    "CWH": 0.0,
    "CET": 0.0,
} | dict.fromkeys(ELEVATION, 0.0)


def for_step(name: str, value: float, from_s: int, to_s: int) -> float:
    """A parameter for another step. A store then drains by the same share in the same time."""
    ratio = to_s / from_s
    if name in RECESSIONS:
        return float(1 - (1 - value) ** ratio)
    if name == "MAXBAS":
        return max(value / ratio, 1.0)
    return value * ratio if name in PER_STEP else value


def searched_range(name: str, step_s: int) -> tuple[float, float] | None:
    """Table A1's range for a step, if the paper calibrates this parameter."""
    hourly = PARAMETERS[name].searched
    if hourly is None or step_s == 3600:
        return hourly
    return for_step(name, hourly[0], 3600, step_s), for_step(name, hourly[1], 3600, step_s)


def some(sets: Sets, which: slice | np.ndarray) -> Sets:
    """Some of the sets."""
    return {name: values[which] for name, values in sets.items()}


def count(sets: Sets) -> int:
    """How many sets there are."""
    return len(sets["FC"])
