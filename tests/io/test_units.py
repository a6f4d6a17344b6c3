import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.io.units import parse_rain_units

DEPTHS_MM = {
    "mm": 1,
    "Millimetres": 1,
    "cm": 10,
    "m": 1000,
    "in": 25.4,
    "kg m-2": 1,
    "kg/m²": 1,
    "kg.m**-2": 1,
    "0.1 mm": 0.1,
    "1/100 mm": 0.01,
}
RATES_PER_H = {
    "": 1,
    "/h": 1,
    " hr^-1": 1,
    " s-1": 3600,
    "/s": 3600,
    " per day": 1 / 24,
    " d⁻¹": 1 / 24,
    "/5min": 12,
    " / 3 h": 1 / 3,
}


@given(st.sampled_from(list(DEPTHS_MM)), st.sampled_from(list(RATES_PER_H)), st.booleans())
def test_any_depth_and_any_rate_combine(depth, rate, shouted):
    text = f" {depth}{rate} "
    units = parse_rain_units(text.upper() if shouted else text)
    assert units.mm_per_step(3600) == pytest.approx(DEPTHS_MM[depth] * RATES_PER_H[rate])
    assert units.mm_per_step(300) == pytest.approx(units.mm_per_step(3600) / (12 if rate else 1))


@pytest.mark.parametrize(
    "text", ["kg", "1", "-", "K", "m3 s-1", "mm h", "mm/month", "min", "0 mm", "dBZ", "m2", "mm/0h"]
)
def test_what_is_no_rain_is_not_guessed(text):
    assert parse_rain_units(text) is None


@given(st.text("mkgshd0.1e-/ *^2", max_size=12))
def test_no_text_crashes_or_gives_a_scale_that_is_not_positive(text):
    units = parse_rain_units(text)
    assert units is None or units.mm_per_step(3600) > 0
