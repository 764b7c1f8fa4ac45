"""A digest of any inputs, a user's own code among them, that is the same in every process.

A pickle will not do: it holds line numbers, random class ids and the order of sets.
"""

import datetime as dt
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePath
from types import CellType, CodeType, FunctionType, ModuleType

import numpy as np
import pandas as pd
from pydantic import BaseModel

_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
_ATOMS = bool | int | float | complex | str | bytes | dt.date | None


class Fingerprint:
    """Installed code counts by its name. A user's own counts by its bytecode and what that uses."""

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        """The user's own modules that were met, which another machine may not have."""
        self.files: list[Path] = []
        """The files that were met. They count by their names alone."""
        self._open: list[int] = []

    def of(self, value: object) -> str:
        if isinstance(value, _ATOMS):
            return hashlib.sha256(repr(value).encode()).hexdigest()
        if id(value) in self._open:
            return "a cycle"
        self._open.append(id(value))
        digest = hashlib.sha256(type(value).__name__.encode())
        for part in self._parts(value):
            digest.update(self.of(part).encode())
        self._open.pop()
        return digest.hexdigest()

    def _parts(self, value: object) -> list[object]:
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [*sorted(map(self.of, value))]
        if isinstance(value, BaseModel):
            return [type(value), value.model_fields_set, *value]
        if isinstance(value, ModuleType | type | FunctionType | CodeType):
            return self._code(value)
        if isinstance(value, PurePath):
            self.files.append(Path(value))
            return [value.name]
        return _data(value)

    def _code(self, value: ModuleType | type | FunctionType | CodeType) -> list[object]:
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, ModuleType):
            own = self._is_own(value.__name__) and getattr(value, "__file__", None)
            return [value.__name__, Path(own).read_bytes() if own else None]
        own = self._is_own(value.__module__)
        if isinstance(value, type):
            return [value.__qualname__, *(_members(value) if own else [])]
        cells = [cell.cell_contents for cell in value.__closure__ or () if _is_filled(cell)]
        if not own:  # a library's decorator may close over a user's function
            return [value.__qualname__, [c for c in cells if isinstance(c, FunctionType | _ATOMS)]]
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if not file or file.startswith(_INSTALLED) or module.__name__.startswith("gridbid."):
            return False
        self.modules.add(module)
        return True


def _data(value: object) -> list[object]:
    if isinstance(value, pd.Series | pd.DataFrame | pd.Index):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return [rows, list(getattr(value, "columns", []))]
    if isinstance(value, np.ndarray):
        content = (
            value.tolist() if value.dtype == object else hashlib.sha256(value.tobytes()).digest()
        )
        return [str(value.dtype), value.shape, content]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # an open file or a lock: only its kind can be told
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _members(kind: type) -> Iterator[object]:
    yield kind.__bases__
    for name, member in vars(kind).items():
        if isinstance(member, property):
            yield name, member.fget
        elif isinstance(member, cached_property):
            yield name, member.func
        elif isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
            yield name, member


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_filled(cell: CellType) -> bool:
    return cell != CellType()
