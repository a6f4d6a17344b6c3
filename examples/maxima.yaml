# Floods of water years, from a file of daily flow per gauge.
kind: maxima
output: gauges
series: { path: daily/*.csv, units: m3 s-1 }
sites: gauges.csv
year_start_month: 10
method: gmle
