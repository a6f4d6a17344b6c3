# The Ahr flood of July 2021. The rain is DWD RADKLIM, as cut by Voit and Heistermann
# (github.com/plvoit/counterfactual_flash_flood_analysis, CC BY 4.0); the terrain is SRTM.
kind: storm
output: ahr
rain:
  path: nw_jul21.nc
  units: mm # the file says "kg"
  crs: +proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040
terrain: [N50E006.hgt, N50E007.hgt]
curve_number: 65
outlet: { lon: 6.97686, lat: 50.51005, area_km2: 728.6 }
