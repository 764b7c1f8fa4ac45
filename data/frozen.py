"""The base of every input object: frozen, validated, and clear about what is wrong."""

import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Annotated, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, require_keys

LARGEST = 1e15  # far past any market, and far from overflow

# Strict, so that `true` and "10" are not taken for numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Limit = Annotated[float, Field(strict=True, ge=0)]  # infinity means none


def as_name(value: object) -> str:
    """Names are trimmed text, so that bus 7, 7.0 and "7 " are the same bus."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"should be a name or a whole number, not {value!r:.60}")
    # An accent may be saved as part of its letter or apart from it.
    return unicodedata.normalize("NFC", str(value).strip())


Name = Annotated[str, PlainValidator(as_name)]


class Frozen(BaseModel):
    """Keyword-only and immutable. Bad values raise `InputError`, naming the field."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: object) -> None:
        # Checked first: a misspelt key would otherwise be reported as a missing one.
        require_keys(fields, type(self).model_fields)
        for key, words in _fixed_words(type(self)).items():
            if isinstance(word := fields.get(key), str):
                fields[key] = words.get(word.strip().lower(), word)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _explained(error.errors()[0], fields, _fixed_words(type(self))) from None

    def __setattr__(self, name: str, value: object) -> None:
        if name in type(self).model_fields:
            raise InputError(f"cannot be changed; replace({name}=...) gives a copy", name)
        if not name.startswith("_"):
            cause = f"cannot be set, as {type(self).__name__} never changes"
            raise InputError(f"{cause}; declare a setting in the class, as `{name}: float`", name)
        super().__setattr__(name, value)

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})

    def __repr_args__(self) -> Iterator[tuple[str | None, object]]:
        """Only the fields that were given."""
        return (each for each in super().__repr_args__() if each[0] in self.model_fields_set)


@contextmanager
def within(field: object) -> Iterator[None]:
    """Put `field` in front of the field that an `InputError` names."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, f"{field}.{error.field}".rstrip(".")) from None


@cache
def _fixed_words(kind: type[Frozen]) -> dict[str, dict[str, str]]:
    """The words that each field chooses from, by their lower case, so that any case will do."""
    words = {key: list(_literals(field.annotation)) for key, field in kind.model_fields.items()}
    return {key: {word.lower(): word for word in each} for key, each in words.items() if each}


def _literals(annotation: object) -> Iterator[str]:
    for part in get_args(annotation):
        if get_origin(annotation) is Literal and isinstance(part, str):
            yield part
        else:
            yield from _literals(part)


def _explained(
    problem: ErrorDetails, fields: Mapping[str, object], words: Mapping[str, Mapping[str, str]]
) -> InputError:
    path = _path(problem["loc"], fields)
    inner = problem.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, ".".join(filter(None, [path, inner.field])))
    if isinstance(inner, Exception):
        return InputError(str(inner), path)
    if problem["type"] == "missing":
        choices = f"; choose from {', '.join(words[path].values())}" if path in words else ""
        return InputError(f"is required{choices}", path)
    cause = _in_plain_words(problem)
    if isinstance(problem["input"], str | int | float):
        cause += f", not {problem['input']!r}"
    return InputError(cause, path)


def _in_plain_words(problem: ErrorDetails) -> str:
    kind, given = problem["type"], problem["input"]
    if kind == "tuple_type" and isinstance(given, Mapping):
        return f"should be a list; in TOML, head each entry [[{problem['loc'][-1]}]]"
    if kind == "tuple_type":
        return "should be a list, in square brackets"
    if kind in ("model_type", "dict_type"):
        return "should be a table of keys and values, in braces"
    if kind.startswith("date_"):
        return "should be a date such as 2021-04-01"
    if kind == "is_instance_of" and isinstance(given, type):
        return f"is a class; make an object of it, as in {given.__name__}()"
    return problem["msg"].removeprefix("Input ").replace(" after validation", "")


def _path(location: tuple[int | str, ...], value: object) -> str:
    """`producers.A.speed` for an entry that has a name, `lines[3].rating` for one without."""
    path = ""
    for key in location:
        if isinstance(key, int):
            value = value[key] if isinstance(value, list | tuple) and key < len(value) else None
            name = value.get("name") if isinstance(value, Mapping) else None
            path += f".{name}" if name and isinstance(name, str) else f"[{key}]"
        else:
            value = value.get(key) if isinstance(value, Mapping) else None
            path += f".{key}"
    return path.removeprefix(".")
