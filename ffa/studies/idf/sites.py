"""The table of sites: where gauges stand, or which cells of a grid to fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ffa.engine.records import Outcome
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import InputError, warn
from ffa.io.grid import Grid
from ffa.io.sources import TableSource
from ffa.io.tables import read_sites
from ffa.studies.idf.blocks import CellBlock, Maxima, Sites
from ffa.studies.plans import files_input


def with_sites(maxima: Maxima, source: TableSource) -> Maxima:
    """Place the gauges, or narrow a grid to the cells that hold the sites."""
    table, label = read_sites(source.files(), source.options()), source.label
    maxima = replace(maxima, inputs=maxima.inputs | {"sites": files_input(label, source.files())})
    is_placed = {"lon", "lat"} <= set(table.columns)
    if not is_placed and (isinstance(maxima.places, Grid) or "region" not in table):
        raise InputError(
            f"{label}: it lacks lon or lat.\nName them, as in  columns: {{lon: X, lat: Y}}."
        )
    if isinstance(maxima.places, Sites):
        table = table.reindex(maxima.places.names)
    names = [str(name) for name in table.index]
    lonlat = table[["lon", "lat"]].to_numpy(float) if is_placed else None
    sites = Sites(names, lonlat, _regions(table, label))
    if isinstance(maxima.places, Grid):
        return _at_cells(maxima, maxima.places, sites, label)
    if lonlat is not None and (unplaced := np.isnan(lonlat).any(axis=1)).any():
        warn(
            f"{label}: {unplaced.sum():,} sites have no place in it, such as '{names[unplaced.argmax()]}'."
        )
    return replace(maxima, places=sites)


def _regions(table: pd.DataFrame, label: str) -> list[str] | None:
    if "region" not in table:
        return None
    for site in table.index[table["region"].isna()]:
        raise InputError(
            f"{label}: the site '{site}' has no region.\nGive every site one, or remove the column."
        )
    return [f"{name:.15g}" if isinstance(name, float) else str(name) for name in table["region"]]


def _at_cells(maxima: Maxima, grid: Grid, sites: Sites, label: str) -> Maxima:
    grids = maxima.grids
    assert sites.lonlat is not None and grids is not None
    cells = np.floor(grid.locate(*sites.lonlat.T)).astype(int).T
    for at in np.flatnonzero(((cells < 0) | (cells >= grid.shape)).any(axis=1)):
        raise InputError(
            f"{label}: the site '{sites.names[at]}' is not on the grid ({grid.describe()}).\n"
            "Mend its lon and lat, or leave it out."
        )

    def units(done: Done) -> list[Unit]:
        windows = [(slice(row, row + 1), slice(col, col + 1)) for row, col in cells.tolist()]
        return [Unit("all", {"cells": [CellBlock(grids(done, *at), *at) for at in windows]})]

    return replace(maxima, places=sites, stages=[*maxima.stages, Stage("sites", pick_cells, units)])


def pick_cells(cells: list[CellBlock]) -> Outcome:
    """The maxima of single cells."""
    return Outcome({"values": np.concatenate([cell.load() for cell in cells])})
