"""The seasons, methods, statuses and flags of peaks from daily flow, in plain words."""

from ffa.stats import status

SEASONS = ("year", "summer", "winter", "mixed")
YEAR, SUMMER, WINTER, MIXED = range(len(SEASONS))

METHODS = ("daily", "slope", "pv_event", "pv_lmoments", "pv_parameters", "pv_quantiles")
DAILY, SLOPE, PV_EVENT, PV_LMOMENTS, PV_PARAMETERS, PV_QUANTILES = range(len(METHODS))

# A status is stored as its position here, so new ones go at the end.
STATUS_SENTENCES = {
    name: status.STATUS_SENTENCES[name] for name in status.STATUSES[: status.NOT_CONVERGED + 1]
} | {
    "negative_flow": "Some daily flows are below zero; empty the cells that stand for missing.",
    "peaks_disagree": (
        "The observed peaks lie below the daily means, or many times above them; check the units "
        "of both, and the years."
    ),
    "no_events": "Under a quarter of the maxima lie in a flood event, as in a regulated river.",
    "no_coefficients": "The set of coefficients has none for this; add observed_peaks to fit them.",
    "no_descriptor": "The coefficients need a descriptor that sites does not give.",
}
STATUSES = tuple(STATUS_SENTENCES)
NEGATIVE_FLOW, PEAKS_DISAGREE, NO_EVENTS, NO_COEFFICIENTS, NO_DESCRIPTOR = range(
    status.NOT_CONVERGED + 1, len(STATUSES)
)

# The flag at position i is the bit 1 << i.
FLAG_SENTENCES = {
    "outside_fit": (
        "The gauge's p/V or a descriptor lies outside the range that the coefficients were fitted to."
    ),
    "divisor_limited": (
        "The divisor fell below 0.2 and was held there; daily means say little of so sharp a flood."
    ),
    "raised_to_daily": (
        "A corrected value fell below that of the daily means and was raised to it, so the "
        "parameters do not give every level."
    ),
    "small_catchment": "The preprint's coefficients give too low peaks under 100 km².",
    "lowland": (
        "The preprint's coefficients give too high peaks below 100 m in catchments over 200 km²."
    ),
    "year_coefficients": (
        "Too few gauges have seasonal peaks, so the seasons were corrected with the year's "
        "coefficients; add monthly peaks."
    ),
    "few_events": "Over a fifth of the maxima lie in no flood event.",
    "no_scatter": "The scatter between gauges is not known, so the interval is too narrow.",
    "unusual_shape": "The shape lies outside -0.5 to 0.5, which is rare in floods.",
} | {
    name: status.FLAG_SENTENCES[name]
    for name in ("absurd_shape", "bound_below_data", "few_floods", "no_interval")
}
FLAGS = tuple(FLAG_SENTENCES)
BITS = {name: 1 << position for position, name in enumerate(FLAGS)}
