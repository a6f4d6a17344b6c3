"""A map shows one result at a time, so GIS formats get a layer for each choice of results."""

from collections.abc import Iterator
from itertools import product

from ffa.report.kinds import module_for
from ffa.report.places import Places


def layers_of(places: Places) -> Iterator[tuple[list[str], Places]]:
    """Words for each choice of sample, model, duration and so on; the advised one comes first."""
    advised = module_for(places.cube).ADVISED
    options = []
    for dim in places.choices:
        labels = places.cube[dim].values.tolist()
        order = sorted(range(len(labels)), key=lambda at: labels[at] != advised.get(dim))
        options.append([(at, _word(dim, labels[at])) for at in order])
    for chosen in product(*options):
        index = {
            dim: slice(at, at + 1) for dim, (at, _) in zip(places.choices, chosen, strict=True)
        }
        yield [word for _, word in chosen], places.take(index)


def _word(dim: str, label: str | float) -> str:
    if dim == "duration":
        return f"{label:g}h" if float(label) >= 1 else f"{60 * float(label):.4g}min"
    return f"{label}km" if dim == "domain" else str(label)
