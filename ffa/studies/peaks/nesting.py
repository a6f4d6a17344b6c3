"""The stage of the nested bootstrap, whose unit is one return period."""

import numpy as np

from ffa.engine.records import Outcome, Record
from ffa.stats.nested_bootstrap import nested_bootstrap
from ffa.studies.peaks.coefficients import MIN_DIVISOR, OWN, SLOPE_EFFECT
from ffa.studies.peaks.comparison import Options, gauge_counts, places_of, set_in
from ffa.studies.peaks.corrections import terms_of


def nest(
    compared: Record,
    fits: list[Record],
    columns: dict[str, np.ndarray],
    options: Options,
    in_fit: list[int],
    period: int,
) -> Outcome:
    """The indices of one level at every site."""
    draws = np.concatenate([record.load(str(period))["draws"] for record in fits])
    descriptors = set_in(compared.summary()["set"], options).descriptors
    design = [
        np.delete(terms_of(descriptors, place, pv, np.zeros(1)), [OWN, SLOPE_EFFECT], axis=1)
        for place, pv in zip(places_of(columns, len(draws)), draws[:, 2], strict=True)
    ]
    indices = nested_bootstrap(
        draws[:, 0],
        draws[:, 1],
        np.array(design),
        np.array(in_fit),
        gauge_counts(len(in_fit), options),
        least_divisor=MIN_DIVISOR,
        confidence=options.confidence,
    )
    return Outcome(vars(indices))
