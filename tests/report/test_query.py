import json
import subprocess
import sys

import fsspec
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr

import ffa
from ffa.io import cubes
from ffa.io.catalog import read_catalog
from ffa.io.strict_zarr import CubeStore
from ffa.report.locating import locate
from ffa.studies import KINDS
from tests.report.conftest import NAMES, table_of


def outlines_of(cube):
    nodes = np.stack([cube["outline_lon"], cube["outline_lat"]], axis=1)
    return [
        shapely.Polygon(ring)
        for ring in np.split(nodes, cube["outline_nodes"].cumsum().values[:-1])
    ]


def test_the_rows_of_a_catchment_are_the_cubes_values_with_their_verdicts(cli, floods):
    for id in floods.cube["catchment"].values[::4]:
        code, out, err = cli("query", floods.output, "--id", id)
        rows, one = table_of(out), floods.cube.sel(catchment=id)
        assert (code, len(rows), set(rows["units"])) == (0, 18, {"m3 s-1"})
        for row in rows.itertuples():
            fit = one.sel(domain=row.domain, sample=row.sample, return_period=row.return_period)
            names = ["return_level", "return_level_lower", "return_level_upper", "area_km2"]
            found = [getattr(row, name) for name in names]
            np.testing.assert_allclose(found, [fit[name] for name in names], rtol=1e-6)
            assert row.status == fit["status"].attrs["flag_meanings"].split()[int(fit["status"])]
            assert len(str(row.flags).split()) == max(int(fit["flags"]).bit_count(), 1)
            assert (row.wild, row.cut_by_edge) == (fit["wild"], fit["cut_by_edge"])
        assert ("touches the DEM's edge" in err) == one["cut_by_edge"]


def test_a_fit_without_levels_says_why_and_has_no_numbers(cli, floods):
    lacking = floods.cube["status"].sel(sample="local", domain="0-8")
    id = lacking.idxmax("catchment").item()
    _, out, err = cli("query", floods.output, "--id", id, "--json")
    row = json.loads(out)[0]
    assert (row["status"], row["return_level"], row["flags"]) == ("too_short", None, [])
    assert "too_short: There are too few years" in err


def test_a_place_gives_the_smallest_catchment_that_contains_it(floods):
    cube, outlines = floods.cube, outlines_of(floods.cube)
    west, south, east, north = shapely.total_bounds(outlines)
    inside = 0
    for lon, lat in np.random.default_rng(0).uniform((west, south), (east, north), (120, 2)):
        holding = [at for at, one in enumerate(outlines) if one.contains(shapely.Point(lon, lat))]
        if holding:
            inside += 1
            smallest = min(holding, key=lambda at: outlines[at].area)
            assert locate(cube, "", (lon, lat), None).index == (smallest,)
    assert inside > 60


def test_an_outlets_own_coordinates_give_its_catchment(floods):
    for at, place in enumerate(
        zip(floods.cube["lon"].values, floods.cube["lat"].values, strict=True)
    ):
        assert locate(floods.cube, "", np.round(place, 4), None).index == (at,)


def test_a_place_on_a_divide_comes_with_a_doubt(cli, floods):
    lon, lat = outlines_of(floods.cube)[0].exterior.interpolate(0.5, normalized=True).coords[0]
    code, _, err = cli("query", floods.output, "--at", f"{lon},{lat}")
    assert code == 0 and "of a divide" in err and "which drains" in err


def test_places_outside_the_study_are_errors(cli, floods):
    lon, lat = floods.cube["lon"].values[0], floods.cube["lat"].values[0]
    for place, told in (
        (f"{lon + 1},{lat}", "outside the study"),
        (f"{lat},{lon}", "The longitude comes first"),
        (f"{lon - 180},{-lat}", "outside the study"),
        ("6,123", "outside the study"),
        ("6,9;50,5", "decimal points"),
        ("4100000,2700000", "in degrees"),
        ("nan,nan", "in degrees"),
    ):
        code, out, err = cli("query", floods.output, "--at", place)
        assert (code, out) == (2, "") and told in err, place
    assert "numbered from 1" in cli("query", floods.output, "--id", 0)[2]
    assert "--at LON,LAT or --id ID" in cli("query", floods.output)[2]
    assert "no result is published" in cli("query", floods.output / "nothing", "--id", 1)[2]


def test_the_nearest_site_comes_with_its_distance(cli, gauges):
    code, out, err = cli("query", gauges.output, "--at", "-121.2,49.5")
    (distance_km,) = set(table_of(out)["distance_km"])
    assert (code, set(table_of(out)["site"])) == (0, {"007"})
    metres = pyproj.Geod(ellps="WGS84").line_length([-121.2, -121], [49.5, 50])
    assert distance_km == pytest.approx(metres / 1000, abs=1e-3)
    assert "57.4 km away" in err
    assert cli("query", gauges.output, "--at", "-120.8,50.1")[0] == 0
    for beyond in ("-120,51", "58,-49"):
        assert cli("query", gauges.output, "--at", beyond)[0] == 2


def test_names_stay_text(cli, gauges):
    for name in NAMES:
        assert json.loads(cli("query", gauges.output, "--id", name, "--json")[1])[0]["site"] == name
    assert cli("query", gauges.output, "--id", "=1+1")[1].splitlines()[1].startswith("'=1+1,")
    code, _, err = cli("query", gauges.output, "--id", "7")
    assert code == 2 and "nearest names are '007'" in err


