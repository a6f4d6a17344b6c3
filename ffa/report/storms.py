"""The storms behind catchments' peaks: their own, and those moved from their neighbours."""

import numpy as np
import xarray as xr

from ffa.report.columns import Table, time_texts

DIMS = ("catchment", "domain", "neighbour", "year")


def pooled_storms(cube: xr.Dataset) -> dict[str, np.ndarray]:
    """By catchment, domain and storm, from the largest peak down. A `source` of -1 is no storm."""
    sizes = {dim: cube.sizes[dim] for dim in DIMS}

    def read(name: str) -> xr.Variable:
        # Cubes of the first release lack the rain of a catchment's own peaks, and the cells' size.
        return cube.variables[name].compute() if name in cube.variables else xr.Variable((), np.nan)

    def pooled(own: xr.Variable, moved: xr.Variable) -> np.ndarray:
        parts = own.set_dims(sizes | {"neighbour": 1}).values, moved.set_dims(sizes).values
        return np.concatenate(parts, axis=2).reshape(sizes["catchment"], sizes["domain"], -1)

    still, shift_x, shift_y = xr.Variable((), 0.0), read("shift_x"), read("shift_y")
    distance_km = np.hypot(shift_x * read("rain_cell_x_km"), shift_y * read("rain_cell_y_km"))
    storms = {
        "peak_m3_s": pooled(read("annual_peak"), read("counterfactual_peak")),
        "time": pooled(read("annual_peak_time"), read("counterfactual_peak_time")),
        **{
            name: pooled(read(name), read(name))
            for name in ("member", "year")
            if name in cube.coords
        },
        "source": pooled(read("catchment"), read("neighbour_id")),
        "shift_x": pooled(still, shift_x),
        "shift_y": pooled(still, shift_y),
        "shift_km": pooled(still, distance_km),  # type: ignore[arg-type]
        "rain_mm": pooled(read("annual_rain"), read("counterfactual_rain")),
    }
    order = np.argsort(-storms["peak_m3_s"], kind="stable")
    return {name: np.take_along_axis(values, order, -1) for name, values in storms.items()}


def storm_table(one: xr.Dataset) -> Table:
    """For a cube of one catchment: each domain's pooled sample. A lost storm keeps its row."""
    storms = pooled_storms(one)
    exists = storms["source"] > 0
    labels = {
        dim: one[dim].values[at] for dim, at in zip(DIMS[:2], np.nonzero(exists), strict=False)
    }
    columns = labels | {name: values[exists] for name, values in storms.items()}
    columns |= {"time": time_texts(columns["time"]), "shift_km": columns["shift_km"].round(1)}
    variables = {name: xr.Variable("row", values) for name, values in columns.items()}
    return Table(variables, {"row": int(exists.sum())})
