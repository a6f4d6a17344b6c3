"""Starts a dask cluster on this machine, or joins one elsewhere."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ffa.engine.stages import code_version
from ffa.io.errors import InputError, RunError
from ffa.io.files import filesystem, refusals_explained

if TYPE_CHECKING:
    from distributed import Client

WORKER_BYTES = 2 * 2**30
CONNECT_S = 5
_FIRST_WORKER_S = 600


class NoScheduler(InputError):
    """Most likely a wrong address. An unattended run tries again, since it may be restarting."""


@contextmanager
def connect(scheduler: str | None, workers: int | None, units: int) -> Iterator["Client"]:
    """A client of the scheduler, or of a local cluster with no more workers than it can use."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    if scheduler is not None:
        try:
            client = Client(scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise (NoScheduler if isinstance(error, OSError) else InputError)(
                f"{scheduler}: no dask scheduler answers here ({error}).\n"
                "Check the address, or leave it out to run on this machine."
            ) from None
        with client:
            yield client
        return
    count = workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // WORKER_BYTES, units))
    settings: dict[str, Any] = {
        "distributed.worker.profile.enabled": False,
        # dask has glibc hand memory back at once; faulting it in again costs more than the kernels.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    with (
        dask.config.set(settings),
        _main_module_hidden(),
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def check_workers(client: "Client", paths: tuple[str, ...]) -> None:
    """Refuse workers that run other code, or that cannot see these paths."""
    address = getattr(client.scheduler, "address", "the scheduler")
    if not client.nthreads():
        print("Waiting for the cluster's first worker.", file=sys.stderr)
        try:
            # A cluster that scales with its load starts no worker until it has a task.
            client.submit(int, pure=False).result(timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise RunError(
                f"{address}: no worker came in {_FIRST_WORKER_S} s.\nStart some."
            ) from None
    try:
        faults = client.run(unfit, code_version(), paths)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            f"{address}: its workers lack this version of ffa ({error}).\n"
            "Install the same one there."
        ) from None
    for worker, fault in faults.items():
        if fault is not None:
            raise InputError(f"{worker}: {fault}")


@lru_cache(maxsize=16)
def unfit(version: str, paths: tuple[str, ...]) -> str | None:
    """Runs on a worker: why it cannot take part, if it cannot. One of the paths is new each run."""
    if version != code_version():
        return (
            f"this worker runs another version of ffa (code {code_version()}, and the driver "
            f"{version}).\nInstall the same one there, and restart it."
        )
    for path in paths:
        try:
            with refusals_explained(path):
                filesystem(path).info(path)
        except (FileNotFoundError, NotADirectoryError, InputError):
            return (
                f"this worker cannot see {path}.\nPut inputs and output in a bucket or on a "
                "shared disk, and give the workers the credentials."
            )
    return None


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep new workers from importing the user's script, which would start the study again."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    environment = dict(os.environ)
    main.pop("__file__", None)
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
        for name in set(os.environ) - set(environment):  # dask leaves its workers' settings here
            del os.environ[name]
