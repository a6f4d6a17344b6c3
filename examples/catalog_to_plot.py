"""From a study's intake catalog to a plot. It needs no more than `ffa demo` has written.

python examples/catalog_to_plot.py demo/result/catalog.yaml 20
"""

import sys

import intake

import ffa

catalog, catchment = sys.argv[1], int(sys.argv[2])
cube = intake.open_catalog(catalog)["latest"].to_dask()

# The cube is plain xarray.
pooled = cube.sel(catchment=catchment, sample="pooled").isel(domain=0)
levels = pooled[["return_level", "return_level_lower", "return_level_upper"]]
print(levels.reset_coords(drop=True).to_dataframe().round(1))

# The report's figures, by title. In a notebook, a figure shows itself.
figure = ffa.figures(cube, id=catchment)[f"Catchment {catchment}"]
figure.savefig(f"catchment_{catchment}.png")
