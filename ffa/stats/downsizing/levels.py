"""Return levels read off sorted annual maxima, with no distribution fitted."""

import numpy as np

from ffa.stats.downsizing.vocabulary import BANDS

SHARES = np.array(list(BANDS.values()))
_DRAWS = 4000


def gringorten(n: int) -> np.ndarray:
    """The non-exceedance probabilities of n maxima in ascending order (equation 3)."""
    return (np.arange(1, n + 1) - 0.44) / (n + 0.12)


def gumbel_variate(probability: np.ndarray) -> np.ndarray:
    """The axis on which Gumbel's distribution is a straight line."""
    return np.asarray(-np.log(-np.log(probability)))


def is_within(periods: np.ndarray, n: int) -> np.ndarray:
    """Whether n maxima give the levels of these return periods without extrapolation."""
    return (periods <= n) & (1 - 1 / periods >= gringorten(n)[0])


def empirical_levels(maxima: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """`[row, period]` from `maxima[row, year]`, linear on the Gumbel axis, and NaN beyond them."""
    n = maxima.shape[1]
    known, wanted = gumbel_variate(gringorten(n)), gumbel_variate(1 - 1 / periods)
    levels = np.array([np.interp(wanted, known, np.sort(row)) for row in maxima])
    return np.where(is_within(periods, n), levels, np.nan)


def expected_like(observed: np.ndarray, maxima: np.ndarray) -> tuple[np.ndarray, float]:
    """Set observed maxima beside records as long, each drawn from one row of `maxima[row, year]`.

    Returns `[band, year]`, the 5, 50 and 95 % points of the drawn records at each observed year's
    rank, and the two-sided p-value of the observed mean. Years that are NaN are left out.
    """
    known = np.flatnonzero(~np.isnan(observed))
    points = np.full((len(SHARES), len(observed)), np.nan)
    if not len(known):
        return points, np.nan
    rng = np.random.default_rng(0)
    rows = rng.integers(len(maxima), size=(_DRAWS, 1))
    drawn = np.sort(maxima[rows, rng.integers(maxima.shape[1], size=(_DRAWS, len(known)))])
    points[:, known[np.argsort(observed[known])]] = np.quantile(drawn, SHARES, axis=0)
    means, mean = drawn.mean(axis=1), observed[known].mean()
    return points, min(2 * float(min(np.mean(means <= mean), np.mean(means >= mean))), 1.0)
