"""The nested bootstrap in NumPy and SciPy alone: the yardstick for its speed and its results."""

import numpy as np
from scipy.optimize import newton
from scipy.special import gamma
from scipy.stats import genextreme, lmoment


def plain_levels(maxima: np.ndarray, counts: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The levels `[period, draw]` of one gauge's resamples."""
    samples = np.array([np.repeat(maxima, count) for count in counts])
    l1, l2, t3 = lmoment(samples, [1, 2, 3], axis=1)
    k = newton(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - t3, np.full(len(t3), -0.1), tol=1e-10)
    scale = l2 * k / ((1 - 2**-k) * gamma(1 + k))
    return genextreme.isf(1 / periods[:, None], k, l1 - scale * (1 - gamma(1 + k)) / k, scale)


def plain_refits(design: np.ndarray, ratio: np.ndarray, gauge_counts: np.ndarray) -> np.ndarray:
    """Coefficients `[draw, resample, term]`, with the resamples of a draw solved together."""
    weights = []
    for x, y in zip(design.swapaxes(0, 1), ratio.T, strict=True):
        weighted = gauge_counts[:, None, :] * x.T
        weights.append(np.linalg.solve(weighted @ x, (weighted @ y)[..., None])[..., 0])
    return np.array(weights)


def plain_indices(
    daily: np.ndarray, observed: np.ndarray, design: np.ndarray, weights: np.ndarray
) -> dict[str, np.ndarray]:
    """One site's indices of the nested sample, by the preprint's equations 8 to 10."""
    peaks = daily[:, None] / np.clip(np.einsum("dt,drt->dr", design, weights), 0.2, 1)
    low, median, high = np.quantile(peaks, [0.025, 0.5, 0.975])
    true_low, true_high = np.quantile(observed, [0.025, 0.975])
    errors = 100 * (peaks - observed[:, None]) / observed[:, None]
    by_draw = np.quantile(peaks, [0.025, 0.5, 0.975], axis=1)
    shared = np.maximum(np.minimum(high, true_high) - np.maximum(low, true_low), 0)
    return {
        "lower": low,
        "upper": high,
        "width": (high - low) / median,
        "error_percent": np.quantile(errors, [0.025, 0.25, 0.5, 0.75, 0.975]),
        "overlap_percent": 100 * shared / (max(high, true_high) - min(low, true_low)),
        "gauges_width": np.mean((by_draw[2] - by_draw[0]) / by_draw[1]),
    }
