"""The quantile skill score (Voit et al. 2026, equations 2 to 4)."""

import numpy as np


def quantile_skill(
    observed: np.ndarray, levels: np.ndarray, reference: np.ndarray, return_periods: np.ndarray
) -> np.ndarray:
    """1 - score / reference score, as `[site, period]`: above 0 is better than the reference.

    `observed` is `[site, year]`, and the levels that are set against it `[site, year, period]`.
    Both scores are means over the years in which all three are known.
    """
    probability = 1 - 1 / np.asarray(return_periods)
    misses = np.stack(np.broadcast_arrays(levels, reference)) - observed[..., None]
    penalties = np.maximum((1 - probability) * misses, -probability * misses)
    score, reference_score = np.sum(penalties, axis=2, where=np.isfinite(penalties).all(axis=0))
    return 1 - score / np.where(reference_score > 0, reference_score, np.nan)
