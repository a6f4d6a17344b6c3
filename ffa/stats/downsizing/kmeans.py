"""k-means by moves of single points, whose result is a local optimum of Hartigan and Wong (1979).

SciPy has only Lloyd's steps, which stop at worse splits. This works on inner products, so that a
move costs the same however long the curves are.
"""

import numpy as np

_STARTS = 10
_NOISE = 1e-12


def kmeans(points: np.ndarray, k: int) -> np.ndarray | None:
    """Each row's cluster in the best of several starts; None if under k rows differ."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    products = centred @ centred.T
    squares, rng = np.diag(products), np.random.default_rng(0)
    noise = _NOISE * squares.sum()
    best, most = None, -np.inf
    for _ in range(_STARTS):
        # Each further centre is drawn in proportion to its squared distance from the others.
        distances, chances = [], np.ones(len(points))
        for _ in range(k):
            if not chances.any():
                return None
            centre = rng.choice(len(points), p=chances / chances.sum())
            distances.append(squares - 2 * products[centre] + squares[centre])
            nearest = np.min(distances, axis=0)
            chances = np.where(nearest > noise, nearest, 0)
        labels = np.argmin(distances, axis=0)
        between = _move_points(products, labels, k, noise)
        if between > most + noise:
            best, most = labels, between
    return best


def _move_points(products: np.ndarray, labels: np.ndarray, k: int, noise: float) -> float:
    """Improve the labels in place, and return the sum of squares between the clusters."""
    rows, squares = np.arange(len(labels)), np.diag(products)[:, None]
    with_cluster = products @ np.eye(k)[labels]
    while True:
        sizes = np.bincount(labels, minlength=k)
        within = np.bincount(labels, with_cluster[rows, labels], k)
        distances = squares - 2 * with_cluster / sizes + within / sizes**2
        own = sizes[labels]
        leaving = distances[rows, labels] * np.where(own > 1, own / np.maximum(own - 1, 1), 0)
        gains = leaving[:, None] - distances * sizes / (sizes + 1)
        gains[rows, labels] = 0
        point, cluster = divmod(int(gains.argmax()), k)
        if gains[point, cluster] <= noise:
            return float((within / sizes).sum())
        with_cluster[:, labels[point]] -= products[point]
        with_cluster[:, cluster] += products[point]
        labels[point] = cluster
