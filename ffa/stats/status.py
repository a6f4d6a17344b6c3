"""The names of estimators, intervals, statuses and flags, and what they mean in plain words."""

RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)
"""Of studies and of `ffa fit`, unless others are asked for."""
DESIGN_PERIOD = 100.0
"""Where one return period must stand for all."""
METHODS = ("mle", "lmoments", "gmle")
INTERVALS = ("auto", "profile", "bootstrap", "bootstrap_values")

# A status is stored as its position here, so new ones go at the end.
STATUS_SENTENCES = {
    "ok": "A distribution was fitted.",
    "no_data": "There are no values.",
    "too_short": "There are too few years, or too few with a value above zero.",
    "constant": "The values do not vary, zeros aside.",
    "not_converged": "No GEV fits these values: one is infinite, or nearly all are the same.",
}
STATUSES = tuple(STATUS_SENTENCES)
OK, NO_DATA, TOO_SHORT, CONSTANT, NOT_CONVERGED = range(len(STATUSES))

# A flag is a warning about a fit that has numbers. The flag at position i is the bit 1 << i.
FLAG_SENTENCES = {
    "bound_below_data": (
        "The fitted distribution ends below the largest value observed, so high levels are too low."
    ),
    "no_upper_limit": "The data set no upper end to the interval of at least one level.",
    "unusual_shape": (
        "The shape lies outside -0.5 to 0.5 (for gmle, -0.4 to 0.4), which is rare in floods and "
        "rain; the smallest values may be steering the tail, so compare with the method lmoments."
    ),
    "absurd_shape": (
        "The shape is 1 or more (an infinite mean), or at -1 or less (no room above the record); "
        "do not design with these levels."
    ),
    "lmoments_instead": (
        "The likelihood has no usable maximum, as with many tied or tiny values, so L-moments "
        "and a bootstrap were used; that interval is likely too narrow."
    ),
    "few_floods": "Fewer years than the minimum have a value above zero.",
    "no_interval": "The interval of at least one level could not be found.",
}
FLAGS = tuple(FLAG_SENTENCES)


def flag_bit(name: str) -> int:
    """The bit that stands for a flag."""
    return 1 << FLAGS.index(name)


def flag_names(flags: int) -> list[str]:
    """The names of the flags that are set in a bit mask."""
    return [name for name in FLAGS if int(flags) & flag_bit(name)]
