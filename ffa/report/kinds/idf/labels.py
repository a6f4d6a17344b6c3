"""Which durations the report shows, and what it calls them and the places."""

import numpy as np
import xarray as xr

from ffa.io.clock import duration_label


def label(hours: float) -> str:
    """A duration."""
    return f"{hours:g} h" if hours >= 1 else duration_label(round(hours * 3600))


def place(one: xr.Dataset) -> str:
    """A site or a cell."""
    if "site" in one.coords:
        return f"site {one['site'].item()}"
    return f"longitude {one['lon'].item():.3f}, latitude {one['lat'].item():.3f}"


def shown_durations(cube: xr.Dataset) -> list[float]:
    """Those nearest to an hour and to a day."""
    hours = cube["duration"].values
    return sorted({float(hours[np.abs(np.log(hours / usual)).argmin()]) for usual in (1, 24)})
