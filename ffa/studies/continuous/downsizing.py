"""Chooses the three sets by each method, evaluates the methods, and writes the sets as tables."""

import numpy as np

from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.hbv.model import groups
from ffa.hydro.hbv.parameters import count, some
from ffa.io.errors import InputError, warn
from ffa.io.files import digest, read_bytes, write_many
from ffa.stats.downsizing.evaluation import evaluate
from ffa.stats.downsizing.levels import expected_like
from ffa.stats.downsizing.selection import choose
from ffa.stats.downsizing.vocabulary import ALL_SETS, BANDS, CHOSEN_SETS, METHODS
from ffa.studies.continuous.parameters import sets_table
from ffa.studies.continuous.settings import Settings
from ffa.studies.continuous.simulation import Ensemble, pooled

# These bound the memory and the time. The paper has a million maxima in 100 scenarios.
_MOST_TO_CHOOSE_FROM, _MOST_TO_EVALUATE, _MOST_SCENARIOS = 20_000_000, 4_000_000, 100


def downsize(ensemble: Ensemble, observed: np.ndarray) -> Outcome:
    """`observed[sample, year]` are maxima in m3/s, which are set beside the ensemble's."""
    most_years, most_each = (
        _MOST_TO_CHOOSE_FROM // ensemble.n_sets,
        _MOST_TO_EVALUATE // ensemble.n_sets,
    )
    to_choose_from, to_evaluate = [], []
    for group in groups(ensemble.n_sets):
        peaks = ensemble.peaks(group)
        lengths = np.isfinite(peaks[0]).sum(axis=1)
        n_years = min(lengths.min(), most_each // min(len(lengths), 2))
        n_scenarios = min(len(lengths), _MOST_SCENARIOS, most_each // n_years)
        to_choose_from.append(pooled(peaks)[:, :most_years].copy())
        to_evaluate.append(peaks[:, :n_scenarios, :n_years].copy())
    if lengths.sum() > most_years:
        warn(
            f"The three sets are chosen from the first {most_years:,} years; their levels use all."
        )
    if (n_scenarios, n_years) != (len(lengths), lengths.min()):
        warn(
            f"The methods are evaluated on the first {n_years:,} years of {n_scenarios} scenario(s)."
        )
    maxima = np.concatenate(to_choose_from)
    found = evaluate(np.ascontiguousarray(np.concatenate(to_evaluate).swapaxes(0, 1)))
    return Outcome(
        found.criteria
        | found.biases
        | {
            "chosen": choose(maxima),
            "times_chosen": found.times_chosen,
            "n_years": lengths.sum(),
            "expected": np.array([expected_like(sample, maxima)[0] for sample in observed]),
        }
    )


def tables_stage(study: Settings, step_s: int) -> Stage:
    """The last stage. Like the page, its two tables lie beside the catalog, and follow the last run."""
    paths = [f"{study.output}/{name}" for name in (ALL_SETS, CHOSEN_SETS)]
    for file in study.parameters.files() if study.parameters else ():
        if file.path in paths:
            raise InputError(
                f"{file.path}: this run would write over its own parameters.\n"
                "Copy the table out of the output, or name another output."
            )

    def units(done: Done) -> list[Unit]:
        records = {"sets": done["sets"][0], "downsized": done["downsizing"][0]}
        return [
            Unit("all", records | {"method": study.downsizing, "step_s": step_s, "paths": paths})
        ]

    def is_intact(record: Record) -> bool:
        try:
            return bool(_digest([read_bytes(path) for path in paths]) == record.summary()["digest"])
        except FileNotFoundError:
            return False

    return Stage("tables", write_tables, units, is_intact)


def write_tables(
    sets: Record, downsized: Record, method: str, step_s: int, paths: list[str]
) -> Outcome:
    """All sets, and the chosen three."""
    values, chosen = sets.load(), downsized.load()["chosen"][METHODS.index(method)]
    labels = {
        "band": list(BANDS),
        "selection": [method] * len(BANDS),
        "parameter_set": (chosen + 1).tolist(),
    }
    tables = [
        sets_table(values, step_s, {"parameter_set": range(1, count(values) + 1)}),
        sets_table(some(values, chosen), step_s, labels),
    ]
    write_many(dict(zip(paths, tables, strict=True)))
    return Outcome(summary={"digest": _digest(tables)})


def _digest(contents: list[bytes]) -> str:
    return digest(*(content.decode(errors="replace") for content in contents))
