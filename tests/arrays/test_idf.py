import pytest
import xarray as xr

import ffa
from tests.stats.idf.draws import HOURS, OFFSET, draw


@pytest.fixture
def maxima():
    values = draw(OFFSET, 6, 24, 0, shared=0.9).reshape(2, 3, 5, 24)
    return xr.DataArray(values, {"duration": HOURS}, ("y", "x", "duration", "year"))


def test_a_fit_stays_lazy_and_ignores_chunks_and_the_order_of_durations(maxima, no_compute):
    with no_compute():
        lazy = ffa.fit_idf(maxima.isel(duration=[3, 0, 4, 1, 2]).chunk(x=1, year=5, duration=2))
        ffa.fit_idf(maxima.chunk(x=1), model="bhm_learned")
    xr.testing.assert_identical(lazy.compute(), ffa.fit_idf(maxima))
    assert lazy["return_level"].dims == ("y", "x", "duration", "return_period")


def test_members_count_as_further_years(maxima):
    members = xr.concat([maxima[..., :12], maxima[..., 12:]], "member")
    xr.testing.assert_identical(ffa.fit_idf(members, pool="member"), ffa.fit_idf(maxima))


def test_a_hierarchical_model_shares_shapes_across_chunks(maxima):
    fits = ffa.fit_idf(maxima[0].chunk(x=1), model="bhm_duration", intervals=None).compute()
    assert (fits["shape"] == fits["shape"][0]).all() and fits["shape"][0].std() > 0


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda m: m.assign_attrs(units="mm"), {}, "must be intensities"),
        (lambda m: m.drop_vars("duration"), {}, "distinct hours"),
        (
            lambda m: m.assign_coords(duration=("duration", HOURS * 60, {"units": "min"})),
            {},
            "to hours",
        ),
        (lambda m: m, {"model": "dgev"}, "dgev_mle"),
        (lambda m: m, {"intervals": "profile"}, "auto, bootstrap"),
    ],
)
def test_what_could_be_misread_is_refused(maxima, spoil, options, message):
    with pytest.raises(ValueError, match=message):
        ffa.fit_idf(spoil(maxima), **options)
