"""Synthetic terrain of 48 km by 48 km, under 23 years of synthetic hourly rain."""

from ffa.synthetic.demos import SEED, Demo
from ffa.synthetic.storms import Climate
from ffa.synthetic.terrain import synthetic_terrain, write_terrain

CELL_M = 100.0
CELLS = 480
MARGIN_KM = 24
"""Rain reaches this far beyond the terrain, so that moved storms stay on the grid."""
RAIN_CELLS = 96
CURVE_NUMBER = 75
TERRAIN = "synthetic_terrain.tif"
RAIN = "synthetic_rain"


def write(folder: str) -> Demo:
    """See the package."""
    heights_m = synthetic_terrain(CELLS, CELLS, CELL_M, SEED)
    write_terrain(f"{folder}/{TERRAIN}", heights_m, CELL_M, MARGIN_KM)
    rain = Climate(SEED, (RAIN_CELLS, RAIN_CELLS)).rain(2001, 23)
    return Demo({"rain": RAIN, "terrain": TERRAIN, "curve_number": CURVE_NUMBER}, {RAIN: rain})
