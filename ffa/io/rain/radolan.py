"""The binary radar composites of the Deutscher Wetterdienst: RADOLAN and RADKLIM."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from numba import njit

from ffa.io.errors import InputError
from ffa.io.grid import Grid, parse_crs
from ffa.io.rain.maps import MapHeader
from ffa.io.rain.record import PACKED_MISSING
from ffa.io.rain.scan import rain_units
from ffa.io.sources import RainSource

PROJECTION = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=m"
CORNERS_M = {(900, 900): (-523462.2, -4658644.7), (1100, 900): (-443462.2, -4758644.7)}
"""The lower left corner of each grid, by its rows and columns."""
CELL_M = 1000.0
_RAIN_PRODUCTS = ("RW", "RY", "RH", "RB", "RL", "RU", "RZ", "SF", "SH", "SQ", "YW")
_FIRST_ON_WGS84 = 5
_END_OF_HEADER = b"\x03"
START = re.compile(rb"([A-Z%][A-Z0-9])(\d\d)(\d\d)(\d\d)\d{5}(\d\d)(\d\d)BY")
_FIELDS = re.compile(
    rb"BY *\d+(?:VS *(?P<version>\d+))?.*?PR *E(?P<power>[-+ ]\d\d)INT *(?P<interval>\d+)"
    rb"(?:U(?P<in_days>\d))?GP *(?P<rows>\d+)x *(?P<cols>\d+)",
    re.S,
)
_MISSING, _NEGATIVE, _VALUE = 0x2000, 0x4000, 0x0FFF
_CLUTTER_WITHOUT_VALUE = 0x8000 | 2490


@dataclass(frozen=True)
class RadolanDecoder:
    """Two bytes a cell: twelve bits of value, and four flags."""

    shape: tuple[int, int]
    dtype: str = "int16"

    def __call__(self, content: bytes, label: str) -> np.ndarray:
        """See `Decoder`."""
        start, expected = content.find(_END_OF_HEADER) + 1, 2 * self.shape[0] * self.shape[1]
        if len(content) - start != expected:
            raise InputError(
                f"{label}: cut off or corrupt ({len(content) - start:,} bytes of data, where its "
                f"grid needs {expected:,}).\nFetch it again."
            )
        return _values(np.frombuffer(content, np.uint8, offset=start)).reshape(self.shape)


@njit(cache=True, nogil=True)
def _values(pairs: np.ndarray) -> np.ndarray:
    values = np.empty(pairs.size // 2, np.int16)
    for cell in range(values.size):
        word = np.uint16(pairs[2 * cell] | np.uint16(pairs[2 * cell + 1]) << 8)
        value = np.int16(word & _VALUE)
        value = np.int16(-value) if word & _NEGATIVE else value
        is_missing = ((word & _MISSING) != 0) | (word == _CLUTTER_WITHOUT_VALUE)
        values[cell] = np.int16(PACKED_MISSING) if is_missing else value
    return values


@lru_cache
def radolan_grid(shape: tuple[int, int], crs: str = PROJECTION) -> Grid:
    """One of the two national grids."""
    west_m, south_m = CORNERS_M[shape]
    y, x = ((np.arange(n) + 0.5) * CELL_M for n in shape)
    return Grid(west_m + x, south_m + y, parse_crs(crs, "crs"))


def read_header(
    head: bytes, content: Callable[[], bytes], label: str, source: RainSource
) -> MapHeader | None:
    """See `HeaderReader`."""
    start = START.match(head)
    if not start:
        return None
    product = start[1].decode()
    if product not in _RAIN_PRODUCTS:
        raise InputError(
            f"{label}: the RADOLAN product {product} is not one of rain depths.\n"
            f"Use one of {', '.join(_RAIN_PRODUCTS)}."
        )
    fields = _FIELDS.search(head.partition(_END_OF_HEADER)[0])
    day, hour, minute, month, year = map(int, start.groups()[1:])
    try:
        end = datetime(2000 + year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        fields = None
    if not fields or not int(fields["interval"]):
        raise InputError(f"{label}: its RADOLAN header is cut off or corrupt.\nFetch it again.")
    shape = int(fields["rows"]), int(fields["cols"])
    if shape not in CORNERS_M or int(fields["version"] or 0) >= _FIRST_ON_WGS84:
        raise InputError(
            f"{label}: {shape[0]} x {shape[1]} cells in format {int(fields['version'] or 0)}. ffa "
            "knows where the cells lie for 900 x 900 and 1100 x 900, up to format 4.\n"
            "Convert it to NetCDF with its coordinates, for example with wradlib."
        )
    return MapHeader(
        RadolanDecoder(shape),
        radolan_grid(shape, source.crs or PROJECTION),
        int(end.timestamp()),
        int(fields["interval"]) * (86400 if fields["in_days"] == b"1" else 60),
        rain_units(source.units, "mm", label, "it"),
        10.0 ** int(fields["power"]),
    )
