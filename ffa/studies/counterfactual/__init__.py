"""Flood frequency from local counterfactuals (Voit, Fauer and Heistermann 2026)."""

from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import collected_warnings
from ffa.io.rain.opening import open_record
from ffa.studies.counterfactual import catchments, cube, fits, pairing, peaks
from ffa.studies.counterfactual.settings import Settings
from ffa.studies.plans import Plan, cube_stage
from ffa.studies.runoff import lakes
from ffa.studies.runoff.terrain import open_terrain
from ffa.studies.years import complete_years, rain_input

__all__ = ["Settings", "plan"]


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    with collected_warnings() as warnings:
        rain = open_record(study.rain)
        terrain, inputs = open_terrain(study, rain, study.catchments.subbasin_km2)
        years = complete_years(rain, study, study.min_years)
    inputs = {"rain": rain_input(rain)} | inputs
    losses = study.losses.in_steps(rain.clock.step_s)

    def one_pairing(done: Done) -> list[Unit]:
        places = {
            "tiles": done["catchments"],
            "terrain": terrain.label,
            "rain_shape": rain.grid.shape,
        }
        choices = {"neighbours": study.neighbours, "placement": study.placement}
        return [Unit("all", places | choices | {"event": study.event, "losses": losses})]

    cores = lakes.tile_cores(terrain, catchments.first_margin_m(study.catchments))

    def terrain_tiles(done: Done) -> list[Unit]:
        return catchments.tiles(terrain, study.catchments, lakes.found(done, terrain, cores))

    stages = [
        *lakes.stages(terrain, cores),
        Stage("catchments", catchments.delineate, terrain_tiles),
        Stage("neighbours", pairing.pair_up, one_pairing),
        Stage(
            "peaks", peaks.simulate_year, lambda done: peaks.tile_years(done, rain, years, losses)
        ),
        Stage("fit", fits.fit_block, lambda done: fits.blocks(done, len(years), study, rain.clock)),
        cube_stage(
            study,
            inputs,
            warnings,
            cube.draft,
            lambda done: {
                "done": dict(done),
                "years": [(year.member, year.number) for year in years],
                "clock": rain.clock,
                "grid": rain.grid,
                "domains": study.neighbours.labels,
                "return_periods": study.return_periods,
            },
        ),
    ]
    return Plan(inputs, stages, warnings)
