"""The three flows."""

from typing import Any

from prefect import flow, get_run_logger

from ffa import api
from ffa.engine.runner import Runner
from ffa.io.cubes import REPORT_NAME
from ffa.io.errors import InputError
from ffa.io.files import absolute
from ffa.io.history import movement_sentence
from ffa.io.sources import RainSource
from ffa.report.findings import summary_of
from ffa.studies.arrivals import ingest_arrivals
from ffa.studies.loading import load_study, validate
from flows.attempts import attempt
from flows.clusters import Cluster
from flows.summaries import leave_summary, stages_table, years_table

Files = str | list[str] | dict[str, Any]
LOCAL = Cluster()


@flow(persist_result=False)
def ingest(files: Files, archive: str, cluster: Cluster = LOCAL) -> list[int]:
    """Add new and changed files to a rain archive. Returns the years that changed.

    Args:
        files: A path, a glob, a list, or a mapping of `path`, `variable`, `units`, `crs` and `step`.
        archive: A folder or a bucket prefix.
        cluster: Where to compute.
    """
    return _ingest(files, absolute(archive), cluster)


@flow(persist_result=False)
def study(study: str | dict[str, Any], cluster: Cluster = LOCAL) -> int | None:
    """Run a study of any kind. Returns the run's number, if there was anything to publish.

    Args:
        study: A study file, or its content.
        cluster: Where to compute.
    """
    return _study(study, cluster)


@flow(persist_result=False)
def reanalyse(study: str | dict[str, Any], incoming: Files, cluster: Cluster = LOCAL) -> int | None:
    """Ingest new or corrected rain, and bring a study up to date. Returns as `study` does.

    Args:
        study: A study file, or its content. Its `rain` or `series` is the archive.
        incoming: Where rain arrives, in any form that `ingest` takes.
        cluster: Where to compute.
    """
    archive, _ = attempt("read study", cluster, lambda _: _archive_of(study))
    _ingest(incoming, archive, cluster)
    # Also without new rain: an earlier run may have ingested some and died before it published.
    return _study(study, cluster)


def _archive_of(study: str | dict[str, Any]) -> str:
    settings = load_study(study)
    rain = getattr(settings, "rain", None) or getattr(settings, "series", None)
    paths = getattr(rain, "path", None)
    if not isinstance(paths, list) or len(paths) != 1 or "*" in paths[0]:
        raise InputError(
            f"{study if isinstance(study, str) else 'study'}: new rain has nowhere to go, since "
            "'rain' does not name one archive.\nName one, or schedule the flow 'study' instead."
        )
    return str(paths[0])


def _ingest(files: Files, archive: str, cluster: Cluster) -> list[int]:
    years, warnings = attempt(
        "ingest",
        cluster,
        lambda runner: ingest_arrivals(
            validate(RainSource, files, "incoming rain"), archive, runner
        ),
    )
    changed = [year for year in years if year.change != "unchanged"]
    numbers = [year.year for year in changed]
    headline = f"Rain of {', '.join(map(str, numbers))} is ingested." if changed else "No new rain."
    get_run_logger().info(headline)
    if changed:
        leave_summary(archive, [headline, years_table(changed)], warnings)
    return numbers


def _study(study: str | dict[str, Any], cluster: Cluster) -> int | None:
    def work(runner: Runner) -> tuple[str, int | None, list[str]]:
        settings, plan, catalog = api.prepare(study)
        entry = api.compute(settings, plan, catalog, runner)
        published.extend([entry.metadata] if entry else [])
        cube = api.report(settings.output)
        if not published:
            return settings.output, None, ["Nothing is new, so nothing is published."]
        lines = [f"Published. {movement_sentence(published[-1])}", *summary_of(cube)]
        lines += [stages_table(runner.history), f"Report: `{settings.output}/{REPORT_NAME}`"]
        return settings.output, published[-1]["run"], lines

    # Outside the try, since one that publishes can still fail at the report.
    published: list[dict[str, Any]] = []
    (output, run, lines), warnings = attempt("study", cluster, work)
    get_run_logger().info("%s", lines[0])
    leave_summary(output, lines, warnings)
    return run
