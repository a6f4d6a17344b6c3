"""Refuses input that is not a labelled array of numbers with the dimensions named."""

from collections.abc import Sequence

import xarray as xr


def check_array(array: object, dims: Sequence[str]) -> None:
    """Raise a ValueError that says what to pass instead."""
    if not isinstance(array, xr.DataArray):
        advice = (
            "Pick one of its variables." if isinstance(array, xr.Dataset) else "Wrap it in one."
        )
        raise ValueError(f"Expected an xarray.DataArray, not {type(array).__name__}. {advice}")
    if array.dtype.kind not in "fiu":
        raise ValueError(f"The values must be numbers, not {array.dtype}.")
    for dim in dims:
        if dim not in array.dims:
            present = ", ".join(repr(name) for name in array.dims) or "none"
            raise ValueError(f"There is no dimension {dim!r}; the array has {present}.")
