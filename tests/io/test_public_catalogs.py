"""The entries of catalogs/, each against a synthetic stand-in of its archive on this machine."""

import io
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cftime
import fsspec
import intake
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ffa
from tests.worlds import radolan_file

CATALOG = Path(__file__).resolve().parents[2] / "catalogs" / "rain.yaml"
DWD = "https://opendata.dwd.de"
RADKLIM = "climate_environment/CDC/grids_germany/hourly/radolan/reproc/2017_002/bin"
RADKLIM_SHAPE = (1100, 900)
CESM_MEMBERS = [*range(1, 36), *range(101, 106)]


def opened(entry, catalog=CATALOG):
    return ffa.open_rain({"catalog": catalog, "entry": entry})


def test_intake_lists_every_entry_with_its_licence_and_citation():
    catalog = intake.open_catalog(str(CATALOG))
    assert set(catalog) == {
        *("radklim", "radklim_2017_12", "aorc", "aorc_2022"),
        *("cesm_lens_historical", "cesm_lens_rcp85"),
    }
    readme = CATALOG.with_name("README.md").read_text()
    for name, entry in catalog.walk().items():
        metadata = entry.describe()["metadata"]
        assert metadata["licence"]
        assert "doi:10." in metadata["citation"]
        assert f"`{name}`" in readme


class RangeHandler(SimpleHTTPRequestHandler):
    """Files and the lists of folders, with the byte ranges that web servers grant."""

    def do_GET(self):
        path = Path(self.translate_path(self.path))
        if not (path.is_file() and "Range" in self.headers):
            return super().do_GET()
        content = path.read_bytes()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = content[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return self.wfile.write(part)

    def log_message(self, *arguments):
        pass


def write_month(folder, ends, tenths):
    """A month's file, with one wet and one missing cell in each of these hours."""
    folder.mkdir(parents=True, exist_ok=True)
    with tarfile.open(folder / f"RW2017.002_{ends[0]:%Y%m}.tar.gz", "w:gz") as tar:
        for end, value in zip(ends, tenths, strict=True):
            words = np.zeros(RADKLIM_SHAPE, np.uint16)
            words[400, 150], words[0, 0] = value, 0x2000
            content = radolan_file(words, end, shape=RADKLIM_SHAPE)
            member = tarfile.TarInfo(f"raa01-rw2017.002_10000-{end:%y%m%d%H%M}-dwd---bin")
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))


@pytest.fixture
def dwd_catalog(tmp_path):
    """The catalog, with a server on loopback in place of the DWD's."""
    ends = pd.date_range("2017-12-31 22:50", periods=4, freq="h")
    write_month(tmp_path / RADKLIM / "2017", ends[:2], [11, 22])
    write_month(tmp_path / RADKLIM / "2018", ends[2:], [33, 44])
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    text = CATALOG.read_text("utf-8").replace(DWD, f"http://127.0.0.1:{server.server_port}")
    assert "urlpath: https" not in text
    (tmp_path / "rain.yaml").write_text(text, "utf-8")
    yield tmp_path / "rain.yaml"
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("entry", "depths_mm"), [("radklim", [1.1, 2.2, 3.3, 4.4]), ("radklim_2017_12", [1.1, 2.2])]
)
def test_radklim_is_read_from_monthly_tar_files_on_a_web_server(dwd_catalog, entry, depths_mm):
    rain = opened(entry, dwd_catalog).load()
    assert rain.shape == (len(depths_mm), *RADKLIM_SHAPE)
    assert rain.time[0] == np.datetime64("2017-12-31T22:50")
    np.testing.assert_allclose(rain[:, 400, 150], depths_mm, rtol=1e-6)
    assert rain[:, 0, 0].isnull().all()
    assert int((rain > 0).sum()) == len(depths_mm)


def publish(dataset, url, folder, **encoding):
    """As consolidated Zarr 2, which anyone may read."""
    local = folder / url.rpartition("/")[2]
    dataset.to_zarr(local, zarr_format=2, consolidated=True, encoding=encoding)
    fs, name = fsspec.filesystem("s3"), url.split("/")[2]
    if not fs.exists(name):
        fs.mkdir(name, acl="public-read")
    files = [path for path in local.rglob("*") if path.is_file()]
    fs.pipe(
        {f"{url}/{path.relative_to(local).as_posix()}": path.read_bytes() for path in files},
        ACL="public-read",
    )


