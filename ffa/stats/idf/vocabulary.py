"""The names of IDF models, forms, intervals and flags, and what they mean in plain words."""

from ffa.stats import status

HIERARCHICAL = ("bhm_duration", "bhm_site", "bhm_site_duration", "bhm_learned")
BAYESIAN = ("dgev_bayes", *HIERARCHICAL)
MODELS = ("gev_lmoments", "dgev_mle", *BAYESIAN)
INTERVALS = ("auto", "bootstrap", "independent")

# The order of every vector of parameters. A form frees the first few, and the rest are zero.
PARAMETERS = ("mu_tilde", "sigma0", "shape", "eta", "theta", "eta2", "tau")
MU, SIGMA, SHAPE, ETA, THETA, ETA2, TAU = range(len(PARAMETERS))
FREE_PARAMETERS = {"simple": 4, "offset": 5, "full": 7}
LEAST_DURATIONS = {"simple": 2, "offset": 3, "full": 4}

STATUS_SENTENCES = status.STATUS_SENTENCES | {
    "no_data": "There are no maxima at or near that duration.",
    "too_short": "There are too few years, or too few durations that have enough.",
    "not_converged": "The likelihood has no usable maximum, or the chains did not converge.",
}

# The flags of a plain GEV keep their bits, and new ones go at the end.
FLAG_SENTENCES = status.FLAG_SENTENCES | {
    "unusual_shape": "The shape lies outside -0.5 to 0.5, which is rare in rain.",
    "above_record": (
        "Some maxima are negative or above the world record. Those years are left out, and so are "
        "the years with outliers there; check the rest before you design with it."
    ),
    "outlier": (
        "A maximum is over 8 times the median of its duration. That is a fault or a very rare "
        "storm, and it steers the tail; check it."
    ),
    "depth_falls": "In some year, a longer duration has less rain than a shorter one.",
    "intensity_rises": "In some year, a longer duration has more rain than the shorter ones allow.",
    "curves_cross": (
        "For some return period the curve is impossible: from one duration to the next, the design "
        "intensity rises or the design depth falls."
    ),
    "extrapolated": "The duration lies outside those that have enough years, by up to a factor of 2.",
    "steady_rain": (
        "In some year, heavy rain keeps one intensity for days on end, as from a stuck gauge. It "
        "raises the levels of long durations; check it, and delete that year if it is false."
    ),
}
FLAGS = tuple(FLAG_SENTENCES)
SCREENING_FLAGS = ("above_record", "outlier", "depth_falls", "intensity_rises", "steady_rain")


def flag_bit(name: str) -> int:
    """The bit that stands for a flag."""
    return 1 << FLAGS.index(name)


def flag_names(flags: int) -> list[str]:
    """The names of the flags that are set in a bit mask."""
    return [name for name in FLAGS if int(flags) & flag_bit(name)]
