"""A catchment's weather: its series, its evaporation, and a generator of more."""
