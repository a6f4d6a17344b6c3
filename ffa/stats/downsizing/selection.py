"""The three methods of section 2.2. Each gives a set for each band; ties go to the lowest index."""

import numpy as np

from ffa.stats.downsizing.kmeans import kmeans
from ffa.stats.downsizing.levels import SHARES

_CLUSTER_ORDER_SHARE = 0.9


def rank_votes(maxima: np.ndarray) -> np.ndarray:
    """`[band, set]`: in how many years of `maxima[set, year]` a set has the band's rank."""
    n_sets = len(maxima)
    ranks = np.ceil(np.round(SHARES * n_sets, 9)).astype(int) - 1
    holders = np.argsort(maxima, axis=0, kind="stable")[ranks]
    return np.array([np.bincount(row, minlength=n_sets) for row in holders])


def by_quantiling(curves: np.ndarray) -> np.ndarray:
    """The sets nearest to the quantiles of `curves[set, rank]`, which are sorted maxima."""
    return np.array([_nearest(curves, line) for line in np.quantile(curves, SHARES, axis=0)])


def by_clustering(curves: np.ndarray) -> np.ndarray:
    """The set nearest to a quantile of each of three clusters; as quantiling if there are fewer."""
    labels = kmeans(curves, len(SHARES))
    if labels is None:
        return by_quantiling(curves)
    clusters = [np.flatnonzero(labels == label) for label in range(len(SHARES))]
    clusters.sort(key=lambda sets: np.quantile(curves[sets].mean(axis=0), _CLUSTER_ORDER_SHARE))
    return np.array(
        [
            sets[_nearest(curves[sets], np.quantile(curves[sets], share, axis=0))]
            for sets, share in zip(clusters, SHARES, strict=True)
        ]
    )


def choose(maxima: np.ndarray, votes: np.ndarray | None = None) -> np.ndarray:
    """`[method, band]` from `maxima[set, year]`, whose `rank_votes` may be known already."""
    curves = np.sort(maxima, axis=1)
    ranked = (rank_votes(maxima) if votes is None else votes).argmax(axis=1)
    return np.array([ranked, by_quantiling(curves), by_clustering(curves)])


def _nearest(curves: np.ndarray, line: np.ndarray) -> int:
    """Equations 1 and 2."""
    away = curves - line
    return int(np.einsum("ij,ij->i", away, away).argmin())
