# Design rain for a network of gauges, from annual maxima. `ffa init idf` explains every key.
kind: idf
output: result
maxima:
  path: wupper_yearMax.csv                  # Fauer et al. (2021), Zenodo record 5012621
  columns: {value: xdat, duration_h: ds}
  units: mm/h                               # mm if they are depths
sites:
  path: wupper_meta.csv
  columns: {site: group}
durations_h: [15min, 30min, 3, 6, 12]       # read off the curves, beside those of the table
models: [bhm_learned, dgev_mle]             # the report shows the first
return_periods: [2, 5, 10, 20, 50, 100]

# From radar or an ensemble, in place of maxima:
#   rain: s3://radar/radklim
# To judge the models on a large ensemble:
#   experiment: {sizes: [30, 50, 100], samples: 100}
