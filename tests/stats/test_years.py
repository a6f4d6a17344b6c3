import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.stats.years import annual_maxima


def days(first, end):
    return np.arange(first, end, dtype="datetime64[D]")


@given(
    start=st.integers(1, 12),
    months=st.none() | st.lists(st.integers(1, 12), min_size=1),
    seed=st.integers(0, 99),
)
def test_maxima_match_a_plain_grouping(start, months, seed):
    random = np.random.default_rng(seed)
    every = pd.date_range("1965-01-01", "1976-12-31")
    series = pd.Series(random.random(len(every)), every)
    series[(random.random(len(every)) < 0.08) | (every < "1967-03-10") | (every > "1974-08-01")] = (
        np.nan
    )
    chosen = series[every.month.isin(months or range(1, 13))]
    groups = chosen.groupby(chosen.index.year + ((chosen.index.month >= start) & (start > 1)))
    expected = groups.max()[10 * groups.count() >= 9 * groups.size()]

    given_ = series.dropna().sample(frac=1, random_state=seed)
    years, maxima = annual_maxima(given_.index, given_, year_start_month=start, months=months)
    assert pd.Series(maxima, years).dropna().to_dict() == expected.to_dict()


def test_half_years_and_years_in_a_gap_have_no_maximum():
    stamps = np.r_[days("2000-07", "2002-03"), days("2004", "2005-07")]
    years, maxima = annual_maxima(stamps, np.ones(len(stamps), dtype=int))
    assert years.tolist() == [2000, 2001, 2002, 2003, 2004, 2005]
    assert years[~np.isnan(maxima)].tolist() == [2001, 2004]


@pytest.mark.parametrize(("missing", "counts"), [(3, True), (4, False)])
def test_exactly_90_per_cent_is_enough(missing, counts):
    values = np.r_[np.full(missing, np.nan), np.ones(30 - missing)]
    _, maxima = annual_maxima(days("2001-06", "2001-07"), values, months=[6])
    assert np.isfinite(maxima).tolist() == [counts]


def test_a_finely_sampled_month_does_not_pass_for_a_year():
    stamps = np.r_[days("2000", "2005"), np.arange("2005-01", "2005-02", dtype="datetime64[h]")]
    years, maxima = annual_maxima(stamps, np.ones(len(stamps)))
    assert years[np.isnan(maxima)].tolist() == [2005]


@pytest.mark.parametrize(("unit", "expected"), [("M", [11, np.nan, 35]), ("Y", [0, 1, 2])])
def test_monthly_and_yearly_steps_work(unit, expected):
    stamps = np.arange("2000", "2003", dtype=f"datetime64[{unit}]")
    values = np.arange(len(stamps), dtype=float)
    values[13:15] = np.nan
    np.testing.assert_array_equal(annual_maxima(stamps, values)[1], expected)


@pytest.mark.parametrize(
    ("stamps", "settings", "message"),
    [
        (days("2000", "2001")[[0, 1, 1]], {}, "2000-01-02 is repeated"),
        (np.array(["2000", "NaT", "2001"], dtype="datetime64[D]"), {}, "NaT"),
        (np.arange(5), {}, "must be dates"),
        (days("2000", "2001")[:1], {}, "two time stamps"),
        (days("2000", "2001"), {"year_start_month": 0}, "1 to 12"),
        (days("2000", "2001"), {"months": [13]}, "1 to 12"),
        (days("2000", "2001"), {"months": []}, "at least one"),
    ],
)
def test_bad_input_is_refused(stamps, settings, message):
    with pytest.raises(ValueError, match=message):
        annual_maxima(stamps, np.ones(len(stamps)), **settings)
