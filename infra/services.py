"""S3, dask and Prefect as real processes on loopback, with their telemetry off."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Self

HOST = "127.0.0.1"
ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
BUCKET = "ffa"
_START_S = 300
_FOREIGN = ("AWS_", "PREFECT_", "DASK_", "FSSPEC_", "WEED_", "OTEL_")


class Services:
    """Starts each without waiting, so that they come up side by side, and stops all on leaving."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        (self.folder / "logs").mkdir(parents=True, exist_ok=True)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._ports: set[int] = set()
        self._s3_port, self._prefect_port = self.free_port(), self.free_port()
        self.s3 = f"http://{HOST}:{self._s3_port}"
        self.prefect = f"http://{HOST}:{self._prefect_port}"
        self.scheduler = f"tcp://{HOST}:{self.free_port()}"
        self.dashboard = f"{HOST}:{self.free_port()}"
        self.settings = {
            "AWS_ACCESS_KEY_ID": f"key-{secrets.token_hex(8)}",
            "AWS_SECRET_ACCESS_KEY": f"secret-{secrets.token_hex(16)}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": self.s3,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "DO_NOT_TRACK": "1",
            "NO_PROXY": HOST,
            "no_proxy": HOST,
            "PREFECT_API_URL": f"{self.prefect}/api",
            "PREFECT_HOME": str(self.folder / "prefect"),
            "PREFECT_UI_STATIC_DIRECTORY": str(self.folder / "prefect" / "ui"),
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
            "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for name in list(self.processes)[::-1]:
            self.stop(name)

    @property
    def environment(self) -> dict[str, str]:
        """The user's, with nothing left in it that could lead to a real bucket or server."""
        own = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
        return own | self.settings | {"PATH": f"{BIN}{os.pathsep}{own.get('PATH', '')}"}

    def free_port(self) -> int:
        """One that is not in use, and not promised to another service."""
        while True:
            with socket.socket() as probe:
                # Below the ports that the system hands to clients, which could take it meanwhile.
                port = 20000 + secrets.randbelow(12000)
                with suppress(OSError):
                    probe.bind((HOST, port))
                    if port not in self._ports:
                        self._ports.add(port)
                        return port

    def start(self, name: str, program: str, *arguments: str, **environment: str) -> None:
        """Start a program of this Python environment, with its output in `logs`."""
        with open(self.log(name), "ab") as log:
            self.processes[name] = subprocess.Popen(
                [BIN / program, *arguments],
                env=self.environment | environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )

    def stop(self, name: str) -> None:
        """Kill a service and its children. None holds anything that has to be saved."""
        process = self.processes.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def log(self, name: str) -> Path:
        """A service's output."""
        return self.folder / "logs" / f"{name}.log"

    def wait(self, what: str, is_ready: Callable[[], object], limit_s: float = _START_S) -> None:
        """Until `is_ready()`, for as long as every service lives."""
        deadline = time.monotonic() + limit_s
        while not is_ready():
            for name, process in self.processes.items():
                if process.poll() is not None:
                    ending = self.log(name).read_text(errors="replace")[-2000:]
                    raise RuntimeError(f"{self.log(name)}: {name} has stopped.\n{ending}")
            if time.monotonic() > deadline:
                raise TimeoutError(f"Waited {limit_s:.0f} s for {what}.\nSee {self.folder}/logs.")
            time.sleep(0.1)

    def start_s3(self) -> None:
        """SeaweedFS, which honours conditional puts, and admits the key in its environment."""
        data = self.folder / "s3"
        data.mkdir()
        ports = ["master.port", "volume.port", "filer.port"]
        ports += [f"{name}.grpc" for name in [*ports, "s3.port"]]
        self.start(
            "s3",
            *["weed", "server", f"-dir={data}", f"-ip={HOST}", f"-ip.bind={HOST}"],
            *["-master.telemetry=false", "-master.peers=none", "-master.volumeSizeLimitMB=256"],
            *["-volume.max=64", "-volume.minFreeSpace=100MiB"],
            *["-s3", f"-s3.port={self._s3_port}"],
            *["-s3.port.iceberg=0", "-s3.port.lance=0", "-s3.autoCreateBucket=false"],
            *[f"-{name}={self.free_port()}" for name in ports],
        )

    def make_bucket(self) -> None:
        """Once the S3 server is up."""
        import botocore.session

        self.wait("the S3 server", lambda: answers(f"{self.s3}/healthz"))
        client = botocore.session.Session().create_client(
            "s3",
            self.settings["AWS_DEFAULT_REGION"],
            endpoint_url=self.s3,
            aws_access_key_id=self.settings["AWS_ACCESS_KEY_ID"],
            aws_secret_access_key=self.settings["AWS_SECRET_ACCESS_KEY"],
        )
        with closing(client):
            client.create_bucket(Bucket=BUCKET)

    def start_scheduler(self) -> None:
        """A dask scheduler."""
        port = self.scheduler.rsplit(":", 1)[1]
        address = ["--host", HOST, "--port", port, "--dashboard-address", self.dashboard]
        self.start("scheduler", "dask", "scheduler", *address, "--no-dashboard")

    def start_worker(self, name: str, **environment: str) -> None:
        """A dask worker of one thread, in one process."""
        self.start(
            name,
            *["dask", "worker", self.scheduler, "--name", name, "--nthreads", "1", "--no-nanny"],
            *["--host", HOST, "--dashboard-address", f"{HOST}:0", "--no-dashboard"],
            *["--memory-limit", "0"],
            **environment,
        )

    def wait_for_workers(self, count: int) -> None:
        """Until just so many have joined."""

        def joined() -> bool:
            counts = answers(f"http://{self.dashboard}/json/counts.json")
            return bool(counts) and json.loads(counts)["workers"] == count

        self.wait(f"{count} dask workers", joined)

    def start_prefect(self, *options: str) -> None:
        """A Prefect server."""
        address = ["--host", HOST, "--port", str(self._prefect_port)]
        self.start("prefect", "prefect", "server", "start", *address, *options)

    def wait_for_prefect(self) -> None:
        """Until its API answers."""
        self.wait("the Prefect server", lambda: answers(f"{self.prefect}/api/health"))


def answers(url: str) -> bytes:
    """What a server says, which is never empty if it answers at all."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=5) as response:
            return bytes(response.read()) or b" "
    except OSError:
        return b""
