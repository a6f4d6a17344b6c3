"""Rare floods by continuous simulation, and three parameter sets that stand for the ensemble."""

from typing import Any

import numpy as np

from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.hbv.model import Catchment, groups
from ffa.hydro.hbv.parameters import ELEVATION, PARAMETERS, SNOW, count
from ffa.hydro.weather.evaporation import Evaporation
from ffa.io.clock import duration_label, time_label
from ffa.io.errors import InputError, collected_warnings
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.continuous import simulation
from ffa.studies.continuous.calibration import Setup, calibration_stages, scored_periods, sets_stage
from ffa.studies.continuous.cube import Results, draft, observed_peaks, record_years
from ffa.studies.continuous.downsizing import downsize, tables_stage
from ffa.studies.continuous.forcing import Observed, read_record
from ffa.studies.continuous.monthly import read_monthly_means
from ffa.studies.continuous.parameters import Wanted, read_sets
from ffa.studies.continuous.scenarios import RECORD, plan_scenarios, table_input
from ffa.studies.continuous.settings import Settings
from ffa.studies.plans import Input, Plan, cube_stage

__all__ = ["Settings", "plan"]


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    with collected_warnings() as warnings:
        inputs, evaporation = {}, Evaporation(latitude=study.latitude)
        if study.evaporation is not None:
            evaporation = read_monthly_means(study.evaporation)
            inputs["evaporation"] = table_input(study.evaporation, "monthly means")
        columns = _columns(study, evaporation)
        observed = read_record(study.forcing, columns, study.area_km2)
        inputs = {"forcing": _record_input(study, observed)} | inputs
        weather, setup = observed.weather, Setup(_catchment(study, observed), evaporation)
        wanted, periods = _wanted(study, setup), scored_periods(study, observed)
        if study.parameters is None:
            n_sets = study.calibration.sets
            making = calibration_stages(study, observed, setup, wanted, periods["calibration"])
        else:
            sets = read_sets(study.parameters, wanted, weather.step_s)
            n_sets, making = count(sets), [sets_stage(lambda _: [sets])]
            inputs["parameters"] = table_input(study.parameters, f"{n_sets:,} set(s)")
        scenarios = plan_scenarios(study, weather, columns)
    inputs |= scenarios.inputs
    reading = {"source": study.forcing, "files": study.forcing.files(), "columns": columns}
    area, peaks = {"area_km2": study.area_km2}, observed_peaks(study, weather, observed.flow_mm)

    def flows(done: Done) -> list[Unit]:
        shared = area | {
            "record": done[RECORD][0],
            "sets": done["sets"][0],
            "setup": setup,
            "periods": periods,
        }
        return [Unit(f"sets from {g.start + 1}", shared | {"group": g}) for g in groups(n_sets)]

    def runs(done: Done) -> list[Unit]:
        shared = area | {"sets": done["sets"][0], "setup": setup, "rule": study.year_rule()}
        return [
            Unit(f"scenario {name}", shared | {"scenario": scenario, "groups": some})
            for name, scenario in zip(scenarios.names, scenarios.found(done), strict=True)
            for some in simulation.unit_groups(n_sets)
        ]

    def ensemble(done: Done) -> simulation.Ensemble:
        return simulation.Ensemble(done["ensemble"], n_sets, len(scenarios.year_labels))

    def results(done: Done) -> dict[str, Any]:
        records = (
            done[RECORD][0],
            done["sets"][0],
            done["flows"],
            ensemble(done),
            done["downsizing"][0],
        )
        known = periods, observed.first_s, scenarios.names, scenarios.year_labels
        return {"study": study, "results": Results(*records, *known)}

    stages = [
        Stage(RECORD, simulation.store_record, lambda _: [Unit("all", reading | area)]),
        *scenarios.stages,
        *making,
        Stage("flows", simulation.simulate_record, flows),
        Stage("ensemble", simulation.simulate_scenario, runs),
        Stage(
            "downsizing",
            downsize,
            lambda done: [Unit("all", {"ensemble": ensemble(done), "observed": peaks})],
        ),
        cube_stage(study, inputs, warnings, draft, results),
        tables_stage(study, weather.step_s),
    ]
    return Plan(inputs, stages, warnings)


def _columns(study: Settings, evaporation: Evaporation) -> tuple[str, ...]:
    """The quantities that the record and every scenario must have."""
    needs_air = study.snow or study.latitude is not None or evaporation.monthly_c is not None
    return ("p_mm",) + ("t_c",) * needs_air + ("pet_mm",) * (not evaporation.is_derived)


def _catchment(study: Settings, observed: Observed) -> Catchment:
    known_mm = observed.flow_mm[~np.isnan(observed.flow_mm)]
    bands = study.elevation_bands or {0.0: 1.0}
    shares = tuple(share / sum(bands.values()) for share in bands.values())
    return Catchment(tuple(bands), shares, float(known_mm[0]) if len(known_mm) else 0.0)


def _wanted(study: Settings, setup: Setup) -> Wanted:
    """Unless the sets say otherwise, the forcing is that of the catchment's mean elevation."""
    mean_m = float(np.dot(setup.catchment.elevations_m, setup.catchment.shares))
    defaults = {name: about.default for name, about in PARAMETERS.items()}
    idle = (
        SNOW * (not study.snow)
        + ELEVATION * (study.elevation_bands is None)
        + ("CET",) * (setup.evaporation.monthly_c is None)
    )
    return {
        n: v for n, v in (defaults | {"PELEV": mean_m, "TELEV": mean_m}).items() if n not in idle
    }


def _record_input(study: Settings, observed: Observed) -> Input:
    weather, known = observed.weather, ~np.isnan(observed.flow_mm)
    ends_s = (observed.first_s, observed.first_s + (len(known) - 1) * weather.step_s)
    span = " to ".join(time_label(seconds, weather.calendar) for seconds in ends_s)
    if not len(record_years(study, weather).labels):
        raise InputError(
            f"{study.forcing.label}: it runs from {span}, and no year has {MIN_COMPLETE_PERCENT} % of "
            "its steps.\nGive a longer record, or set  year_start_month:  or  months:."
        )
    what = f"steps of {duration_label(weather.step_s)} from {span}, {known.mean():.0%} with observed flow"
    return table_input(study.forcing, what)
