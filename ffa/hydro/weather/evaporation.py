"""Potential evaporation, given or derived from temperature, and with it HBV's forcing."""

from dataclasses import dataclass

import numpy as np

from ffa.hydro.weather.series import Weather

# HBV-light's monthly means hold on the 16th, and on 15 February.
_MID_MONTH_DAYS = np.array([15, 45, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])
_SOLAR_MJ_M2_DAY = 0.0820 * 24 * 60
_LATENT_MJ_KG = 2.45


@dataclass(frozen=True)
class Evaporation:
    """From monthly means, from the latitude, or with neither as the weather gives it."""

    monthly_mm_day: tuple[float, ...] | None = None
    monthly_c: tuple[float, ...] | None = None
    latitude: float | None = None

    @property
    def is_derived(self) -> bool:
        """Whether the weather's own is not needed."""
        return self.monthly_mm_day is not None or self.latitude is not None

    def forcing(self, weather: Weather) -> np.ndarray:
        """As `Model.run` takes it."""
        forcing = np.zeros((len(weather.rain_mm), 4))
        forcing[:, 0], forcing[:, 1] = weather.rain_mm, weather.air_c
        day = weather.dates().day_of_year
        if self.monthly_mm_day is not None:
            forcing[:, 2] = (
                weather.by_step(_through(self.monthly_mm_day, day)) / weather.steps_a_day
            )
            if self.monthly_c is not None:
                forcing[:, 3] = weather.air_c - weather.by_step(_through(self.monthly_c, day))
        elif self.latitude is not None:
            # Oudin et al. (2005)
            sun_mm = weather.by_step(radiation_mj_m2(self.latitude, day + 1)) / _LATENT_MJ_KG
            forcing[:, 2] = sun_mm * np.maximum(weather.air_c + 5, 0) / 100 / weather.steps_a_day
        else:
            forcing[:, 2] = weather.pet_mm
        return forcing


def radiation_mj_m2(latitude: float, day_of_year: np.ndarray) -> np.ndarray:
    """A day's sunshine at the top of the atmosphere: equations 21 to 25 of FAO-56."""
    place, angle = np.radians(latitude), 2 * np.pi * day_of_year / 365
    nearness, tilt = 1 + 0.033 * np.cos(angle), 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(place) * np.tan(tilt), -1, 1))
    height = sunset * np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.sin(sunset)
    return np.asarray(_SOLAR_MJ_M2_DAY / np.pi * nearness * height)


def _through(monthly: tuple[float, ...], day_of_year: np.ndarray) -> np.ndarray:
    return np.asarray(np.interp(day_of_year, _MID_MONTH_DAYS, monthly, period=365))
