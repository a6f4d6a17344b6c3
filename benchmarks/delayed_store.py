"""`delayed://` paths: this machine's disk, behind an object store's latency. Requests are counted."""

import asyncio
import os
from collections import Counter
from typing import Any

import fsspec
from fsspec.asyn import AsyncFileSystem
from fsspec.implementations.local import LocalFileSystem

COUNTS: Counter[str] = Counter()
STATE = {"delay_s": 0.0, "waiting": 0}
_DISK = LocalFileSystem(auto_mkdir=True)


def take_counts(delay_s: float) -> dict[str, int]:
    """This process's counts since the last call. It also sets the delay."""
    fsspec.register_implementation("delayed", DelayedStore, clobber=True)
    counts, STATE["delay_s"] = dict(COUNTS), delay_s
    COUNTS.clear()
    return counts


async def _request(kind: str) -> None:
    # Requests that are under way together cost one wait.
    COUNTS.update({kind: 1, "waits": not STATE["waiting"]})
    STATE["waiting"] += 1
    await asyncio.sleep(STATE["delay_s"] or 1e-4)
    STATE["waiting"] -= 1


class DelayedStore(AsyncFileSystem):
    """Asynchronous like s3fs, so that batches of requests overlap as they do there."""

    protocol = "delayed"
    root_marker = "/"

    async def _cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **_: Any
    ) -> bytes:
        await _request("gets")
        content = _DISK.cat_file(self._strip_protocol(path), start, end)
        COUNTS["bytes"] += len(content)
        return content

    async def _pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        await _request("puts")
        COUNTS["bytes"] += len(value)
        _DISK.pipe_file(self._strip_protocol(path), value)

    async def _info(self, path: str, **_: Any) -> dict[str, Any]:
        await _request("gets")
        return _DISK.info(self._strip_protocol(path) or os.sep)

    async def _ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        await _request("puts")  # a listing is priced as a put
        return _DISK.ls(self._strip_protocol(path), detail)

    async def _rm_file(self, path: str, **_: Any) -> None:
        await _request("puts")
        _DISK.rm(self._strip_protocol(path), recursive=True)
