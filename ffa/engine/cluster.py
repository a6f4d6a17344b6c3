"""Starts a dask cluster on this machine, or joins one elsewhere."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ffa.engine.stages import code_version
from ffa.io.errors import InputError, RunError
from ffa.io.files import filesystem

if TYPE_CHECKING:
    from distributed import Client

WORKER_BYTES = 2 * 2**30
CONNECT_S = 5
_FIRST_WORKER_S = 600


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
            raise InputError(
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


def check_workers(client: "Client", paths: Sequence[str]) -> None:
    """Refuse workers that run other code, or that cannot see these paths."""
    address = getattr(client.scheduler, "address", "the scheduler")
    if not client.nthreads():
        print("Waiting for the cluster's first worker.", file=sys.stderr)
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise RunError(
                f"{address}: no worker came in {_FIRST_WORKER_S} s.\nStart some."
            ) from None
    try:
        views = client.run(worker_view, list(paths))
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{address}: its workers lack this version of ffa ({error}).\n"
            "Install the same one there."
        ) from None
    for worker, (version, unseen) in views.items():
        if version != code_version():
            raise InputError(
                f"{worker}: this worker runs another version of ffa (code {version}, and here "
                f"{code_version()}).\nInstall the same one there, and restart it."
            )
        if unseen:
            raise InputError(
                f"{unseen[0]}: the worker {worker} cannot see this.\nPut inputs and output in a "
                "bucket or on a shared disk, and give the workers the credentials."
            )


def worker_view(paths: list[str]) -> tuple[str, list[str]]:
    """Runs on a worker: its code's version, and the paths that it cannot see."""
    return code_version(), [path for path in paths if not filesystem(path).exists(path)]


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
