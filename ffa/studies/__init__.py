"""The kinds of study: each has its settings and its stages."""

KINDS = {
    "counterfactual": "flood frequency for every catchment, from its own and its neighbours' storms",
    "storm": "the flood of one storm at one outlet, in place and moved",
    "maxima": "return levels from gauge records, grids or ensembles",
    "idf": "design rain for any duration, from gauges, radar or ensembles",
    "smev": "rain extremes from every storm, at gauges, on grids and at ungauged places",
    "peaks": "instantaneous flood peaks from daily mean flow",
    "continuous": "rare floods from HBV, run through thousands of years of weather",
}
"""Each is a module here, with `Settings` and `plan`."""
