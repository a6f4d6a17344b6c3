"""Bytes to text, however an editor, a spreadsheet or an agency saved them."""

import codecs
import re

from ffa.io.errors import InputError, warn

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 4096
_STRAY = "[\udc80-\udcff]"
_DOS_END_OF_FILE = "\x1a"


def decode_text(content: bytes, path: str) -> str:
    """The text of a file, without byte-order marks and with every line ending in a line feed.

    What is neither marked nor Unicode is read as Windows-1252, which includes Latin-1. Digits and
    separators are the same in every legacy code page, so a wrong one can only garble names.
    """
    encoding = _marked_encoding(content) or _wide_encoding(content[:_SAMPLE_BYTES])
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: starts as {encoding.upper()} text, but byte {error.start} is not, so the "
                "file is cut off or corrupt.\nFetch it again, or save it as UTF-8."
            ) from None
        text = _legacy_text(content, path)
    if "\0" in text:
        raise InputError(
            f"{path}: holds zero bytes, so it is corrupt or is no text file.\n"
            "Check that it is the right file, and save it as UTF-8 text."
        )
    text = text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)
    if "\r" in text:
        # Two returns are what a CSV writer leaves in a file opened in text mode on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of Latin letters fall."""
    if len(sample) < 4 or b"\0" not in sample:
        return None
    zeros = tuple(2 * sample[i::4].count(0) > len(sample[i::4]) for i in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zeros)


def _legacy_text(content: bytes, path: str) -> str:
    # A UTF-8 file with a line from an older editor is still mostly UTF-8.
    mostly = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall(_STRAY, mostly))
    if len(content) - len(mostly) > strays:
        return re.sub(_STRAY, lambda match: chr(ord(match[0]) - 0xDC00), mostly)
    # Western words have accents here and there; other scripts have whole runs of high bytes.
    if b"\0" not in content and re.search(rb"[\x80-\xff]{4}", content[: 16 * _SAMPLE_BYTES]):
        warn(
            f"{path}: is not UTF-8 and was read as Windows-1252, so names in other scripts are "
            "garbled. Save it as UTF-8 to keep them."
        )
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
