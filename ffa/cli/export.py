"""`ffa export`."""

from ffa.io.cubes import open_cube
from ffa.io.errors import warn
from ffa.io.files import absolute
from ffa.report.exports import export, writer_for
from ffa.report.findings import warnings_of


def main(output: str, file: str, force: bool) -> None:
    """Write the latest cube in the format that a file's ending names."""
    store, path = absolute(output), absolute(file)
    writer = writer_for(path)
    cube = open_cube(store)
    holds = export(cube, path, writer, force)
    for message in warnings_of(cube):
        warn(message)
    print(f"{path}: {holds}.")
