"""The Markdown artifact that a flow run leaves."""

import re
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_markdown_artifact

from ffa.engine.runner import StageRun
from ffa.io.files import digest
from ffa.studies.ingest import YearState


def leave_summary(store: str, lines: list[str], warnings: list[str]) -> None:
    """Under one key for each store, so that Prefect shows its runs as a series."""
    name = re.sub(r"[^a-z0-9]+", "-", store.rsplit("/", 1)[-1].lower()).strip("-")
    cautions = ["## Warnings", "\n".join(f"- {text}" for text in warnings)] if warnings else []
    create_markdown_artifact(
        "\n\n".join([f"# `{store}`", *lines, *cautions]),
        key=f"{name or 'ffa'}-{digest(store)[:8]}",
        description=lines[0],
    )


def stages_table(history: Sequence[StageRun]) -> str:
    """What each stage did."""
    rows = [(ran.name, ran.computed, ran.units, f"{ran.seconds:.1f}") for ran in history]
    return _table(("Stage", "Computed", "Units", "Seconds"), rows)


def years_table(years: Sequence[YearState]) -> str:
    """How complete some years of an archive are."""
    rows = [
        (y.year, f"{y.steps:,} of {y.steps_in_year:,}", f"{100 * y.valid_share:.1f} %", y.change)
        for y in years
    ]
    return _table(("Year", "Steps", "Valid cells", "Change"), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
