"""The functions that users call: run a study, and open what it reads and writes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from ffa.engine.runner import Runner
from ffa.io.catalog import Catalog, Entry, read_catalog
from ffa.io.claims import claimed
from ffa.io.cubes import REPORT_NAME, open_cube, publish
from ffa.io.errors import CheckError, InputError, RunError, warn
from ffa.io.files import (
    absolute,
    changed_file,
    check_writable,
    filesystem,
    read_bytes,
    refusals_explained,
    remove,
    watched_files,
    write_bytes,
)
from ffa.io.sources import RainSource
from ffa.report.findings import warnings_of
from ffa.studies.loading import kind_module, load_study, validate
from ffa.studies.plans import CUBE, Plan
from ffa.studies.settings import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Path = str | os.PathLike[str]


def run(
    study: Path | Mapping[str, Any], *, scheduler: str | None = None, workers: int | None = None
) -> xr.Dataset:
    """Run a study, publish its cube with a report, and return the cube, lazily.

    Work that an earlier run finished is not done again. Whatever needs care in the inputs or the
    result comes as an `InputWarning`, and bad input as an `InputError`.

    Args:
        study: A study file, or its content as a mapping.
        scheduler: The address of a dask scheduler. Left out, a local cluster is started.
        workers: The size of the local cluster. Left out, there is a worker for each core.
    """
    with Runner(scheduler, workers) as runner:
        settings, plan, catalog = prepare(study)
        compute(settings, plan, catalog, runner)
    return report(settings.output)


def open_result(output: Path) -> xr.Dataset:
    """The latest cube at a study's output, lazily."""
    return open_cube(absolute(output))


def figures(
    cube: xr.Dataset, *, at: tuple[float, float] | None = None, id: str | int | None = None
) -> dict[str, "Figure"]:
    """The figures of a cube's report, by title, as matplotlib figures. Notebooks show them.

    Args:
        cube: A whole cube, from `run`, `open_result`, intake or `xarray.open_zarr`.
        at: The longitude and latitude of the place whose curves to draw, found as by `ffa query`.
        id: Or that catchment's number or site's name. With neither, a typical place is drawn.
    """
    from ffa.report.kinds import module_for
    from ffa.report.locating import locate

    if not (isinstance(cube, xr.Dataset) and "kind" in cube.attrs):
        raise InputError("figures: this is no study's cube.\nPass what ffa.open_result returns.")
    if at is not None and id is not None:
        raise InputError("figures: both at and id name a place.\nPass one of them.")
    shown = None
    if at is not None or id is not None:
        found = locate(cube, "figures", at, None if id is None else str(id), ungauged=False)
        shown = found.index
        for doubt in found.doubts:
            warn(doubt)
    sections = module_for(cube).sections(cube, shown)
    return {section.title: section.figure for section in sections if section.figure is not None}


def open_rain(rain: Path | Sequence[Path] | Mapping[str, Any], **stated: str) -> xr.DataArray:
    """Gridded rain, lazily: mm per step, stamped at the step's end, with NaN where missing.

    Args:
        rain: Anything that a study's `rain` takes: an archive, a path, a glob, a list or a mapping.
        **stated: What the files do not say or say wrongly: `variable`, `units`, `crs` or `step`.
    """
    from ffa.io.rain.labelled import labelled_rain
    from ffa.io.rain.opening import open_record

    given = dict(rain) if isinstance(rain, Mapping) else {"path": rain}
    return labelled_rain(open_record(validate(RainSource, given | stated, "open_rain")))


def prepare(study: Path | Mapping[str, Any]) -> tuple[Study, Plan, Catalog]:
    """Check a study, its inputs and its output, and change nothing."""
    settings = load_study(study)
    check_writable(settings.output)
    catalog = read_catalog(settings.output, "output")
    with watched_files() as files:
        plan = kind_module(settings.kind, "study").plan(settings)
    return settings, replace(plan, files=files), catalog


def compute(study: Study, plan: Plan, catalog: Catalog, runner: Runner) -> Entry | None:
    """Run the stages and publish the cube. Returns its entry, unless it was the latest already."""
    with claimed(study.output) as confirm:
        catalog.check_current()
        inputs = [found.path for found in plan.inputs.values() if found.path]
        try:
            done = runner.run(plan.stages, study.output, inputs)
        except (InputError, CheckError):  # a file that is being replaced looks damaged
            _disown_if_changed(plan, runner)
            raise
        _disown_if_changed(plan, runner)
        records = [record.path for stage in done.values() for record in stage]
        return publish(catalog, done[CUBE][0].summary()["dataset"], study.kind, records, confirm)


def _disown_if_changed(plan: Plan, runner: Runner) -> None:
    """Records that were made from a file's new content must not stand under its old fingerprint."""
    changed = changed_file(plan.files) if runner.computed else None
    if changed is not None:
        for record in runner.computed:
            remove(record.path)
        raise RunError(
            f"{changed}: this changed while the study ran, so nothing is published.\nRun it again."
        )


def report(output: str) -> xr.Dataset:
    """Bring the page up to date with the latest cube, warn as it does, and return the cube."""
    cube, path = open_cube(output), f"{output}/{REPORT_NAME}"
    mark = f"<!-- {cube.encoding['dataset']} -->"
    if not (filesystem(path).exists(path) and read_bytes(path).endswith(mark.encode())):
        from ffa.report.page import render_page

        with refusals_explained(path):
            write_bytes(path, (render_page(cube) + mark).encode())
    for message in warnings_of(cube):
        warn(message)
    return cube
