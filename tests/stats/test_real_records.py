"""Agreement with fits that others made of real records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ffa.stats.fit import fit_samples
from ffa.stats.status import OK, TOO_SHORT, flag_bit
from tests.stats.draws import cost, fit_one

# From the README beside the data: the likelihood's location, scale, shape and -log L; the 100-year
# level and its 95 % profile interval; and the L-moment location, scale and shape.
REFERENCE = {
    "port_pirie": "3.8747 0.1980 -0.0501 -4.3391 4.688 4.490 5.261 3.8731 0.2032 -0.0512",
    "fremantle": "1.4823 0.1413 -0.2174 -43.5666 1.893 1.834 2.022 1.4807 0.1390 -0.1955",
    "fort_collins": "1.3467 0.5328 0.1736 104.9645 5.099 3.927 7.996 1.3537 0.5568 0.1301",
    "potomac": "87.536 42.499 0.1908 576.2116 400.5 309.4 609.9 86.951 41.405 0.2156",
}


@pytest.mark.parametrize("name", REFERENCE)
def test_classic_records_agree_to_the_printed_digits(data, name):
    values = pd.read_csv(data / "rivers/maxima" / f"{name}.csv").iloc[:, 1].to_numpy()
    values = values / 1000 if name == "potomac" else values
    mle, moments = (fit_one(values, method=m, return_periods=[100]) for m in ("mle", "lmoments"))
    found = [
        *(mle.location, mle.scale, mle.shape, cost(values, mle.location, mle.scale, mle.shape)),
        *(mle.return_level, mle.return_level_lower, mle.return_level_upper),
        *(moments.location, moments.scale, moments.shape),
    ]
    printed = REFERENCE[name].split()
    digits = [len(text.partition(".")[2]) for text in printed]
    assert [f"{x.item():.{d}f}" for x, d in zip(found, digits, strict=True)] == printed


def test_radar_fits_are_at_least_as_likely_as_those_made_in_r(data):
    folder = data / "radar/radklim_maxima"
    cells = compared = as_good = 0
    for path in sorted(folder.glob("yearmax_2001_2020/*.nc")):
        with xr.open_dataset(path) as dataset:
            values = dataset["rainfall_amount"].values.reshape(20, -1).T.astype(float)
        location, scale, c = (
            np.loadtxt(
                folder / f"gev_parameters/gev_{key}_{path.name[:2]}.csv", delimiter=","
            ).ravel()
            for key in ("loc", "scale", "shape")
        )
        fits = fit_samples(values[:, :, None], return_periods=[100], intervals=None)
        assert (fits.status == OK).all()
        ours = cost(values, fits.location, fits.scale, fits.shape)
        usable = np.abs(c) < 1
        theirs = cost(values[usable], location[usable], scale[usable], -c[usable])
        cells, compared = cells + len(c), compared + usable.sum()
        as_good += (ours[usable] <= theirs + 1e-6).sum()
    print(f"as good in {as_good:,} of {compared:,} cells ({as_good / compared:.3%})")
    assert cells == 320_000
    assert as_good / compared >= 0.999


@pytest.mark.parametrize("method", ["mle", "gmle", "lmoments"])
def test_every_british_gauge_gets_a_fit_or_a_status(data, method):
    table = pd.read_csv(data / "rivers/maxima/feh_annual_maxima.csv")
    values = table.pivot_table("value", "station", "year", aggfunc="max").to_numpy()
    fits = fit_samples(values[:, :, None], method=method, return_periods=[2, 100])
    ok = np.isfinite(values).sum(axis=1) >= 10
    absurd = fits.flags & flag_bit("absurd_shape") > 0
    print(f"{method}: {ok.sum()} fitted, {absurd.sum()} with an absurd shape")
    assert len(values) == 750
    np.testing.assert_array_equal(fits.status, np.where(ok, OK, TOO_SHORT))
    assert (fits.return_level_lower[ok] <= fits.return_level[ok]).all()
    assert (fits.return_level_upper[ok] > fits.return_level[ok]).all()
    assert np.isnan(fits.return_level[~ok]).all()
    far_above_record = fits.return_level[:, 1] > 5 * np.nanmax(values, axis=1)
    assert fits.flags[far_above_record].all()
