"""The density experiment: how the errors at ungauged places grow as a network is thinned."""

import numpy as np
from scipy.spatial import ConvexHull

from ffa.stats.kriging import around
from ffa.stats.smev.regional import MIN_GAUGES, Network, relative_errors
from ffa.stats.smev.status import INTERPOLATIONS

_FOLDS = 5
"""A fifth of the gauges is left out at a time, and they share one thinned network."""


def hull_area_km2(places_km: np.ndarray) -> float:
    """The area within the outermost gauges, in the plane that fits them best."""
    centred = places_km - places_km.mean(axis=0)
    plane = np.linalg.svd(centred, full_matrices=False)[2][:2]
    return float(ConvexHull(centred @ plane.T, qhull_options="QJ").volume)


def thin(too_near: list[list[int]], candidates: np.ndarray, count: int) -> np.ndarray:
    """The first `count` candidates of which none is `too_near` an earlier one, or all there are."""
    barred, chosen = set[int](), list[int]()
    for gauge in candidates.tolist():
        if gauge not in barred and len(chosen) < count:
            chosen.append(gauge)
            barred.update(too_near[gauge])
    return np.array(chosen, int)


def thinned_errors(
    network: Network, km2_per_gauge: float, draws: int, periods: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each gauge is estimated `draws` times from others, at least 0.5 sqrt(km2_per_gauge) apart.

    Returns the median over gauges of their root-mean-square and of their mean `relative_errors`,
    as `[method, quantity]`, and the mean size of the thinned networks. A method is NaN unless
    most of the networks allow it.
    """
    rng, n_gauges = np.random.default_rng(seed), len(network.parameters)
    count = round(hull_area_km2(network.places_km) / km2_per_gauge)
    too_near = network.tree.query_ball_point(network.places_km, 0.5 * np.sqrt(km2_per_gauge))
    sums = np.zeros((3, n_gauges, len(INTERPOLATIONS), 3 + len(periods)))
    sizes = []
    for _ in range(draws):
        for targets in np.array_split(rng.permutation(n_gauges), min(_FOLDS, n_gauges)):
            rest = rng.permutation(np.setdiff1d(np.arange(n_gauges), targets))
            thinned = network.subset(thin(too_near, rest, count))
            sizes.append(len(thinned.parameters))
            if sizes[-1] < MIN_GAUGES:
                continue
            near = around(thinned.tree, network.places_km[targets], network.count)
            for at, method in enumerate(INTERPOLATIONS):
                if method in thinned.methods and method in network.methods:
                    found = thinned.estimate(method, near, network.elevation_m[targets])
                    errors = relative_errors(found, network.parameters[targets], periods)
                    sums[:, targets, at] += np.nan_to_num([np.isfinite(errors), errors, errors**2])
    mean, square = sums[1:] / np.where(2 * sums[0] > draws, sums[0], np.nan)
    rms, bias = (
        np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)
        for values in (np.sqrt(square), mean)
    )
    return rms, bias, float(np.mean(sizes))
