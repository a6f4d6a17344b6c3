"""Reads parameter sets and checks them, and writes them as a table that reads back the same."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ffa.hydro.hbv.parameters import PARAMETERS, PER_STEP, Sets, for_step, searched_range
from ffa.hydro.weather.series import DAY_S
from ffa.io.clock import duration_label
from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.hbv_light import is_parameter_xml, read_parameter_xml
from ffa.io.tables import Cells, read_cells
from ffa.io.tables.names import listed
from ffa.io.units import parse_duration_s
from ffa.studies.continuous.settings import MOST_SETS, ParameterSource

Wanted = Mapping[str, float | None]
"""The parameters that a study uses, each with its default if it has one."""

_LABELS = ("", "step", "parameter_set", "band", "selection")
# Beyond these, a set that does not state its step is taken to be for another.
_MOST_MELT_MM_DAY, _LEAST_MELT_MM_DAY = 24, 0.5
_USUAL_MAXBAS_STEPS, _MOST_MAXBAS_DAYS, _LEAST_K1_DAY = 7, 10, 0.02


@dataclass(frozen=True)
class _Given:
    """What a file says."""

    path: str
    sets: Sets
    steps: set[str]
    place: Callable[[str, int], str]
    """Names where a parameter of a set stands."""


def read_sets(source: ParameterSource, wanted: Wanted, step_s: int) -> Sets:
    """The sets of all files, in their order."""
    if source.units:
        raise InputError(
            f"{source.label}: parameters take no  units:.\nState their step, as in  step: 1d."
        )
    parts = [_checked(_read(file, source), source.step, wanted, step_s) for file in source.files()]
    sets = {name: np.concatenate([part[name] for part in parts]) for name in wanted}
    if len(sets["FC"]) > MOST_SETS:
        raise InputError(
            f"{source.label}: has {len(sets['FC']):,} sets.\nKeep {MOST_SETS:,} of them at most."
        )
    return sets


def sets_table(sets: Sets, step_s: int, labels: Mapping[str, Sequence[object]]) -> bytes:
    """CSV, with every digit and the step."""
    columns = {**labels, "step": [duration_label(step_s).replace(" ", "")] * len(sets["FC"])}
    columns |= {name: sets[name].tolist() for name in PARAMETERS if name in sets}
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _read(file: File, source: ParameterSource) -> _Given:
    if is_parameter_xml(file):
        values = read_parameter_xml(file, PARAMETERS)
        sets = {name: np.array([value]) for name, value in values.items()}
        return _Given(file.path, sets, set(), lambda *_: file.path)
    cells = read_cells(file, source.options())
    names, values_in = cells.find("name", "parameter"), cells.find("value")
    return _by_name(cells, names, values_in) if names and values_in else _by_row(cells)


def _by_row(cells: Cells) -> _Given:
    found = {ours: name for ours in PARAMETERS if (name := cells.find(ours)) is not None}
    _note_unknown(cells.path, [name for name in cells.header if name not in found.values()])
    step = cells.find("step")
    return _Given(
        cells.path,
        {ours: cells.numbers(name, codes=False) for ours, name in found.items()},
        set(cells.text(step)) if step else set(),
        lambda _, row: f"{cells.path}, line {cells.lines[row]}",
    )


def _by_name(cells: Cells, name_column: str, value_column: str) -> _Given:
    names = np.array([name.upper() for name in cells.text(name_column)])
    steps = set(cells.select(names == "STEP").text(value_column))
    is_known = np.isin(names, list(PARAMETERS))
    _note_unknown(cells.path, names[~is_known].tolist())
    cells, known = cells.select(is_known), names[is_known].tolist()
    for row, name in enumerate(known):
        if name in known[:row]:
            raise InputError(
                f"{cells.path}, line {cells.lines[row]}: {name} is given twice.\n"
                "For several sets, give each a row, and each parameter a column."
            )
    values = cells.numbers(value_column, codes=False)[:, None]
    return _Given(
        cells.path,
        dict(zip(known, values, strict=True)),
        steps,
        lambda name, _: f"{cells.path}, line {cells.lines[known.index(name)]}",
    )


def _note_unknown(path: str, names: list[str]) -> None:
    if unknown := [name for name in names if name.lower() not in _LABELS]:
        warn(f"{path}: left out {listed(unknown)}, which HBV does not have here.")


def _checked(given: _Given, stated_step: str | None, wanted: Wanted, step_s: int) -> Sets:
    absent = [name for name in wanted if name not in given.sets]
    if needed := [name for name in absent if wanted[name] is None]:
        raise InputError(
            f"{given.path}: has no {', '.join(needed)}.\nGive a column for each of HBV-light's "
            "parameters, or the columns name and value."
        )
    if absent:
        defaults = ", ".join(f"{name} = {wanted[name]:g}" for name in absent)
        warn(f"{given.path}: what it does not give is taken as {defaults}.")
    if idle := [name for name, values in given.sets.items() if name not in wanted and values.any()]:
        warn(
            f"{given.path}: {', '.join(idle)} have no effect in this study. CET needs  evaporation:  "
            "with t_c, those of height  elevation_bands:,  and those of snow  snow: true."
        )
    size = len(given.sets["FC"])
    sets = {name: given.sets.get(name, np.full(size, wanted[name])) for name in wanted}
    for name, values in sets.items():
        low, high = PARAMETERS[name].possible
        if not (within := (values >= low) & (values <= high)).all():
            row = int(within.argmin())
            value = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
            raise InputError(
                f"{given.place(name, row)}: {name} is {value}.\n"
                f"The {PARAMETERS[name].meaning} lies between {low:g} and {high:g}."
            )
    steps = given.steps | ({stated_step} if stated_step else set())
    for text in sorted(steps):
        _check_stated_step(given.path, text, sets, step_s)
    if not steps:
        _check_likely_step(given, sets, step_s)
    return sets


def _check_stated_step(path: str, text: str, sets: Sets, step_s: int) -> None:
    stated_s = parse_duration_s(text)
    if stated_s is None:
        raise InputError(f"{path}: '{text}' is no step.\nWrite it like 1h or 1d.")
    if stated_s != step_s:
        first = ", ".join(
            f"{name} {for_step(name, sets[name][0], stated_s, step_s):.3g}"
            for name in PER_STEP
            if name in sets
        )
        raise InputError(
            f"{path}: the parameters are for a step of {duration_label(stated_s)}, but the forcing "
            f"has one of {duration_label(step_s)}.\nLeave out  parameters:  to calibrate at this step, "
            f"or convert them, which is only a first guess. The first set would have {first}."
        )


def _check_likely_step(given: _Given, sets: Sets, step_s: int) -> None:
    """HBV-light's files do not state their step, so the values have to tell."""
    per_day, maxbas = DAY_S / step_s, sets["MAXBAS"]
    melt_mm_day = sets.get("CFMAX", np.full(len(maxbas), np.nan)) * per_day
    is_sluggish = sets["K1"] * per_day < _LEAST_K1_DAY
    too_slow = {"MAXBAS": maxbas / per_day > _MOST_MAXBAS_DAYS}
    too_fast = {}
    # One odd set among many is no sign of another step.
    if np.mean(is_sluggish & (melt_mm_day < _LEAST_MELT_MM_DAY)) > 0.5:
        too_slow["CFMAX"] = melt_mm_day < _LEAST_MELT_MM_DAY
    if per_day > 1:
        ranges = {name: searched_range(name, step_s) for name in PER_STEP if name in sets}
        too_fast = {n: sets[n] > r[1] for n, r in ranges.items() if r and n != "MAXBAS"}
        if np.mean((melt_mm_day > _MOST_MELT_MM_DAY) & (maxbas <= _USUAL_MAXBAS_STEPS)) > 0.5:
            too_fast["CFMAX"] = melt_mm_day > _MOST_MELT_MM_DAY
    step = duration_label(step_s)
    for other, signs in (("longer", too_fast), ("shorter", too_slow)):
        for name, odd in signs.items():
            if odd.any():
                row = int(odd.argmax())
                raise InputError(
                    f"{given.place(name, row)}: {name} is {sets[name][row]:g}, which suggests a "
                    f"{other} time step than the forcing's {step}.\nGive {', '.join(PER_STEP)} per "
                    f"step. If they are, say so:  parameters: {{path: ..., step: {step.replace(' ', '')}}}."
                )
