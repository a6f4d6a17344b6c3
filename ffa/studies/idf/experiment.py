"""The stages of the perfect-model experiment, and its variables in the cube."""

from collections.abc import Callable
from itertools import product

import numpy as np
import xarray as xr

from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import InputError, warn
from ffa.stats.idf.experiment import (
    LEAST_EXCEEDANCES,
    effective_levels,
    run_trial,
    sample_years,
    scores,
)
from ffa.stats.idf.fit import Options
from ffa.stats.idf.screening import screen
from ffa.stats.seeds import site_seeds
from ffa.studies.idf.blocks import Block, Maxima
from ffa.studies.idf.settings import Settings

_SCORES = {
    "error": ("percent", "median absolute error against the effective level"),
    "bias": ("percent", "median error against the effective level"),
    "concordance": ("percent", "levels within the 95 % interval of the effective level"),
    "coverage": ("percent", "intervals that hold the effective level"),
    "anderson_darling_passed": ("percent", "fits that pass the Anderson-Darling test at 5 %"),
    "failed": ("percent", "fits that gave no levels, and are in no other score"),
    "aic": ("1", "Akaike's information criterion for a site; the median of the samples"),
    "waic": ("1", "widely applicable information criterion for a site; the median of the samples"),
}


def experiment_stages(
    study: Settings, maxima: Maxima, models: list[Options], blocks: Callable[[Done], list[Block]]
) -> list[Stage]:
    """None, unless the study asks for the experiment."""
    if study.experiment is None:
        return []
    sizes, samples = sorted(set(study.experiment.sizes)), range(study.experiment.samples)
    n_years, label = len(maxima.years), study.source.label
    if 2 * sizes[-1] > n_years:
        raise InputError(
            f"{label}: its {n_years} years cannot judge samples of {sizes[-1]}, which would be "
            "most of them.\nGive a larger ensemble, or lower the experiment's  sizes:."
        )
    if unjudged := [f"{t:g}" for t in study.return_periods if n_years / t < LEAST_EXCEEDANCES]:
        warn(
            f"{label}: {n_years:,} years give no effective level for {', '.join(unjudged)} years, "
            "so the experiment has no score there."
        )
    durations = {"durations_h": maxima.durations_h}

    def effective(done: Done) -> list[Unit]:
        shared = durations | {"periods": models[0].periods}
        return [Unit(block.label, shared | {"block": block}) for block in blocks(done)]

    def trials(done: Done) -> list[Unit]:
        return [
            Unit(
                f"{options.model}, sample {sample + 1} of {size} years",
                durations
                | {
                    "block": block,
                    "options": options,
                    "size": size,
                    "sample": sample,
                    "seed": study.seed,
                },
            )
            for options, size, sample, block in product(models, sizes, samples, blocks(done))
        ]

    def cases(done: Done) -> list[Unit]:
        count = len(samples) * len(done["effective"])
        return [
            Unit(
                f"{options.model}, {size} years",
                {
                    "trials": done["samples"][at * count : (at + 1) * count],
                    "effective": done["effective"],
                },
            )
            for at, (options, size) in enumerate(product(models, sizes))
        ]

    return [
        Stage("effective", find_effective, effective),
        Stage("samples", fit_sample, trials),
        Stage("scores", score_case, cases),
    ]


def find_effective(block: Block, durations_h: np.ndarray, periods: np.ndarray) -> Outcome:
    """A block's levels by counting, from all years of all members."""
    return Outcome({"levels": effective_levels(screen(block.load(), durations_h)[0], periods)})


def fit_sample(
    block: Block, durations_h: np.ndarray, options: Options, size: int, sample: int, seed: int
) -> Outcome:
    """One model's fit to one sample of a block."""
    values = block.load()
    years = sample_years(values.shape[2], size, sample, seed)
    return Outcome(
        run_trial(values[..., years], durations_h, options, site_seeds(seed, block.names))
    )


def score_case(trials: list[Record], effective: list[Record]) -> Outcome:
    """One model's scores at one size. The trials are by sample, and then by block."""
    joined = []
    for low in range(0, len(trials), len(effective)):
        parts = [record.load() for record in trials[low : low + len(effective)]]
        joined.append({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    return Outcome(scores(joined, np.concatenate([r.load()["levels"] for r in effective], axis=1)))


def score_variables(records: list[Record], sizes: list[int]) -> dict[str, xr.Variable]:
    """The scores, by model and size."""
    cases = [record.load() for record in records]
    variables = {
        "sample_size": xr.Variable(
            "sample_size", sizes, {"long_name": "years in a sample", "units": "1"}
        )
    }
    for name, (units, long_name) in _SCORES.items():
        values = np.reshape([case[name] for case in cases], (-1, len(sizes), *cases[0][name].shape))
        dims = ("model", "sample_size", "return_period")[: values.ndim]
        variables[f"experiment_{name}"] = xr.Variable(
            dims, values, {"units": units, "long_name": long_name}
        )
    return variables
