"""What users are told when their input is at fault."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the mend; trying again cannot help."""


class InputWarning(UserWarning):
    """Input that was usable only in part, or a result that needs care."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, with a message that needs no traceback."""


class CheckError(RunError):
    """A result that failed a check and is not published. Trying again cannot help."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Tell the user of something that was masked, merged or left out."""
    messages = _collected.get()
    if messages is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's messages from `warn` in a list, instead of showing them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
