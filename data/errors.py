"""The one error that bad input raises, and the checks of names that raise it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher, get_close_matches
from os import PathLike

_MOST_LISTED = 40
_READERS = {
    "scenario": "load_scenario(path)",
    "market": "load_scenario(path).market",
    "case": "read_case(path)",
    "book": "read_order_book(path)",
}


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __init__(self, cause: str, field: str = "") -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.cause = cause
        self.field = field


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a field) in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is a misspelling of, if any.

    Each of its words must be close, as `price_cap` is no slip for `price_floor`, nor G2 for G1.
    """
    by_spelling = {name.casefold(): name for name in known}
    closest = get_close_matches(word.casefold(), by_spelling, n=5)
    return next((by_spelling[name] for name in closest if _is_slip(word.casefold(), name)), None)


def _is_slip(typed: str, name: str) -> bool:
    if re.findall(r"\d+", typed) != re.findall(r"\d+", name):
        return False
    typed_words, words = (re.findall(r"[^\W_]+", text) for text in (typed, name))
    if len(typed_words) != len(words):
        return _are_alike("".join(typed_words), "".join(words), 0.9)
    return all(_are_alike(*pair, 0.75) for pair in zip(typed_words, words, strict=True))


def _are_alike(one: str, other: str, likeness: float) -> bool:
    in_another_order = sorted(one) == sorted(other)
    close = abs(len(one) - len(other)) <= 2 and SequenceMatcher(a=one, b=other).ratio() >= likeness
    return in_another_order or close


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: a near spelling, or a list of the known."""
    names = list(dict.fromkeys(known))
    if meant := nearest(word, names):
        return f"did you mean {meant!r}?"
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return f"choose from {', '.join(names[:_MOST_LISTED])}{more}" if names else "there are none"


def require_known(name: str, known: Collection[str], kind: str, field: str = "") -> None:
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}; {suggestion(str(name), known)}", field)


def require_type(value: object, kind: type, field: str) -> None:
    """For the main argument of a public function, where a near miss is easily made."""
    if isinstance(value, kind):
        return
    advice = ""
    if isinstance(getattr(value, field, None), kind):
        advice = f"; give its `.{field}`"
    elif isinstance(value, str | PathLike) and field in _READERS:
        advice = f"; read a file with `{_READERS[field]}`"
    cause = f"should be of the type {kind.__name__}, not {type(value).__name__}"
    raise InputError(cause + advice, field)


def require_unique(names: Iterable[str], field: str = "") -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name {name!r} is used {count} times", field)


def require_keys(keys: Iterable[str], known: Collection[str], prefix: str = "") -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key; {suggestion(key, known)}", prefix + key)


def require_producers(names: Iterable[str], known: Collection[str], field: str = "") -> None:
    for name in names:
        require_known(name, known, "producer", field)
