"""Design storms: curves of intensity, duration and frequency from gauges, grids or ensembles."""

from functools import partial
from typing import Any

from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import collected_warnings
from ffa.io.rain.opening import is_gridded
from ffa.studies.idf.blocks import Maxima, Sites
from ffa.studies.idf.cube import draft
from ffa.studies.idf.experiment import experiment_stages
from ffa.studies.idf.fits import blocks_of, check_models, fit_block
from ffa.studies.idf.gauges import open_gauges
from ffa.studies.idf.rain_grids import open_rain_grids
from ffa.studies.idf.ready_grids import open_ready_grids
from ffa.studies.idf.settings import Settings
from ffa.studies.idf.sites import with_sites
from ffa.studies.plans import Plan, cube_stage

__all__ = ["Settings", "plan"]


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    with collected_warnings() as warnings:
        maxima = _open(study)
        maxima = with_sites(maxima, study.sites) if study.sites else maxima
        models = study.options(len(maxima.places.names) if isinstance(maxima.places, Sites) else 0)
        check_models(study, maxima, models)
        blocks = partial(blocks_of, study, maxima, models)
        experiment = experiment_stages(study, maxima, models, blocks)

    def fits(done: Done) -> list[Unit]:
        shared = {"durations_h": maxima.durations_h, "seed": study.seed}
        return [
            Unit(f"{options.model} {block.label}", shared | {"block": block, "options": options})
            for block in blocks(done)
            for options in models
        ]

    def results(done: Done) -> dict[str, Any]:
        return {
            "blocks": blocks(done),
            "records": {
                name: done.get(name, []) for name in ("gaps", "fit", "effective", "scores")
            },
            "places": maxima.places,
            "models": [options.model for options in models],
            "durations_h": maxima.durations_h,
            "years": maxima.years,
            "return_periods": study.return_periods,
            "sizes": sorted(set(study.experiment.sizes)) if study.experiment else [],
        }

    cube = cube_stage(study, maxima.inputs, warnings, draft, results)
    return Plan(
        maxima.inputs, [*maxima.stages, Stage("fit", fit_block, fits), *experiment, cube], warnings
    )


def _open(study: Settings) -> Maxima:
    if study.maxima is not None:
        study.refuse_unused(
            "ready maxima", "year_start_month", "months", "step", "fixed_step_correction"
        )
    if not is_gridded(next(iter(study.source.files_by_member().values()))[0]):
        return open_gauges(study)
    study.refuse_unused("grids", "columns", "dayfirst", "decimal", "sheet")
    return open_rain_grids(study) if study.maxima is None else open_ready_grids(study)
