"""The stages that gauges and grids share: the search for the censoring, and the fits."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.stats.seeds import site_seeds
from ffa.stats.smev.adequacy import best_censoring, count_passes
from ffa.stats.smev.fit import Options, fit_tallies, join_durations, storm_batches
from ffa.stats.smev.storms import StormRule, YearAxis, join_years, stack_years
from ffa.stats.smev.weibull import rank_storms
from ffa.studies.smev.settings import Settings


@dataclass(frozen=True)
class Block:
    """Some sites, and where their tallies are."""

    records: list[Record]
    """One for each year, or one for all."""
    part: str
    sites: list[str] | tuple[slice, slice]
    """Gauges by name, or a window of cells."""

    def tallies(self, rule: StormRule) -> np.ndarray:
        """`[site, year, :]`."""
        found = [record.load(self.part)[tally_name(rule)] for record in self.records]
        return found[0] if found[0].ndim == 3 else stack_years(found)

    def seeds(self, seed: int) -> np.ndarray:
        """By site."""
        if isinstance(self.sites, list):
            return site_seeds(seed, self.sites)
        return site_seeds(seed, product(*(range(span.start, span.stop) for span in self.sites)))


def tally_name(rule: StormRule) -> str:
    """Within a record's part."""
    return f"steps_{rule.window}"


def fit_stages(
    study: Settings,
    blocks: Callable[[Done], list[Block]],
    years: YearAxis,
    *,
    compare: bool,
) -> list[Stage]:
    """`search` if the study asks for it, and `fit`, each with a unit for each block."""
    shared = {"years": years, "rules": study.rules(years.step_s)}

    def units(done: Done, **more: object) -> list[Unit]:
        return [Unit(f"from {b.part}", shared | more | {"block": b}) for b in blocks(done)]

    def fit_units(done: Done) -> list[Unit]:
        return units(done, options=study.options(censoring_of(study, done)[0], compare=compare))

    search = Stage(
        "search", search_block, lambda done: units(done, min_years=study.min_years, seed=study.seed)
    )
    return [search] * (study.censoring == "search") + [Stage("fit", fit_block, fit_units)]


def censoring_of(study: Settings, done: Done) -> tuple[float, np.ndarray | None]:
    """The study's censoring and, after a search, the share of long records that each one passes."""
    if study.censoring != "search":
        return study.censoring, None
    return best_censoring(np.sum([record.summary()["passes"] for record in done["search"]], axis=0))


def search_block(
    block: Block, years: YearAxis, rules: list[StormRule], min_years: int, seed: int
) -> Outcome:
    """How many records pass the test at each censoring, with all durations together."""
    counts = [
        count_passes(storms, min_years, seed)
        for rule in rules
        for _, storms in storm_batches(block.tallies(rule), years, rule)
    ]
    return Outcome(summary={"passes": np.sum(counts, axis=0).tolist()})


def fit_block(block: Block, years: YearAxis, rules: list[StormRule], options: Options) -> Outcome:
    """The fits of some sites, and the ordinary events of the one with the longest record."""
    seeds, fits, events = block.seeds(options.seed), [], {}
    for rule in rules:
        tallies = block.tallies(rule)
        fits.append(fit_tallies(tallies, years, rule, options, seeds))
        merit = fits[0]["n_years"] * (fits[0]["status"] == 0)
        example = middle_of_best(merit)
        storms = join_years(tallies[example : example + 1], years, rule)
        events[tally_name(rule)] = rank_storms(storms).depth_mm[0]
    summary = {"example": example, "merit": int(merit[example])}
    return Outcome(join_durations(fits) | in_part("example", events), summary)


def middle_of_best(merit: np.ndarray) -> int:
    """Of several that tie, the first would lie at the edge of a grid."""
    best = np.flatnonzero(merit == merit.max())
    return int(best[len(best) // 2])
