"""Standard output and error, made safe for any name that a user's file may hold."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO, cast

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, stream: TextIO) -> str:
    """With escapes for what would steer a terminal, and for what the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    shown = _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)


class _Escaping:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        return self.stream.write(printable(text, self.stream) if isinstance(text, str) else text)

    def __getattr__(self, name: str) -> object:
        return getattr(self.stream, name)


def for_styles(stream: TextIO) -> TextIO:
    """The stream itself, for those who write control codes on purpose."""
    return stream.stream if isinstance(stream, _Escaping) else stream


@contextmanager
def escaping() -> Iterator[None]:
    """Make all that is printed inside `printable`, and raise if it cannot be written."""
    out, err = (cast(TextIO, stream and _Escaping(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            if out:
                _flush(out)


def _flush(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        # Python would try again as it exits, and report that in its own way.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
