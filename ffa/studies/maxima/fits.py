"""Fits and labels a block of sites or cells."""

from dataclasses import fields

import numpy as np
import xarray as xr

from ffa.arrays.gev import fit_variables
from ffa.stats.diagnostics import mann_kendall
from ffa.stats.fit import Fits, fit_samples
from ffa.studies.settings import Fitting


def fit_maxima(
    values: np.ndarray, years: list[tuple[str, int]], fitting: Fitting, seeds: np.ndarray
) -> dict[str, np.ndarray]:
    """Fit `values[site, year]`. The members of an ensemble count as further years."""
    fits = fit_samples(values[..., None], seeds=seeds, diagnostics=True, **fitting.fit_options())
    arrays = {
        f.name: getattr(fits, f.name) for f in fields(Fits) if getattr(fits, f.name) is not None
    }
    numbers = np.array([number for _, number in years])
    if len(set(numbers)) < len(numbers):
        # Members end to end are no series in time, so the trend is that of their mean.
        by_year = np.ma.masked_invalid(values)
        means = np.ma.stack([by_year[:, numbers == n].mean(axis=1) for n in np.unique(numbers)], 1)
        trend = np.where(fits.status == 0, mann_kendall(means.filled(np.nan)), np.nan)
        arrays["trend_tau"], arrays["trend_p"] = trend
    return arrays | {"annual_maximum": values}


def label_fits(
    arrays: dict[str, np.ndarray], sizes: dict[str, int], units: str | None
) -> dict[str, xr.Variable]:
    """Undo the flattening of sites, and name the variables."""
    maxima = arrays.pop("annual_maximum").reshape(*sizes.values(), -1)
    attrs = {"long_name": "largest value of the year"} | ({"units": units} if units else {})
    return fit_variables(Fits(**arrays), sizes, units) | {
        "annual_maximum": xr.Variable((*sizes, "year"), maxima, attrs)
    }
