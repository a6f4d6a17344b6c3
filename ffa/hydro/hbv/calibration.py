"""One run of a global optimiser, whose population fills the model's lanes."""

import numpy as np

from ffa.hydro.hbv.lanes import LANES
from ffa.hydro.hbv.model import Catchment, Model
from ffa.hydro.hbv.parameters import PER_STEP, RECESSIONS, Sets
from ffa.stats.flow_scores import Scorer, Target

Ranges = dict[str, tuple[float, float]]

_RATE_POWER = 3
"""Ranges of rates span orders of magnitude, so the search is finer towards their low end."""


def sets_within(ranges: Ranges, points: np.ndarray) -> Sets:
    """The sets at `points[free parameter, set]` of the unit cube, with K0 > K1 > K2."""
    rows = dict(zip(free_names(ranges), points, strict=True))
    sets: Sets = {}
    for name in sorted(ranges):
        low, high = ranges[name]
        top = np.full(points.shape[1], float(high))
        if name in RECESSIONS:
            at = RECESSIONS.index(name)
            low = max(ranges[slower][0] for slower in RECESSIONS[at:])
            top = np.minimum(top, sets[RECESSIONS[at - 1]]) if at else top
        sets[name] = low + (top - low) * rows.get(name, 1.0) ** (
            _RATE_POWER if name in PER_STEP else 1
        )
    return sets


def free_names(ranges: Ranges) -> list[str]:
    """The parameters that are not held at one value."""
    return sorted(name for name, (low, high) in ranges.items() if low < high)


def calibrate(
    forcing: np.ndarray,
    target: Target,
    catchment: Catchment,
    ranges: Ranges,
    evaluations: int,
    seed: int,
) -> Sets:
    """The best set that differential evolution finds in about so many runs of the model."""
    from scipy.optimize import differential_evolution

    def loss(points: np.ndarray) -> np.ndarray:
        scorer = Scorer(target, LANES)
        for steps, flow in Model(sets_within(ranges, points), catchment).run(forcing):
            scorer.add(steps, flow)
        return -scorer.scores()["objective"][: points.shape[1]]

    rng, size = np.random.default_rng(seed), len(free_names(ranges))
    strata = rng.permuted(np.tile(np.arange(LANES), (size, 1)), axis=1).T
    found = differential_evolution(
        loss,
        [(0, 1)] * size,
        strategy="randtobest1bin",
        maxiter=evaluations // LANES - 1,
        tol=0,
        mutation=(0.4, 0.9),
        recombination=0.9,
        seed=rng,
        polish=False,
        init=(strata + rng.random(strata.shape)) / LANES,
        updating="deferred",
        vectorized=True,
    )
    return sets_within(ranges, found.x[:, None])
