import csv
import io
import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def fit(cli):
    def sites(*arguments):
        code, out, err = cli("fit", *arguments, "--json")
        assert code == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return sites


@pytest.mark.parametrize(
    ("name", "per_unit", "parameters", "levels", "last_digits"),
    [
        ("port_pirie", 1, (3.8747, 0.1980, -0.0501), (4.688, 4.490, 5.261), (1e-4, 1e-3)),
        ("fremantle", 1, (1.4823, 0.1413, -0.2174), (1.893, 1.834, 2.022), (1e-4, 1e-3)),
        ("fort_collins", 1, (1.3467, 0.5328, 0.1736), (5.099, 3.927, 7.996), (1e-4, 1e-3)),
        ("potomac", 1000, (87.536, 42.499, 0.1908), (400.5, 309.4, 609.9), (1e-3, 0.1)),
    ],
)
def test_the_classic_records_to_the_printed_digits(
    fit, data, tmp_path, name, per_unit, parameters, levels, last_digits
):
    table = pd.read_csv(data / f"rivers/maxima/{name}.csv")
    # The Potomac's table has 1952 twice and no 1953. The published fit uses both rows.
    table["year"] += table["year"].duplicated()
    table.to_csv(tmp_path / "mended.csv", index=False)
    (site,) = fit(tmp_path / "mended.csv", "--return-periods", 100)
    found = site["location"] / per_unit, site["scale"] / per_unit, site["shape"]
    assert found == pytest.approx(parameters, abs=last_digits[0] * 0.51)
    found = [site["return_levels"][0][key] / per_unit for key in ("level", "lower", "upper")]
    assert found == pytest.approx(levels, abs=last_digits[1] * 0.51)
    assert 0 < site["anderson_darling_p"] <= 1
    assert 0 < site["trend_p"] <= 1


def test_all_feh_gauges_get_a_fit_or_a_status(fit, data):
    sites = fit(
        data / "rivers/maxima/feh_annual_maxima.csv",
        "--column",
        "value",
        "--by",
        "station",
        "--method",
        "gmle",
    )
    assert len(sites) == 750
    for site in sites:
        assert (
            (site["status"] == "ok")
            == (site["n_years"] >= 10)
            == (site["return_levels"][0]["level"] is not None)
        )


def test_every_agency_file_fits_as_it_is(fit, data):
    paths = [
        *(data / "rivers/peaks/formats").iterdir(),
        *(data / "rain/subdaily").glob("*01303*.zip"),
    ]
    paths += [path for path in (data / "rain/dwd").iterdir() if "Beschreibung" not in path.name]
    statuses = [site["status"] for path in paths for site in fit(path, "--intervals", "none")]
    assert statuses.count("ok") == 11
    assert statuses.count("too_short") == len(paths) - 11


def test_half_years_and_years_in_a_gap_are_no_maxima(cli, tmp_path):
    days = pd.date_range("1989-07-01", "2005-06-30")
    flow = pd.Series(
        np.random.default_rng(1).gumbel(10, 2, len(days)), days.rename("date"), name="q"
    )
    flow[["1989-08-01", "1995-12-01", "2005-02-01"]] = 999
    flow.drop(pd.date_range("1995-02-01", "1995-09-01")).to_csv(tmp_path / "00554.csv")
    code, out, err = cli("fit", tmp_path / "00554.csv", "--return-periods", "2,100")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert code == 0
    assert [(row["site"], row["return_period"], row["n_years"]) for row in rows] == [
        ("00554", "2", "14"),
        ("00554", "100", "14"),
    ]
    assert float(rows[1]["level"]) < 60
    assert "3 years have under 90 %" in err


def test_a_name_that_a_spreadsheet_would_run_stays_text(cli, fit, tmp_path):
    (tmp_path / "a.csv").write_text("site,year,value\n=1+1,2000,5\n=1+1,2001,6\n")
    assert cli("fit", tmp_path / "a.csv")[1].splitlines()[1].startswith("'=1+1,")
    assert fit(tmp_path / "a.csv")[0]["site"] == "=1+1"


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--return-periods", 1], "above 1"),
        (["--return-periods", "ten"], "--return-periods cannot be ten"),
        (["--confidence", 95], "between 0 and 1"),
        (["--column", "flow"], "flow"),
        (["--columns", "flow"], "--columns cannot be flow"),
        (["--months", 5], "cannot be changed"),
    ],
)
def test_bad_flags_end_with_exit_2(cli, tmp_path, flags, told):
    (tmp_path / "a.csv").write_text("year,value\n2000,5\n2001,6\n")
    code, out, err = cli("fit", tmp_path / "a.csv", *flags)
    assert (code, out) == (2, "")
    assert told in err
