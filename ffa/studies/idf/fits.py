"""Splits sites or cells into the blocks that are fitted together, and fits one."""

from itertools import accumulate, pairwise, product

import numpy as np

from ffa.arrays.idf import even_parts
from ffa.engine.records import Outcome
from ffa.engine.stages import Done
from ffa.io.errors import InputError, warn
from ffa.stats.idf.fit import Options, fit_maxima
from ffa.stats.idf.vocabulary import BAYESIAN, HIERARCHICAL, LEAST_DURATIONS
from ffa.stats.seeds import site_seeds
from ffa.studies.idf.blocks import Block, CellBlock, Maxima, SiteBlock, Sites
from ffa.studies.idf.settings import Settings

_BLOCK_SITES = 64
_BLOCK_VALUES = 2**19
_BLOCK_ROWS = 16
_LARGE_REGION = 200


def check_models(study: Settings, maxima: Maxima, models: list[Options]) -> None:
    """Refuse a form that the durations cannot fix, and warn of a region that is too large."""
    least, label = LEAST_DURATIONS[study.form], study.source.label
    if maxima.n_observed < least and any(options.model != "gev_lmoments" for options in models):
        raise InputError(
            f"{label}: the form {study.form} needs maxima of {least} durations, and there are "
            f"{maxima.n_observed}.\nAdd durations, use  form: simple  (2 are enough), or  "
            "models: [gev_lmoments]."
        )
    if isinstance(maxima.places, Sites) and any(o.model in HIERARCHICAL for o in models):
        largest = max(map(len, _regions(maxima.places)))
        if largest > _LARGE_REGION:
            warn(
                f"{label}: {largest:,} sites are pooled as one region, which is slow and may mix "
                "climates. Give the table of sites a column region."
            )


def blocks_of(study: Settings, maxima: Maxima, models: list[Options], done: Done) -> list[Block]:
    """Under a hierarchical model, each is a region."""
    names = {options.model for options in models}
    if isinstance(sites := maxima.places, Sites):
        count = len(sites.names)
        groups = np.array_split(np.arange(count), -(-count // _BLOCK_SITES))
        return [
            SiteBlock(done[maxima.stages[-1].name][0], at, [sites.names[i] for i in at])
            for at in (_regions(sites) if names & {*HIERARCHICAL} else groups)
        ]
    values = len(maxima.years) * len(maxima.durations_h)
    sides = _BLOCK_ROWS, max(1, _BLOCK_VALUES // (_BLOCK_ROWS * values))
    if names & {*BAYESIAN}:
        sides = study.region_cells, study.region_cells
    rows, cols = (
        [slice(*span) for span in pairwise(accumulate(even_parts(size, side), initial=0))]
        for size, side in zip(sites.shape, sides, strict=True)
    )
    assert maxima.grids is not None
    return [CellBlock(maxima.grids(done, *window), *window) for window in product(rows, cols)]


def _regions(sites: Sites) -> list[np.ndarray]:
    regions = np.array(sites.regions or [""] * len(sites.names))
    return [np.flatnonzero(regions == name) for name in np.unique(regions)]


def fit_block(block: Block, durations_h: np.ndarray, options: Options, seed: int) -> Outcome:
    """One model's fits of a block."""
    return Outcome(fit_maxima(block.load(), durations_h, options, site_seeds(seed, block.names)))
