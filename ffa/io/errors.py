"""What users are told when their input is at fault."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the mend; trying again cannot help."""


class InputWarning(UserWarning):
    """Input that was usable only in part, or a result that needs care."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, with a message that needs no traceback."""


def warn(message: str) -> None:
    """Tell the user of something that was masked, merged or left out."""
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the messages of `warn` in a list, which is filled when the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield messages
    for entry in caught:
        if issubclass(entry.category, InputWarning):
            if str(entry.message) not in messages:
                messages.append(str(entry.message))
        else:
            warnings.warn_explicit(entry.message, entry.category, entry.filename, entry.lineno)