def publish_aorc(year, folder):
    """Three hours of a corner of the grid. Its rim is missing, and a cell's rain tells the year."""
    depths_mm = np.zeros((3, 4, 5))
    depths_mm[1, 2, 3], depths_mm[:, 0] = (year - 1900) / 10, np.nan
    dims = ("time", "latitude", "longitude")
    dataset = xr.Dataset(
        {
            "APCP_surface": (dims, depths_mm, {"units": "kg/m^2", "crs": "EPSG:4326"}),
            "TMP_2maboveground": (dims, np.full(depths_mm.shape, 280.0), {"units": "K"}),
        },
        {
            "time": pd.date_range(f"{year}-02-01", periods=3, freq="h"),
            "latitude": ("latitude", 25 + np.arange(4) / 120, {"units": "degrees_north"}),
            "longitude": ("longitude", -125 + np.arange(5) / 120, {"units": "degrees_east"}),
        },
    )
    publish(
        dataset,
        f"s3://noaa-nws-aorc-v1-1-1km/{year}.zarr",
        folder,
        APCP_surface={"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767},
        time={"units": "seconds since 1970-01-01", "dtype": "f8"},
    )


def test_aorc_joins_its_finished_years_with_stamps_at_the_end_of_the_hour(bucket, tmp_path):
    for year in (1979, 2000, 2019, 2022, 2023):
        publish_aorc(year, tmp_path)
    rain = opened("aorc")
    assert rain.time[0] == np.datetime64("1979-02-01T00:00")
    assert rain.time[-1] == np.datetime64("2022-02-01T02:00")
    for year in (1979, 2000, 2019, 2022):
        hour = rain.sel(time=f"{year}-02-01T01:00").load()
        assert float(hour[2, 3]) == pytest.approx((year - 1900) / 10)
        assert hour[0].isnull().all()
    assert (float(hour.lon[3]), float(hour.lat[2])) == pytest.approx((-124.975, 25 + 1 / 60))
    xr.testing.assert_equal(opened("aorc_2022"), rain.sel(time=slice("2022-02-01", None)))
    by_intake = intake.open_catalog(str(CATALOG))["aorc_2022"].to_dask()
    assert float(by_intake.APCP_surface[1, 2, 3]) == pytest.approx(12.2)


@pytest.mark.parametrize(
    ("entry", "experiment", "year"),
    [("cesm_lens_historical", "20C", 1920), ("cesm_lens_rcp85", "RCP85", 2006)],
)
def test_the_cesm_ensemble_gives_daily_millimetres_by_member(
    bucket, tmp_path, entry, experiment, year
):
    days = np.arange(60.0)
    flux_m_s = np.zeros((len(CESM_MEMBERS), len(days), 3, 288), np.float32)
    flux_m_s[:, 58, 1, 280] = np.array(CESM_MEMBERS) / 1000 / 86400
    calendar = {"units": f"days since {year}-01-01 00:00:00", "calendar": "noleap"}
    dataset = xr.Dataset(
        {"PRECT": (("member_id", "time", "lat", "lon"), flux_m_s, {"units": "m/s"})},
        {
            "member_id": CESM_MEMBERS,
            "time": ("time", days + 0.5, calendar | {"bounds": "time_bnds"}),
            "time_bnds": (("time", "nbnd"), days[:, None] + [0, 1]),
            "lat": ("lat", np.linspace(-90, 90, 192)[150:153], {"units": "degrees_north"}),
            "lon": ("lon", 1.25 * np.arange(288), {"units": "degrees_east"}),
        },
    )
    publish(dataset, f"s3://ncar-cesm-lens/atm/daily/cesmLE-{experiment}-PRECT.zarr", tmp_path)
    rain = opened(entry)
    assert rain.member.values.tolist() == [str(member) for member in CESM_MEMBERS]
    # The 59th day ends as March begins, also in 1920: this calendar has no leap days.
    day = rain.sel(member=["2", "105"], time=cftime.DatetimeNoLeap(year, 3, 1), lon=-10)
    np.testing.assert_allclose(day, [[0, 2, 0], [0, 105, 0]], rtol=1e-6)
