# Daily and two-day design rain from a network of gauges, mapped onto a 1 km grid.
# `ffa init smev` explains every key, and `ffa demo smev` runs such a study on synthetic inputs.
kind: smev
output: result
rain: {path: gauges.csv, units: mm}    # or DWD's zips, which know their units and their snow days
sites: sites.csv                       # site, lon, lat, elevation_m
durations_h: [24, 48]
censoring: search
ungauged: {path: dem.tif, cell_km: 1}  # or a table like sites.csv
density: {km2_per_gauge: [200, 500, 1000], draws: 100}
design_grid: {path: official.tif, return_period: 100, duration_h: 24, units: mm}
