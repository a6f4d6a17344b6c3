import numpy as np
import pandas as pd
import pytest

import ffa
from ffa import api
from ffa.io.errors import collected_warnings
from ffa.io.sources import TableSource
from ffa.studies.continuous.forcing import read_record, read_scenarios
from ffa.studies.continuous.monthly import read_monthly_means
from ffa.studies.continuous.parameters import read_sets
from ffa.studies.continuous.settings import ParameterSource
from ffa.synthetic.catchment import true_set
from tests.studies.continuous.conftest import forcing_table

DAILY, HOURLY = forcing_table(), forcing_table(years=2, step_s=3600)
DAILY_SET, HOURLY_SET = (pd.DataFrame([true_set(step_s)]) for step_s in (86400, 3600))


def with_cell(table, name, value, row=10):
    return table.assign(**{name: table[name].mask(table.index == row, value)})


REFUSED = {
    r"line 12: '' in column 'p_mm' is a gap": {"forcing": with_cell(DAILY, "p_mm", np.nan)},
    r"line 12: '-999.0' in column 't_c' is a gap": {"forcing": with_cell(DAILY, "t_c", -999)},
    r"line 12: it comes 3 d after": {"forcing": DAILY.drop([10, 11])},
    r"line 12: its time repeats": {"forcing": with_cell(DAILY, "time", DAILY["time"][9])},
    r"line 2: .*\n.*kelvin": {"forcing": DAILY.assign(t_c=DAILY["t_c"] + 273.15)},
    r"line 12: p_mm is -2,": {"forcing": with_cell(DAILY, "p_mm", -2)},
    r"line 12: .* is a flow below zero": {"forcing": with_cell(DAILY, "q_mm", -1)},
    r"more than anywhere on Earth": {"forcing": HOURLY.assign(p_mm=2.5)},
    r"pet_mm comes to": {"forcing": HOURLY.assign(pet_mm=2), "latitude": None},
    r"has a step of 7 d": {"forcing": DAILY[::7]},
    r"no year has 90 %": {"forcing": DAILY[:300], "warm_up_days": 0},
    r"lower  warm_up_days": {"forcing": DAILY[:600]},
    r"no column 't_c'.*\n.*snow: false": {"forcing": DAILY.drop(columns="t_c")},
    r"no column 'pet_mm'.*\n.*latitude": {"latitude": None},
    r"no observed flow": {"forcing": DAILY.drop(columns="q_mm"), "parameters": None},
    r"different flood peak": {"forcing": DAILY.assign(q_mm=1), "parameters": None},
    r"one side of 2030": {"parameters": None, "calibration": {"validation": "2030-01-01"}},
    r"no sets with K0 > K1": {
        "parameters": None,
        "calibration": {"ranges": {"K0": 0.1, "K1": 0.2}},
    },
    r"range of LP must rise": {"parameters": None, "calibration": {"ranges": {"LP": [0, 70]}}},
    r"line 3: LP is 70": {"parameters": pd.concat([DAILY_SET, DAILY_SET.assign(LP=70)])},
    r"line 2: K1 is missing": {"parameters": DAILY_SET.assign(K1=np.nan)},
    r"has no FC": {"parameters": DAILY_SET.drop(columns="FC")},
    r"for a step of 1 h, but": {"parameters": DAILY_SET.assign(step="1h")},
    r"MAXBAS is 38.4, which suggests a shorter": {"parameters": HOURLY_SET},
    r"CFMAX is 0.13+, which suggests a shorter": {"parameters": HOURLY_SET.assign(MAXBAS=4)},
    r"CFMAX is 3.2, which suggests a longer": {
        "forcing": HOURLY,
        "parameters": DAILY_SET.assign(PERC=0.9, K0=0.2, K1=0.08),
    },
    r"PERC is 1.5, which suggests a longer": {
        "forcing": HOURLY,
        "parameters": HOURLY_SET.assign(PERC=1.5),
    },
    r"its step is 1 h, but the forcing's is 1 d": {"scenarios": HOURLY},
    r"Did you mean 'years'": {"scenarios": {"count": 2, "yeers": 3}},
    r"generator needs 730": {"forcing": DAILY[:700], "scenarios": {"count": 2}},
    r"add up to 0.7": {"elevation_bands": {100: 0.3, 200: 0.4}},
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused_before_any_work(study, tmp_path, message):
    with pytest.raises(ffa.InputError, match=message):
        api.prepare(study(**REFUSED[message]))
    assert not (tmp_path / "result").exists()


def test_a_stated_step_lets_unusual_parameters_pass_and_defaults_are_told(study):
    unusual = HOURLY_SET.assign(step="1d").drop(columns="CFR")
    (warning,) = api.prepare(study(parameters=unusual))[1].warnings
    assert "CFR = 0.05" in warning


def test_a_record_reads_alike_in_parts_and_as_a_spreadsheet_saves_it(tmp_path):
    table = DAILY.assign(q_mm=DAILY["q_mm"] * 2).rename(
        columns={"time": "Datum", "q_mm": "Q (m3/s)"}
    )
    for name, part in (("a", table[900:]), ("b", table[:900][::-1])):
        part.to_csv(
            tmp_path / f"{name}.csv",
            sep=";",
            decimal=",",
            date_format="%d.%m.%Y",
            encoding="utf-16",
        )
    found = read_record(TableSource.model_validate(tmp_path / "*.csv"), ("p_mm", "t_c"), 172.8)
    np.testing.assert_allclose(
        [found.weather.rain_mm, found.weather.air_c, found.flow_mm],
        DAILY[["p_mm", "t_c", "q_mm"]].T,
    )


@pytest.mark.parametrize("months", [range(1, 13), np.arange(12.0, 0, -1)])
def test_monthly_means_read_in_any_order_and_with_closing_separators(tmp_path, months):
    rows = "".join(f"{month},{month / 4},\n" for month in months)
    (tmp_path / "means.csv").write_text(f"month,pet_mm_per_day,\n{rows}")
    found = read_monthly_means(TableSource.model_validate(tmp_path / "means.csv"))
    assert found.monthly_mm_day == tuple(np.arange(1, 13) / 4)


def test_scenarios_may_have_years_of_365_days(tmp_path):
    table = forcing_table(first_year=2000)[100:]
    table[table["time"].dt.strftime("%m-%d") != "02-29"].to_csv(tmp_path / "gwex.csv", index=False)
    source = TableSource.model_validate(tmp_path / "gwex.csv")
    with collected_warnings() as warnings:
        weather = read_scenarios(source.files()[0], source, ("p_mm",))["gwex"]
    assert (weather.calendar, weather.start, weather.stop) == ("noleap", 30 * 365 + 99, 36 * 365)
    assert "365 days" in warnings[0]


def test_hbv_lights_xml_gives_its_set(data, tmp_path):
    path, wanted = (
        data / "rivers/hbv/sleepers/Parameter.xml",
        dict.fromkeys(["FC", "K2", "TT", "K1", "MAXBAS", "PELEV"]),
    )
    with collected_warnings():
        sets = read_sets(ParameterSource.model_validate(path), wanted, 86400)
    assert [values[0] for values in sets.values()] == [165, 0.0738, -1.055, 0.16, 1, 601.5]
    (tmp_path / "cut.xml").write_bytes(path.read_bytes()[:900])
    with pytest.raises(ffa.InputError, match="cut off"):
        read_sets(ParameterSource.model_validate(tmp_path / "cut.xml"), wanted, 86400)


def test_hupsel_says_what_to_add_and_then_reads(data, tmp_path):
    path = data / "rivers/hbv/hourly/PEQ_Hupsel.dat"
    study = {"kind": "continuous", "output": tmp_path, "area_km2": 6.5, "forcing": path}
    with pytest.raises(ffa.InputError, match=r"columns: \{p_mm: NAME.*snow: false"):
        api.prepare(study)
    forcing = {"path": path, "columns": {"p_mm": "P", "pet_mm": "ETpot", "q_mm": "Q"}}
    plan = api.prepare(study | {"forcing": forcing, "snow": False})[1]
    assert "steps of 1 h from 2011-01-01 00:00" in plan.inputs["forcing"].description