def test_a_place_gives_the_cell_that_it_lies_in(cli, grid):
    for row, col in ((0, 0), (1.4, 4.6), (-0.4, 6.4), (3.6, 0.45)):
        code, out, _ = cli("query", grid.output, "--at", "{},{}".format(*grid.lonlat(row, col)))
        assert code == 0
        assert table_of(out)["return_level"][0] == pytest.approx(
            grid.code[round(row), round(col)], abs=1
        )
    for row, col in ((-0.6, 3), (2, 6.6)):
        assert cli("query", grid.output, "--at", "{},{}".format(*grid.lonlat(row, col)))[0] == 2
    _, out, err = cli("query", grid.output, "--at", "{},{}".format(*grid.lonlat(4, 6)))
    assert set(table_of(out)["status"]) == {"no_data"} and "no_data" in err
    assert "--at" in cli("query", grid.output, "--id", "1")[2]


def test_between_gauges_a_place_gets_the_interpolated_level(cli, demo):
    output = demo("smev").output
    cube = ffa.open_result(output)
    cell, site = cube.isel(y=7, x=31).compute(), cube.isel(site=3).compute()
    _, out, err = cli(
        "query", output, "--at", f"{cell.ungauged_lon.item()},{cell.ungauged_lat.item()}"
    )
    np.testing.assert_allclose(
        table_of(out)["return_level"], cell["ungauged_return_level"][0], 1e-6
    )
    assert "interpolated" in err
    rows = table_of(cli("query", output, "--at", f"{site.lon.item()},{site.lat.item()}")[1])
    np.testing.assert_allclose(rows["return_level"], site["return_level"][0], 1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_answers_with_all_the_values_of_a_place(cli, demo, kind):
    output = demo(kind).output
    cube = ffa.open_result(output)
    values = cube["return_level" if "return_level" in cube else "peak"]
    place = {dim: values[dim].values[1] for dim in ("site", "catchment") if dim in values.dims}
    code, out, _ = cli("query", output, *(["--id", *place.values()] if place else []))
    rows, expected = table_of(out), values.sel(place).to_series()
    assert (code, len(rows)) == (0, len(expected))
    rows = rows.rename(columns={"duration_h": "duration"}).set_index(expected.index.names)
    np.testing.assert_allclose(rows[values.name].loc[expected.index], expected, rtol=1e-6)


def test_a_query_reads_only_its_own_chunks(cli, demo, tmp_path, monkeypatch):
    cube = ffa.open_result(demo("counterfactual").output).load()
    place = "{},{}".format(*outlines_of(cube)[5].point_on_surface().coords[0])
    expected = cli("query", demo("counterfactual").output, "--at", place)[1]
    # Three more such regions lie further east, and all are stored in small chunks.
    monkeypatch.setattr(cubes, "_CHUNK_BYTES", 2**14)
    one, n = cube.drop_dims(["node", "neighbour"]).drop_vars("annual_peak_time"), 143
    blocks = [
        one.assign_coords(lon=one["lon"] + 2 * k, catchment=one["catchment"] + n * k)
        .assign(downstream_id=("catchment", np.where(below > 0, below + n * k, -1)))
        .drop_encoding()
        for k, below in enumerate([one["downstream_id"].values] * 4)
    ]
    nodes = {
        "outline_lon": ("node", np.concatenate([cube["outline_lon"] + 2 * k for k in range(4)])),
        "outline_lat": ("node", np.tile(cube["outline_lat"], 4)),
    }
    dataset = cubes.write_cube(str(tmp_path), blocks, "catchment", xr.Dataset(nodes), cube.attrs)
    cubes.publish(
        read_catalog(str(tmp_path), "output"), dataset, "counterfactual", [], lambda: None
    )
    read, get = [], CubeStore.get
    monkeypatch.setattr(CubeStore, "get", lambda *a, **k: (read.append(a[1]), get(*a, **k))[1])
    assert cli("query", tmp_path, "--at", place)[1] == expected

    def share(name):
        stored = [path for path in (tmp_path / dataset / name / "c").rglob("*") if path.is_file()]
        return len({key for key in read if key.startswith(f"{name}/c")}), len(stored)

    assert share("return_level") == (1, 6)
    assert share("annual_peak")[0] == share("quantile_skill")[0] == 0
    assert 0 < share("outline_lon")[0] < share("outline_lon")[1] / 2


def test_a_query_loads_neither_a_cluster_nor_a_compiler(floods):
    script = "import sys, ffa.cli.main as m; m.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "query", floods.output, "--id", "1"]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "ffa.cli.query" in words
    assert not {"distributed", "numba", "matplotlib"} & set(words)


def test_query_trace_and_export_work_on_a_bucket(cli, floods, bucket):
    fsspec.filesystem("s3").put(f"{floods.output}/runs", f"{bucket}/out/runs", recursive=True)
    fsspec.filesystem("s3").put(f"{floods.output}/catalog.yaml", f"{bucket}/out/catalog.yaml")
    for command in ("query", "trace"):
        assert cli(command, f"{bucket}/out", "--id", 3) == cli(command, floods.output, "--id", 3)
    assert [cli("export", f"{bucket}/out", f"{bucket}/a.csv")[0] for _ in range(2)] == [0, 2]
    assert fsspec.filesystem("s3").cat(f"{bucket}/a.csv").startswith(b"catchment,lon,lat,")
