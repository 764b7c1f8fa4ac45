"""Result folders: tables as CSV, with `summary.json` beside them."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
# A spreadsheet takes text that starts like this for a formula, unless an apostrophe leads it.
_FORMULA = r"^(\s*[=+\-@']|[\t\r])"


def require_free(folder: Path, names: Iterable[str] = (), *, overwrite: bool = False) -> None:
    """Refuse a folder that cannot be written, or that holds a result already."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so results cannot go into {folder}")
    taken = [name for name in (SUMMARY, *names) if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(f"{folder} already holds {taken[0]}; choose another folder, or overwrite")


def write_folder(
    folder: Path,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    *,
    overwrite: bool = False,
) -> None:
    """Write everything aside first. The summary goes in last, and so marks a whole result."""
    require_free(folder, tables, overwrite=overwrite)
    try:
        folder.absolute().parent.mkdir(parents=True, exist_ok=True)
        near = folder if folder.exists() else folder.absolute().parent
        with tempfile.TemporaryDirectory(prefix=".gridbid-", dir=near) as scratch:
            draft = Path(scratch, "draft")
            draft.mkdir()
            for name, table in tables.items():
                _as_text(table).to_csv(draft / name, index=False, lineterminator="\n")
            text = json.dumps(
                {"format_version": FORMAT_VERSION, **summary}, indent=2, allow_nan=False
            )
            (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
            if not folder.exists():
                draft.rename(folder)
                return
            (folder / SUMMARY).unlink(missing_ok=True)
            for name in (*tables, SUMMARY):
                (draft / name).replace(folder / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table[name] = column.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
        elif pd.api.types.is_string_dtype(column):
            table[name] = column.str.replace(_FORMULA, r"'\1", regex=True)
    return table
