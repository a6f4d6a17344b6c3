import cftime
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ffa.hydro.weather.amounts import Amounts, fit_amounts
from ffa.hydro.weather.diagnostics import Tally
from ffa.hydro.weather.evaporation import Evaporation, radiation_mj_m2
from ffa.hydro.weather.generator import fit_generator
from ffa.hydro.weather.series import CALENDARS, NO_LEAP, REAL, Weather, YearRule, dates_of
from ffa.stats.downsizing.levels import expected_like
from ffa.synthetic import catchment


def tally_of(record, years=None):
    """Of the record, or of so many years generated from it."""
    if years is None:
        tally, pieces = Tally(YearRule().years_of(record)), record.pieces()
    else:
        tally = Tally(YearRule().years(NO_LEAP, record.step_s, 0, 365 * years * record.steps_a_day))
        pieces = fit_generator(record).generate(np.random.default_rng(0), 0, 365 * years)
    for piece in pieces:
        tally.add(piece)
    return tally


@pytest.fixture(scope="module")
def horte(data):
    table = pd.read_csv(data / "rivers/hbv/hourly/horte.csv.gz")
    return Weather(
        REAL, 3600, 24 * 10957, *(table[name].to_numpy() for name in ("p_mm", "t_c", "pet_mm"))
    )


@pytest.mark.parametrize("calendar", CALENDARS)
def test_dates_are_cftimes(calendar):
    days = np.arange(-800, 1200, 7)
    theirs, ours = (
        cftime.num2date(days, "days since 1970-01-01", calendar),
        dates_of(days, calendar),
    )
    assert [(date.year, date.month - 1, date.day - 1) for date in theirs] == list(
        zip(ours.year, ours.month, ours.day, strict=True)
    )


def test_a_year_counts_with_90_percent_of_its_months_after_the_warm_up():
    times = pd.date_range("2000-09-01 05:00", "2004-08-30", freq="h")
    blank = np.zeros(len(times))
    weather = Weather(REAL, 3600, times[0].value // (3600 * 10**9), blank, blank, blank)
    assert YearRule(10).years_of(weather).labels.tolist() == [2001, 2002, 2003, 2004]
    years = YearRule(10, (9, 10), warm_up_days=60).years_of(weather)
    assert years.labels.tolist() == [2002, 2003]
    expected = np.where(times.month.isin([9, 10]), times.year + (times.month == 10) - 2002, -1)
    np.testing.assert_array_equal(
        years.slots(weather), np.where(np.isin(expected, [0, 1]), expected, -1)
    )


def test_radiation_is_that_of_fao_56s_example_8():
    assert radiation_mj_m2(-20, np.array(246)) == pytest.approx(32.2, abs=0.05)


def test_oudins_evaporation_is_that_derived_for_horte(horte):
    assert Evaporation(latitude=59.5).forcing(horte)[:, 2].sum() / 10 == pytest.approx(
        392, rel=0.02
    )


def test_amounts_with_a_power_of_one_are_generalised_pareto():
    p = np.array([0.01, 0.5, 0.9999])
    np.testing.assert_allclose(Amounts(0.2, 1).quantile(p), stats.genpareto(0.2, scale=0.8).ppf(p))


def test_a_long_record_outweighs_the_prior_and_gives_back_its_distribution():
    depths = 5 * Amounts(0.2, 0.7).quantile(np.random.default_rng(0).random(60_000))
    found = fit_amounts(depths, np.full(len(depths), depths.mean()), 600, None)
    assert found.shape == pytest.approx(0.2, abs=0.04)
    assert found.quantile(np.array(0.9999)) == pytest.approx(
        Amounts(0.2, 0.7).quantile(np.array(0.9999)), rel=0.08
    )


def test_the_tally_agrees_with_pandas_however_the_series_is_cut():
    record = catchment.weather(np.random.default_rng(0), 1990, 21, 3600)
    rain = pd.Series(record.rain_mm, pd.date_range("1990", periods=len(record.rain_mm), freq="h"))
    daily, tally = rain.resample("D").sum(), tally_of(record)
    expected = [
        sums.groupby(sums.index.year).max() for sums in (rain, daily, daily.rolling(3, 1).sum())
    ]
    np.testing.assert_allclose(tally.rain_maxima, expected)
    np.testing.assert_allclose(
        tally.monthly[1] / tally.monthly[0], daily.groupby(daily.index.month).mean()
    )
    assert tally.spells[1] @ np.arange(1, 31) == (daily >= 0.2).sum()


def test_weather_generated_for_horte_is_like_its_record(horte):
    seen, made = tally_of(horte), tally_of(horte, 300)
    for observed, generated in zip(seen.rain_maxima, made.rain_maxima, strict=True):
        assert expected_like(observed, generated[None])[1] > 0.1
        assert stats.ks_2samp(observed, generated).pvalue > 0.1
    rain, air = (np.array([t.monthly[row] / t.monthly[0] for t in (made, seen)]) for row in (1, 2))
    np.testing.assert_allclose(*rain, rtol=0.12)
    np.testing.assert_allclose(*air, atol=0.4)
    np.testing.assert_allclose(
        *(t.spells @ np.arange(1, 31) / t.spells.sum(axis=1) for t in (made, seen)), rtol=0.05
    )


def test_a_climate_with_rainless_months_and_no_temperature_keeps_them():
    rng, month = np.random.default_rng(0), dates_of(np.arange(3650), NO_LEAP).month
    rain = rng.exponential(12, 3650) * (rng.random(3650) < 0.5) * (month < 4)
    made = tally_of(Weather(NO_LEAP, 86400, 0, rain, 0 * rain, 0 * rain), 100)
    assert made.monthly[1].sum() / 100 == pytest.approx(rain.sum() / 10, rel=0.05)
    assert made.monthly[1, 5:].sum() < 0.02 * made.monthly[1].sum()
    assert not made.monthly[2].any()


def test_generated_weather_gives_the_floods_of_the_climate_behind_the_record():
    def levels(series):
        flows = (catchment.flow_mm(weather) for weather in series)
        years = [flow[365 : len(flow) // 365 * 365].reshape(-1, 365) for flow in flows]
        return np.quantile(np.concatenate(years).max(axis=1), [0.5, 0.9, 0.98])

    rng = np.random.default_rng(0)
    record, *others = (catchment.weather(rng, 2000, 100, 86400) for _ in range(6))
    generated = fit_generator(record).generate(rng, 0, 365 * 600)
    np.testing.assert_allclose(levels(generated), levels(others), rtol=0.1)
