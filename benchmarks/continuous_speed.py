"""HBV in vector lanes against the compiled loop for one set, in CPU time, and a worker's memory.

Run `python -m benchmarks continuous`. The weather is synthetic, hourly, with 1,000 mm a year.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from numba import njit

from benchmarks.continuous_plain import ORDER, plain_hbv
from ffa.engine.records import Outcome, Record
from ffa.hydro.hbv.model import Catchment, Model, groups
from ffa.hydro.hbv.parameters import Sets, some
from ffa.hydro.weather.evaporation import Evaporation
from ffa.hydro.weather.series import Weather, YearRule
from ffa.studies.continuous.calibration import Setup
from ffa.studies.continuous.scenarios import Drawn, Stored, stored
from ffa.studies.continuous.simulation import simulate_scenario
from ffa.synthetic import catchment

N_SETS = 128
EVAPORATION = Evaporation(latitude=catchment.LATITUDE)


def workload() -> tuple[Weather, Sets]:
    """Ten hourly years, and sets scattered around the synthetic catchment's."""
    rng = np.random.default_rng(0)
    middle = catchment.true_set(3600) | {"MAXBAS": 12, "CET": 0}
    sets = {name: value * rng.uniform(0.6, 1.4, N_SETS) for name, value in middle.items()}
    return catchment.weather(rng, 2000, 10, 3600), sets


def best_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time, after one call that compiles."""
    work()
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def lanes_ns(forcing: np.ndarray, sets: Sets) -> float:
    """For a step of one set."""

    def run() -> None:
        for group in groups(N_SETS):
            for _ in Model(some(sets, group), Catchment()).run(forcing):
                pass

    return best_s(run) / len(forcing) / N_SETS * 1e9


def _peak_mb(weather: Weather, sets: Sets, years: int) -> float:
    """What one unit of the ensemble allocates at most."""
    with tempfile.TemporaryDirectory() as folder:
        record, given = Record(folder, "record"), Record(folder, "sets")
        record.save(Outcome(stored(weather)), [])
        given.save(Outcome(sets), [])
        scenario, setup = Drawn(Stored(record), None, years, 0), Setup(Catchment(), EVAPORATION)
        tracemalloc.start()
        simulate_scenario(scenario, given, groups(N_SETS)[:1], setup, YearRule(), 100)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 2**20


def measure() -> dict[str, float]:
    """Both write every step's flow."""
    weather, sets = workload()
    forcing, one_set = EVAPORATION.forcing(weather), njit(plain_hbv, error_model="numpy")
    rows, band = np.column_stack([sets[name] for name in ORDER]), np.array([[1.0, 1.0, 0.0]])
    plain_s = best_s(lambda: [one_set(row, forcing, band, 0.0)[-1] for row in rows])
    plain_ns, ours_ns = plain_s / len(forcing) / N_SETS * 1e9, lanes_ns(forcing, sets)
    _peak_mb(weather, sets, 1)
    return {
        "hbv_one_set_ns": plain_ns,
        "hbv_lanes_ns": ours_ns,
        "hbv_lanes_speedup": plain_ns / ours_ns,
        **{f"hbv_{years}_years_mb": _peak_mb(weather, sets, years) for years in (100, 1000)},
    }
