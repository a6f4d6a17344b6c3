import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.hydro import ragged
from ffa.hydro.areal_rain import Chunks, footprint_rain
from ffa.hydro.floods import Events, annual_peaks, empty_rainfall, event_floods, event_spans
from ffa.hydro.losses import excess_mm, find_excess, losses_for, retentions_mm
from ffa.hydro.network import Network
from ffa.hydro.routing import build_model, catchment_hydrographs
from ffa.hydro.transposition import worst_placement
from tests import plain

SIDE = 16
STEPS_S = [300, 600, 900, 1200, 3600, 10_800, 86_400]


def river(seed, curve_number=None):
    """Two sources, their confluence, a third source and the mouth; plain, and as a network."""
    rng = np.random.default_rng(seed)
    parts = []
    for at in range(5):
        weights = np.zeros((SIDE, SIDE))
        weights[5:8, 3 + 2 * at : 6 + 2 * at] = rng.dirichlet(np.ones(9)).reshape(3, 3)
        shares = rng.dirichlet(np.ones(rng.integers(1, 30)))
        parts.append(
            plain.Subbasin(
                rng.uniform(5, 25), curve_number or rng.uniform(60, 95), shares, weights, []
            )
        )
    parts[2].inflows = [(parts[0], 3), (parts[1], 0)]
    parts[4].inflows = [(parts[2], 7), (parts[3], 2)]

    def rows(arrays, dtype):
        return ragged.from_lengths(
            np.array(list(map(len, arrays))), np.concatenate(arrays).astype(dtype)
        )

    network = Network(**dict.fromkeys(Network._fields))._replace(
        size=np.array([1, 1, 3, 1, 5], np.int32),
        delay=np.array([10, 7, 7, 2, 0], np.int32),
        area_km2=np.array([part.area_km2 for part in parts]),
        curve_number=np.array([part.curve_number for part in parts]),
        unit_hydrograph=rows([part.unit_hydrograph for part in parts], float),
        rain_cells=rows([np.argwhere(part.weights) for part in parts], np.int32),
        rain_shares=rows([part.weights[part.weights > 0] for part in parts], np.float32),
    )
    return parts, network


