"""How far a cube's levels lie from those of the run before, for a cube of any kind."""

import json
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ffa.io.errors import CheckError

_COMPARED = ("return_level", "peak")
_PLACES = ("catchment", "site", "y", "x", "lat", "lon", "rlat", "rlon")
_BLOCK_VALUES = 2**23
_MEDIAN_VALUES = 2**24
"""Of more changes than this, the median is that of an even sample."""
_LOSS_WITH_NEW_RAIN = 0.01
"""More rain can undo a few fits among very many."""
_LOSS_WITH_OTHER_INPUTS = 0.1
"""A mended DEM splits the land a little differently."""


def movement(cube: xr.Dataset, before: xr.Dataset) -> dict[str, Any]:
    """Counts of places with levels, and the relative change of the levels that both cubes have."""
    name = next((name for name in _COMPARED if name in cube and name in before), None)
    if name is None or cube.attrs["kind"] != before.attrs["kind"]:
        return {"compared": 0}
    new, old = cube[name], before[name]
    facts: dict[str, Any] = {"places": _places(new), "places_before": _places(old), "compared": 0}
    if set(new.dims) != set(old.dims) or new.attrs.get("units") != old.attrs.get("units"):
        return facts
    try:
        new, old = xr.align(new, old.transpose(*new.dims), join="inner")
    except ValueError:  # a dimension without labels has another length
        return facts
    sample, largest, every = [], 0.0, new.size // _MEDIAN_VALUES + 1
    for block in _blocks(new):
        change = _change(new.isel(block), old.isel(block))
        facts["compared"] += change.size
        sample.append(change[::every])
        largest = max(largest, change.min(initial=0), change.max(initial=0), key=abs)
    if facts["compared"]:
        median = np.median(np.abs(np.concatenate(sample)))
        facts["median_change_percent"] = float(f"{100 * median:.3g}")
        facts["largest_change_percent"] = float(f"{100 * largest:.3g}")
    return facts


def check_losses(output: str, cube: xr.Dataset, before: xr.Dataset, moved: dict[str, Any]) -> None:
    """Refuse a cube that lost catchments or cells though the study is the same.

    Sites are exempt: they come and go with the rows of a table.
    """
    if "places" not in moved or "site" in cube.dims:
        return
    if cube.attrs["settings"] != before.attrs["settings"]:
        return
    new, old = (json.loads(one.attrs["inputs"]) for one in (cube, before))
    changed = [name for name in new if new[name] != old.get(name)]
    allowed = _LOSS_WITH_NEW_RAIN if set(changed) <= {"rain"} else _LOSS_WITH_OTHER_INPUTS
    if moved["places"] < (1 - allowed) * moved["places_before"]:
        what = "catchments" if "catchment" in cube.dims else "places"
        raise CheckError(
            f"{output}: the result is not published, because {what} were lost: "
            f"{moved['places']:,} have levels, against {moved['places_before']:,} in the run "
            f"before, with the same settings. What changed: {', '.join(changed) or 'ffa itself'}.\n"
            "Check that the inputs are complete. If the loss is meant, give the changed input "
            "another path in the study file, or name another output."
        )


def movement_sentence(metadata: dict[str, Any]) -> str:
    """What a catalog entry says of its run."""
    run, moved = metadata["run"], metadata.get("moved")
    if moved is None:
        return f"Run {run} is the first."
    if not moved["compared"]:
        return f"Run {run} has no levels that can be compared with those of run {run - 1}."
    sentence = (
        f"Run {run} moved the levels of run {run - 1} by {moved['median_change_percent']:g} % in "
        f"the median, and by {moved['largest_change_percent']:+g} % at most."
    )
    if moved["places"] != moved["places_before"]:
        sentence += f" {moved['places']:,} places have levels, against {moved['places_before']:,}."
    return sentence


def _place_dims(levels: xr.DataArray) -> list[Hashable]:
    located = levels["lon"].dims if "lon" in levels.coords else ()
    return [dim for dim in levels.dims if dim in _PLACES or dim in located]


def _blocks(levels: xr.DataArray) -> Iterator[dict[Hashable, slice]]:
    dims = _place_dims(levels)
    if not dims:
        yield {}
    elif levels.size:
        length = levels.sizes[dims[0]]
        rows = max(1, _BLOCK_VALUES * length // levels.size)
        yield from ({dims[0]: slice(low, low + rows)} for low in range(0, length, rows))


def _places(levels: xr.DataArray) -> int:
    others = set(levels.dims) - set(_place_dims(levels))
    blocks = (levels.variable.isel(block).compute() for block in _blocks(levels))
    return sum(int(block.notnull().any(list(others)).sum()) for block in blocks)


def _change(new: xr.DataArray, old: xr.DataArray) -> np.ndarray:
    now, then = new.variable.compute(), old.variable.compute()
    is_shared = now.notnull() & then.notnull() & (then != 0)
    if "catchment" in new.dims:  # other terrain gives an id to another catchment
        for name in {"lon", "lat"} & set(new.coords) & set(old.coords):
            is_shared &= new[name].variable == old[name].variable
    at = is_shared.values
    return np.asarray((now.values[at].astype(float) - then.values[at]) / np.abs(then.values[at]))
