"""Which column of a table of units holds which key."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from ..errors import InputError, located, require_keys
from ..frozen import within
from ..plants.plant import Asset
from ..reading.names import choose, plain, quoted, unit_notes
from ..reading.text import warn_of
from .cells import Cells, is_numeric

_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
_OWN_UNIT = re.compile(r"MWh?|h|hours|([A-Z]{3}|[€$£])( ?/ ?MWh?)?")  # needs no converting
# Other words for the keys whose absence changes every result. They only ever draw a warning.
_USUAL_WORDS = {
    "owner": r"\b(owners?|company|operator|firm|utility|betreiber|eigentumer|unternehmen)\b",
    "fuel": r"\b(fuel( type)?|energy source|brennstoff|energietrager)$",
    "max_output": r"\b(capacity|p ?max|max power|nameplate)\b|leistung\b",
    "linear_cost": r"\b(var(iable)?|marginal|running) (costs?|kosten|o m)\b|\b(vom|srmc)\b",
}


def headers_of(
    cells: Cells, columns: Mapping[str, str], kind: type[Asset], shared: Collection[str]
) -> dict[str, str]:
    """The header of each key that has a column. The `shared` keys have a value without one."""
    keys = [key for key in kind.model_fields if key != "labels"]
    headers = _mapped(cells, columns, keys)
    for header in [header for header in cells.headers if header not in headers.values()]:
        key = _key_of(header, [key for key in keys if key not in columns])
        if key and (first := headers.setdefault(key, header)) != header:
            cause = f"{quoted([first, header])} both fit {key}; choose in `columns`"
            raise InputError(f"{cells.source}: {cause}")
    absent = [key for key in keys if key not in headers]
    for key in absent:
        if kind.model_fields[key].is_required() and (key == "name" or key not in shared):
            advice = f'add columns = {{ {key} = "HEADER" }}, with one of {quoted(cells.headers)}'
            raise InputError(f"{cells.source}: has no column {key!r}; {advice}")
    notes = unit_notes(header for key, header in headers.items() if is_numeric(key))
    for header in cells.headers:
        if header not in headers.values() and (key := _probably(header, absent, shared)):
            advice = f'if it is {key}, add {key} = "{header}" to `columns`'
            notes.append(f"{header!r} is only a label; {advice}")
    warn_of(cells.source, notes)
    return headers


def _mapped(cells: Cells, columns: Mapping[str, str], keys: Sequence[str]) -> dict[str, str]:
    for header, key in columns.items():
        if header not in keys and key in keys:
            raise InputError(f'put the key first, as in {key} = "{header}"', f"columns.{header}")
    require_keys(columns, keys, "columns.")
    headers = {}
    for key, wanted in columns.items():
        with within(f"columns.{key}"), located(cells.source):
            headers[key] = choose(wanted, cells.headers, "column")
    return headers


def _key_of(header: str, keys: Sequence[str]) -> str | None:
    unit = _UNIT.search(header)
    key = next((key for key in keys if plain(key) == plain(_UNIT.sub("", header))), "")
    fits = not unit or _OWN_UNIT.fullmatch(unit[1]) or (unit[1] == "%" and "efficiency" in key)
    return key if key and fits else None


def _probably(header: str, keys: Sequence[str], shared: Collection[str]) -> str | None:
    words, spelt = plain(_UNIT.sub("", header)), {plain(key): key for key in keys}
    if near := get_close_matches(words, spelt, n=1, cutoff=0.85):
        return spelt[near[0]]
    lacking = [key for key in _USUAL_WORDS if key in keys and key not in shared]
    return next((key for key in lacking if re.search(_USUAL_WORDS[key], words)), None)
