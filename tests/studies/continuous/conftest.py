import numpy as np
import pandas as pd
import pytest

from ffa.synthetic import catchment

AREA_KM2 = 86.4  # so that 1 mm a day is 1 m3/s


def forcing_table(seed=0, years=6, step_s=86400, first_year=2001):
    weather = catchment.weather(np.random.default_rng(seed), first_year, years, step_s)
    times = pd.date_range(str(first_year), periods=len(weather.rain_mm), freq=f"{step_s}s")
    columns = {"p_mm": weather.rain_mm, "t_c": weather.air_c, "q_mm": catchment.flow_mm(weather)}
    return pd.DataFrame({"time": times} | columns)


@pytest.fixture
def study(tmp_path):
    """Makes a study of a synthetic record and its true set. Tables among the keys are saved."""

    def make(**keys):
        given = {
            "forcing": forcing_table(),
            "parameters": pd.DataFrame([catchment.true_set(86400)]),
        }
        usual = {"kind": "continuous", "output": tmp_path / "result", "area_km2": AREA_KM2}
        keys = usual | {"latitude": catchment.LATITUDE, "min_years": 2} | given | keys
        for key, value in keys.items():
            if isinstance(value, pd.DataFrame):
                keys[key] = tmp_path / f"{key}.csv"
                value.to_csv(keys[key], index=False)
        return keys

    return make
