"""The report of a storm study."""

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, GREY, Section, new_figure
from ffa.report.findings import number, spread

TITLE = "One storm, in place and moved"
NOTES = (
    "The flood is modelled quick runoff, from curve numbers and unit hydrographs. The model is not "
    "calibrated, and knows no snow, baseflow, dams or flood plains.",
    "A moved storm shows what could have happened, not how likely that is.",
    "Method: Voit and Heistermann (2024), Natural Hazards and Earth System Sciences 24, 2147.",
)
MEANINGS = {"cut_by_edge": "The catchment touches the DEM's edge, and may really be larger."}
ADVISED: dict[str, str] = {}


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    cube = cube.drop_vars("discharge").compute()
    here = cube.isel(position=0)
    when = _minute(here["peak_time"].values)
    return [
        f"{here['area_km2'].item():,.1f} km² above longitude {here['lon'].item():.5f}, latitude "
        f"{here['lat'].item():.5f}, in {cube.sizes['position'] - 1} subbasins.",
        f"In place: {number(here['rain_depth'].item())} mm of rain, {number(here['runoff_depth'].item())} "
        f"mm of runoff, and a peak of {number(here['peak'].item())} "
        f"m³/s{f' at {when}' if here['peak'] > 0 else ''}.",
        f"With its centre (longitude {here['centre_lon'].item():.3f}, latitude "
        f"{here['centre_lat'].item():.3f}) "
        f"on each subbasin, the peak is: {spread(cube['peak'].values[1:], 'm³/s')}.",
    ]


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package."""
    lost, lines = np.isnan(cube["peak"].values), []
    if lost.any():
        lines.append(
            f"{lost.sum()} of {lost.size} positions{', the storm in place among them,' if lost[0] else ''} "
            "have missing rain or leave the grid, and get no flood. Choose another  centre:,  or "
            "start:  and  end:  around the gap."
        )
    if cube["cut_by_edge"].values:
        lines.append(MEANINGS["cut_by_edge"])
    return lines


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """The hydrographs of the study's one catchment."""
    discharge, times = cube["discharge"].values, cube["time"].values
    flowing = np.flatnonzero((discharge > 1e-3 * np.nan_to_num(discharge).max()).any(axis=0))
    span = slice(max(flowing[0] - 8, 0), flowing[-1] + 8) if flowing.size else slice(0, None)
    hours = np.arange(len(times[span])) / 4
    figure, axes = new_figure()
    moved = axes.plot(hours, discharge[1:, span].T, color=GREY, linewidth=0.6, alpha=0.6)
    moved[0].set_label("centred on a subbasin")
    axes.plot(hours, discharge[0, span], color=BLUE, linewidth=2.2, label="in place")
    axes.set(xlabel=f"Hours after {_minute(times[span][0])}", ylabel="Discharge (m³/s)")
    axes.legend(frameon=False)
    axes.grid(alpha=0.25)
    return [Section("Hydrographs at the outlet", "Times are in the rain's own time zone.", figure)]


def _minute(time: object) -> str:
    return str(time)[:16].replace("T", " ")
