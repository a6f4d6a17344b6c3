"""`ffa run`."""

import sys

from ffa import api
from ffa.engine.runner import Runner
from ffa.io.catalog import CATALOG_NAME
from ffa.io.cubes import REPORT_NAME
from ffa.io.errors import warn
from ffa.io.history import movement_sentence
from ffa.report.findings import summary_of


def main(study: str, dry_run: bool, scheduler: str | None, workers: int | None) -> None:
    """Run a study, or say what that would do."""
    with Runner(scheduler, workers) as runner:
        if dry_run:
            _print_plan(study)
        else:
            run_study(study, runner)


def run_study(study: str, runner: Runner) -> None:
    """Run a study, and print what came of it."""
    settings, plan, catalog = api.prepare(study)
    published = api.compute(settings, plan, catalog, runner)
    stages = runner.history[-len(plan.stages) :]
    if any(stage.computed for stage in stages):
        done = (f"{s.name} {s.computed:,}/{s.units:,} in {s.seconds:.1f} s" for s in stages)
        print(f"Computed: {', '.join(done)}.", file=sys.stderr)
    else:
        print("Nothing had to be computed: the inputs and settings are as before.", file=sys.stderr)
    cube = api.report(settings.output)
    print(*summary_of(cube), sep="\n")
    if published is not None and "moved" in published.metadata:
        print(movement_sentence(published.metadata))
    print(f"Catalog: {settings.output}/{CATALOG_NAME}\nReport:  {settings.output}/{REPORT_NAME}")


def _print_plan(study: str) -> None:
    settings, plan, _ = api.prepare(study)
    for message in plan.warnings:
        warn(message)
    print(f"kind: {settings.kind}")
    for name, found in plan.inputs.items():
        print(f"{name}: {found.description}")
    print(f"stages: {', '.join(stage.name for stage in plan.stages)}\noutput: {settings.output}")
    print("The inputs are good. Nothing was computed or written.")
