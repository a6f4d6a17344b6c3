"""A real S3 server behind a proxy, a dask scheduler and two workers, each a process of its own."""

from types import SimpleNamespace

import pytest
import xarray as xr

from ffa import api
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.errors import collected_warnings
from ffa.io.files import filesystem
from ffa.io.pruning import prune
from ffa.io.s3 import PatientS3
from ffa.studies.ingest import ingest
from ffa.synthetic.storms import Climate
from infra.services import BUCKET, Services
from tests import worlds
from tests.production.proxy import Proxy
from tests.production.reader import reading

CLIMATE = Climate(7, (28, 28))
YEARS = 4


def same_values(cube, other):
    xr.testing.assert_equal(cube.drop_attrs(), other.drop_attrs())


class Site:
    def __init__(self, services, proxy):
        self.services, self.proxy, self.scheduler = services, proxy, services.scheduler
        self.direct = {
            "endpoint_url": services.s3,
            "key": services.settings["AWS_ACCESS_KEY_ID"],
            "secret": services.settings["AWS_SECRET_ACCESS_KEY"],
            "use_listings_cache": False,
        }

    def run(self, study):
        """The runner, which tells what was computed."""
        with collected_warnings(), Runner(self.scheduler) as runner:
            api.compute(*api.prepare(study), runner)
        return runner

    def result(self, study):
        self.run(study)
        return api.open_result(study["output"]).load()

    def ingest(self, rain, archive):
        with Runner(self.scheduler) as runner:
            ingest(rain, read_catalog(archive, "archive"), runner)


@pytest.fixture(scope="package")
def servers(tmp_path_factory):
    with (
        Services(tmp_path_factory.mktemp("site")) as services,
        pytest.MonkeyPatch.context() as patch,
    ):
        proxy = Proxy(services.s3)
        services.settings["AWS_ENDPOINT_URL"] = proxy.url
        services.start_s3()
        services.start_scheduler()
        for name in ("worker-1", "worker-2"):
            services.start_worker(name)
        for name, value in services.settings.items():
            if name.startswith("AWS_"):
                patch.setenv(name, value)
        PatientS3.clear_instance_cache()
        services.make_bucket()
        services.wait_for_workers(2)
        yield Site(services, proxy)
        proxy.shutdown()
        proxy.server_close()
    PatientS3.clear_instance_cache()


@pytest.fixture
def site(servers):
    """Whatever a test does to it, no log may come to hold the secret key."""
    servers.proxy.reset()
    yield servers
    servers.proxy.reset()
    PatientS3.clear_instance_cache()
    for log in (servers.services.folder / "logs").iterdir():
        assert servers.direct["secret"].encode() not in log.read_bytes()


@pytest.fixture(scope="package")
def clean(servers, tmp_path_factory):
    """Two studies of one output in the bucket, and their cubes from runs without a fault."""
    dem = worlds.write_raster(tmp_path_factory.mktemp("dem") / "dem.tif", worlds.heights_m())
    root = f"s3://{BUCKET}"
    filesystem(root).put_file(dem, f"{root}/dem.tif")
    servers.ingest(CLIMATE.rain(2001, YEARS), f"{root}/radar")
    old = {
        "kind": "counterfactual",
        "output": f"{root}/floods",
        "rain": f"{root}/radar",
        "terrain": f"{root}/dem.tif",
        "curve_number": 70,
        "neighbours": {"count": 3, "domains_km": [[0, 10]]},
        "min_years": 3,
        "method": "lmoments",
        "intervals": None,
    }
    new = old | {"curve_number": 85}
    cubes = {"new": servers.result(new), "old": servers.result(old)}
    assert not cubes["new"]["return_level"].equals(cubes["old"]["return_level"])
    return SimpleNamespace(old=old, new=new, cubes=cubes, output=old["output"])


@pytest.fixture
def latest(site, clean):
    """The old result stands, with nothing of the new computed. Calling it tells which is read."""
    site.run(clean.old)
    prune(clean.output, keep=1)
    site.proxy.reset()
    with reading(clean.output, clean.cubes, **site.direct) as which:
        yield which
