"""The one error that bad input raises, and the checks of names that raise it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_LISTED = 40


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


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or a list of them."""
    spelt = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), spelt, n=1):
        return f"did you mean {spelt[nearest[0]]!r}?"
    names = list(spelt.values())
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return f"choose from {', '.join(names[:_MOST_LISTED])}{more}" if names else "there are none"


def require_known(name: str, known: Collection[str], kind: str, field: str = "") -> None:
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}; {suggestion(str(name), known)}", field)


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
