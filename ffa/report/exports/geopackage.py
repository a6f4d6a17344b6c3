"""GeoPackage: a feature for each place, with a field for each return period."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyogrio import raw

from ffa.io.errors import warn
from ffa.report.columns import Table, design_table
from ffa.report.exports.layers import layers_of
from ffa.report.places import Places, places_of

_CRS = "EPSG:4326"


def write(cube: xr.Dataset, path: str) -> str:
    """Catchments are polygons, and sites and cells' centres are points."""
    names = []
    for places in places_of(cube):
        shapes = _shapes(places)
        if not places.dims:  # one outline at most, so all results fit one layer
            table = design_table(places)
            repeated = None if shapes is None else np.repeat(shapes, places.values.size)
            _write_layer(path, cube.attrs["kind"], dict(_fields(table)), repeated, slice(None))
            names.append(cube.attrs["kind"])
            continue
        # Small catchments come last, so that a map draws them over the large ones that hold them.
        order = np.argsort(-places.cube["area_km2"].values) if "outline" in cube else slice(None)
        for words, layer in layers_of(places):
            names.append("_".join(["ungauged"] * places.is_ungauged + words) or f"{places.noun}s")
            fields = dict(_fields(design_table(layer), wide="return_period"))
            _write_layer(path, names[-1], fields, shapes, order)
        if "outline" in cube:
            fields = {
                name: cube[name].values for name in ("catchment", "area_km2", "downstream_id")
            }
            _write_layer(path, "outlets", fields, shapely.points(*places.lonlat()), order)
            names.append("outlets")
    return (
        f"{len(names)} layers, the first of them {names[0]}"
        if names[1:]
        else f"the layer {names[0]}"
    )


def _shapes(places: Places) -> np.ndarray | None:
    if "outline" in places.cube:
        return places.outlines()
    lon, lat = (axis.ravel() for axis in places.lonlat())
    is_known = np.isfinite(lon + lat)
    if places.dims and not is_known.all():
        warn(f"{np.sum(~is_known):,} sites have no place, and get no point. Add them to  sites:.")
    points = np.asarray(shapely.points(lon, lat))
    points[~is_known] = None
    return points if is_known.any() else None


def _fields(table: Table, wide: str | None = None) -> Iterator[tuple[str, np.ndarray]]:
    """Along `wide`, values become fields of their own, such as `return_level_100`."""
    sizes = {dim: size for dim, size in table.sizes.items() if dim != wide}

    def flat(column: xr.Variable) -> np.ndarray:
        values = column.set_dims(sizes).values.ravel()
        if values.dtype.kind in "biuf":
            return values
        return np.array(
            [" ".join(v) if isinstance(v, list) else v for v in values.tolist()], object
        )

    for name, column in table.columns.items():
        if wide not in column.dims:
            yield name, flat(column)
        elif name != wide:
            for at, label in enumerate(table.columns[str(wide)].values.tolist()):
                yield f"{name}_{label:.10g}".replace(".", "_"), flat(column.isel({wide: at}))


def _write_layer(
    path: str, name: str, fields: dict[str, np.ndarray], shapes: np.ndarray | None, order: Any
) -> None:
    kind = None if shapes is None else next(s for s in shapes if s is not None).geom_type
    raw.write(
        path,
        None if shapes is None else shapely.to_wkb(shapes[order]),
        [values[order] for values in fields.values()],
        list(fields),
        layer=name,
        driver="GPKG",
        geometry_type=kind,
        crs=None if shapes is None else _CRS,
        dataset_options={"VERSION": "1.2"},  # later ones make older GIS programs warn
    )
