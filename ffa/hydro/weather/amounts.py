"""Rain on wet days: the extended generalised Pareto distribution (Naveau et al. 2016).

F(x) = (1 - (1 + shape x / scale)^(-1 / shape))^power. Maximum likelihood would let the many light
days set the tail, so the fit matches what floods depend on: the mean, and the wettest days.
"""

from dataclasses import dataclass

import numpy as np

SHAPE_PRIOR = (0.1, 0.05)
"""Its mean and spread. A few decades at one place cannot tell the tail's shape alone."""
_SHAPES = (0.01, 0.3)
_POWERS = (0.02, 30.0)
_SHAPE_DAYS_A_YEAR, _MATCHED_DAYS_A_YEAR = 6, 2
_QUANTILES_A_DAY = 20


@dataclass(frozen=True)
class Amounts:
    """The distribution with a mean of 1."""

    shape: float
    power: float

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        """The inverse of F."""
        from scipy.special import beta

        survival = -np.expm1(np.log(probability) / self.power)
        mean = self.power * beta(self.power, 1 - self.shape) - 1
        return np.asarray(np.expm1(-self.shape * np.log(survival)) / mean)


def fit_amounts(
    depths: np.ndarray, means: np.ndarray, years: float, shape: float | None
) -> Amounts:
    """From wet days' depths, each with the mean of its kind of day."""
    from scipy.optimize import brentq

    shape = _tail_shape(depths, years) if shape is None else shape
    top = max(1, min(round(_MATCHED_DAYS_A_YEAR * years), len(depths) // 4))
    observed = np.sort(depths)[-top:].mean()
    kinds, counts = np.unique(means, return_counts=True)
    sizes = counts * _QUANTILES_A_DAY
    probability = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
    factors, wettest = np.repeat(kinds, sizes), top * _QUANTILES_A_DAY

    def excess(power: float) -> float:
        expected = factors * Amounts(shape, power).quantile(probability)
        return float(np.partition(expected, -wettest)[-wettest:].mean() - observed)

    low, high = _POWERS
    if excess(low) <= 0 or excess(high) >= 0:
        return Amounts(shape, low if excess(low) <= 0 else high)
    return Amounts(shape, float(brentq(excess, low, high, rtol=1e-6)))


def _tail_shape(depths: np.ndarray, years: float) -> float:
    """By L-moments of the wettest days' excesses, weighed against the prior."""
    n = max(3, min(round(_SHAPE_DAYS_A_YEAR * years), len(depths) // 3))
    threshold, *wettest = np.sort(depths)[-n - 1 :]
    excesses = np.array(wettest) - threshold
    scale = np.mean(excesses * np.linspace(-1, 1, n))
    prior, spread = SHAPE_PRIOR
    if scale <= 0:
        return prior
    weight = 1 / (1 + (1 + prior) ** 2 / n / spread**2)
    return float(np.clip(prior + weight * (2 - excesses.mean() / scale - prior), *_SHAPES))
