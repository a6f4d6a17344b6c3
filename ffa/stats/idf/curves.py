"""The duration-dependent GEV in NumPy alone (Koutsoyiannis et al. 1998; Fauer et al. 2021)."""

import numpy as np

from ffa.stats.gev import return_level


def location_and_scale(
    parameters: np.ndarray, durations_h: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both `[..., duration]`, from `parameters[..., 7]` in the vocabulary's order.

    location = mu_tilde (sigma0 (d + theta)^-eta + tau)
    scale = sigma0 (d + theta)^-(eta + eta2) + tau
    """
    mu_tilde, sigma0, _, eta, theta, eta2, tau = np.moveaxis(parameters, -1, 0)[..., None]
    log_offset = np.log(durations_h + theta)
    return (
        mu_tilde * (sigma0 * np.exp(-eta * log_offset) + tau),
        sigma0 * np.exp(-(eta + eta2) * log_offset) + tau,
    )


def levels_mm_h(
    parameters: np.ndarray,
    shape: np.ndarray,
    zero_share: np.ndarray | float,
    durations_h: np.ndarray,
    periods: np.ndarray,
) -> np.ndarray:
    """`[..., duration, period]`. The shape and the share of zeros broadcast to `[..., duration]`."""
    location, scale = location_and_scale(parameters, durations_h)
    zeros = np.asarray(zero_share)[..., None]
    return return_level(location[..., None], scale[..., None], shape[..., None], zeros, periods)


def reduced(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """Gumbel's variate -log(-log F) of values; infinite beyond the ends of the distribution."""
    z = (values - location) / scale
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1)) / shape)


def log_density(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """The GEV's: -inf beyond its ends, and 0 where a value is missing, so that sums skip it."""
    variate = reduced(values, location, scale, shape)
    with np.errstate(over="ignore", invalid="ignore"):
        density = -np.log(scale) - (1 + shape) * variate - np.exp(-variate)
    return np.where(np.isnan(values), 0, np.where(np.isinf(variate), -np.inf, density))


def crossing(levels: np.ndarray, durations_h: np.ndarray) -> np.ndarray:
    """Where `levels[site, duration, period]` contradict those of another duration, by duration."""
    rounding = 1 + 1e-9
    crosses = np.zeros(levels.shape, bool)
    for rising in (levels * durations_h[:, None], 1 / np.maximum(levels, 1e-300)):
        crosses |= rising * rounding < np.fmax.accumulate(rising, axis=1)
        crosses |= rising > rounding * np.fmin.accumulate(rising[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(crosses.any(axis=2))
