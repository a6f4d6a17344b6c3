"""`make stack`: the whole of production on this machine, from the demo to a new year of rain."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from infra.services import BIN, BUCKET, ROOT, Services

DEMO = f"s3://{BUCKET}/demo"
INCOMING = f"s3://{BUCKET}/incoming"
_MARK = ".ffa-stack"
_FLOW_S = 1800
_STARTED = time.monotonic()


def main() -> None:
    """Start the services, run the flows, and stop the services."""
    parser = argparse.ArgumentParser(prog="python -m infra.stack", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("stack"), help="for logs and results")
    parser.add_argument("--stay", action="store_true", help="keep running until Ctrl-C")
    options = parser.parse_args()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit("Stopped."))
    _clear(options.out)
    with Services(options.out) as services:
        _start(services)
        _exercise(services)
        _hand_over(services, options.stay)
    for state in ("s3", "prefect", "dask-scratch-space"):
        shutil.rmtree(options.out / state, ignore_errors=True)
    _say("All services are stopped. All inputs were synthetic.")


def _clear(folder: Path) -> None:
    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    elif folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder}: this holds other files.\nName another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).touch()


def _start(services: Services) -> None:
    services.settings |= {
        "FFA_HOME": str(ROOT),
        "FFA_STUDY": f"{DEMO}/study.yaml",
        "FFA_INCOMING": f"{INCOMING}/*.nc",
        "FFA_SCHEDULER": services.scheduler,
        "FFA_KUBERNETES": "",
    }
    # Before ffa and Prefect are imported, which is why this module imports them late.
    environment = services.environment
    os.environ.clear()
    os.environ.update(environment)
    _say("Starting an S3 server, a Prefect server, a dask scheduler and two workers.")
    services.start_prefect()
    services.start_s3()
    services.start_scheduler()
    for name in ("worker-1", "worker-2"):
        services.start_worker(name)
    services.make_bucket()
    services.wait_for_workers(2)

    from ffa.cli.demo import write_demo
    from ffa.engine.runner import Runner

    with Runner(services.scheduler) as runner:
        write_demo("counterfactual", DEMO, runner)
    services.wait_for_prefect()
    _say("Deploying flows/prefect.yaml, and starting a Prefect worker.")
    _prefect(services, "work-pool", "create", "ffa", "--type", "process")
    services.start("prefect-worker", "prefect", "worker", "start", "--pool", "ffa")
    _prefect(services, "deploy", "--all", "--prefect-file", "flows/prefect.yaml")


def _exercise(services: Services) -> None:
    import ffa
    from ffa.io.catalog import read_catalog
    from ffa.io.history import movement_sentence

    def expect(run: int, years: int) -> None:
        latest = read_catalog(f"{DEMO}/result", "output").entries["latest"].metadata
        found = latest["run"], ffa.open_result(f"{DEMO}/result").sizes["year"]
        if found != (run, years):
            sys.exit(f"Expected run {run} with {years} years, and found {found}.")
        _say(f"The latest result has {years} years. {movement_sentence(latest)}")

    _run_deployed(services, "study", study=f"{DEMO}/study.yaml")
    expect(run=1, years=23)
    _say(f"A 24th year of synthetic rain arrives in {INCOMING}.")
    _deliver_year(2024)
    _run_deployed(services, "reanalyse")
    expect(run=2, years=24)
    _say("Nothing more arrives.")
    _run_deployed(services, "reanalyse")
    expect(run=2, years=24)


def _deliver_year(year: int) -> None:
    from ffa.io.files import write_bytes
    from ffa.synthetic.demos import SEED
    from ffa.synthetic.demos.counterfactual import RAIN_CELLS
    from ffa.synthetic.radar_files import write_year
    from ffa.synthetic.storms import Climate

    with tempfile.TemporaryDirectory() as folder:
        path = write_year(Climate(SEED, (RAIN_CELLS, RAIN_CELLS)), year, folder)
        write_bytes(f"{INCOMING}/{Path(path).name}", Path(path).read_bytes())


def _run_deployed(services: Services, flow: str, **parameters: Any) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        deployment = client.read_deployment_by_name(f"{flow}/ffa")
        run = client.create_flow_run_from_deployment(deployment.id, parameters=parameters)

        def has_ended() -> bool:
            time.sleep(0.4)
            state = client.read_flow_run(run.id).state
            return state is not None and state.is_final()

        services.wait(f"the flow {flow}", has_ended, _FLOW_S)
        run = client.read_flow_run(run.id)
    assert run.state is not None
    if not run.state.is_completed():
        sys.exit(f"The flow {flow} failed: {run.state.message}\nSee {services.folder}/logs.")
    _say(f"The deployed flow {flow} took {run.total_run_time.total_seconds():.1f} s.")


def _hand_over(services: Services, stay: bool) -> None:
    from ffa.io.files import filesystem

    filesystem(DEMO).get(f"{DEMO}/result", str(services.folder / "result"), recursive=True)
    _check_no_secret(services)
    for name, path in ("Report", "result/report.html"), ("Catalog", "result/catalog.yaml"):
        print(f"{name + ':':<9}{services.folder / path}")
    print(f"Logs:    {services.folder / 'logs'}")
    if stay:
        settings = services.folder / "environment.sh"
        settings.touch(0o600)
        settings.write_text(
            "".join(f"export {k}={json.dumps(v)}\n" for k, v in services.settings.items())
        )
        print(f"Prefect: {services.prefect}\nS3:      {services.s3}\ndask:    {services.scheduler}")
        print(f"To use them:  source {settings}\nCtrl-C stops them.", flush=True)
        try:
            signal.pause()
        except KeyboardInterrupt:
            settings.unlink()


def _check_no_secret(services: Services) -> None:
    secret = services.settings["AWS_SECRET_ACCESS_KEY"].encode()
    for pattern in ("logs/*", "result/**/*", "prefect/prefect.db*"):
        for path in services.folder.glob(pattern):
            if path.is_file() and secret in path.read_bytes():
                sys.exit(f"{path}: it holds the secret key.\nThis is a fault in ffa.")


def _prefect(services: Services, *arguments: str) -> None:
    with open(services.log("deploy"), "ab") as log:
        command = [str(BIN / "prefect"), "--no-prompt", *arguments]
        if subprocess.run(command, cwd=ROOT, stdout=log, stderr=log, timeout=_FLOW_S).returncode:
            sys.exit(f"prefect {arguments[0]} failed.\nSee {services.log('deploy')}.")


def _say(text: str) -> None:
    print(f"[{time.monotonic() - _STARTED:3.0f} s] {text}", flush=True)


if __name__ == "__main__":
    main()
