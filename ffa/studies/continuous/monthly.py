"""Reads HBV-light's long-term monthly means of evaporation and temperature."""

import numpy as np

from ffa.hydro.weather.evaporation import Evaporation
from ffa.io.errors import InputError
from ffa.io.sources import TableSource
from ffa.io.tables import read_cells
from ffa.io.tables.names import listed
from ffa.io.tables.times import month_numbers
from ffa.studies.continuous.forcing import MOST_PET_MM_DAY, check_air, gapless


def read_monthly_means(source: TableSource) -> Evaporation:
    """A row for each month."""
    file, *others = source.files()
    cells = read_cells(file, source.options())
    month, pet, air = cells.find("month"), cells.find("pet_mm_per_day"), cells.find("t_c")
    if others or source.units or month is None or pet is None:
        raise InputError(
            f"{source.label}: has the columns {listed(cells.header)}.\nGive one table, without  "
            "units:,  that has month, pet_mm_per_day and optionally t_c, or map them with  columns:."
        )
    months = month_numbers(cells.column(month))
    if sorted(months) != list(range(1, 13)):
        raise InputError(f"{file.path}: '{month}' does not hold each month once.\nGive 1 to 12.")
    order, pet_mm = np.argsort(months), gapless(cells, pet)
    if (wrong := (pet_mm < 0) | (pet_mm > MOST_PET_MM_DAY / 2)).any():
        raise InputError(
            f"{cells.describer(pet)(int(wrong.argmax()))} is impossible as a month's mean.\n"
            "Give mm per day, whatever the step."
        )
    if air is None:
        return Evaporation(tuple(pet_mm[order].tolist()))
    air_c = gapless(cells, air)
    check_air(air_c, cells.describer(air))
    return Evaporation(tuple(pet_mm[order].tolist()), tuple(air_c[order].tolist()))
