"""HBV for one parameter set, written the obvious way. Tests run it as it is; benchmarks compile it."""

import numpy as np

ORDER = (
    *("TT", "CFMAX", "SFCF", "CFR", "CWH", "FC", "LP", "BETA", "PERC", "UZL", "K0", "K1", "K2"),
    *("MAXBAS", "CET"),
)


def plain_hbv(
    values: np.ndarray, forcing: np.ndarray, bands: np.ndarray, first_flow_mm: float
) -> np.ndarray:
    """The flow in mm. `values` follow `ORDER`; a band is its share, rain factor and warming."""
    tt, cfmax, sfcf, cfr, cwh, fc, lp, beta, perc, uzl, k0, k1, k2, maxbas, cet = values
    frozen, liquid, soil = np.zeros(len(bands)), np.zeros(len(bands)), np.full(len(bands), lp * fc)
    upper, lower = 0.0, first_flow_mm / k2
    edges = np.minimum(np.arange(int(np.ceil(maxbas)) + 1) / maxbas, 1)
    weights = np.diff(np.where(edges < 0.5, 2 * edges**2, 1 - 2 * (1 - edges) ** 2))
    flow = np.zeros(len(forcing) + len(weights))
    for t in range(len(forcing)):
        pet = forcing[t, 2] * min(max(1 + cet * forcing[t, 3], 0.0), 2.0)
        for b in range(len(bands)):
            rain, air = forcing[t, 0] * bands[b, 1], forcing[t, 1] + bands[b, 2]
            had_snow = frozen[b] > 0
            if air < tt:
                refrozen = min(cfr * cfmax * (tt - air), liquid[b])
                frozen[b] += sfcf * rain + refrozen
                liquid[b] -= refrozen
            else:
                melt = min(cfmax * (air - tt), frozen[b])
                frozen[b] -= melt
                liquid[b] += melt + rain
            water = max(liquid[b] - cwh * frozen[b], 0.0)
            liquid[b] -= water
            before = soil[b]
            while water > 0:
                portion = min(water, 1.0)
                recharge = portion * min(soil[b] / fc, 1.0) ** beta
                soil[b] += portion - recharge
                upper += bands[b, 0] * recharge
                water -= portion
            if not had_snow:
                soil[b] -= min(pet * min((before + soil[b]) / 2 / (lp * fc), 1.0), soil[b])
        percolation = min(perc, upper)
        upper -= percolation
        lower += percolation
        quick, slow = min(k0 * max(upper - uzl, 0.0) + k1 * upper, upper), k2 * lower
        upper -= quick
        lower -= slow
        for delay in range(len(weights)):
            flow[t + delay] += weights[delay] * (quick + slow)
    return flow[: len(forcing)]
