import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.hydro.daily_events import DEFINITIONS, Hydrograph


def on_a_steady_river(*flood):
    """The flood starts on day 20."""
    return np.array([10.0] * 20 + list(flood) + [10.0] * 25)


def test_chens_formula_gives_a_case_worked_by_hand():
    # Rise 60 and fall 30: 100 + 60 * 30 / (200 - 40 - 70) = 120.
    graph = Hydrograph(np.array([40.0, 100, 70, 70, np.nan, 90, 10]))
    assert graph.slope_peaks_m3s(np.array([1, 0, 2, 5, 6])).tolist() == [120, 40, 70, 90, 10]


def test_a_lone_floods_ratio_is_its_direct_peak_over_its_direct_volume():
    for definition in DEFINITIONS:
        found = Hydrograph(on_a_steady_river(30, 70, 25, 15)).events(definition)
        assert found.peak_day.tolist() == [21]
        assert found.pv_per_day == pytest.approx([60 / (20 + 60 + 15 + 5)])


def test_only_pv_split_parts_a_flood_at_a_deep_trough():
    graph = Hydrograph(on_a_steady_river(70, 20, 50, 15))
    assert graph.events("pv").pv_per_day == pytest.approx([60 / 115])
    assert graph.events("pv_split").pv_per_day == pytest.approx([60 / 70, 40 / 55])


def test_only_turning_points_joins_floods_that_touch_the_baseflow_between_them():
    graph = Hydrograph(on_a_steady_river(10, 70, 10, 50))
    assert graph.events("pv").pv_per_day == pytest.approx([1, 1])
    assert graph.events("turning_points").pv_per_day == pytest.approx([60 / 100])


@pytest.mark.parametrize(
    "flow",
    [
        np.zeros(100),
        np.full(100, 3.3),
        np.full(100, np.nan),
        np.linspace(50, 40, 100),
        on_a_steady_river(40, 40, 40),
        on_a_steady_river(10.5),
        on_a_steady_river(30, np.nan, 70, 20),
    ],
    ids=["dry", "constant", "missing", "recession", "release", "ripple", "gap"],
)
def test_gaps_zero_flow_and_flat_stretches_make_no_event(flow):
    assert [len(Hydrograph(flow).events(name).peak_day) for name in DEFINITIONS] == [0, 0, 0]


@given(st.integers(0, 2**32), st.sampled_from(DEFINITIONS))
def test_events_are_crests_without_gaps_in_any_units(seed, definition):
    rng = np.random.default_rng(seed)
    flow = np.round(rng.lognormal(0, 1.2, 300), rng.integers(3))
    flow[rng.random(300) < 0.01] = np.nan
    graph = Hydrograph(flow)
    found = graph.events(definition)
    assert not (graph.base_m3s > flow).any()
    assert ((found.pv_per_day > 0) & (found.pv_per_day <= 1)).all()
    for first, peak, last in zip(found.first_day, found.peak_day, found.last_day, strict=True):
        assert np.isfinite(flow[first : last + 1]).all()
        assert flow[peak] == flow[first + 1 : last].max()
    assert (graph.slope_peaks_m3s(found.peak_day) >= flow[found.peak_day]).all()
    assert Hydrograph(64 * flow).events(definition).pv_per_day == pytest.approx(found.pv_per_day)


@pytest.mark.parametrize(("region", "flat"), [("uk", 2), ("other", 0)])
def test_the_ratios_match_the_reference_but_for_flat_topped_maxima(data, region, flat):
    folder, without = data / "rivers/peaks" / region, 0
    for site, years in pd.read_csv(folder / "annual.csv").groupby("station"):
        table = pd.read_csv(folder / f"daily/{site}.csv.gz", index_col=0, parse_dates=True)
        flow = table["q_m3s"].asfreq("D")
        days = flow.index.get_indexer(pd.to_datetime(years["mdf_date"]))
        is_flat = (
            flow.iloc[days].to_numpy()
            == flow.to_numpy()[np.minimum(days[:, None] + [1, 2], len(flow) - 1)].T
        ).all(axis=0)
        without += (is_flat & years["pv"].notna()).sum()
        for name in ("pv", "pv_split"):
            found = Hydrograph(flow.to_numpy()).events_on(days, name).pv_per_day
            np.testing.assert_allclose(found, years[name].mask(is_flat), atol=5.1e-5)
    assert without == flat
