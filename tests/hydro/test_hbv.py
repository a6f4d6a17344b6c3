import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.continuous_plain import ORDER, plain_hbv
from ffa.hydro.hbv.calibration import calibrate, sets_within
from ffa.hydro.hbv.model import Catchment, Model, routing_weights
from ffa.hydro.hbv.parameters import ELEVATION, PARAMETERS, for_step, searched_range
from ffa.hydro.weather.evaporation import Evaporation
from ffa.stats.flow_scores import Scorer, Target, independent_peaks
from ffa.synthetic import catchment

BANDS = Catchment((200.0, 700.0, 1500.0), (0.2, 0.5, 0.3), first_flow_mm=0.4)
HEIGHTS = {"PCALT": 8.0, "TCALT": 0.6, "PELEV": 500.0, "TELEV": 900.0}
RAIN_FACTORS, WARMER = np.array([0.76, 1.16, 1.8]), np.array([4.2, 1.2, -3.6])


def random_forcing(rng, steps):
    rain = rng.exponential(6, steps) * (rng.random(steps) < 0.4)
    air = 10 * np.sin(np.arange(steps) / 20) + rng.normal(0, 3, steps)
    return np.column_stack([rain, air, rng.uniform(0, 4, steps), rng.normal(0, 5, steps)])


def flow_of(model, forcing):
    return np.concatenate([flow[:, : model.size].copy() for _, flow in model.run(forcing)])


def paper_ranges(step_s, names=ORDER):
    return {name: searched_range(name, step_s) for name in names}


@pytest.mark.parametrize("step_s", [3600, 86400])
def test_the_lanes_agree_with_the_plain_model_in_elevation_bands(step_s):
    rng = np.random.default_rng(step_s)
    sets = {name: rng.uniform(*span, 5) for name, span in paper_ranges(step_s).items()}
    model = Model(sets | {name: np.full(5, value) for name, value in HEIGHTS.items()}, BANDS)
    forcing, bands = (
        random_forcing(rng, 1100),
        np.column_stack([BANDS.shares, RAIN_FACTORS, WARMER]),
    )
    # A short piece in between is shorter than the routing's memory.
    flow = np.concatenate([flow_of(model, piece) for piece in np.split(forcing, [1030, 1032])])
    for lane in range(5):
        plain = plain_hbv(np.array([sets[name][lane] for name in ORDER]), forcing, bands, 0.4)
        np.testing.assert_allclose(flow[:, lane], plain, rtol=1e-9, atol=1e-11)


@given(
    st.fixed_dictionaries(
        {n: st.floats(*PARAMETERS[n].possible, allow_subnormal=False) for n in ORDER}
    )
)
def test_the_water_balance_closes_for_any_possible_parameters(values):
    forcing = random_forcing(np.random.default_rng(0), 400)
    sets = {name: np.array([value]) for name, value in (values | HEIGHTS).items()}
    model = Model(sets, Catchment(BANDS.elevations_m, BANDS.shares))
    before, flow = model.stored_mm(), flow_of(model, forcing)
    snows = forcing[:, 1:2] + WARMER < values["TT"]
    fallen = (
        forcing[:, :1] * RAIN_FACTORS * np.where(snows, values["SFCF"], 1) @ BANDS.shares
    ).sum()
    assert flow.min() >= 0
    assert flow.sum() + model.evaporated_mm() + model.stored_mm() - before == pytest.approx(
        fallen, abs=1e-8
    )


def test_routing_weights_are_the_areas_of_a_triangle():
    np.testing.assert_allclose(
        routing_weights(np.array([1, 1.5, 4]), 4).T,
        [[1, 0, 0, 0], [7 / 9, 2 / 9, 0, 0], [1 / 8, 3 / 8, 3 / 8, 1 / 8]],
        atol=1e-15,
    )


def test_a_store_drains_as_much_in_24_hours_as_in_a_day():
    assert (1 - for_step("K1", 0.3, 86400, 3600)) ** 24 == pytest.approx(0.7)
    assert [for_step(name, 2.4, 86400, 3600) for name in ("PERC", "MAXBAS", "FC")] == pytest.approx(
        [0.1, 57.6, 2.4]
    )


def test_searched_sets_keep_their_ranges_and_the_order_of_recessions():
    ranges = paper_ranges(3600) | {"K1": (0.03, 0.03)}
    sets = sets_within(ranges, np.random.default_rng(0).random((len(ranges) - 1, 500)))
    assert ((sets["K0"] > sets["K1"]) & (sets["K1"] > sets["K2"])).all()
    assert all(
        low <= sets[name].min() <= sets[name].max() <= high for name, (low, high) in ranges.items()
    )


def test_scores_follow_their_definitions_and_skip_gaps_and_zero_flows():
    rng = np.random.default_rng(1)
    observed, floods = rng.uniform(0.5, 1, 400), np.arange(20, 400, 30)
    observed[floods] = rng.uniform(8, 20, len(floods))
    simulated = np.roll(observed, 1) * rng.uniform(0.7, 1.2, 400)
    observed[[3, 4, 51]], observed[5] = np.nan, 0
    floods = floods[floods != 50]  # a gap lies beside it
    np.testing.assert_array_equal(independent_peaks(observed, 1), floods)
    scorer = Scorer(Target(observed, 1), 1)
    for steps in (slice(0, 111), slice(111, 400)):
        scorer.add(steps, simulated[steps, None])
    o, s = observed[~np.isnan(observed)], simulated[~np.isnan(observed)]
    parts = [np.corrcoef(o, s)[0, 1], s.std() / o.std(), s.mean() / o.mean()]
    kge = 1 - np.linalg.norm(np.subtract(parts, 1))
    peak = 1 - np.mean((simulated[floods + 1] - observed[floods]) ** 2) / observed[floods].var()
    mare = 1 - np.mean(np.abs(o - s)[o > 0] / o[o > 0])
    assert {name: values[0] for name, values in scorer.scores().items()} == pytest.approx(
        {
            "kge": kge,
            "nse": 1 - np.mean((o - s) ** 2) / o.var(),
            "peak_efficiency": peak,
            "mare_efficiency": mare,
            "objective": 0.3 * kge + 0.5 * peak + 0.2 * mare,
        }
    )


def test_calibration_recovers_the_flow_of_known_parameters_in_other_years():
    weather = catchment.weather(np.random.default_rng(3), 2000, 10, 86400)
    true, forcing = (
        catchment.flow_mm(weather),
        Evaporation(latitude=catchment.LATITUDE).forcing(weather),
    )
    observed, start = true[:2500].copy(), Catchment(first_flow_mm=1.0)
    observed[:365] = observed[900:1100] = np.nan
    ranges = paper_ranges(86400, set(PARAMETERS) - {"CET", *ELEVATION})
    found = calibrate(forcing[:2500], Target(observed, 1), start, ranges, 6000, seed=0)
    flow, true = flow_of(Model(found, start), forcing)[2500:, 0], true[2500:]
    assert 1 - np.mean((flow - true) ** 2) / true.var() > 0.98
    assert flow.max() == pytest.approx(true.max(), rel=0.05)
