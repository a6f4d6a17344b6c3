"""The selections, bands, criteria, statuses and flags of continuous simulation, in plain words."""

METHODS = ("ranking", "quantiling", "clustering")
SELECTIONS = (*METHODS, "full")
BANDS = {"infimum": 0.05, "median": 0.5, "supremum": 0.95}
"""Each with its share of the ensemble."""
EVALUATIONS = ("leave_one_out", "multi_scenario")
ALL_SETS, CHOSEN_SETS = "parameter_sets.csv", "chosen_sets.csv"
"""The tables in a study's output."""

BIASES = {
    "bias": "share of scenarios whose three curves touch or cross (R_bias)",
    "bias_top_half": "that share for the larger half of the maxima",
}
CRITERIA = {
    "points_outside": "share of sorted maxima outside the band (R_spo, equation 7)",
    "points_outside_median": "that share for the median set or scenario (R_spo, 50th percentile)",
    "outside_half": "share of sets (R_hso) or scenarios (R_mso) outside the band, threshold 0.5",
    "outside_tenth": "share of sets (R_hso) or scenarios (R_mso) outside the band, threshold 0.1",
    "spread": "width of the band over that of the ensemble's 90 % band (R_dPIs)",
    "spread_top_half": "that ratio for the larger half of the maxima",
    "spread_top_tenth": "that ratio for the largest tenth of the maxima",
    "spread_top_twentieth": "that ratio for the largest twentieth of the maxima",
    "overlap": "area of the band over that of the ensemble's 90 % band (R_OPPIs)",
    "overlap_of_range": "area of the band over that of the ensemble's whole range",
}

BAND_MEANING = (
    "The band is the uncertainty of the model's parameters, not a confidence interval: it leaves "
    "out the errors of the model's structure, of the observations and of the weather scenarios."
)

# A status is stored as its position here, so new ones go at the end.
STATUS_SENTENCES = {
    "ok": "The level lies within the simulated maxima.",
    "too_short": "Fewer years were simulated than  min_years:  asks for.",
    "beyond_simulation": "The return period lies beyond the simulated years, and is not extrapolated.",
}
OK, TOO_SHORT, BEYOND_SIMULATION = range(len(STATUS_SENTENCES))

FEW_EXCEEDANCES, FEW_SETS, UNLIKE_PERCENT, POOR_KGE, SHORT_RECORD_YEARS = 10, 20, 10, 0.5, 20
# The flag at position i is the bit 1 << i.
FLAG_SENTENCES = {
    "few_exceedances": (
        f"Under {FEW_EXCEEDANCES} simulated years exceed the level, so chance moves it; simulate more."
    ),
    "few_sets": (
        f"With under {FEW_SETS} parameter sets, the band does not show the parameters' uncertainty."
    ),
    "band_out_of_order": "The infimum, median and supremum sets are not in that order here.",
    "unlike_ensemble": (
        f"A chosen set's level is over {UNLIKE_PERCENT} % from the whole ensemble's; compare the "
        "methods before you rely on the three sets."
    ),
    "poor_fit": (
        f"The sets' median Kling-Gupta efficiency is under {POOR_KGE}, so the model does not follow "
        "the river."
    ),
    "short_record": (
        f"The weather generator was fitted to under {SHORT_RECORD_YEARS} years, which say little of "
        "rare storms."
    ),
    "weather_disagrees": "The scenarios' annual maxima of rain are not consistent with the record's.",
}
BITS = {name: 1 << position for position, name in enumerate(FLAG_SENTENCES)}
