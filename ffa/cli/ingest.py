"""`ffa ingest`."""

from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.files import absolute, check_writable
from ffa.io.rain.archive import archived_rain
from ffa.io.rain.opening import open_record
from ffa.io.sources import RainSource
from ffa.studies.ingest import ingest
from ffa.studies.loading import validate


def main(
    files: list[str], to: str, scheduler: str | None, workers: int | None, **stated: str | None
) -> None:
    """Add rain to an archive, and print how complete each of its years is."""
    archive = absolute(to)
    with Runner(scheduler, workers) as runner:
        check_writable(archive)
        catalog = read_catalog(archive, "archive")
        source = validate(RainSource, {"path": files, **stated}, "ffa ingest")
        rain = open_record(source, like=archived_rain(catalog) if catalog.entries else None)
        years = ingest(rain, catalog, runner)
    print(f"{'year':<6}{'steps':>20}{'complete':>10}{'valid cells':>13}  change")
    for year in years:
        steps = f"{year.steps:,} of {year.steps_in_year:,}"
        # Rounded down, so that only a whole year shows as 100.
        complete = 1000 * year.steps // year.steps_in_year / 10
        print(
            f"{year.year:<6}{steps:>20}{complete:>8.1f} %{100 * year.valid_share:>11.1f} %  {year.change}"
        )
