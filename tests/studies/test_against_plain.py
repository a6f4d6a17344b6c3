"""The study against the slow and obvious version of the whole chain."""

import numpy as np
import pytest
from scipy import stats

from tests import plain, worlds

HOURS = 8760


@pytest.fixture(scope="module")
def terrain(world, cube):
    outlets = cube["lon"].values, cube["lat"].values
    y, x = world.rain["y"].values, world.rain["x"].values
    return plain.subbasins(
        world.heights_m, worlds.TRANSFORM, worlds.CRS, outlets, world.numbers, y, x
    )


def test_areas_and_curve_numbers_are_those_of_the_plain_version(cube, terrain):
    parts = [outlet.catchment() for outlet in terrain[0]]
    areas = [sum(part.area_km2 for part in own) for own in parts]
    numbers = [
        np.average([p.curve_number for p in own], weights=[p.area_km2 for p in own])
        for own in parts
    ]
    assert len(areas) > 15
    np.testing.assert_allclose(cube["area_km2"], areas, rtol=1e-6)
    np.testing.assert_allclose(cube["curve_number"], numbers, rtol=1e-6)


@pytest.mark.parametrize(("domain", "ring"), [("0-8", (0, 8)), ("3-15", (3, 15))])
def test_neighbours_are_the_most_similar_catchments_wholly_inside_the_domain(
    world, cube, terrain, domain, ring
):
    outlets, slope, cell_km2 = terrain
    ranked = plain.neighbours(outlets, world.heights_m, slope, cell_km2, worlds.TRANSFORM, *ring)
    compared = 0
    for chosen, others in zip(cube["neighbour_id"].sel(domain=domain).values, ranked, strict=True):
        # Outlines are simplified by 100 m, so a catchment that close to the rim may go either way.
        sure = [
            other + 1 for other, km in others if km > 0.2 or (km > -0.2 and other + 1 in chosen)
        ]
        assert chosen.tolist() == [*sure, -1, -1, -1][:3]
        compared += len(sure[:3])
    assert compared > 40


@pytest.mark.parametrize(
    ("losses", "placement"), [("stepwise", "centroid"), ("cumulative", "every_subbasin")]
)
def test_peaks_are_those_of_the_plain_version(world, run, study, terrain, losses, placement):
    cube = run(study | {"losses": losses, "placement": placement})
    outlets, rain_mm = terrain[0], world.rain["rain"].values.astype(float).round(1)
    factual = [
        [
            plain.annual_peak(outlet, rain_mm, year * HOURS, (year + 1) * HOURS, 3600, losses)
            for year in range(3)
        ]
        for outlet in outlets
    ]
    peaks = np.array([[peak for peak, _ in row] for row in factual])
    assert np.isnan(peaks).any()
    # A few DEM cells fall into the next bin of travel time, by rounding.
    np.testing.assert_allclose(cube["annual_peak"], peaks, rtol=5e-4, atol=1e-4)
    seconds = (cube["annual_peak_time"].values - np.datetime64("2001-01-01")) / np.timedelta64(
        1, "s"
    )
    times = np.array([[time if peak > 0 else np.nan for peak, time in row] for row in factual])
    np.testing.assert_array_equal(seconds, times)

    depths_mm = [
        [
            plain.event_rain(outlet, peak_s, rain_mm, (year + 1) * HOURS, 3600)
            if peak > 0
            else np.nan
            for year, (peak, peak_s) in enumerate(row)
        ]
        for outlet, row in zip(outlets, factual, strict=True)
    ]
    assert np.isfinite(depths_mm).sum() > 30
    np.testing.assert_allclose(cube["annual_rain"].where(peaks > 0), depths_mm, rtol=1e-4)

    found, expected = [], []
    for catchment, domain, year in np.ndindex(len(outlets), 2, 3):
        rank = (catchment + year) % 3
        neighbour = cube["neighbour_id"].values[catchment, domain, rank] - 1
        if neighbour < 0 or peaks[neighbour, year] == 0:
            continue
        found.append(cube["counterfactual_peak"].values[catchment, domain, rank, year])
        peak_s = factual[neighbour][year][1]
        event = (peak_s, rain_mm, (year + 1) * HOURS, 3600, losses, placement == "every_subbasin")
        expected.append(peak_s and plain.moved_peak(outlets[catchment], outlets[neighbour], *event))
    expected = np.array(expected, float)
    assert np.isnan(expected).sum() > 3
    assert (expected > 0).sum() > 50
    np.testing.assert_allclose(found, expected, rtol=5e-4, atol=1e-4)


def test_fits_and_skill_scores_are_those_of_the_definitions():
    from ffa.studies.counterfactual.fits import fit_three_samples
    from ffa.studies.settings import Fitting

    peaks = stats.genextreme.rvs(-0.1, 30, 8, (4, 25), random_state=3)
    own, moved = peaks[0], peaks[1:]
    found = fit_three_samples(
        own[None], moved[None, None], Fitting(return_periods=[20]), np.zeros(1, "u8")
    )

    def level(values):
        fit = stats.genextreme.fit(values.ravel(), -0.1, loc=30, scale=8)
        return stats.genextreme.ppf(0.95, *fit)

    def score(levels):
        misses = own - levels
        return np.mean(np.where(misses > 0, 0.95 * misses, -0.05 * misses))

    def left_out(values):
        return np.array([level(np.delete(values, year, axis=-1)) for year in range(25)])

    samples, reference = (own, moved, peaks), score(left_out(own))
    np.testing.assert_allclose(
        found["return_level"].ravel(), [level(s) for s in samples], rtol=1e-4
    )
    paper = [0] + [1 - score(level(sample)) / reference for sample in samples[1:]]
    np.testing.assert_allclose(found["quantile_skill"].ravel(), paper, atol=1e-3)
    held_out = [1 - score(left_out(sample)) / reference for sample in samples]
    np.testing.assert_allclose(found["quantile_skill_held_out"].ravel(), held_out, atol=1e-3)
