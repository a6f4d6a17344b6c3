"""Rain extremes from every storm, at gauges, on grids and at ungauged places."""

from ffa.io.rain.opening import is_gridded
from ffa.studies.plans import Plan
from ffa.studies.smev import gauges, grids
from ffa.studies.smev.settings import Settings

__all__ = ["Settings", "plan"]


def plan(study: Settings) -> Plan:
    """Check the inputs, and list the stages."""
    first = next(iter(study.rain.files_by_member().values()))[0]
    return grids.plan(study) if is_gridded(first) else gauges.plan(study)
