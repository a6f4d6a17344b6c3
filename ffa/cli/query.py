"""`ffa query`."""

import sys

import numpy as np

from ffa.cli.places import find_place, print_table
from ffa.io.errors import warn
from ffa.io.printing import csv_cell
from ffa.report.columns import Table, column_name, design_table
from ffa.report.findings import meanings_of
from ffa.report.kinds import module_for
from ffa.report.locating import Found


def main(output: str, at: str | None, id: str | None, as_json: bool) -> None:
    """Print one place's design values, and say what speaks against them."""
    found = find_place(output, at, id)
    table = design_table(found.alone, found.distance_km)
    if comment := found.places.values.attrs.get("comment"):
        print(comment, file=sys.stderr)
    cube = found.places.cube
    advised = {d: label for d, label in module_for(cube).ADVISED.items() if label in cube[d].values}
    if advised:
        choice = " and ".join(f"the {dim} {label}" for dim, label in advised.items())
        print(f"For design, take the rows with {choice}.", file=sys.stderr)
    if "units" not in found.places.values.attrs:
        warn(
            "The levels are in the input's units, which were not stated. Add  units:  to that input."
        )
    _warn_of_verdicts(found, table)
    print_table(table, as_json)


def _warn_of_verdicts(found: Found, table: Table) -> None:
    rows = dict(zip(table.columns, table.spread(lambda _, value: value), strict=True))
    for name, sentence in meanings_of(found.places.cube).items():
        applies = np.zeros(len(rows["units"]), bool)
        applies |= rows.get("status", np.array(None)) == name
        applies |= [name in flags for flags in rows["flags"]] if "flags" in rows else False
        applies |= rows[name].astype(bool) if name in rows else False
        if name == "ok" or not applies.any():
            continue
        # A dimension is named only where the verdict holds for some of its values.
        scope = []
        for dim in (column_name(str(dim)) for dim in table.sizes):
            some = list(
                dict.fromkeys(
                    csv_cell(label, 3 if dim == "duration_h" else 7) for label in rows[dim][applies]
                )
            )
            if len(set(rows[dim][applies])) < len(set(rows[dim])):
                scope.append(f"{dim} {', '.join(some)}")
        warn(f"{name}{f''' ({'; '.join(scope)})''' if scope else ''}: {sentence}")
