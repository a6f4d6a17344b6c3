"""Runs a study's terrain stages in this process, with tiles of any size."""

import numpy as np

from ffa.engine.records import Record
from ffa.hydro import network as networks
from ffa.io.rain.opening import open_record
from ffa.studies.counterfactual import catchments
from ffa.studies.loading import load_study
from ffa.studies.runoff import lakes
from ffa.studies.runoff.terrain import open_terrain


def network_of(study, side=10**6):
    """Sorted by outlet, as arrays by catchment."""
    settings = load_study(study)
    terrain, _ = open_terrain(
        settings, open_record(settings.rain), settings.catchments.subbasin_km2
    )
    cores, done = lakes.tile_cores(terrain, side=side), {}
    for stage in lakes.stages(terrain, cores):
        units = stage.units(done)
        done[stage.name] = [Record(settings.output, stage.key(unit)) for unit in units]
        for record, unit in zip(done[stage.name], units, strict=True):
            record.save(stage.compute(**unit.arguments), [])
    units = catchments.tiles(terrain, settings.catchments, lakes.found(done, terrain, cores))
    parts = [found for unit in units if (found := catchments.delineate(**unit.arguments).arrays)]
    network = networks.join([networks.from_arrays(part) for part in parts])
    order = np.lexsort(np.concatenate([part["outlet_cell"] for part in parts]).T)
    arrays = {
        name: getattr(network, name)
        for name in ("outlet", "delay", "curve_number", "elevation_m", "centroid")
    }
    arrays |= {"area_km2": network.catchment_km2(), "cut": network.cut_by_edge()}
    hydrographs = network.unit_hydrograph.take(order).values
    return {name: values[order] for name, values in arrays.items()} | {
        "unit_hydrograph": hydrographs
    }
