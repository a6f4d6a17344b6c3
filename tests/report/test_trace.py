import numpy as np
import pandas as pd
import pytest

from ffa.io.grid import LONLAT, Grid
from ffa.report.storms import storm_table
from ffa.studies.counterfactual.cube import cell_sides_km
from tests.report.conftest import table_of


def test_each_peak_has_its_date_source_shift_and_rain(cli, floods):
    lost = floods.cube["counterfactual_peak"].isnull() & (floods.cube["neighbour_id"] > 0)
    id = lost.sum(["domain", "neighbour", "year"]).idxmax().item()
    code, out, err = cli("trace", floods.output, "--id", id)
    rows, one = table_of(out), floods.cube.sel(catchment=id)
    assert code == 0 and "have no peak" in err
    assert len(rows) == 3 * (2 + (one["neighbour_id"] > 0).sum())
    for _, domain in rows.groupby("domain"):
        assert domain["peak_m3_s"].dropna().is_monotonic_decreasing
    for row in rows.itertuples():
        year = one.sel(domain=row.domain, year=row.year)
        if row.source == id:
            names, shift = ["annual_peak", "annual_rain", "annual_peak_time"], [0, 0]
        else:
            year = year.isel(neighbour=year["neighbour_id"].values.tolist().index(row.source))
            names = ["counterfactual_peak", "counterfactual_rain", "counterfactual_peak_time"]
            shift = [year["shift_x"].item(), year["shift_y"].item()]
        peak, rain, time = (year[name].values for name in names)
        np.testing.assert_allclose([row.peak_m3_s, row.rain_mm], [peak, rain], rtol=1e-6)
        np.testing.assert_array_equal(pd.Timestamp(row.time).to_datetime64(), time)
        # The cells are 1 km on a side.
        np.testing.assert_allclose(
            [row.shift_x, row.shift_y, row.shift_km], [*shift, np.hypot(*shift)], atol=0.06
        )


def test_a_storm_moves_from_the_neighbour_to_the_catchment(cli, demo):
    output = demo("counterfactual").output
    rows = table_of(cli("trace", output, "--id", 20)[1]).query("source != 20")
    places = {
        id: table_of(cli("query", output, "--id", id)[1]).iloc[0] for id in {20, *rows["source"]}
    }
    for shift, axis in (("shift_x", "lon"), ("shift_y", "lat")):
        away = [places[20][axis] - places[source][axis] for source in rows["source"]]
        assert np.corrcoef(rows[shift], away)[0, 1] > 0.9


def test_cells_of_longitude_and_latitude_are_not_square():
    grid = Grid(np.arange(5, 6, 0.1), np.arange(59.5, 60.5, 0.1), LONLAT)
    sides_km = cell_sides_km(grid, np.array([[5.5, 60.0]]))
    assert sides_km.ravel() == pytest.approx([11.141, 5.580], abs=2e-3)


def test_a_cube_of_the_first_release_is_traced_without_what_it_lacks(floods):
    one = floods.cube.isel(catchment=[2]).drop_vars(
        ["annual_rain", "rain_cell_x_km", "rain_cell_y_km"]
    )
    columns = storm_table(one).columns
    is_own = columns["source"].values == 3
    assert np.isnan(columns["rain_mm"].values[is_own]).all()
    assert np.isfinite(columns["rain_mm"].values[~is_own]).any()


def test_other_kinds_have_nothing_to_trace(cli, gauges):
    code, _, err = cli("trace", gauges.output, "--id", "007")
    assert code == 2 and "ffa query" in err
