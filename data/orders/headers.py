"""Find a table's columns by the words of their headers."""

import re
from collections.abc import Mapping

from ..errors import InputError
from ..reading import Table
from ..reading.names import plain


def key_of(header: str) -> str:
    """Such as "end_price" for "End Price (EUR/MWh)"."""
    return plain(re.split(r"[(\[（]", header)[0]).replace(" ", "_")  # noqa: RUF001


def headers_like(table: Table, patterns: Mapping[str, str]) -> dict[str, str]:
    """For each name, the first header whose key starts with its pattern, if any does."""
    found = {
        name: [header for header in table.headers if re.match(pattern, key_of(header))]
        for name, pattern in patterns.items()
    }
    return {name: headers[0] for name, headers in found.items() if headers}


def required_headers(table: Table, patterns: Mapping[str, str], kind: str) -> dict[str, str]:
    headers = headers_like(table, patterns)
    for name, pattern in patterns.items():
        if name not in headers:
            raise InputError(f"{table.path}: {kind} needs a column {pattern.split('|')[0]!r}")
    return headers
