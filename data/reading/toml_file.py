"""Read a TOML file."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, require_keys
from .files import at_home
from .text import read_text

Tables = dict[str, Any]  # whatever a user wrote, not yet checked
_DEEPEST = 20
_KINDS = {
    "producers": "a scenario with [[producers]]",
    "offers": "a network case with [[offers]], for `clear` and `offer`",
    "orders": "an order book, for `clear` and `power`",
}
# Under [fuels] and [strategies] any key is a name, so the error there is of its value.
_STRAY_KEY = re.compile(r"(?:\.|: )(\w+): unknown key|^(?:fuels|strategies)\.(\w+)[.:]")


def read_toml(path: str | Path) -> Tables:
    """The file's tables. A syntax error is an `InputError` that shows the line at fault."""
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        shown = f": {line[:100]}{_hint(line, str(error))}" if line else ""
        raise InputError(f"{path}: not valid TOML: {error}{shown}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except ValueError:  # Python refuses to convert thousands of digits
        raise InputError(f"{path}: has a number that is far too long") from None
    if _is_too_deep(tables):
        raise InputError(f"{path}: has keys or lists nested more than {_DEEPEST} deep")
    return tables


@contextmanager
def read_as(kind: str, tables: Mapping[str, object], top_keys: Collection[str]) -> Iterator[None]:
    """Explain two slips: a file of another kind, and a top-level key that fell under a table."""
    for key, other in _KINDS.items():
        if key in tables and other != _KINDS[kind]:
            raise InputError(f"makes this {other}; here, give {_KINDS[kind]}", key)
    require_keys(tables, top_keys)
    try:
        yield
    except InputError as error:
        found = _STRAY_KEY.search(str(error))
        if not found or (key := found[1] or found[2]) not in top_keys:
            raise
        cause = "is a key of the whole file, so move it above the file's first [table]"
        raise InputError(cause, key) from None


def _is_too_deep(value: object, depth: int = 0) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return depth > _DEEPEST or any(_is_too_deep(each, depth + 1) for each in inner)


def beside(folder: Path, file: str | Path) -> Path:
    """A path written in a TOML file that lies in `folder`, with either kind of slash."""
    return folder / at_home(str(file).replace("\\", "/"))


def _hint(line: str, error: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return " (use straight quotes)"
    if "\\" in line:
        return " (write paths with /, or between single quotes)"
    if re.search(r"=\s*-?\d+,\d+\s*([#,}]|$)", line):
        return " (write numbers with a decimal point and no thousands mark)"
    if "twice" in error and re.fullmatch(r"\[\w+\]", line):
        return f" (head each entry of a list with two brackets, as [{line}])"
    if key := re.match(r"(\w+(?: \w+)+|\w*[^\W\x00-\x7f]\w*) *=", line):
        return f' (put quotes around such a key, as "{key[1]}")'
    if text := re.search(r"= *(?!(?:true|false|inf|nan)\b)([^\W\d][\w./-]*)", line):
        return f' (put quotes around text, as "{text[1]}")' * error.startswith("Invalid value")
    return ""
