"""The one error that bad input raises."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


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
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    spelt = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), spelt, n=1):
        return f"did you mean {spelt[nearest[0]]!r}?"
    return f"choose from {', '.join(spelt.values())}"


def require_keys(keys: Iterable[str], known: Collection[str], prefix: str = "") -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key; {suggestion(key, known)}", prefix + key)


def require_producers(names: Iterable[str], known: Collection[str], field: str = "") -> None:
    for name in names:
        if name not in known:
            cause = f"there is no producer {name!r}; {suggestion(str(name), known)}"
            raise InputError(cause, field)
