"""S3 that waits out a passing fault, but not a wrong address."""

import asyncio
import random
import time
from typing import Any

from botocore.exceptions import ConnectionError as NoConnection
from botocore.exceptions import HTTPClientError
from s3fs import S3FileSystem
from s3fs.core import S3_RETRYABLE_ERRORS

from ffa.io.errors import RunError

PATIENCE_S = 120.0
_FIRST_CONTACT_S = 3.0
_LONGEST_PAUSE_S = 10.0
_PASSING_CODES = ("RequestTimeout", "ConditionalRequestConflict")


class PatientS3(S3FileSystem):
    """Every request is tried again with back-off. Giving up is a `RunError`.

    That is no `OSError` on purpose: fsspec and zipfile take those for a missing or damaged file.
    """

    def __init__(self, **options: Any) -> None:
        # botocore's own retries would multiply with these.
        config = {"retries": {"total_max_attempts": 1}} | (options.get("config_kwargs") or {})
        # With more, each download first asks for the size, which doubles the requests.
        super().__init__(**(options | {"config_kwargs": config, "max_concurrency": 1}))
        self._has_answered = False

    async def _call_s3(self, method: str, *more: Any, **request: Any) -> Any:
        started, pause_s = time.monotonic(), 0.2
        while True:
            try:
                answer = await super()._call_s3(method, *more, **request)
            except Exception as error:
                is_silent = isinstance(error, NoConnection)
                self._has_answered |= not is_silent
                if not (is_silent or _is_passing(error)):
                    raise
                waited_s = time.monotonic() - started
                if waited_s > (PATIENCE_S if self._has_answered else _FIRST_CONTACT_S):
                    place = f"{request.get('Bucket', '')}/{request.get('Key', '')}".rstrip("/")
                    cause = "does not answer" if is_silent else "keeps failing"
                    raise RunError(
                        f"s3://{place}: the store {cause} ({_name(error)}, for {waited_s:.0f} s).\n"
                        "Check the store, the network and AWS_ENDPOINT_URL, and run again: "
                        "finished work is kept."
                    ) from None
                await asyncio.sleep(pause_s * random.uniform(0.5, 1))
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            else:
                self._has_answered = True
                return answer


def _is_passing(error: Exception) -> bool:
    status, code = _answer(error)
    return (
        isinstance(error, (HTTPClientError, ConnectionResetError, *S3_RETRYABLE_ERRORS))
        or status in (429, 500, 502, 503, 504)
        or code in _PASSING_CODES
    )


def _answer(error: Exception) -> tuple[int | None, str | None]:
    response = getattr(error.__cause__, "response", None) or {}
    return (
        response.get("ResponseMetadata", {}).get("HTTPStatusCode"),
        response.get("Error", {}).get("Code"),
    )


def _name(error: Exception) -> str:
    """Never the server's own words, which may repeat the request and its credentials."""
    status, _ = _answer(error)
    return f"HTTP {status}" if status else type(error).__name__
