"""Bytes to text: the one place that decodes a file."""

import codecs
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike

from ..errors import InputError, located
from .files import read_bytes

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"<(?:meta|\?xml)[^>]*(?:charset|encoding)=[\"']?([\w-]+)", re.IGNORECASE)
_ARCHIVES = (b"PK\x03\x04", b"7z\xbc\xaf", b"\xfd7zXZ", b"Rar!\x1a")


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file, without a byte-order mark and with "\\n" ending each line.

    Unicode and Shift JIS are recognised. Anything else is Windows-1252, with a warning.
    """
    with located(path):
        text, notes = decode(read_bytes(path), None)
    warn_of(path, notes)
    return text


def warn_of(path: str | PathLike[str], notes: Iterable[str]) -> None:
    """Tell the user of what had to be assumed or left out in reading a file."""
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=3)


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    if content.startswith(_ARCHIVES):
        raise InputError("is a workbook or an archive, not text; unpack it, or save it as text")
    notes = []
    if known := _marked(content) or encoding:
        text = _decoded(content, known)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            if declared := _DECLARED.search(content[:4096]):
                text = _decoded(content, declared[1].decode())
            elif japanese := _as_shift_jis(content):
                text = japanese
            else:
                text = content.decode("cp1252", errors="replace")
                notes.append("not UTF-8, so read as Windows-1252; check that names look right")
    if re.search("[\x01-\x08]", text[:4096]):
        raise InputError("is not a text file")
    # Old programs pad with zero bytes and close with an end-of-file mark.
    text = text.rstrip("\0\x1a").replace("\0", " ")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text.replace("\ufeff", ""), notes


def _as_shift_jis(content: bytes) -> str | None:
    """Its common signs begin with bytes that European text hardly ever has in a row."""
    words = re.findall(rb"(?:[\x82\x83\x88-\x9f][\x40-\xfc])+", content[:100_000])
    if len(b"".join(words)) >= 6 and 2 * sum(len(word) > 2 for word in words) >= len(words):
        with suppress(UnicodeDecodeError):
            return content.decode("cp932")
    return None


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of Latin text in UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:1000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid {encoding}") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; try one like 'cp1250'") from None
