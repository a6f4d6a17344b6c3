"""Maxima from a known curve, drawn by SciPy, and SciPy's likelihood of them."""

import numpy as np
from scipy.stats import genextreme, norm

HOURS = np.array([0.25, 1.0, 3.0, 12.0, 48.0])
# mu_tilde, sigma0, shape, eta, theta, eta2, tau
OFFSET = np.array([3.0, 5.0, 0.1, 0.7, 0.1, 0.0, 0.0])
FULL = np.array([3.0, 5.0, 0.1, 0.7, 0.1, 0.05, 0.1])


def distribution(p, hours=HOURS, shape=None):
    mu, sigma0, xi, eta, theta, eta2, tau = p
    offset = hours[:, None] + theta
    c = -xi if shape is None else -np.reshape(shape, (-1, 1))
    return genextreme(c, mu * (sigma0 * offset**-eta + tau), sigma0 * offset ** -(eta + eta2) + tau)


def draw(p, sites, years, seed, shape=None, shared=0.0):
    """`[site, duration, year]`, whose normal scores within a year correlate by `shared`."""
    rng = np.random.default_rng(seed)
    own = rng.standard_normal((sites, len(HOURS), years))
    scores = shared**0.5 * rng.standard_normal((sites, 1, years)) + (1 - shared) ** 0.5 * own
    return distribution(p, shape=shape).ppf(norm.cdf(scores))


def seeds(sites):
    return np.arange(sites, dtype=np.uint64)


def differences(function, at, step=1e-6):
    """Central differences along each entry."""
    return np.array(
        [(function(at + e) - function(at - e)) / (2 * step) for e in step * np.eye(len(at))]
    )
