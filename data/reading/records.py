"""Files whose rows begin with a letter for their kind, and that may hold several tables.

AEMO writes C for a comment, I for a header and D for data, each followed by the table's name and
version. ISO New England writes C, H for a header and again for its types, D, and T for a total.
"""

import re
from dataclasses import replace

import numpy as np

from .layout import Layout, distinct
from .raw_table import RawTable

# The first letters of the first rows, with "?" for a row of something else.
_RECORDS = re.compile(r"(\?{0,5}C+[IH]+|[IH]+D)[CIHDTF]*\??$", re.IGNORECASE)
_LEADING_CELLS = {"I": 4, "H": 1}


def record_tables(raw: RawTable) -> dict[str, tuple[RawTable, Layout]]:
    """The tables of such a file by name, and none for any other file."""
    letters = "".join(kind if len(kind) == 1 else "?" for kind in raw.cells[:40, 0])
    if raw.cells.shape[1] < 3 or not _RECORDS.match(letters):
        return {}
    kinds = np.strings.upper(raw.cells[:, 0]).astype(object)
    is_header, is_data = (kinds == "I") | (kinds == "H"), kinds == "D"
    is_header[1:] &= kinds[:-1] != "H"
    tops = np.flatnonzero(is_header)
    comments = raw.cells[: tops[0]].tolist()
    title = "\n".join("; ".join(filter(None, row)) for row in comments)
    rows: dict[tuple[str, ...], list[np.ndarray]] = {}
    for top, end in zip(tops, [*tops[1:], len(kinds)], strict=True):
        header = tuple(raw.cells[top].tolist())
        rows.setdefault(header, []).append(top + np.flatnonzero(is_data[top:end]))
    tables: dict[str, tuple[RawTable, Layout]] = {}
    for header, parts in rows.items():
        skipped = _LEADING_CELLS[header[0].upper()]
        names = list(header[skipped : max(i for i, cell in enumerate(header) if cell) + 1])
        name = " ".join(header[1:skipped])
        name = name if name and name not in tables else f"{name} table {len(tables) + 1}".strip()
        notes = [f"read the table {name!r}"] if len(rows) > 1 else []
        layout = Layout(title, distinct(names), np.concatenate(parts), notes)
        tables[name] = replace(raw, cells=raw.cells[:, skipped:]), layout
    return tables
