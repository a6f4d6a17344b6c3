"""The whole method again, slow and obvious: whole arrays, float64, and the rain itself is moved.

It shares no code with ffa. Flow directions and basins come from pyflwdir's own classes, distances
from pyproj's geodesics and shapely, and only the places of the outlets from the cube.
"""

from dataclasses import dataclass

import numpy as np
import pyflwdir
import pyproj
import shapely
from rasterio.features import shapes

BIN_S = 900


@dataclass
class Subbasin:
    area_km2: float
    curve_number: float
    unit_hydrograph: np.ndarray  # shares of the area by bin
    weights: np.ndarray  # shares of the area on the whole rain grid
    inflows: list  # (subbasin, lag in bins)
    cells: np.ndarray = None  # mask on the DEM
    centroid: np.ndarray = None

    def catchment(self):
        return [self] + [part for above, _ in self.inflows for part in above.catchment()]


def subbasins(heights_m, transform, crs, outlets_lonlat, curve_numbers, rain_y, rain_x):
    """The subbasins above these outlets, and the slope. DEM and rain share the CRS."""
    rivers = pyflwdir.from_dem(heights_m, transform=transform)
    to_lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    rows, cols = np.indices(heights_m.shape) + 0.5

    def place(down, right):
        return to_lonlat.transform(*(transform @ (cols + right, rows + down)))

    geod = pyproj.Geod(ellps="WGS84")
    east, _, width_m = geod.inv(*place(0, -0.5), *place(0, 0.5))
    north, _, height_m = geod.inv(*place(0.5, 0), *place(-0.5, 0))
    cell_km2 = width_m * height_m * np.sin(np.radians(east - north)) / 1e6
    padded = np.pad(heights_m.astype(float), 1, constant_values=np.nan)

    def rise(down, right):
        return np.nan_to_num(np.roll(padded, (-down, -right), (0, 1))[1:-1, 1:-1] - heights_m)

    across = sum(w * (rise(i, 1) - rise(i, -1)) for i, w in ((-1, 1), (0, 2), (1, 1))) / (
        8 * width_m
    )
    along = sum(w * (rise(1, j) - rise(-1, j)) for j, w in ((-1, 1), (0, 2), (1, 1))) / (
        8 * height_m
    )
    slope = np.hypot(across, along)
    root = np.sqrt(slope * rivers.accuflux(cell_km2))

    outlets = rivers.index(*to_lonlat.transform(*outlets_lonlat, direction="INVERSE"))
    label = rivers.basins(idxs=outlets).astype(int) - 1
    velocity = np.ones(label.shape)
    for number in range(len(outlets)):
        own = label == number
        velocity[own] = np.clip(
            0.1 * root[own] / np.average(root[own], weights=cell_km2[own]), 0.06, 3
        )
    down = rivers.idxs_ds
    to_row, to_col = (index.reshape(label.shape) + 0.5 for index in np.divmod(down, label.shape[1]))
    leaving_s = (np.hypot((to_row - rows) * height_m, (to_col - cols) * width_m) / velocity).ravel()
    travel_s, at = np.zeros(label.size), np.arange(label.size)
    while (moving := ~np.isin(at, outlets) & (label.ravel() >= 0)).any():
        travel_s[moving] += leaving_s[at[moving]]
        at[moving] = down[at[moving]]

    x, y = transform @ (cols, rows)
    on_rain = [(axis - c[0]) / (c[1] - c[0]) + 0.5 for axis, c in ((y, rain_y), (x, rain_x))]
    found = []
    for number in range(len(outlets)):
        own = label == number
        share = cell_km2[own] / cell_km2[own].sum()
        weights = np.zeros((len(rain_y), len(rain_x)))
        np.add.at(weights, tuple(axis[own].astype(int) for axis in on_rain), share)
        bins = (travel_s[own.ravel()] // BIN_S).astype(int)
        centroid = np.array([axis[own] @ share for axis in on_rain])
        number = curve_numbers[own] @ share
        found.append(
            Subbasin(
                cell_km2[own].sum(), number, np.bincount(bins, share), weights, [], own, centroid
            )
        )
    for subbasin, outlet in zip(found, outlets, strict=True):
        below = label.ravel()[down[outlet]]
        if down[outlet] != outlet and below >= 0:
            lag = round((leaving_s[outlet] + travel_s[down[outlet]]) / BIN_S)
            found[below].inflows.append((subbasin, lag))
    return found, slope, cell_km2


def excess(rain_mm, curve_number, step_s, form):
    """Step by step. NaN gives no runoff."""
    window = round(5 * 86400 / step_s)
    depths = np.nan_to_num(rain_mm)
    five_days = np.convolve(depths, np.ones(window))[: len(depths)].round(4)
    dry, wet = (
        curve_number / (a + b * curve_number) for a, b in ((2.281, -0.01281), (0.427, 0.00573))
    )

    def retention(state):
        return 25400 / np.select([state < 30, state < 50], [dry, curve_number], wet) - 254

    def runoff(p, s):
        return np.where(p > 0.2 * s, (p - 0.2 * s) ** 2 / np.maximum(p + 0.8 * s, 1e-300), 0)

    if form == "stepwise":
        return runoff(depths, retention(five_days) * step_s / 86400)
    held = retention(np.concatenate([[0], five_days[:-1]]))
    totals, starts, dry_s, start = np.zeros(len(depths)), np.zeros(len(depths), int), np.inf, 0
    for step, depth in enumerate(rain_mm.tolist()):
        start = step if dry_s >= 86400 else start
        starts[step], totals[step] = start, depths[step] + (totals[step - 1] if start < step else 0)
        if not np.isnan(depth):
            dry_s = 0 if depth >= 0.1 * min(step_s / 3600, 1) - 1e-4 else dry_s + step_s
    return runoff(totals, held[starts]) - runoff(totals - depths, held[starts])


def mean_rain(rain_mm, weights):
    """The mean over the known cells, and their share."""
    cells = rain_mm[:, weights > 0]
    cover = np.isfinite(cells) @ weights[weights > 0]
    return np.nan_to_num(cells) @ weights[weights > 0] / np.where(cover > 0, cover, np.nan), cover


def hydrograph(outlet, rain_mm, step_s, form, lead=0):
    """m3/s by bin, and the catchment's rain by step, which is NaN where it is missing."""
    parts = outlet.catchment()
    whole = sum(part.weights * part.area_km2 for part in parts) / sum(p.area_km2 for p in parts)
    overall, cover = mean_rain(rain_mm, whole)
    overall[cover < 0.9 - 1e-6] = np.nan

    def flow(subbasin):
        own, _ = mean_rain(rain_mm, subbasin.weights)
        own = np.where(np.isnan(own) | np.isnan(overall), overall, own)
        depths = excess(own, subbasin.curve_number, step_s, form)
        depths[:lead] = 0
        by_5_min = np.repeat(depths / (step_s // 300), step_s // 300)
        by_bin = np.pad(by_5_min, (0, -len(by_5_min) % 3)).reshape(-1, 3).sum(axis=1)
        flows = [np.convolve(by_bin, subbasin.unit_hydrograph) * subbasin.area_km2 * 1000 / BIN_S]
        return added(flows + [np.pad(flow(above), (lag, 0)) for above, lag in subbasin.inflows])

    return flow(outlet), overall


def added(flows):
    return sum(np.pad(flow, (0, max(map(len, flows)) - len(flow))) for flow in flows)


def unit_response(outlet):
    own = outlet.unit_hydrograph * outlet.area_km2 * 1000 / BIN_S
    return added([own] + [np.pad(unit_response(above), (lag, 0)) for above, lag in outlet.inflows])


def centroid(outlet):
    parts = outlet.catchment()
    return np.average([p.centroid for p in parts], axis=0, weights=[p.area_km2 for p in parts])


def annual_peak(outlet, rain_mm, start, stop, step_s, form):
    """The peak in these steps, and when it ends in seconds from the rain's start."""
    first = max(start - 20 * 86400 // step_s, 0)
    flow, overall = hydrograph(outlet, rain_mm[first:stop], step_s, form)
    low = (start - first) * step_s // BIN_S
    flow = flow[low : (stop - first) * step_s // BIN_S]
    if np.isfinite(overall[start - first :]).mean() < 0.9:
        return np.nan, None
    return flow.max(), start * step_s + (np.argmax(flow >= flow.max() * (1 - 1e-5)) + 1) * BIN_S


def event_steps(outlet, peak_s, year_stop, step_s):
    start = (peak_s - len(unit_response(outlet)) * BIN_S - 86400) // step_s
    return start, min(-(-(peak_s + 86400) // step_s), year_stop)


def event_rain(outlet, peak_s, rain_mm, year_stop, step_s):
    """The catchment's mean rain in the event around a peak."""
    start, stop = event_steps(outlet, peak_s, year_stop, step_s)
    if start < 0:
        return np.nan
    return hydrograph(outlet, rain_mm[start:stop], step_s, "stepwise")[1].sum()


def moved_peak(outlet, neighbour, peak_s, rain_mm, year_stop, step_s, form, every_subbasin):
    """The peak from the storm of a neighbour's peak."""
    start, stop = event_steps(neighbour, peak_s, year_stop, step_s)
    lead, state = 14 * 86400 // step_s, 5 * 86400 // step_s
    event = rain_mm[max(start - lead, 0) : stop]
    event = np.pad(event, ((max(lead - start, 0), 0), (0, 0), (0, 0)), constant_values=np.nan)
    peaks = []
    for target in [centroid(outlet)] + [p.centroid for p in outlet.catchment() if every_subbasin]:
        rows, cols = np.rint(target - centroid(neighbour)).astype(int)
        moved = np.roll(event, (rows, cols), (1, 2))
        moved[:, slice(0, rows) if rows >= 0 else slice(rows, None)] = np.nan
        moved[:, :, slice(0, cols) if cols >= 0 else slice(cols, None)] = np.nan
        flow, overall = hydrograph(outlet, moved, step_s, form, lead)
        is_known = (
            np.isfinite(overall[lead:]).all()
            and np.isfinite(overall[lead - state : lead]).mean() >= 0.9
        )
        peaks.append(flow.max() if is_known else np.nan)
    return np.max(peaks)


def neighbours(outlets, heights_m, slope, cell_km2, transform, inner_km, outer_km):
    """For each catchment, the others inside its domain by similarity, with their clearance in km."""
    outlines, described = [], []
    for outlet in outlets:
        parts, response = outlet.catchment(), unit_response(outlet)
        cells = np.any([part.cells for part in parts], axis=0)
        pieces = shapes(cells.astype("u1"), cells, transform=transform)
        outlines.append(shapely.union_all([shapely.geometry.shape(piece) for piece, _ in pieces]))
        area, share = cell_km2[cells].sum(), cell_km2[cells] / cell_km2[cells].sum()
        height = heights_m[cells] @ share
        number = sum(part.curve_number * part.area_km2 for part in parts) / area
        relief = np.sqrt((heights_m[cells] - height) ** 2 @ share)
        to_peak = np.argmax(response >= response.max() * (1 - 1e-5))
        shape = [response.max(), to_peak, response.std(), response.max() / area]
        described.append([*shape, area, number, height, relief, slope[cells] @ share])
    scaled = (described - np.mean(described, axis=0)) / np.std(described, axis=0)
    ranked = []
    for own, outline in enumerate(outlines):
        ranked.append([])
        for other in np.argsort(np.linalg.norm(scaled - scaled[own], axis=1))[1:]:
            corners = shapely.points(shapely.get_coordinates(outlines[other]))
            away_km = shapely.distance(corners, outline) / 1000
            clearance_km = min(
                outer_km - away_km.max(), away_km.min() - inner_km if inner_km else 9
            )
            ranked[-1].append((other, clearance_km))
    return ranked
