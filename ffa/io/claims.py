"""One writer to a store at a time.

A claim spares double work, and keeps `ffa prune` away from what is being written. That readers see
a whole result does not rest on it, but on the catalog's swap.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from filelock import FileLock, Timeout

from ffa.io.errors import RunError
from ffa.io.files import is_local, refusals_explained, remove
from ffa.io.swaps import read_version, swap

LEASE_S = 180.0
"""In a bucket, a claim that has not been renewed for this long is a dead writer's."""
_RENEWALS_PER_LEASE = 9


@contextmanager
def claimed(store: str) -> Iterator[Callable[[], None]]:
    """Hold a store. The function that this gives raises an error if the claim has been lost."""
    with refusals_explained(store):
        if store.startswith("s3://"):
            with _Lease(store) as lease:
                yield lease.renew
        elif is_local(store):
            with _locked(store):
                yield lambda: None
        else:  # there, a catalog is only ever created, and never replaced
            yield lambda: None


@contextmanager
def _locked(store: str) -> Iterator[None]:
    """The system frees the lock when its process dies."""
    os.makedirs(f"{store}/work", exist_ok=True)
    lock = FileLock(f"{store}/work/claim.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise _busy(store, "", "") from None
    try:
        yield
    finally:
        lock.release()


class _Lease:
    def __init__(self, store: str) -> None:
        self.store, self.path = store, f"{store}/work/claim.json"
        self.holder = {"id": uuid.uuid4().hex, "machine": _machine(), "pid": os.getpid()}
        self._ended, self._renewing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self) -> "_Lease":
        found = read_version(self.path)
        other = _parsed(found.content)
        left_s = other.get("renewed", 0) + LEASE_S - time.time()
        if left_s > 0 and not _has_died(other):
            raise _busy(
                self.store,
                f" (process {other['pid']} on {other['machine'].split()[0]})",
                f" If it was killed, its claim ends in {left_s:.0f} s.",
            )
        if not swap(self.path, self._content(), found):
            raise _busy(self.store, "", "")
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._thread.join()
        with suppress(RunError, OSError):  # it ends by itself
            if _parsed(read_version(self.path).content).get("id") == self.holder["id"]:
                remove(self.path)
        _ENDED.add(self.holder["id"])

    def renew(self) -> None:
        with self._renewing:
            found = read_version(self.path)
            is_ours = _parsed(found.content).get("id") == self.holder["id"]
            if not (is_ours and swap(self.path, self._content(), found)):
                raise RunError(
                    f"{self.store}: this run was out of touch for so long that another took over, "
                    "so it does not publish.\nRun it again: the work it has finished is kept."
                )

    def _keep(self) -> None:
        while not self._ended.wait(LEASE_S / _RENEWALS_PER_LEASE):
            with suppress(RunError, OSError):  # the holder learns of it before it commits
                self.renew()

    def _content(self) -> bytes:
        return json.dumps(self.holder | {"renewed": time.time()}).encode()


_ENDED: set[object] = set()
"""This process's past claims. One that could not be removed must not hold up its own retry."""


def _parsed(content: bytes | None) -> dict[str, Any]:
    try:
        return dict(json.loads(content or b"{}"))
    except (ValueError, TypeError):
        return {}


def _machine() -> str:
    """Where process ids mean the same. Containers can share a host name, but not this."""
    try:
        space = os.readlink("/proc/self/ns/pid")
    except OSError:
        space = ""
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {space}"


def _has_died(holder: dict[str, Any]) -> bool:
    is_gone = holder["machine"] == _machine() and not psutil.pid_exists(holder["pid"])
    return is_gone or holder["id"] in _ENDED


def _busy(store: str, who: str, if_killed: str) -> RunError:
    return RunError(
        f"{store}: another run is working here{who}, so this one did not start.\n"
        f"Run again when it has ended.{if_killed}"
    )
