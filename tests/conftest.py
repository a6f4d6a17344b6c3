"""Keeps every test on this machine, and finds the real data."""

import io
import os
import uuid
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import settings

# Set before any S3 code loads. Nothing listens on this port; the S3 fixture sets its own.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="dummy-key",
    AWS_SECRET_ACCESS_KEY="dummy-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    PROJ_NETWORK="OFF",
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


# Tests that share something slow to set up (servers, pyflwdir's compiling, a cube) share a process.
GROUPS = {
    "tests/production": "servers",
    "tests/report": "results",
    "tests/hydro/test_terrain": "pyflwdir",
    "tests/studies/test_against_plain": "pyflwdir",
    "tests/studies/peaks": "peaks",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Other files are groups of their own. The long groups go first, so that none is left to the end."""

    def group(item):
        return next((name for path, name in GROUPS.items() if item.nodeid.startswith(path)), None)

    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item) or item.nodeid.split("::")[0]))
    order = list(dict.fromkeys(GROUPS.values()))
    last = ("tests/stats", "tests/io", "tests/arrays", "tests/infra")
    items.sort(
        key=lambda item: (
            order.index(group(item)) if group(item) else len(order) + item.nodeid.startswith(last)
        )
    )


@pytest.fixture(scope="session")
def data():
    """The folder of real inputs, which lies beside the checkout and is read in place."""
    if not DATA.is_dir():
        pytest.skip("the real data (../shared/data) is not beside this checkout")
    return DATA


@pytest.fixture(scope="session")
def scheduler():
    """The address of one real cluster for all tests, since each would take seconds to start."""
    from ffa.engine.cluster import connect

    with connect(None, 2, 2) as client:
        yield client.scheduler.address


@pytest.fixture(scope="session")
def run(scheduler):
    """`ffa.run` on that cluster, loaded. Its warnings are in the cube's `encoding["warnings"]`."""
    import ffa
    from ffa.io.errors import collected_warnings

    def run_study(study):
        with collected_warnings() as warnings:
            cube = ffa.run(study, scheduler=scheduler).load()
        cube.encoding["warnings"] = "\n".join(warnings)
        return cube

    return run_study


@pytest.fixture
def cli(capsys):
    """Runs the `ffa` command in this process, and returns its exit code, output and errors."""
    from ffa.cli.main import main

    def call(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return (code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def s3_server():
    """An S3 stand-in on loopback. Only clusters that start after it can reach it."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """The address of a new, empty bucket."""
    import fsspec

    from ffa.io.public_s3 import PublicS3
    from ffa.io.s3 import PatientS3

    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_server)
    for system in (fsspec.get_filesystem_class("s3"), PatientS3, PublicS3):
        system.clear_instance_cache()
    name = f"test-{uuid.uuid4().hex}"
    fsspec.filesystem("s3").mkdir(name)
    return f"s3://{name}"


@pytest.fixture(scope="session")
def demo(tmp_path_factory, scheduler):
    """Gives a kind's demo, which is run once for all test processes. Leave its files as they are."""
    from ffa.cli.main import main

    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared

    def demo_of(kind):
        folder, printed = shared / f"demo-{kind}", shared / f"demo-{kind}.txt"
        with FileLock(shared / f"demo-{kind}.lock"):
            if not printed.exists():
                with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
                    code = main(["demo", kind, "--out", str(folder), "--scheduler", scheduler])
                assert code == 0, err.getvalue()
                printed.write_text(out.getvalue(), "utf-8")
        return SimpleNamespace(
            folder=folder, output=folder / "result", printed=printed.read_text("utf-8")
        )

    return demo_of
