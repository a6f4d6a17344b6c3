"""The lines of `name: value` with which agencies open their files."""

import re

from ffa.io.errors import InputError
from ffa.io.tables.rows import Rows, split_rows


def stated(preamble: str, name: str) -> str | None:
    """The value that follows a name, itself a regular expression, at the start of a line."""
    match = re.search(rf'(?im)^[#" ]*{name}[:;,"\t ]+([^;,"\t\n]*)', preamble)
    return (match[1].strip() or None) if match else None


def required(preamble: str, name: str, path: str, what: str) -> str:
    """As `stated`, but a file without the line is an error."""
    value = stated(preamble, name)
    if value is None:
        raise InputError(f"{path}: lacks the line that gives {what}.\nFetch the file again.")
    return value


def split_at(text: str, marker: str, path: str) -> tuple[str, Rows]:
    """The preamble, and the rows from the first line that starts with a regular expression."""
    match = re.search(rf'(?im)^[" ]*(?:{marker})', text)
    rows = None
    if match:
        start = match.start()
        rows = split_rows(text[start:], path, first_line=text.count("\n", 0, start) + 1)
    if not rows:
        raise InputError(f"{path}: ends before its values begin.\nFetch the file again.")
    return text[:start], rows
