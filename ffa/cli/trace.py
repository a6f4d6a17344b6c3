"""`ffa trace`."""

from ffa.cli.places import find_place, print_table
from ffa.io.cubes import open_cube
from ffa.io.errors import InputError, warn
from ffa.io.files import absolute
from ffa.report.storms import storm_table


def main(output: str, at: str | None, id: str | None, as_json: bool) -> None:
    """Print the storm behind each of a catchment's peaks."""
    store = absolute(output)
    cube = open_cube(store, on_dask=False)
    kind = cube.attrs["kind"]
    if kind != "counterfactual":
        raise InputError(
            f"{store}: this study is of the kind {kind}, and only counterfactual pools storms.\n"
            "Use ffa query for its values, or ffa export FILE.nc for all that it holds."
        )
    one = find_place(output, at, id, cube).alone.cube
    table = storm_table(one)
    if lost := int(table.columns["peak_m3_s"].isnull().sum()):
        warn(f"{lost:,} storms have missing rain or leave the grid, so they have no peak.")
    if "annual_rain" not in one:
        warn(
            "This cube lacks shift_km and the rain of the catchment's own peaks. Run the study again."
        )
    print_table(table, as_json)
