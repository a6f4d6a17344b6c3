"""What a cube comes to in words: for the end of a run, and for the top of its page."""

import json

import numpy as np
import xarray as xr

from ffa.report.kinds import module_for
from ffa.stats.status import FLAG_SENTENCES, STATUS_SENTENCES, flag_bit

_DESIGN_PERIOD = 100


def summary_of(cube: xr.Dataset) -> list[str]:
    """A few lines."""
    return list(module_for(cube).summary(cube))


def warnings_of(cube: xr.Dataset) -> list[str]:
    """What needs care in the result, and then in the inputs."""
    return [*module_for(cube).cautions(cube), *json.loads(cube.attrs["warnings"])]


def meanings_of(cube: xr.Dataset) -> dict[str, str]:
    """A sentence for each status, flag and screen that the cube's kind knows."""
    return dict(module_for(cube).MEANINGS)


def design_period(cube: xr.Dataset) -> float:
    """100 years, or the study's return period that is nearest to it."""
    periods = cube["return_period"].values
    return float(periods[np.abs(np.log(periods / _DESIGN_PERIOD)).argmin()])


def fit_cautions(fits: xr.Dataset, what: str) -> list[str]:
    """A sentence for each status and flag that some of these fits have."""
    status, flags = fits["status"].values, fits["flags"].values
    counts = [
        (np.sum(status == code), f"have no levels ({name}). {sentence}")
        for code, (name, sentence) in enumerate(STATUS_SENTENCES.items())
        if code
    ] + [
        (np.count_nonzero(flags & flag_bit(name)), f"are flagged {name}. {sentence}")
        for name, sentence in FLAG_SENTENCES.items()
    ]
    return [f"{count:,} of {status.size:,} {what} {text}" for count, text in counts if count]


def number(value: float) -> str:
    """Three digits, which is more than any of these figures deserves."""
    if not np.isfinite(value):
        return "unbounded" if value > 0 else "–"
    return f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def spread(values: np.ndarray, units: str) -> str:
    """The median and the range of what is known."""
    known = values[np.isfinite(values)]
    if known.size < 2:
        return f"{number(known[0])} {units}".strip() if known.size else "not known"
    median = f"{number(float(np.median(known)))} {units}".strip()
    return f"median {median}, from {number(known.min())} to {number(known.max())}"


def units_of(variable: xr.DataArray) -> str:
    """Units as people write them."""
    units = str(variable.attrs.get("units", ""))
    return {"m3 s-1": "m³/s", "m3/s": "m³/s", "ft3/s": "ft³/s", "mm h-1": "mm/h"}.get(units, units)
