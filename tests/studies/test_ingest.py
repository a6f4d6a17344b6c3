import os
import signal
import subprocess
import sys
import time

import intake
import numpy as np
import pytest
import xarray as xr

import ffa
from ffa.io.catalog import read_catalog
from tests import worlds

rng = np.random.default_rng(1)
DEPTHS_MM = rng.integers(0, 90, (700, 70, 66)) / 10 * (rng.random((700, 1, 1)) < 0.3)
DEPTHS_MM[5, 3:9] = np.nan
DEPTHS_MM[380:] *= np.arange(70)[:, None] >= 64  # chunks that are all dry
RAIN = worlds.rain_dataset(DEPTHS_MM, "2000-12-27 01:00")


@pytest.fixture
def archive(tmp_path):
    return tmp_path / "archive"


@pytest.fixture
def ingest(cli, scheduler, archive, tmp_path):
    def add(dataset, name="rain.nc", packed=True):
        if packed:
            worlds.write_packed(dataset, tmp_path / name)
        elif packed is not None:
            dataset.to_netcdf(tmp_path / name)
        return cli("ingest", tmp_path / name, "--to", archive, "--scheduler", scheduler)

    return add


def by_plain_xarray(archive):
    catalog = read_catalog(str(archive), "archive")
    return xr.concat(
        [xr.open_zarr(catalog.path_of(year))["rain"] for year in catalog.entries], "time"
    )


@pytest.mark.parametrize("dtype", ["packed", "f4", "f8"])
def test_an_archive_loses_nothing_and_needs_no_ffa_to_be_read(ingest, archive, tmp_path, dtype):
    rain = (
        RAIN
        if dtype == "packed"
        else RAIN.assign(rain=RAIN["rain"].copy(data=(DEPTHS_MM / 7).astype(dtype)))
    )
    code, out, _ = ingest(rain, packed=dtype == "packed")
    given = xr.load_dataset(tmp_path / "rain.nc")["rain"]
    assert code == 0
    assert [line.split()[:6] for line in out.splitlines()[1:]] == [
        ["2000", "120", "of", "8,784", "1.3", "%"],
        ["2001", "580", "of", "8,760", "6.6", "%"],
    ]
    for found in (ffa.open_rain(archive), by_plain_xarray(archive)):
        np.testing.assert_array_equal(found, given)
        np.testing.assert_array_equal(found["time"], given["time"])
    year = intake.open_catalog(str(archive / "catalog.yaml"))["2000"].to_dask()
    np.testing.assert_array_equal(year["rain"], given[:120])
    np.testing.assert_array_equal(
        ffa.open_rain({"catalog": archive / "catalog.yaml", "entry": "2000"}), given[:120]
    )


def test_repeating_an_ingest_changes_nothing(ingest, archive):
    ingest(RAIN)
    before = {path: path.read_bytes() for path in archive.glob("years/**/*") if path.is_file()}
    for packed in (None, True):  # the same file, and then a new one with the same rain
        code, out, _ = ingest(RAIN, packed=packed)
        assert (code, out.count("unchanged")) == (0, 2)
        assert {
            path: path.read_bytes() for path in archive.glob("years/**/*") if path.is_file()
        } == before


def test_late_corrected_and_out_of_order_files(ingest, archive):
    ingest(RAIN.isel(time=slice(500, 600)), "c.nc")
    ingest(RAIN.isel(time=slice(130)), "a.nc")
    assert ffa.open_rain(archive)[130:500].isnull().all()
    ingest(RAIN.isel(time=slice(600, None)), "d.nc")
    assert "370 steps added" in ingest(RAIN.isel(time=slice(130, 500)), "b.nc")[1]
    np.testing.assert_allclose(ffa.open_rain(archive), DEPTHS_MM)
    earlier, untouched = (
        ffa.open_rain(archive),
        read_catalog(str(archive), "archive").entries["2000"],
    )

    corrected = RAIN.copy(deep=True)
    corrected["rain"][300] = 0.123
    assert "1 replaced" in ingest(corrected.isel(time=[300]), "mend.nc", packed=False)[1]
    for found in (ffa.open_rain(archive), by_plain_xarray(archive)):
        np.testing.assert_allclose(found, corrected["rain"], rtol=1e-15)
    assert read_catalog(str(archive), "archive").entries["2000"] == untouched
    np.testing.assert_allclose(earlier, DEPTHS_MM)


