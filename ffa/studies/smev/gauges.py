"""A smev study of gauges."""

import numpy as np

from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import InputError, collected_warnings, warn
from ffa.io.tables.names import listed
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.plans import Plan, cube_stage, files_input
from ffa.studies.smev.cube import gauge_draft, labels_of
from ffa.studies.smev.design import open_design
from ffa.studies.smev.fits import Block, fit_stages
from ffa.studies.smev.network import network_stages
from ffa.studies.smev.places import open_ungauged, read_points
from ffa.studies.smev.settings import Settings, refuse_keys
from ffa.studies.smev.tables import BLOCK, GaugeRain, Reading, tally_gauges


def plan(study: Settings) -> Plan:
    """The tables are read here to check them, and again on a worker."""
    source, label = study.rain, study.rain.label
    refuse_keys(label, "tables", source, "variable", "crs", "step", "version")
    if isinstance(source.path, dict):
        raise InputError(f"{label}: tables have sites, not members.\nList the files.")
    if study.interpolates and study.sites is None:
        raise InputError(
            f"{label}: the gauges have no coordinates, so nothing can be interpolated.\n"
            "Add  sites:  with a table of site, lon and lat."
        )
    seasons = study.year_start_month, study.months
    reading = Reading(source.files(), source.options(), label, study.drop_snow, *seasons)
    with collected_warnings() as warnings:
        rain = reading.read()
        sites, line = rain.sites, rain.line
        rules = study.rules(line.step_s)
        _check_years(rain, study)
        description = f"{label}: {len(sites):,} sites, {line.labels[0]} to {line.labels[-1]}"
        inputs, gauges, ungauged = {"rain": files_input(description, reading.files)}, None, None
        if study.sites is not None:
            gauges = read_points(study.sites, sites)
            inputs["sites"] = files_input(study.sites.label, study.sites.files())
        if study.ungauged is not None:
            ungauged = open_ungauged(study.ungauged)
            inputs["ungauged"] = files_input(study.ungauged.label, study.ungauged.files())
        design = open_design(study, inputs)
        between = network_stages(study, gauges, ungauged) if gauges and study.interpolates else []

    def blocks(done: Done) -> list[Block]:
        starts = range(0, len(sites), BLOCK)
        return [Block(done["storms"], str(low), sites[low : low + BLOCK]) for low in starts]

    def results(done: Done) -> dict[str, object]:
        labels = labels_of(study, done, [("", int(year)) for year in line.labels], design)
        places = {"sites": sites, "gauges": gauges, "ungauged": ungauged}
        return places | {"labels": labels, "done": dict(done)}

    stages = [
        Stage(
            "storms", tally_gauges, lambda _: [Unit("all", {"reading": reading, "rules": rules})]
        ),
        *fit_stages(study, blocks, line.axis(), compare=True),
        *between,
        cube_stage(study, inputs, warnings, gauge_draft, results),
    ]
    return Plan(inputs, stages, warnings)


def _check_years(rain: GaugeRain, study: Settings) -> None:
    is_valid = np.isfinite(rain.depth_mm) & rain.line.is_chosen
    valid = np.stack([is_valid[:, low:high].sum(axis=1) for low, high in rain.line.edges], axis=1)
    kept = rain.line.axis().is_complete(valid)
    if (longest := kept.sum(axis=1).max()) < study.min_years:
        raise InputError(
            f"{study.rain.label}: too few years. The longest record has {longest} complete ones, and "
            f"a fit needs {study.min_years}.\nAdd data, set  months:  for a seasonal record, or lower "
            "min_years:."
        )
    if (dropped := (valid > 0) & ~kept).any():
        names = [site for site, years in zip(rain.sites, dropped, strict=True) if years.any()]
        warn(
            f"{study.rain.label}: {dropped.sum():,} years have under {MIN_COMPLETE_PERCENT} % of "
            f"their values, and are left out, at {listed(names, 5)}."
        )
