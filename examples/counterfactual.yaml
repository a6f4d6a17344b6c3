# Flood frequency for every catchment of a region. `ffa init counterfactual` explains every key.
kind: counterfactual
output: s3://floods/eifel
rain: s3://radar/radklim # made by `ffa ingest`
terrain: [N50E006.hgt, N50E007.hgt]
curve_number:
  land_cover: { path: corine.gpkg, variable: CLC18 }
  soil_group: soil_groups.tif
  table: curve_numbers.csv
neighbours: { count: 10, domains_km: [[0, 30]] }