def test_members_can_come_one_by_one(ingest, archive):
    ingest(RAIN.assign_attrs(variant_label="r1"), "1.nc")
    ingest(
        RAIN.isel(y=slice(None, None, -1))
        .assign_coords(y=RAIN["y"])
        .assign_attrs(variant_label="r2"),
        "2.nc",
    )
    for found in (ffa.open_rain(archive), by_plain_xarray(archive)):
        assert found["member"].values.tolist() == ["r1", "r2"]
        np.testing.assert_allclose(found, [DEPTHS_MM, DEPTHS_MM[:, ::-1]])
    assert ingest(RAIN, "unnamed.nc")[0] == 2


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda rain: rain.isel(x=slice(60)), "other.nc: its grid"),
        (lambda rain: rain.isel(time=slice(0, None, 3)), "other.nc: it has steps of 3 h"),
    ],
)
def test_another_grid_or_step_is_refused(ingest, archive, change, told):
    ingest(RAIN)
    before = (archive / "catalog.yaml").read_bytes()
    code, _, err = ingest(change(RAIN), "other.nc")
    assert code == 2
    assert told in err
    assert (archive / "catalog.yaml").read_bytes() == before


def test_a_corrupt_file_is_named_and_the_archive_stays_whole(
    cli, data, scheduler, archive, tmp_path
):
    first, second, *rest = sorted((data / "radar/radolan/rw_2018-11-22").iterdir())
    assert cli("ingest", first, "--to", archive, "--scheduler", scheduler)[0] == 0
    (tmp_path / "cut.gz").write_bytes(second.read_bytes()[:-900])
    code, _, err = cli(
        "ingest", tmp_path / "cut.gz", *rest, "--to", archive, "--scheduler", scheduler
    )
    assert code == 2
    assert "cut.gz" in err
    assert len(ffa.open_rain(archive)) == 1
    assert cli("ingest", second, *rest, "--to", archive, "--scheduler", scheduler)[0] == 0
    rain = ffa.open_rain(archive).load()
    assert (rain.isnull().sum(), rain.sum()) == (3_615_138, pytest.approx(10_528.3))


@pytest.mark.parametrize("fault", ["missing", "damaged"])
def test_a_lost_or_damaged_chunk_is_named_and_never_read_as_dry(ingest, archive, fault):
    ingest(RAIN)
    (chunk,) = archive.glob("years/2001-*/rain/c/0/0/1")
    content = chunk.read_bytes()
    chunk.unlink()
    if fault == "damaged":
        chunk.write_bytes(content[:99] + bytes([content[99] ^ 1]) + content[100:])
    with pytest.raises(
        ffa.InputError, match=f"rain/c/0/0/1: this chunk of the rain archive is {fault}"
    ):
        ffa.open_rain(archive).load()


def test_an_ingest_that_is_killed_leaves_the_archive_whole_and_is_taken_up_again(
    ingest, archive, tmp_path
):
    ingest(RAIN.isel(time=slice(100)), "first.nc")
    long = worlds.rain_dataset(np.tile(DEPTHS_MM, (12, 1, 1)), "2000-12-27 01:00")
    command = [
        sys.executable,
        "-m",
        "ffa",
        "ingest",
        worlds.write_packed(long, tmp_path / "long.nc"),
    ]
    with subprocess.Popen(
        [*command, "--to", archive, "--workers", "1"], start_new_session=True
    ) as process:
        while len(list(archive.glob("work/chunks/*.npz"))) < 2:
            assert process.poll() is None
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
    assert len(ffa.open_rain(archive)) == 100
    assert ingest(long, "long.nc", packed=None)[0] == 0
    np.testing.assert_allclose(ffa.open_rain(archive), long["rain"])


def test_an_archive_and_a_study_in_a_bucket(cli, bucket, cube, study, tmp_path):
    import fsspec

    from ffa.engine.cluster import connect
    from ffa.io.errors import collected_warnings

    for name in ("terrain", "curve_number"):
        fsspec.filesystem("s3").put(study[name], f"{bucket}/{name}.tif")
        study[name] = f"{bucket}/{name}.tif"
    with connect(None, 1, 1) as client, collected_warnings():
        scheduler = client.scheduler.address
        assert (
            cli("ingest", study["rain"], "--to", f"{bucket}/radar", "--scheduler", scheduler)[0]
            == 0
        )
        found = ffa.run(
            study | {"rain": f"{bucket}/radar", "output": f"{bucket}/floods"}, scheduler=scheduler
        )
    np.testing.assert_array_equal(found["return_level"], cube["return_level"])
    np.testing.assert_array_equal(
        by_plain_xarray(f"{bucket}/radar")[:50], ffa.open_rain(study["rain"])[:50]
    )
