"""Read the command line's `KEY=A,B,...`."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from ...data.errors import InputError

_RANGE = re.compile(r"(-?\d{1,18})\s*\.\.\s*(-?\d{1,18})")
_OTHER_RANGE = re.compile(r"[-\d.]*\d\s*\.\.\s*[-\d.]+")
_AFTER_A_COMMA = re.compile(r"0\d+(\.\d*)?")  # the end of 0,008 or 12,000
_WORDS = {"none": None, "true": True, "false": False}
_TOKEN = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[\[\]{},]""")


def parse_vary(arguments: Iterable[str], producers: Iterable[str]) -> dict[str, Iterator[object]]:
    """Ranges stay unexpanded, so that one past the limit costs nothing."""
    prefixes = [f"producers.{name}." for name in producers]
    vary: dict[str, Iterator[object]] = {}
    for text in arguments:
        # A producer's name may hold "=" too.
        skipped = max((len(prefix) for prefix in prefixes if text.startswith(prefix)), default=0)
        cut = text.find("=", skipped)
        key = text[: max(cut, 0)].strip()
        if not key:
            raise InputError(f"write KEY=A,B,..., not {text!r}", "--vary")
        if key in vary:
            raise InputError("is given twice; list all its values in one --vary", key)
        vary[key] = chain(*(_values(item.strip(), key) for item in _items(text[cut + 1 :])))
    return vary


def _items(text: str) -> Iterator[str]:
    """Split at the commas that are outside quotes and brackets."""
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and not depth:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _values(item: str, key: str) -> Iterable[object]:
    if not item:
        raise InputError("has an empty value", key)
    if item[0] == "\N{MINUS SIGN}":
        item = f"-{item[1:]}"
    if ends := _RANGE.fullmatch(item):
        if int(ends[1]) > int(ends[2]):
            raise InputError(f"the range {item} runs backwards", key)
        return range(int(ends[1]), int(ends[2]) + 1)
    if _OTHER_RANGE.fullmatch(item):
        raise InputError(f"{item} is not a range of whole numbers, like 1..5; list the values", key)
    if _AFTER_A_COMMA.fullmatch(item):
        advice = "commas part the values, so write numbers like 0.008 and 12000, and quote a name"
        raise InputError(f"{item} has a leading zero; {advice}", key)
    if item.lower() in _WORDS:
        return [_WORDS[item.lower()]]
    with suppress(ValueError, IndexError, RecursionError):
        return [tomllib.loads(f"value = [{item}]")["value"][0]]
    if item[0] in "[{\"'":
        raise InputError(f"{item[:100]} is not a TOML value", key)
    with suppress(ValueError):
        return [float(item)]  # one that TOML refuses, such as .5
    return [item]