def showers(seed, step_s, days=30):
    rng = np.random.default_rng(seed)
    n_steps = days * 86400 // step_s
    is_wet = np.repeat(rng.random(days * 8) < 0.12, 36)[:: step_s // 300] | (step_s == 86400)
    depths = rng.gamma(0.8, 3 * (step_s / 3600) ** 0.6, (n_steps, 1, 1)) * rng.uniform(
        0.5, 1.5, (n_steps, SIDE, SIDE)
    )
    return (depths * is_wet[:, None, None]).astype(np.float32)


def chunked(rain_mm):
    n_slabs = -(-len(rain_mm) // 64)
    padded = np.pad(
        rain_mm, ((0, 64 * n_slabs - len(rain_mm)), (0, 0), (0, 0)), constant_values=np.nan
    )
    values = np.ascontiguousarray(padded.reshape(n_slabs, 64, SIDE, SIDE).transpose(0, 2, 3, 1))
    slots = np.arange(n_slabs, dtype=np.int32).reshape(-1, 1, 1)
    return Chunks(values, slots, 64 * np.arange(n_slabs + 1), np.ones(n_slabs, np.float32))


def flood(model, rain_mm, start=0, stop=None, shift=(0, 0), lead=0):
    stop = stop or len(rain_mm)
    events = Events(np.array([4]), np.array([shift], np.int32), np.array([start]), np.array([stop]))
    discharge = np.full((1, (stop - start) * model.losses.step_s // 900 + 60), np.nan, np.float32)
    return event_floods(model, chunked(rain_mm), events, lead, discharge), discharge[0].astype(
        float
    )


def year(model, rain_mm, start):
    rainfall = empty_rainfall(5, len(rain_mm))
    footprint_rain(model, chunked(rain_mm), 0, 4, 0, 0, 0, len(rain_mm), *rainfall, 0)
    return annual_peaks(model, rainfall, 0, np.array([[start, len(rain_mm)]]))


@pytest.mark.parametrize("form", ["stepwise", "cumulative"])
@pytest.mark.parametrize("step_s", STEPS_S)
def test_hydrographs_are_those_of_the_plain_version_at_every_step(step_s, form):
    parts, network = river(step_s)
    rain_mm = showers(1, step_s)
    _, found = flood(build_model(network, losses_for(form, step_s, 24, None)), rain_mm)
    expected, _ = plain.hydrograph(parts[4], rain_mm.astype(float), step_s, form)
    assert expected.max() > 1
    np.testing.assert_allclose(
        found, np.pad(expected, (0, len(found) - len(expected))), atol=2e-5 * expected.max()
    )


@given(st.integers(0, 10**6), st.sampled_from(STEPS_S), st.integers(0, 5))
def test_routing_conserves_volume(seed, step_s, start):
    parts, network = river(seed, curve_number=100)
    rain_mm = showers(seed, step_s, days=8)
    floods, discharge = flood(
        build_model(network, losses_for("stepwise", step_s, 24, 2)), rain_mm, start
    )
    fallen_m3 = sum(1000 * p.area_km2 * (rain_mm[start:] * p.weights).sum() for p in parts)
    assert discharge.sum() * 900 == pytest.approx(fallen_m3, rel=1e-5)
    assert floods.runoff_mm[0] * network.area_km2.sum() * 1000 == pytest.approx(fallen_m3, rel=1e-5)


@pytest.mark.parametrize("form", ["stepwise", "cumulative"])
@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_storm_moved_by_zero_gives_the_factual_peak(step_s, form):
    _, network = river(2)
    model = build_model(network, losses_for(form, step_s, 24, None))
    rain_mm, lead = showers(3, step_s, days=60), 14 * 86400 // step_s
    rain_mm[-2 * 86400 // step_s :] = 0
    if step_s == 86400:
        rain_mm[::6] = 0
    factual = year(model, rain_mm, 20 * 86400 // step_s)
    before_s = catchment_hydrographs(network).lengths * 900 + 86400
    start, stop = event_spans(factual.peak_bin, before_s, 86400, step_s, len(rain_mm))
    moved, _ = flood(model, rain_mm, start[4], stop[4], lead=lead)
    assert factual.peak_m3_s[4] > 1
    assert moved.peak_m3_s[0] == pytest.approx(factual.peak_m3_s[4], rel=1e-6)
    assert moved.peak_bin[0] == factual.peak_bin[4]


def test_moving_the_footprint_is_moving_the_rain_the_other_way():
    model, rain_mm = (
        build_model(river(4)[1], losses_for("stepwise", 3600, 24, None)),
        showers(4, 3600),
    )
    np.testing.assert_array_equal(
        flood(model, rain_mm, shift=(4, -2))[1], flood(model, np.roll(rain_mm, (-4, 2), (1, 2)))[1]
    )


@pytest.mark.parametrize("fault", ["off the grid", "a missing hour", "an unknown state"])
def test_an_event_without_its_rain_gives_nan_and_never_a_low_peak(fault):
    model, rain_mm = (
        build_model(river(5)[1], losses_for("stepwise", 3600, 24, None)),
        showers(5, 3600),
    )
    assert flood(model, rain_mm, 200, 400, lead=120)[0].peak_m3_s[0] > 0
    rain_mm[{"a missing hour": [300], "an unknown state": range(150, 163)}.get(fault, [])] = np.nan
    floods, discharge = flood(
        model, rain_mm, 200, 400, (10, 0) if fault == "off the grid" else (0, 0), 120
    )
    assert np.isnan([floods.peak_m3_s[0], floods.rain_mm[0], *discharge]).all()


def test_a_small_gap_takes_the_rain_around_it_even_if_it_covers_a_subbasin():
    network = river(6)[1]
    network.area_km2[:] = [1, 20, 20, 20, 20]
    network.rain_cells.values[:9, 0] += 5
    model = build_model(network, losses_for("stepwise", 3600, 24, None))
    even = np.tile(showers(6, 3600)[:, :1, :1], (1, SIDE, SIDE))
    gappy = even.copy()
    gappy[:, 10:], gappy[:, 5, 13] = np.nan, np.nan
    np.testing.assert_allclose(flood(model, gappy)[1], flood(model, even)[1], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(("missing", "counts"), [(72, True), (73, False)])
def test_a_year_needs_nine_tenths_of_its_steps(missing, counts):
    rain_mm = showers(7, 3600)
    rain_mm[:missing] = np.nan
    peaks = year(build_model(river(7)[1], losses_for("stepwise", 3600, 24, None)), rain_mm, 0)
    assert np.isfinite(peaks.peak_m3_s).tolist() == [counts] * 5


def test_a_year_without_runoff_has_a_zero_peak_at_its_wettest_hour():
    rain_mm = np.zeros((300, SIDE, SIDE), np.float32)
    rain_mm[[40, 200]] = [[[0.1]], [[0.3]]]
    peaks = year(build_model(river(8, 50)[1], losses_for("stepwise", 3600, 24, None)), rain_mm, 0)
    assert peaks.peak_m3_s.tolist() == [0] * 5
    assert set(peaks.peak_bin // 4) == {200}


def test_excess_is_that_of_the_published_table():
    # USDA TR-55 (1986), table 2-1: 5 inches of rain give 2.89 of runoff at curve number 80.
    retention_mm = retentions_mm(np.array([80.0]), losses_for("cumulative", 3600, 24, None))[0, 1]
    assert excess_mm(5 * 25.4, retention_mm) / 25.4 == pytest.approx(2.89, abs=0.005)


@pytest.mark.parametrize(("earlier_mm", "moisture"), [(19.9, 0), (20.0, 1), (39.9, 1), (40.0, 2)])
def test_the_class_counts_five_days_with_the_step_itself(earlier_mm, moisture):
    losses = losses_for("stepwise", 3600, 24, None)
    rain_mm = np.zeros(121, np.float32)
    rain_mm[[0, 1, 120]] = 99, earlier_mm, 10
    retention_mm, depths_mm = retentions_mm(np.array([70.0]), losses)[0], np.zeros(121)
    assert find_excess(rain_mm, 120, retention_mm, losses, np.zeros(121, np.int64), depths_mm) == 1
    assert depths_mm[0] == pytest.approx(excess_mm(10.0, retention_mm[moisture]))


def test_the_worst_placement_is_unknown_if_any_is():
    peaks = np.array([1, 5, 2, 9, np.nan, 3], np.float32)
    assert worst_placement(np.array([0, 0, 0, 2, 2, 5]), peaks).tolist() == [1, 4, 5]
