"""The coefficients that Bartens and Haberlandt (2021) print, from 103 German gauges."""

from ffa.studies.peaks.coefficients import FORMAT_VERSION, Stored
from ffa.studies.peaks.settings import PREPRINT

# Section 4.6.
SMALL_KM2 = 100
LOWLAND_M, LOWLAND_KM2 = 100, 200


def _divisor(intercept: float, pv: float, elevation_m: float = 0.0) -> dict[str, float]:
    return {"intercept": intercept, "p/V": pv} | (
        {"elevation_m": elevation_m} if elevation_m else {}
    )


# The models of events and means are its table 1, and those of L-moments its table 5.
PRINTED = Stored.model_validate(
    {
        "format_version": FORMAT_VERSION,
        "name": PREPRINT,
        "events": "turning_points",
        "event_model": _divisor(0.94, -0.49, -0.000078),
        "models": {
            "year": {
                "mean": _divisor(1.11, -1.27),
                "l1": _divisor(1.10, -1.27),
                "l2": _divisor(1.06, -1.06),
                "t3": {"daily": 0.95, "p/V": -0.00062},
            },
            "summer": {
                "mean": _divisor(1.34, -1.54, -0.00011),
                "l1": _divisor(1.28, -1.32, -0.00014),
                "l2": _divisor(1.24, -1.09, -0.00013),
                "t3": {"daily": 1.07, "p/V": -0.19},
            },
            "winter": {
                "mean": _divisor(1.34, -1.63, -0.00019),
                "l1": _divisor(1.29, -1.43, -0.00021),
                "l2": _divisor(1.28, -1.37, -0.00026),
                "t3": {"daily": 0.94, "p/V": -0.024},
            },
        },
        # The preprint prints no scatter. This is what its coefficients show at 120 British gauges,
        # by `python -m benchmarks.peaks_british`.
        "n_gauges": 120,
        "scatter": {
            "slope": {"mean": 0.274, 2: 0.293, 10: 0.262, 50: 0.252, 100: 0.258, 1000: 0.316},
            "pv_event": {"mean": 0.252, 2: 0.274, 10: 0.24, 50: 0.234, 100: 0.242, 1000: 0.309},
            "pv_lmoments": {"mean": 0.235, 2: 0.23, 10: 0.234, 50: 0.25, 100: 0.263, 1000: 0.337},
        },
    }
)
