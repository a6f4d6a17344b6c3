"""Synthetic weather of a snowy upland catchment, and the flow that HBV makes of it."""

import numpy as np
from scipy.signal import lfilter

from ffa.hydro.hbv.model import Catchment, Model
from ffa.hydro.hbv.parameters import PARAMETERS, for_step
from ffa.hydro.weather.evaporation import Evaporation
from ffa.hydro.weather.series import DAY_S, REAL, Weather

LATITUDE = 50.0
_DAILY = {
    "TT": 0.3,
    "CFMAX": 3.2,
    "SFCF": 1.0,
    "CFR": 0.05,
    "CWH": 0.1,
    "FC": 160.0,
    "LP": 0.7,
    "BETA": 2.5,
    "PERC": 1.5,
    "UZL": 25.0,
    "K0": 0.4,
    "K1": 0.15,
    "K2": 0.03,
    "MAXBAS": 1.6,
}
_STORMS_A_YEAR = 130


def true_set(step_s: int) -> dict[str, float]:
    """The parameters behind the flow."""
    return {
        name: for_step(name, _DAILY[name], DAY_S, step_s) for name in PARAMETERS if name in _DAILY
    }


def weather(rng: np.random.Generator, first_year: int, years: int, step_s: int) -> Weather:
    """Storms at random times, shorter in summer, and temperature with seasons, spells and days."""
    first, stop = (
        np.datetime64(f"{year}-01-01").astype(int) for year in (first_year, first_year + years)
    )
    day = np.arange(24 * first, 24 * stop) / 24
    winter = np.cos(2 * np.pi * (day - 15) / 365.25)
    rain_mm = np.zeros(len(day))
    for start in rng.integers(len(day), size=rng.poisson(_STORMS_A_YEAR * years)):
        hours = rain_mm[start : start + 1 + rng.poisson(12 + 8 * winter[start])]
        hours += 7 * rng.weibull(0.8) * rng.dirichlet(np.ones(len(hours)))
    spells = lfilter([0.45], [1, -0.99], rng.standard_normal(len(day)))
    air_c = 6 - 9 * winter - 3 * np.cos(2 * np.pi * (day - 0.1)) + spells
    rain, air = (values.reshape(-1, step_s // 3600) for values in (rain_mm, air_c))
    start = int(first) * DAY_S // step_s
    return Weather(REAL, step_s, start, rain.sum(axis=1), air.mean(axis=1), np.zeros(len(air)))


def flow_mm(weather: Weather) -> np.ndarray:
    """Of the true set, with Oudin's evaporation at `LATITUDE`."""
    sets = {name: np.array([value]) for name, value in true_set(weather.step_s).items()}
    model = Model(sets, Catchment(first_flow_mm=1 / weather.steps_a_day))
    blocks = model.run(Evaporation(latitude=LATITUDE).forcing(weather))
    return np.concatenate([flow[:, 0].copy() for _, flow in blocks])
