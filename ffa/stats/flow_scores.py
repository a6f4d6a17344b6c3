"""How well simulated flow follows observed flow: appendix B of Sikorska-Senoner et al. (2020)."""

import numpy as np
from numba import njit

WEIGHTS = {"kge": 0.3, "peak_efficiency": 0.5, "mare_efficiency": 0.2}
"""Equation 15."""
SCORES = {
    "objective": "0.3 KGE + 0.5 PEAK + 0.2 MARE",
    "kge": "Kling-Gupta efficiency",
    "nse": "Nash-Sutcliffe efficiency",
    "peak_efficiency": "Nash-Sutcliffe efficiency of the flood peaks (PEAK)",
    "mare_efficiency": "one less the mean absolute relative error (MARE)",
}
FEWEST_PEAKS = 3
_USUAL_FEWEST_PEAKS = 10
_APART_DAYS = 7
_PEAK_OVER_MEAN = 3


def independent_peaks(observed: np.ndarray, steps_a_day: int) -> np.ndarray:
    """The steps of flood peaks: the highest within a week, with no gap within a day.

    They are those above three times the mean flow or, if these are fewer, the ten highest.
    """
    from scipy.ndimage import maximum_filter1d

    missing, apart = np.isnan(observed), _APART_DAYS * steps_a_day
    flow = np.where(missing, 0, observed)
    near_gap = maximum_filter1d(missing, 2 * steps_a_day + 1, mode="constant", cval=True)
    steps = np.flatnonzero((flow == maximum_filter1d(flow, 2 * apart + 1)) & (flow > 0) & ~near_gap)
    steps = steps[np.diff(steps, prepend=-apart - 1) > apart]  # of equal ones, the first
    high = np.sum(flow[steps] * np.sum(~missing) > _PEAK_OVER_MEAN * flow.sum())
    return np.sort(steps[np.argsort(-flow[steps], kind="stable")[: max(high, _USUAL_FEWEST_PEAKS)]])


class Target:
    """Observed flow, with NaN in the steps that are not scored."""

    def __init__(self, observed: np.ndarray, steps_a_day: int) -> None:
        self.observed = observed
        self.known = observed[~np.isnan(observed)]
        self.mean, self.spread, self.n_flowing = (
            self.known.mean(),
            self.known.std(),
            np.sum(self.known > 0),
        )
        steps = independent_peaks(observed, steps_a_day)
        self.peaks = observed[steps]
        self.peak_of_step = np.full(len(observed), -1, np.int32)
        for number, step in enumerate(steps):
            self.peak_of_step[step - steps_a_day : step + steps_a_day + 1] = number


class Scorer:
    """Takes simulations side by side, a block of steps at a time."""

    def __init__(self, target: Target, lanes: int) -> None:
        self._target = target
        self._sums = np.zeros((4, lanes))
        self._peaks = np.zeros((len(target.peaks), lanes))

    def add(self, steps: slice, flow: np.ndarray) -> None:
        """Count `flow[step, lane]`."""
        _add_sums(flow, self._target.observed[steps], *self._sums)
        raise_maxima(flow, self._target.peak_of_step[steps], self._peaks)

    def scores(self) -> dict[str, np.ndarray]:
        """Each of `SCORES` by lane, with NaN where the observations do not define it."""
        target, n = self._target, len(self._target.known)
        mean, square, product = self._sums[:3] / n
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        covariance = product - mean * target.mean
        with np.errstate(all="ignore"):
            correlation = np.where(spread > 0, covariance / (spread * target.spread), 0)
            ratios = np.array([correlation, spread / target.spread, mean / target.mean])
            scores = {
                "kge": 1 - np.sqrt(((ratios - 1) ** 2).sum(axis=0)),
                "nse": (2 * product - square - target.mean**2) / target.spread**2,
                "peak_efficiency": np.full_like(mean, np.nan),
                "mare_efficiency": 1 - self._sums[3] / target.n_flowing,
            }
            if len(target.peaks) >= FEWEST_PEAKS:
                error = ((self._peaks - target.peaks[:, None]) ** 2).mean(axis=0)
                scores["peak_efficiency"] = 1 - error / target.peaks.var()
        scores = {name: np.where(np.isfinite(s), s, np.nan) for name, s in scores.items()}
        return scores | {"objective": np.sum([w * scores[n] for n, w in WEIGHTS.items()], axis=0)}


@njit(cache=True, nogil=True)
def raise_maxima(flow: np.ndarray, slots: np.ndarray, maxima: np.ndarray) -> None:
    """Raise `maxima[slot, lane]` to `flow[step, lane]`. A step whose slot is -1 does not count."""
    for step in range(len(flow)):
        if slots[step] >= 0:
            slot = np.uint64(slots[step])
            for i in range(flow.shape[1]):
                maxima[slot, i] = max(maxima[slot, i], flow[step, i])


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _add_sums(
    flow: np.ndarray,
    observed: np.ndarray,
    plain: np.ndarray,
    squares: np.ndarray,
    products: np.ndarray,
    relative_errors: np.ndarray,
) -> None:
    for step in range(len(flow)):
        seen = observed[step]
        if np.isnan(seen):
            continue
        inverse = 1 / seen if seen > 0 else 0.0
        for i in range(flow.shape[1]):
            simulated = flow[step, i]
            plain[i] += simulated
            squares[i] += simulated * simulated
            products[i] += simulated * seen
            relative_errors[i] += abs(simulated - seen) * inverse
