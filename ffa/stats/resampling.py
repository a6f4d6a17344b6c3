"""Fits to a sample with years left out (the jackknife) or drawn again (the bootstrap).

Both count how often each value is used, and repeat the sorted values that often: nothing is
sorted twice. A refit is location, scale and shape in standard units, and the share of zeros.
"""

from typing import Any

import numpy as np
from numba import njit

from ffa.stats.estimators import estimate
from ffa.stats.likelihood import padded
from ffa.stats.samples import Samples

# A longer record is left out in this many interleaved groups of years, to keep the cost linear.
MAX_GROUPS = 128
# As in Voit, Fauer and Heistermann (2026).
RESAMPLES = 500


@njit(cache=True, nogil=True)
def uniform(seed: np.uint64, draw: int) -> float:
    """Number `draw` of a seed's stream, strictly between 0 and 1, by SplitMix64."""
    bits = seed + np.uint64(draw + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


def jackknife(samples: Samples, parameters: np.ndarray, method: int, use: np.ndarray) -> np.ndarray:
    """Refits `[site, group, 4]` without the years whose rank modulo MAX_GROUPS is `group`."""
    sites, years = samples.year_rank.shape
    refits = np.full((sites, min(years, MAX_GROUPS), 4), np.nan)
    _jackknife(
        samples.x,
        np.where(use, samples.n, 0),
        samples.year,
        samples.zeros_by_year,
        samples.n_years,
        parameters,
        method,
        np.zeros(samples.x.shape[1]),
        refits,
    )
    return refits


@njit(cache=True, nogil=True, error_model="numpy")
def _jackknife(
    x: np.ndarray,
    n: np.ndarray,
    year: np.ndarray,
    zeros_by_year: np.ndarray,
    n_years: np.ndarray,
    parameters: np.ndarray,
    method: int,
    rest: np.ndarray,
    refits: np.ndarray,
) -> None:
    for site in range(len(n)):
        if n[site] == 0:
            continue
        near = (parameters[site, 0], parameters[site, 1], parameters[site, 2])
        for group in range(min(n_years[site], MAX_GROUPS)):
            # A literal 0 would make numba compile the estimator a second time for it.
            kept: Any = np.int64(0)
            zeros = 0
            for i in range(n[site]):
                rest[kept] = x[site, i]
                kept += year[site, i] % MAX_GROUPS != group
            for rank in range(n_years[site]):
                if rank % MAX_GROUPS != group:
                    zeros += zeros_by_year[site, rank]
            found, _ = estimate(rest, kept, method, near)
            refits[site, group, 0], refits[site, group, 1], refits[site, group, 2] = found
            refits[site, group, 3] = zeros / (zeros + kept)


def bootstrap(
    samples: Samples,
    site: int,
    parameters: np.ndarray,
    method: int,
    seed: np.uint64,
    *,
    whole_years: bool,
) -> np.ndarray:
    """One site's refits `[RESAMPLES, 4]` to years, or to single values, drawn with replacement."""
    n, n_years = samples.n[site], samples.n_years[site]
    if whole_years:
        unit, zeros_by_unit = samples.year[site, :n], samples.zeros_by_year[site, :n_years]
        room = n_years * samples.values_by_year[site].max()
    else:
        room = samples.values_by_year[site].sum()
        unit, zeros_by_unit = np.arange(n), (np.arange(room) >= n).astype(np.int64)
    refits = np.empty((RESAMPLES, 4))
    _bootstrap(
        samples.x[site],
        unit,
        zeros_by_unit,
        tuple(parameters),
        method,
        seed,
        np.zeros_like(zeros_by_unit),
        np.zeros(padded(room + 3)),
        refits,
    )
    return refits


@njit(cache=True, nogil=True, error_model="numpy")
def _bootstrap(
    x: np.ndarray,
    unit: np.ndarray,
    zeros_by_unit: np.ndarray,
    near: tuple[float, float, float],
    method: int,
    seed: np.uint64,
    times_drawn: np.ndarray,
    drawn: np.ndarray,
    refits: np.ndarray,
) -> None:
    units = len(times_drawn)
    for resample in range(len(refits)):
        kept: Any = np.int64(0)
        zeros = 0
        for i in range(units):
            times_drawn[i] = 0
        for i in range(units):
            choice = int(uniform(seed, resample * units + i) * units)
            times_drawn[choice] += 1
            zeros += zeros_by_unit[choice]
        for i in range(len(unit)):
            # Writing three copies whatever the count spares a branch that cannot be predicted.
            drawn[kept] = drawn[kept + 1] = drawn[kept + 2] = x[i]
            for copy in range(3, times_drawn[unit[i]]):
                drawn[kept + copy] = x[i]
            kept += times_drawn[unit[i]]
        refits[resample, 0], refits[resample, 1], refits[resample, 2] = estimate(
            drawn, kept, method, near
        )[0]
        refits[resample, 3] = zeros / (zeros + kept)
