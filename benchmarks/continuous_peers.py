"""HBV's speed beside the published packages': `python -m benchmarks.continuous_peers`.

They are no dependencies of ffa. Install any of `lumod`, `jhbv` with `jax`, `hydrobricks`,
`superflexpy` and `hbv-lab` beside it. Each gets the same weather, its own usual parameters,
and its quickest way in, without reading or setting up. Their variants of HBV differ.
"""

import logging
import tempfile
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.continuous_speed import EVAPORATION, N_SETS, best_s, lanes_ns, workload

Timed = tuple[Callable[[], object], int]
"""A run, and its steps times its sets."""

_SLOW_STEPS = 5000


def _lumod(rain: np.ndarray, air: np.ndarray, pet: np.ndarray) -> Timed:
    from lumod.models.hbv_model import _hbv_light

    values = (
        100.0,
        12,
        0.3,
        0.13,
        160.0,
        2.5,
        0.7,
        0.02,
        0.007,
        0.001,
        0.002,
        25.0,
        0.0,
        0.5,
        0.0,
        0.0,
    )
    return lambda: _hbv_light(rain, air, pet, *values), len(rain)


def _jhbv(rain: np.ndarray, air: np.ndarray, pet: np.ndarray) -> Timed:
    import jax
    from jhbv.model import simulate_jax
    from jhbv.parameters import create_params_from_dict

    usual = create_params_from_dict({})

    def one(factor: float) -> object:
        names = ("tt", "cfmax", "fc", "beta", "k1", "maxbas")
        return simulate_jax(
            rain, air, pet, usual._replace(**{n: factor * getattr(usual, n) for n in names})
        )[0]

    many, factors = jax.jit(jax.vmap(one)), np.linspace(0.6, 1.4, N_SETS)
    return lambda: many(factors).block_until_ready(), len(rain) * N_SETS


def _hydrobricks(rain: np.ndarray, air: np.ndarray, pet: np.ndarray) -> Timed:
    import hydrobricks as hb
    from hydrobricks.models import HBV96

    days = pd.date_range("2000", periods=_SLOW_STEPS).strftime("%Y-%m-%d")
    series = {"precipitation": rain, "temperature": air, "pet": pet}
    model, units = HBV96(), hb.HydroUnits()
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"id": ["-", 1], "elevation": ["m", 500], "area": ["m2", 1e8]}).to_csv(
            f"{folder}/units.csv", index=False
        )
        pd.DataFrame({n: v[: len(days)] for n, v in series.items()}).assign(day=days).to_csv(
            f"{folder}/weather.csv", index=False
        )
        units.load_from_csv(f"{folder}/units.csv", column_elevation="elevation", column_area="area")
        forcing = hb.Forcing(units)
        forcing.load_station_data_from_csv(
            f"{folder}/weather.csv", "day", "%Y-%m-%d", {name: name for name in series}
        )
        for name in series:
            forcing.spatialize_from_station_data(name, method="constant")
        model.setup(units, folder, days[0], days[-1])
    parameters = model.generate_parameters()
    parameters.set_values(
        {
            "cfmax": 3,
            "tt": 0,
            "fc": 160,
            "lp": 0.7,
            "beta": 2.5,
            "k_uz": 0.05,
            "alpha": 0.5,
            "perc": 1.5,
            "k_lz": 0.03,
            "maxbas": 2,
        }
    )
    model.run(parameters, forcing)
    return lambda: model.run(parameters), len(days)


def _superflexpy(rain: np.ndarray, air: np.ndarray, pet: np.ndarray) -> Timed:
    """Its HBV soil store alone, which is a part of the model."""
    from superflexpy.implementation.elements.hbv import UnsaturatedReservoir
    from superflexpy.implementation.numerical_approximators.explicit_euler import ExplicitEulerNumba
    from superflexpy.implementation.root_finders.pegasus import PegasusNumba

    values = {"Smax": 160.0, "Ce": 1.0, "m": 0.01, "beta": 2.5}
    soil = UnsaturatedReservoir(values, {"S0": 80.0}, ExplicitEulerNumba(PegasusNumba()), "soil")
    soil.set_timestep(1.0)
    soil.set_input([rain, pet])
    return soil.get_output, len(rain)


def _hbv_lab(rain: np.ndarray, air: np.ndarray, pet: np.ndarray) -> Timed:
    from HBV_Lab import HBVModel

    model, days = HBVModel(), pd.date_range("2000", periods=_SLOW_STEPS).strftime("%Y%m%d")
    table = pd.DataFrame({"P": rain, "T": air, "PET": pet})[: len(days)].assign(Date=days)
    model.load_data(
        data=table,
        date_column="Date",
        precip_column="P",
        temp_column="T",
        pet_column="PET",
        date_format="%Y%m%d",
    )
    return lambda: model.run(verbose=False), len(days)


PEERS = {
    "lumod": _lumod,
    "jhbv": _jhbv,
    "hydrobricks": _hydrobricks,
    "superflexpy": _superflexpy,
    "hbv-lab": _hbv_lab,
}


def main() -> None:
    """Print each one's CPU time for a step of one set."""
    logging.disable(logging.WARNING)
    weather, sets = workload()
    forcing = EVAPORATION.forcing(weather)
    ours_ns = lanes_ns(forcing, sets)
    print(f"ffa: {ours_ns:.1f} ns")
    for name, prepare in PEERS.items():
        try:
            run, steps = prepare(*forcing.T[:3].copy())
        except ImportError as error:
            print(f"{name}: not installed ({error})")
            continue
        theirs_ns = best_s(run, 3) / steps * 1e9
        print(f"{name}: {theirs_ns:,.1f} ns, {theirs_ns / ours_ns:,.1f} times ffa's", flush=True)


if __name__ == "__main__":
    main()
