"""Sorts the maxima of some sites for the kernels, and says which sites can be fitted."""

from dataclasses import dataclass, fields

import numpy as np

from ffa.stats.idf.vocabulary import LEAST_DURATIONS
from ffa.stats.likelihood import LANES
from ffa.stats.samples import MIN_FLOOD_YEARS, ROUNDING
from ffa.stats.status import CONSTANT, NO_DATA, OK, TOO_SHORT


@dataclass(frozen=True)
class Samples:
    """Arrays by site. Zeros are a point mass, and in none of the arrays of values."""

    wet: np.ndarray  # [site, duration, year], with NaN for missing values and zeros
    x: np.ndarray  # [site, duration, padded]: the same, ascending
    year: np.ndarray  # [site, duration, padded]: counted among the site's years with a value
    n: np.ndarray  # [site, duration]
    n_wet_years: np.ndarray
    is_long: np.ndarray  # [site, duration]: whether there are enough years
    zero_share: np.ndarray
    status: np.ndarray

    def of(self, sites: np.ndarray) -> "Samples":
        """Some of the sites."""
        return Samples(*(getattr(self, field.name)[sites] for field in fields(self)))


def prepare(maxima_mm_h: np.ndarray, form: str, min_years: int) -> Samples:
    """Make samples from `maxima_mm_h[site, duration, year]`."""
    sites, durations, years = maxima_mm_h.shape
    is_wet, n_valid = maxima_mm_h > 0, np.sum(maxima_mm_h >= 0, axis=2)
    wet, n = np.where(is_wet, maxima_mm_h, np.nan), is_wet.sum(axis=2)
    x = np.full((sites, durations, -(-years // LANES) * LANES), np.nan)
    x[..., :years] = wet
    order = np.argsort(x, axis=2)
    x = np.take_along_axis(x, order, axis=2)
    rank = np.cumsum(is_wet.any(axis=1), axis=1) - 1
    is_long = (n_valid >= min_years) & (n >= min(min_years, MIN_FLOOD_YEARS))
    varies = np.fmax.reduce(x, axis=2) > x[..., 0] * (1 + ROUNDING)
    status = np.select(
        [
            n_valid.sum(axis=1) == 0,
            (n_valid.max(axis=1) >= min_years) & (n.sum(axis=1) == 0),
            is_long.sum(axis=1) < LEAST_DURATIONS[form],
            (is_long & ~varies).any(axis=1),
        ],
        [NO_DATA, CONSTANT, TOO_SHORT, CONSTANT],
        OK,
    ).astype(np.int8)
    return Samples(
        wet=wet,
        x=x,
        year=np.take_along_axis(rank[:, None], np.minimum(order, years - 1), axis=2),
        n=n,
        n_wet_years=rank[:, -1] + 1,
        is_long=is_long,
        zero_share=1 - n.sum(axis=1) / np.maximum(n_valid.sum(axis=1), 1),
        status=status,
    )
