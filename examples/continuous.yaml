# Rare floods by continuous simulation. `ffa init continuous` explains every key.
kind: continuous
output: result

# time, p_mm, t_c, pet_mm and q_m3s, hourly or daily. Only the flow may have gaps.
forcing: forcing.csv
area_km2: 156.6

# 100 sets are calibrated on the flow before this date, and tested on the rest.
calibration: {sets: 100, validation: 2007-01-01}
# To run given sets instead, replace that key with one of:
# parameters: {path: Parameter.xml, step: 1h}
# parameters: ../earlier/result/chosen_sets.csv

# 10,000 years from a weather generator that is fitted to the record.
scenarios: {count: 100, years: 100}
# Or a climate ensemble, averaged over the catchment. It also needs  latitude:  or  evaporation:.
# scenarios: {rain: pr_*.nc, temperature: tas_*.nc, outline: catchment.gpkg}
