"""A grid of cells, and where on Earth they are."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from ffa.io.errors import InputError

LONLAT = CRS.from_epsg(4326).to_wkt()
_FAR_CELLS = 1e6


def parse_crs(text: str, path: str) -> str:
    """An EPSG code, a PROJ string or WKT, as WKT."""
    try:
        return str(CRS.from_user_input(text).to_wkt())
    except CRSError:
        raise InputError(
            f"{path}: '{text[:80]}' is no coordinate reference system.\n"
            "State one such as  crs: EPSG:4326,  a PROJ string or WKT."
        ) from None


@lru_cache(maxsize=32)
def transformer(source: str, target: str) -> Transformer:
    """Converts (x, y) between two systems."""
    return Transformer.from_crs(source, target, always_xy=True)


@lru_cache(maxsize=32)
def is_lonlat(crs: str) -> bool:
    """Whether x and y are true longitude and latitude, not those of a rotated pole."""
    system = CRS(crs)
    return system.is_geographic and not system.is_derived


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres, ascending, in the units of `crs`; or, with no CRS, placed by `lon` and `lat`."""

    x: np.ndarray
    y: np.ndarray
    crs: str | None
    lon: np.ndarray | None = None
    lat: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return len(self.y), len(self.x)

    @property
    def dims(self) -> tuple[str, str]:
        """The names of the two dimensions."""
        return ("lat", "lon") if self.crs and is_lonlat(self.crs) else ("y", "x")

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any of the coordinates."""
        hashed = sha256((self.crs or "").encode())
        for values in (self.x, self.y, self.lon, self.lat):
            hashed.update(b"" if values is None else np.ascontiguousarray(values, "f8").data)
        return hashed.hexdigest()[:24]

    def lonlat(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres of these cells."""
        if self.lon is not None and self.lat is not None:
            return self.lon[rows, cols], self.lat[rows, cols]
        x, y = np.broadcast_arrays(self.x[cols], self.y[rows])
        return transformer(self.crs, LONLAT).transform(x, y)

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns, where cell `i` reaches from `i` to `i + 1`. They may be off the grid."""
        if self.crs is None:
            rows, cols = self._locate_by_nearest(np.asarray(lon), np.asarray(lat))
        else:
            x, y = transformer(LONLAT, self.crs).transform(lon, lat)
            if CRS(self.crs).is_geographic:
                middle = (self.x[0] + self.x[-1]) / 2
                x = x - 360 * np.round((x - middle) / 360)
            rows, cols = _index(self.y, y), _index(self.x, x)
        rows, cols = np.clip(np.nan_to_num([rows, cols], nan=_FAR_CELLS), -_FAR_CELLS, _FAR_CELLS)
        return rows + 0.5, cols + 0.5

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether these places lie on the grid."""
        rows, cols = self.locate(lon, lat)
        return (rows >= 0) & (rows <= self.shape[0]) & (cols >= 0) & (cols <= self.shape[1])

    def matches(self, other: "Grid") -> bool:
        """Whether the two have the same cells, within 2 % of a cell."""
        if self is other or self.fingerprint == other.fingerprint:
            return True
        if self.shape != other.shape or min(self.shape) < 2:
            return False
        rows, cols = np.meshgrid(*(np.linspace(0, n - 1, 5).astype(int) for n in self.shape))
        found = self.locate(*other.lonlat(rows, cols))
        return bool(np.allclose(found, (rows + 0.5, cols + 0.5), rtol=0, atol=0.02))

    def describe(self) -> str:
        """Its size and extent, for people."""
        rows, cols = np.meshgrid(*(np.linspace(0, n - 1, 9).astype(int) for n in self.shape))
        return f"{self.shape[0]} x {self.shape[1]} cells, {extent_label(*self.lonlat(rows, cols))}"

    def _locate_by_nearest(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """From the nearest centre, along the grid's own directions there."""
        from scipy.spatial import KDTree

        centres = _on_sphere(*self.lonlat(*np.indices(self.shape)))
        points = _on_sphere(lon, lat)
        _, nearest = KDTree(centres.reshape(-1, 3), balanced_tree=False).query(points)
        at = np.unravel_index(nearest, self.shape)
        axes = np.stack([np.gradient(centres, axis=axis)[at] for axis in (0, 1)], axis=-1)
        away = points - centres[at]
        offset = (np.linalg.pinv(axes) @ away[..., None])[..., 0]
        # On the far side of the Earth, a point would project back onto the grid.
        offset[np.linalg.norm(away, axis=-1) > 1] = _FAR_CELLS
        return np.array(at) + np.moveaxis(offset, -1, 0)


def extent_label(lon: np.ndarray, lat: np.ndarray) -> str:
    """The box around some places, for people."""
    return (
        f"longitude {np.min(lon):.2f} to {np.max(lon):.2f}, "
        f"latitude {np.min(lat):.2f} to {np.max(lat):.2f}"
    )


def even_step(centres: np.ndarray) -> float | None:
    """The spacing of an axis that is even but for rounding; otherwise None."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    even = np.abs(centres - centres[0] - step * np.arange(len(centres))).max() <= 0.02 * abs(step)
    return float(step) if even else None


def _index(centres: np.ndarray, values: np.ndarray) -> np.ndarray:
    step = even_step(centres)
    if step is not None:
        return np.asarray((values - centres[0]) / step)
    below = np.clip(np.searchsorted(centres, values) - 1, 0, len(centres) - 2)
    return np.asarray(below + (values - centres[below]) / np.diff(centres)[below])


def _on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
