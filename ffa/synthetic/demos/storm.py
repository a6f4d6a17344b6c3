"""The wettest days of a synthetic year, over the largest river of the synthetic terrain."""

from dataclasses import replace

import numpy as np

from ffa.hydro.drainage import drain
from ffa.io.rasters import open_mosaic
from ffa.io.sources import GridSource
from ffa.synthetic.demos import Demo
from ffa.synthetic.demos.counterfactual import CELL_M, RAIN, TERRAIN
from ffa.synthetic.demos.counterfactual import write as write_counterfactual

_ABOUT_KM2 = 250


def write(folder: str) -> Demo:
    """See the package."""
    demo = write_counterfactual(folder)
    mosaic = open_mosaic(GridSource.model_validate(f"{folder}/{TERRAIN}"))
    heights_m = mosaic.read(mosaic.frame)
    area_km2 = drain(heights_m, np.full_like(heights_m, CELL_M**2 / 1e6)).upstream_km2
    cell = int(np.abs(area_km2 - _ABOUT_KM2).argmin())
    lon, lat = mosaic.frame.place(*(np.array(divmod(cell, heights_m.shape[1])) + 0.5))

    rain = demo.archives[RAIN]
    ((member, series),) = rain.members.items()
    start, stop = (rain.clock.first_step(2001, month) for month in (5, 10))
    middle = slice(rain.grid.shape[0] // 2 - 8, rain.grid.shape[0] // 2 + 8)
    hourly_mm = series.read_mm(start, stop, middle, middle, "f4")[0].mean(axis=(1, 2))
    begin = start + int(np.convolve(hourly_mm, np.ones(24), "valid").argmax()) - 12
    storm = {
        "outlet": {
            "lon": round(float(lon), 5),
            "lat": round(float(lat), 5),
            "area_km2": round(area_km2[cell].item()),
        },
        "start": rain.clock.label(begin - 1),
        "end": rain.clock.label(begin + 47),
    }
    weeks = replace(rain, members={member: series.during(begin - 14 * 24, begin + 48)})
    return Demo(demo.study | storm, {RAIN: weeks})
