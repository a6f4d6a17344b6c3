"""`ffa init`."""

from ffa.studies.template import template


def main(kind: str) -> None:
    """Print a commented study file."""
    print(template(kind), end="")
