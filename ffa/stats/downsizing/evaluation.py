"""How well three sets stand for the ensemble in other weather: sections 2.5 and 2.6."""

from dataclasses import dataclass

import numpy as np

from ffa.stats.downsizing.levels import SHARES, gringorten, gumbel_variate
from ffa.stats.downsizing.selection import choose, rank_votes
from ffa.stats.downsizing.vocabulary import BIASES, CRITERIA, EVALUATIONS, METHODS

_THRESHOLDS = {"outside_half": 0.5, "outside_tenth": 0.1}
_TOP_ONE_IN = {
    "spread": 1,
    "spread_top_half": 2,
    "spread_top_tenth": 10,
    "spread_top_twentieth": 20,
}


@dataclass(frozen=True)
class Evaluation:
    """What comes of choosing in each scenario."""

    times_chosen: np.ndarray  # [method, band, set]
    biases: dict[str, np.ndarray]  # [method]
    criteria: dict[str, np.ndarray]  # [evaluation, method]: the median over the scenarios


def evaluate(maxima: np.ndarray) -> Evaluation:
    """From `maxima[scenario, set, year]`. With one scenario, the criteria are NaN."""
    n_scenarios, n_sets, n_years = maxima.shape
    curves, votes = np.sort(maxima, axis=2), np.array([rank_votes(one) for one in maxima])
    chosen = np.array([choose(*pair) for pair in zip(maxima, votes, strict=True)])
    three = curves[np.arange(n_scenarios)[:, None, None], chosen]
    mixed_up = (np.diff(three, axis=2) <= 0).any(axis=2)
    parts = (mixed_up, mixed_up[..., n_years // 2 :])
    found = np.full((len(CRITERIA), len(EVALUATIONS), len(METHODS)), np.nan)
    if n_scenarios > 1:
        trials = [
            [_leave_one_out(curves, votes, one), _multi_scenario(curves, chosen[one], one)]
            for one in range(n_scenarios)
        ]
        found = np.moveaxis(np.median(trials, axis=0), -1, 0)
    return Evaluation(
        (chosen[..., None] == np.arange(n_sets)).sum(axis=0),
        {name: part.any(axis=2).mean(axis=0) for name, part in zip(BIASES, parts, strict=True)},
        dict(zip(CRITERIA, found, strict=True)),
    )


def _leave_one_out(curves: np.ndarray, votes: np.ndarray, left_out: int) -> list[list[float]]:
    """Choose from the other scenarios' years, and run those sets in this one (equation 8)."""
    others = np.hstack([one for at, one in enumerate(curves) if at != left_out])
    own = curves[left_out]
    chosen = choose(others, votes.sum(axis=0) - votes[left_out])
    widths = _widths(own)
    return [_criteria(own[low], own[high], own, widths) for low, _, high in chosen]


def _multi_scenario(curves: np.ndarray, chosen: np.ndarray, picked: int) -> list[list[float]]:
    """The sets chosen in one scenario span a band over the others."""
    others = np.delete(curves, picked, axis=0)
    widths = _widths(others.reshape(-1, others.shape[-1]))
    return [
        _criteria(
            np.quantile(others[:, low], SHARES[0], axis=0),
            np.quantile(others[:, high], SHARES[-1], axis=0),
            others,
            widths,
        )
        for low, _, high in chosen
    ]


def _widths(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the 90 % band of `curves[member, rank]`, and of their range."""
    low, high = np.quantile(curves, SHARES[[0, -1]], axis=0)
    return high - low, np.ptp(curves, axis=0)


def _criteria(
    low: np.ndarray, high: np.ndarray, curves: np.ndarray, widths: tuple[np.ndarray, np.ndarray]
) -> list[float]:
    """Those of one band, against `curves[set, rank]` or `curves[scenario, set, rank]`."""
    shares = ((curves < low) | (curves > high)).mean(axis=-1)
    found = {
        "points_outside": shares.mean(),
        "points_outside_median": np.median(shares.reshape(len(shares), -1).mean(axis=1)),
    }
    for name, threshold in _THRESHOLDS.items():
        outside = shares >= threshold
        found[name] = (outside if shares.ndim == 1 else outside.mean(axis=1) >= threshold).mean()
    width, variate = high - low, gumbel_variate(gringorten(len(low)))
    has_width = widths[0] > 0
    for name, one_in in _TOP_ONE_IN.items():
        top = has_width & (np.arange(len(low))[::-1] * one_in < len(low))
        found[name] = np.mean(width[top] / widths[0][top]) if top.any() else np.nan
    for name, full in zip(("overlap", "overlap_of_range"), widths, strict=True):
        area = np.trapezoid(full, variate)
        found[name] = np.trapezoid(width, variate) / area if area > 0 else np.nan
    return [found[name] for name in CRITERIA]
