"""`ffa prune`."""

from ffa.io.files import absolute
from ffa.io.pruning import prune


def main(store: str, keep: int) -> None:
    """Remove old runs or superseded years, and leftovers."""
    pruned = prune(absolute(store), keep)
    print(
        f"Removed {pruned.datasets:,} datasets and {pruned.files:,} work files: "
        f"{pruned.size_bytes / 1e6:,.1f} MB."
    )
