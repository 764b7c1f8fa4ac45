"""The base of every input object: frozen, validated, and clear about what is wrong."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import InputError, require_keys

LARGEST = 1e15  # far past any market, and far from overflow

# Strict, so that `true` and "10" are not taken for numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Limit = Annotated[float, Field(strict=True, ge=0)]  # infinity means none


class Frozen(BaseModel):
    """Keyword-only and immutable. Bad values raise `InputError`, naming the field."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        known = [field.alias or name for name, field in type(self).model_fields.items()]
        # Checked first: a misspelt key would otherwise be reported as a missing one.
        require_keys(fields, known)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _explained(error.errors()[0], fields) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        fields = type(self).model_fields
        given = {fields[name].alias or name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})


def _explained(problem: Mapping[str, Any], fields: Mapping[str, Any]) -> InputError:
    path = _path(problem["loc"], fields)
    inner = problem.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, ".".join(filter(None, [path, inner.field])))
    if inner is not None:
        return InputError(str(inner), path)
    if problem["type"] == "missing":
        return InputError("is required", path)
    cause = problem["msg"].removeprefix("Input ").replace(" after validation", "")
    if isinstance(problem["input"], str | int | float):
        cause += f", not {problem['input']!r}"
    return InputError(cause, path)


def _path(location: tuple[int | str, ...], value: Any) -> str:
    """`producers.A.speed` for an entry that has a name, `lines[3].rating` for one without."""
    path = ""
    for key in location:
        if isinstance(key, int):
            value = value[key] if isinstance(value, list | tuple) else None
            name = value.get("name") if isinstance(value, Mapping) else None
            path += f".{name}" if name and isinstance(name, str) else f"[{key}]"
        else:
            value = value.get(key) if isinstance(value, Mapping) else None
            path += f".{key}"
    return path.removeprefix(".")
