"""Maps of levels, parameters and the ratio to a design grid."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ffa.report.figures import Section, as_map, new_figure
from ffa.report.findings import design_period, spread
from ffa.stats.smev.status import flag_bit

_PARAMETERS = {"scale": "Scale (mm)", "shape": "Shape", "storms_per_year": "Storms a year"}
_MOST_CELLS_A_SIDE = 600


def sections(cube: xr.Dataset, one: xr.Dataset) -> list[Section]:
    """Those that the cube has places for. `one` is the cube at one duration."""
    if "lon" not in cube.coords or not np.isfinite(one["scale"].values).any():
        return []
    period, hours = design_period(cube), float(one["duration"])
    figure, axes = new_figure(height=5.6)
    label = f"{period:g}-year level (mm)"
    figure.colorbar(
        _draw(axes, one.sel(return_period=period), "return_level"), label=label, extend="both"
    )
    text = "Places without a level are blank."
    if "site" in one.dims:
        failed = one["flags"].values & flag_bit("fails_test") > 0
        axes.scatter(
            one["lon"].values[failed],
            one["lat"].values[failed],
            90,
            "red",
            marker="x",
            linewidths=1,
        )
        text += " Circles are gauges, and red crosses mark those that fail the test."
        text += " Squares are ungauged places." if "point" in one.dims else ""
    found = [Section(f"The {period:g}-year level for {hours:g} h", text, figure)]

    figure, panels = new_figure(3, height=3.3, sharey=True)
    for axes, (name, label) in zip(panels, _PARAMETERS.items(), strict=True):
        figure.colorbar(_draw(axes, one, name, size=12), label=label, location="top", extend="both")
        axes.label_outer()
    text = "A shape below 1 is a tail heavier than the exponential."
    found.append(Section(f"The parameters for {hours:g} h", text, figure))
    return found + _design(cube)


def _design(cube: xr.Dataset) -> list[Section]:
    names = [name for name in ("design_ratio", "ungauged_design_ratio") if name in cube]
    ratios = np.concatenate([[], *(cube[name].values.ravel() for name in names)])
    if not np.isfinite(ratios).any():
        return []
    official = json.loads(cube.attrs["settings"])["design_grid"]
    reach = max(0.2, float(np.nanpercentile(np.abs(ratios - 1), 98)))
    figure, axes = new_figure(height=5.6)
    drawn = _draw(axes, cube, "design_ratio", cmap="RdBu_r", vmin=1 - reach, vmax=1 + reach)
    figure.colorbar(drawn, label="SMEV over the design grid (ratio)", extend="both")
    text = (
        f"The {official['return_period']:g}-year level for {official['duration_h']:g} h. Red is "
        f"where SMEV gives more. The ratio: {spread(ratios, '')}."
    )
    return [Section("Against the design grid", text, figure)]


def _draw(axes: Any, cube: xr.Dataset, name: str, size: float = 36, **colours: Any) -> Any:
    """Gauges or cells, over the ungauged places and on one scale of colours."""
    layers: list[tuple[Any, ...]] = []
    for prefix in ("ungauged_", ""):
        if prefix + name in cube:
            values = cube[prefix + name]
            if values.ndim == 2:
                every = -(-max(values.shape) // _MOST_CELLS_A_SIDE)
                values = values[::every, ::every]
            places = (values[prefix + axis].broadcast_like(values) for axis in ("lon", "lat"))
            layers.append((prefix, *(a.transpose(*values.dims).values for a in (*places, values))))
    low, high = np.nanpercentile(np.concatenate([layer[3].ravel() for layer in layers]), [1, 99])
    colours = {"vmin": low, "vmax": high} | colours
    for prefix, lon, lat, shown in layers:
        if shown.ndim == 2 and min(shown.shape) > 1:
            drawn = axes.pcolormesh(lon, lat, shown, shading="gouraud", **colours)
        else:
            edge = {"edgecolors": "black", "linewidths": 0.5, "marker": "s" if prefix else "o"}
            drawn = axes.scatter(lon, lat, size, shown, **edge, **colours)
    as_map(axes, lat)
    return drawn
