"""Least squares from sums of products, so that leaving out or resampling gauges is a weighting."""

import numpy as np

# Keeps a resample solvable when a term does not vary in it. It moves other fits by next to nothing.
_RIDGE = 1e-12


def products(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """x (x, y) of each row, `[..., term, term + 1]`. A row with an unknown value adds nothing."""
    design = np.broadcast_to(design, (*target.shape, design.shape[-1]))
    rows = np.concatenate([design, target[..., None]], axis=-1)
    rows[~np.isfinite(rows).all(axis=-1)] = 0.0
    return rows[..., :-1, None] * rows[..., None, :]


def solve(sums: np.ndarray) -> np.ndarray:
    """The coefficients `[..., term]` from sums of `products`. A term that is all zero gets 0."""
    size = np.sqrt(np.einsum("...ii->...i", sums[..., :-1]))
    size = np.where(size > 0, size, 1.0)
    scaled = sums / size[..., :, None]
    matrix = scaled[..., :-1] / size[..., None, :] + _RIDGE * np.eye(size.shape[-1])
    return np.asarray(np.linalg.solve(matrix, scaled[..., -1:])[..., 0] / size)


def left_out_predictions(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Each row's prediction by the fit to all the others. NaN where they cannot make one."""
    vectors, sizes, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0), full_matrices=False)
    basis = vectors[:, sizes > 1e-9 * sizes[0]]
    freedom = 1 - np.square(basis).sum(axis=1)
    residual = target - basis @ (basis.T @ target)
    return np.asarray(target - residual / np.where(freedom > 1e-9, freedom, np.nan))
