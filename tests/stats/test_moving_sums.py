from itertools import pairwise

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ffa.stats.moving_sums import MovingMaxima


@given(
    st.sets(st.integers(1, 300), min_size=1, max_size=8),
    st.sets(st.integers(1, 699), max_size=5),
    st.integers(0, 700),
    st.integers(0, 1000),
)
def test_maxima_and_counts_are_those_of_pandas_however_the_steps_arrive(
    lengths, cuts, counted, seed
):
    rng, lengths = np.random.default_rng(seed), sorted(lengths)
    rain = rng.exponential(size=(1, 3, 700)) * (rng.random((1, 3, 700)) < 0.2)
    rain = np.where(rng.random(rain.shape) < 0.003, np.nan, rain).astype(np.float32)
    found = MovingMaxima(lengths, (1, 3))
    for first, stop in pairwise([0, *sorted(cuts), 700]):
        found.add(rain, 0.5, first, counted, stop)
    for at, length in enumerate(lengths):
        sums = pd.DataFrame(rain[0].T / 2).rolling(length).sum()[counted:]
        np.testing.assert_allclose(found.largest[0, :, at], sums.max(), rtol=1e-6, atol=1e-9)
        np.testing.assert_array_equal(found.n_windows[0, :, at], sums.count())
