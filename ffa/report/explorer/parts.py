"""The map's data, as gzipped JSON in parts that the page unpacks only when it needs them.

Figures have the three digits that the page shows. `data.js` is the other end.
"""

import base64
import gzip
import json
from typing import Any

import numpy as np
import shapely
import xarray as xr

from ffa.report.columns import named_codes, time_texts
from ffa.report.figures import BLUE, ORANGE, PERIOD_TICKS
from ffa.report.findings import design_period, meanings_of
from ffa.report.kinds.counterfactual.catchments import typical
from ffa.report.places import places_of
from ffa.report.storms import pooled_storms

MOST_BYTES = 22_000_000
"""Of the 25 MB that a page may take, the rest is for its pictures and scripts."""
BLOCK = 128
_READ_TOGETHER = 16 * BLOCK
_DETAIL = ((None, 5), (50, 5), (25, 3))
"""The most peaks to draw and storms to list. The first that fits the page is taken."""
_MOST_NODES = 800_000
_STEPS_PER_DEGREE = 10_000
_STEPS_PER_LOG = 200
"""Peaks are only drawn, so half a per cent is fine enough."""


def packed_parts(cube: xr.Dataset) -> dict[str, str] | None:
    """By name; None if even the least detail is too much."""
    n = cube.sizes["catchment"]
    first = _read(cube, 0)
    # The maps and outlines take about a third as much again.
    sizes = {d: 1.3 * len(_packed(_block(first, 0, *d))) * max(n / BLOCK, 1) for d in _DETAIL}
    for most_peaks, most_storms in (d for d in _DETAIL if sizes[d] <= 1.1 * MOST_BYTES):
        parts = {"study": _packed(_study(cube, most_peaks))}
        parts |= {name: _packed(values) for name, values in _maps(cube).items()}
        for low in range(0, n, _READ_TOGETHER):
            read = _read(cube, low) if low else first
            for at in range(0, read.sizes["catchment"], BLOCK):
                block = _block(read, at, most_peaks, most_storms)
                parts[f"block-{(low + at) // BLOCK}"] = _packed(block)
        if sum(map(len, parts.values())) <= MOST_BYTES:
            return parts
    return None


def _packed(content: Any) -> str:
    # JSON has no infinity, but a number that is too large is read as one.
    text = json.dumps(content, separators=(",", ":")).replace("NaN", "null")
    return base64.b64encode(
        gzip.compress(text.replace("Infinity", "1e999").encode(), 6, mtime=0)
    ).decode()


def _rounded(values: np.ndarray, digits: int = 3) -> Any:
    """As nested lists."""
    short = (float(f"{value:.{digits}g}") for value in values.ravel().tolist())
    plain = (int(value) if abs(value) < 1e9 and value % 1 == 0 else value for value in short)
    return np.fromiter(plain, object, values.size).reshape(values.shape).tolist()


def _study(cube: xr.Dataset, most_peaks: int | None) -> dict[str, Any]:
    outlines, tolerance = places_of(cube)[0].outlines(), 0.001
    simple = outlines
    while shapely.get_num_coordinates(simple).sum() > _MOST_NODES and tolerance < 0.1:
        tolerance *= 1.5
        simple = shapely.simplify(outlines, tolerance)
    nodes = np.rint(shapely.get_coordinates(simple) * _STEPS_PER_DEGREE).astype(np.int64)
    return {
        "periods": cube["return_period"].values.tolist(),
        "designPeriod": design_period(cube),
        "ticks": PERIOD_TICKS,
        "domains": cube["domain"].values.tolist(),
        "confidence": json.loads(cube.attrs["settings"])["confidence"],
        "meanings": meanings_of(cube),
        "colours": {"local": ORANGE, "pooled": BLUE},
        "typical": typical(cube) + 1,
        "mostPeaks": most_peaks,
        "blockSize": BLOCK,
        "stepsPerLog": _STEPS_PER_LOG,
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "areas": _rounded(cube["area_km2"].values),
        "lon": cube["lon"].values.round(4).tolist(),
        "lat": cube["lat"].values.round(4).tolist(),
        "nodeCounts": shapely.get_num_coordinates(simple).tolist(),
        "nodeSteps": np.diff(nodes, axis=0, prepend=0).T.tolist(),
    }


def _maps(cube: xr.Dataset) -> dict[str, Any]:
    """What can colour the map, of the pooled fits. Wild ones have no colour."""
    names = ["return_level", "return_level_lower", "return_level_upper", "quantile_skill_held_out"]
    pooled = cube[[*names, "wild"]].sel(sample="pooled").compute()
    level, lower, upper, skill = (pooled[name].where(~pooled["wild"]).values for name in names)
    with np.errstate(divide="ignore", invalid="ignore"):
        shown = {"level": level, "width": 100 * (upper - lower) / level, "skill": skill.round(2)}
    return {
        f"map-{domain}-{period}": {k: _rounded(v[:, domain, period]) for k, v in shown.items()}
        for domain, period in np.ndindex(level.shape[1:])
    }


def _read(cube: xr.Dataset, low: int) -> xr.Dataset:
    some = cube.drop_dims("node").isel(catchment=slice(low, low + _READ_TOGETHER))
    return some.drop_vars(["quantile_skill", "quantile_skill_held_out"]).compute()


def _block(read: xr.Dataset, low: int, most_peaks: int | None, most_storms: int) -> dict[str, Any]:
    """By catchment; and for all but the local fit, then by domain."""
    cube = read.isel(catchment=slice(low, low + BLOCK))
    storms = pooled_storms(cube)
    top = {name: values[..., :most_storms] for name, values in storms.items()}
    own = -np.sort(-cube["annual_peak"].values)
    return {
        "cut": cube["cut_by_edge"].values.astype(int).tolist(),
        "local": _fits(cube.isel(domain=0).sel(sample="local"), own, most_peaks),
        "pooled": _fits(cube.sel(sample="pooled"), storms["peak_m3_s"], most_peaks),
        "neighbours": cube["neighbour_id"].values.tolist(),
        "storms": {
            "peak": _rounded(top["peak_m3_s"]),
            "time": time_texts(top["time"]).tolist(),
            "source": top["source"].tolist(),
            "shift": _rounded(top["shift_km"], 2),
            "rain": _rounded(top["rain_mm"]),
        },
    }


def _fits(fits: xr.Dataset, peaks: np.ndarray, most_peaks: int | None) -> dict[str, Any]:
    status, flags = (named_codes(fits[n].attrs, fits[n].values) for n in ("status", "flags"))
    verdicts, steps = np.empty(status.shape, object), np.empty(status.shape, object)
    is_wild = fits["wild"].values
    for at in np.ndindex(status.shape):
        verdicts[at] = (
            ["wild"] * bool(is_wild[at]) + [status[at]] * (status[at] != "ok") + flags[at]
        )
        drawn = peaks[at][peaks[at] > 0][:most_peaks]
        logs = np.rint(np.log(drawn) * _STEPS_PER_LOG).astype(np.int64)
        steps[at] = (-np.diff(logs, prepend=0)).tolist()
    parameters = [fits[name].values for name in ("location", "scale", "shape", "zero_share")]
    return {
        "verdicts": verdicts.tolist(),
        "parameters": _rounded(np.stack(parameters, axis=-1), 4),
        "level": _rounded(fits["return_level"].values),
        "lower": _rounded(fits["return_level_lower"].values),
        "upper": _rounded(fits["return_level_upper"].values),
        "count": np.isfinite(peaks).sum(axis=-1).tolist(),
        "zeros": (peaks == 0).sum(axis=-1).tolist(),
        "peakSteps": steps.tolist(),
    }
