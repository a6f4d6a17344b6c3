"""A DEM's subbasins with all that the runoff model and the search for neighbours need."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ffa.hydro import ragged
from ffa.hydro.drainage import Drainage
from ffa.hydro.footprints import footprints
from ffa.hydro.ground import Ground, at_cells
from ffa.hydro.land import Land
from ffa.hydro.outlines import outlines
from ffa.hydro.ragged import Ragged
from ffa.hydro.subbasins import Subbasins, area_sums, catchment_sums
from ffa.hydro.travel import slopes, unit_hydrographs

OUTLINE_TOLERANCE_M = 100.0


class Network(NamedTuple):
    """A row per subbasin. Catchment `c` is the subbasins `c - size[c] + 1` to `c`."""

    size: np.ndarray
    delay: np.ndarray
    """Bins from the subbasin's outlet to its river's mouth."""
    unit_hydrograph: Ragged
    area_km2: np.ndarray
    curve_number: np.ndarray
    curve_number_cover: np.ndarray
    """The share of the area on which the curve number is known."""
    elevation_m: np.ndarray
    elevation_squared_m2: np.ndarray
    slope: np.ndarray
    edge_km2: np.ndarray
    """The area of the cells that lie at the DEM's edge."""
    rain_cells: Ragged
    rain_shares: Ragged
    centroid: np.ndarray
    """(row, col) on the rain grid."""
    outlet: np.ndarray
    """The outlet cell's centre: (row, col) on the DEM, until the caller makes it (lon, lat)."""
    outline: Ragged
    """The outline of the whole catchment, in the same coordinates as `outlet`."""

    def catchment_km2(self) -> np.ndarray:
        """The area of each catchment."""
        return catchment_sums(self.size, self.area_km2)

    def catchment_mean(self, by_subbasin: np.ndarray) -> np.ndarray:
        """The area-weighted mean over each catchment."""
        return catchment_sums(self.size, self.area_km2 * by_subbasin) / self.catchment_km2()

    def catchment_centroid(self) -> np.ndarray:
        """Each catchment's centroid, as (row, col) on the rain grid."""
        return np.stack([self.catchment_mean(axis) for axis in self.centroid.T], axis=1)

    def cut_by_edge(self) -> np.ndarray:
        """Whether some of each catchment may lie beyond the DEM."""
        return catchment_sums(self.size, self.edge_km2) > 0

    def subbasins_of(self, catchments: np.ndarray) -> np.ndarray:
        """The subbasins of each of these catchments, end to end."""
        return ragged.spans(catchments - self.size[catchments] + 1, self.size[catchments])

    def mouths(self) -> np.ndarray:
        """The catchments that are part of no larger one."""
        return np.flatnonzero(self.downstream() < 0)

    def downstream(self) -> np.ndarray:
        """The next larger catchment that each is part of, or -1."""
        catchments = np.arange(len(self.size))
        subbasins, owner = self.subbasins_of(catchments), np.repeat(catchments, self.size)
        below = np.full(len(catchments), len(catchments))
        np.minimum.at(below, subbasins[subbasins != owner], owner[subbasins != owner])
        return np.where(below < len(catchments), below, -1)

    def take(self, rows: np.ndarray) -> "Network":
        """These rows, which must hold whole catchments, each in its own order."""
        return Network._make(
            field.take(rows) if isinstance(field, Ragged) else field[rows] for field in self
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays by name, for storing."""
        arrays = {}
        for name, field in self._asdict().items():
            if isinstance(field, Ragged):
                arrays[f"{name}_start"], arrays[name] = field
            else:
                arrays[name] = field
        return arrays


def from_arrays(arrays: Mapping[str, Any]) -> Network:
    """Undo `Network.to_arrays`."""
    return Network._make(
        Ragged(arrays[f"{name}_start"], arrays[name]) if f"{name}_start" in arrays else arrays[name]
        for name in Network._fields
    )


def join(parts: Sequence[Network]) -> Network:
    """One network of several."""
    return Network._make(
        ragged.stack(fields) if isinstance(fields[0], Ragged) else np.concatenate(fields)
        for fields in zip(*parts, strict=True)
    )


def describe(
    land: Land, ground: Ground, drainage: Drainage, subbasins: Subbasins, curve_number: np.ndarray
) -> Network:
    """Sum a DEM's cells up by subbasin."""
    shape, n = land.elevation_m.shape, len(subbasins.outlet)
    width_m = at_cells(ground.width_m, ground.spacing, *shape)
    height_m = at_cells(ground.height_m, ground.spacing, *shape)
    label = subbasins.label.reshape(shape)
    slope = slopes(land.elevation_m, width_m, height_m, label)
    unit_hydrograph, delay = unit_hydrographs(drainage, subbasins, slope, width_m, height_m)

    def sums(field: np.ndarray) -> np.ndarray:
        cells = np.ascontiguousarray(field, np.float32).ravel()
        return area_sums(subbasins.label, drainage.cell_km2, cells, n)

    area_km2, elevation, elevation_squared = sums(land.elevation_m)
    known_km2, curve_numbers, _ = sums(curve_number)
    # Every river leaves the DEM somewhere; that alone cuts nothing off its catchment.
    at_edge = land.at_edge.copy()
    at_edge.ravel()[subbasins.outlet[subbasins.parent < 0]] = False
    rain_cells, rain_shares, centroid = footprints(
        label, drainage.cell_km2.reshape(shape), ground, n
    )
    return Network(
        size=subbasins.size,
        delay=delay,
        unit_hydrograph=unit_hydrograph,
        area_km2=area_km2,
        curve_number=curve_numbers / np.where(known_km2 > 0, known_km2, np.nan),
        curve_number_cover=known_km2 / area_km2,
        elevation_m=elevation / area_km2,
        elevation_squared_m2=elevation_squared / area_km2,
        slope=sums(slope)[1] / area_km2,
        edge_km2=sums(at_edge)[1],
        rain_cells=rain_cells,
        rain_shares=rain_shares,
        centroid=centroid,
        outlet=np.stack(np.divmod(subbasins.outlet, shape[1]), axis=1) + 0.5,
        outline=outlines(label, subbasins.size, OUTLINE_TOLERANCE_M / ground.cell_m),
    )
