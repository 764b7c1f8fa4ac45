"""Which of a file's names (of columns, sheets, areas) a user means."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..errors import InputError, nearest

_OTHER_UNIT = re.compile(
    r"(?<![a-z])([kG]Wh?|MW ?/ ?min|min(ute)?s?(?=[)\]]))(?![a-z])", re.IGNORECASE
)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """Lower-case words without accents or punctuation: "PriceArea (é)" gives "price area e"."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", letters)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def matches(wanted: str, names: Sequence[str], *, whole_words: bool = False) -> list[str]:
    """The names that fit best: equal, equal but for case and spacing, or holding `wanted`.

    With `whole_words`, "FI" is still in "BZN|FI", but "1" is not in "11".
    """
    if wanted in names:
        return [wanted]
    lower, words = wanted.strip().casefold(), plain(wanted).split()
    letters = "".join(words)
    tests = [
        lambda name: lower == name.casefold(),
        lambda name: letters and letters == plain(name).replace(" ", ""),
        lambda name: not whole_words and lower and lower in name.casefold(),
        lambda name: words and set(words) <= set(plain(name).split()),
    ]
    return next((found for test in tests if (found := list(filter(test, names)))), [])


def choose(wanted: str, names: Sequence[str], kind: str, *, whole_words: bool = False) -> str:
    found = matches(wanted, names, whole_words=whole_words)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{wanted!r} fits more than one {kind}: {quoted(found)}")
    by_spelling = {plain(name): name for name in names}
    meant = nearest(plain(wanted), by_spelling)
    hint = f"did you mean {by_spelling[meant]!r}? It" if meant else "it"
    raise InputError(f"no {kind} {wanted!r}; {hint} has {quoted(names)}")


def unit_notes(headers: Iterable[str]) -> list[str]:
    """For each column of numbers whose header has a unit that the models do not count in."""
    return [
        f"{header!r} is in {unit[0]}, but is read as if in MW, MWh and hours; convert it"
        for header in headers
        if (unit := _OTHER_UNIT.search(header))
    ]


def quoted(names: Sequence[str], most: int = 25) -> str:
    shown = ", ".join(shown_cell(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def shown_cell(cell: str) -> str:
    return repr(cell if len(cell) <= 100 else cell[:100] + "...")
