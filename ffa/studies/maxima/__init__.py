"""Return levels from gauge records, grids or ensembles."""

from ffa.io.rain.opening import is_gridded
from ffa.studies.maxima import gauges, grids
from ffa.studies.maxima.settings import Settings
from ffa.studies.plans import Plan

__all__ = ["Settings", "plan"]


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    first = next(iter(study.source.files_by_member().values()))[0]
    return grids.plan(study) if is_gridded(first) else gauges.plan(study)
