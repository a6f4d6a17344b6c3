"""Compares levels with an official design grid."""

from dataclasses import dataclass

import numpy as np

from ffa.io.errors import InputError
from ffa.io.rasters import Mosaic, open_mosaic
from ffa.io.units import parse_rain_units
from ffa.studies.plans import Input
from ffa.studies.smev.places import sample
from ffa.studies.smev.settings import Settings


@dataclass(frozen=True)
class Design:
    """An official map, and the position of its duration and its period among the study's."""

    mosaic: Mosaic
    scale_mm: float
    duration: int
    period: int

    def compare(
        self, levels_mm: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The official level at some places, and `levels_mm[..., duration, period]` over it."""
        official_mm = sample(self.mosaic, lon, lat) * self.scale_mm
        official_mm[official_mm <= 0] = np.nan
        ratio = levels_mm[..., self.duration, self.period] / official_mm
        return {"design_level": official_mm, "design_ratio": ratio}


def open_design(study: Settings, inputs: dict[str, Input]) -> Design | None:
    """The study's design grid, which is added to `inputs`."""
    source = study.design_grid
    if source is None:
        return None
    mosaic = open_mosaic(source)
    units = parse_rain_units(source.units or mosaic.tiles[0].units)
    if units is None:
        raise InputError(
            f"{source.label}: it has no units of rain, so depths cannot be told from rates.\n"
            "State them, as in  design_grid: {path: ..., units: mm}."
        )
    inputs["design_grid"] = Input(source.label, mosaic.fingerprint, mosaic.tiles[0].file.path)
    return Design(
        mosaic,
        units.mm_per_step(round(3600 * source.duration_h)),
        study.durations_h.index(source.duration_h),
        study.return_periods.index(source.return_period),
    )
