# Instantaneous peaks from daily mean flow. `ffa init peaks` explains every key.
kind: peaks
output: result

# A file for each gauge, named by its stem, with a date and a flow column.
flow: {path: daily/*.csv.gz, units: m3/s}

# Annual or monthly instantaneous maxima at some of the gauges. The correction is fitted to them.
# Without this key and `descriptors`, the preprint's German coefficients are used.
observed_peaks:
  path: annual.csv
  units: m3/s
  columns: {time: ipf_date, value: ipf_m3s}

sites: gauges.csv
descriptors: [area_km2, bfihost19, farl, slope_ratio]   # what the fit may choose from

# To use another study's fitted set in place of a fit, name its output:
# coefficients: ../region/result

year_start_month: 10
return_periods: [2, 10, 50, 100]
