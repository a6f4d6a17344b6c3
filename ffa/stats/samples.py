"""Sorts, screens and standardises the samples of a block of sites for the kernels."""

from dataclasses import dataclass

import numpy as np

from ffa.stats.likelihood import LANES
from ffa.stats.status import CONSTANT, NO_DATA, NOT_CONVERGED, OK, TOO_SHORT

# Three parameters cannot be had from fewer years above zero, however many dry years there are.
MIN_FLOOD_YEARS = 5
# Values this close, relative to their size, differ by rounding alone.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Samples:
    """Arrays by site. A *flood* is a value that is not part of the point mass at zero."""

    x: np.ndarray  # [site, padded]: the floods, ascending, as (value - centre) / spread
    year: np.ndarray  # [site, padded]: each flood's year, counted among the years with data
    n: np.ndarray  # the number of floods; 0 unless the status is ok
    centre: np.ndarray
    spread: np.ndarray
    year_rank: np.ndarray  # [site, year]: the count that `year` uses; -1 without data
    zeros_by_year: np.ndarray  # [site, year], by that count
    values_by_year: np.ndarray  # [site, year], by that count; zeros included
    n_years: np.ndarray
    n_flood_years: np.ndarray
    zero_share: np.ndarray
    pooled: np.ndarray  # whether any year has more than one value
    status: np.ndarray


def prepare(values: np.ndarray, min_years: int) -> Samples:
    """Make samples from `values[site, year, member]`, which has at least one year and member."""
    sites, years, members = values.shape
    valid = ~np.isnan(values)
    # Among negative values, as in stages below a datum, zero is a value like any other.
    zero = (values == 0) & ~(values < 0).any(axis=(1, 2), keepdims=True)
    counts, zeros = valid.sum(axis=2), zero.sum(axis=2)
    has_data = counts > 0
    n_years, n_flood_years = has_data.sum(axis=1), (counts > zeros).sum(axis=1)
    n_values, n_zeros = counts.sum(axis=1), zeros.sum(axis=1)
    n = n_values - n_zeros

    floods = np.full((sites, -(-years * members // LANES) * LANES), np.nan)
    floods[:, : years * members] = np.where(zero, np.nan, values).reshape(sites, years * members)
    order = np.argsort(floods, axis=1)
    floods = np.take_along_axis(floods, order, axis=1)
    rows = np.arange(sites)
    least, centre, most = floods[:, 0], floods[rows, n // 2], floods[rows, np.maximum(n - 1, 0)]
    with np.errstate(all="ignore"):
        spread = most - least
        x = (floods - centre[:, None]) / spread[:, None]
        zero_share = n_zeros / n_values

    status = np.select(
        [
            n_years == 0,
            n_years < min_years,
            n == 0,
            n_flood_years < min(min_years, MIN_FLOOD_YEARS),
            ~np.isfinite(spread),
            spread <= ROUNDING * np.abs(centre),
        ],
        [NO_DATA, TOO_SHORT, CONSTANT, TOO_SHORT, NOT_CONVERGED, CONSTANT],
        OK,
    ).astype(np.int8)

    # Counting only years with data makes resampling blind to the empty years of a shared table.
    year_rank = np.where(has_data, np.cumsum(has_data, axis=1) - 1, -1)
    by_rank = np.argsort(~has_data, axis=1, kind="stable")
    return Samples(
        x=x,
        year=np.take_along_axis(year_rank, np.minimum(order // members, years - 1), axis=1),
        n=np.where(status == OK, n, 0),
        centre=centre,
        spread=spread,
        year_rank=year_rank,
        zeros_by_year=np.take_along_axis(zeros, by_rank, axis=1),
        values_by_year=np.take_along_axis(counts, by_rank, axis=1),
        n_years=n_years,
        n_flood_years=n_flood_years,
        zero_share=zero_share,
        pooled=n_values > n_years,
        status=status,
    )
