"""Synthetic samples, and SciPy's likelihood to judge fits by."""

import numpy as np
from scipy.stats import genextreme

from ffa.stats.fit import fit_samples


def draw(size, shape=0.1, seed=0):
    return genextreme.rvs(-shape, 100, 30, size=size, random_state=seed)


def fit_one(values, **settings):
    """Fit one site, given by year or by year and member."""
    values = np.asarray(values)
    settings.setdefault("return_periods", [2, 10, 100])
    return fit_samples(values.reshape(1, len(values), -1), **settings)


def cost(values, location, scale, shape):
    """The negative log-likelihood along the last axis."""
    location, scale, shape = (np.asarray(p)[..., None] for p in (location, scale, shape))
    return -genextreme.logpdf(values, -shape, location, scale).sum(axis=-1)
