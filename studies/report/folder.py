"""Result folders: tables as CSV, `report.html`, and `summary.json`, which says what they hold."""

import json
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os.path import lexists
from pathlib import Path

import pandas as pd

from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary
from ...data.errors import InputError
from .table_text import read_table, write_table

FORMAT_VERSION = 1
SUMMARY, REPORT = "summary.json", "report.html"
_ENVELOPE = ("format_version", "kind", "files")
_TABLE_FILE = re.compile(r"[\w-]+\.csv")


@dataclass(frozen=True, eq=False, repr=False)
class SavedResults(Briefed):
    """A result of any kind, as its folder holds it. Each table is an attribute too."""

    kind: str
    summary: Summary
    tables: dict[str, pd.DataFrame]
    _optional: tuple[str, ...] = ()
    """Tables that this kind may have. As in a fresh result, one that is absent is None."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})
        if name not in tables and name not in self._optional:
            raise AttributeError(f"there is no table {name!r}, only {', '.join(tables)}")
        return tables.get(name)

    def __dir__(self) -> list[str]:
        return ["kind", "summary", "tables", *self.tables]

    def _brief(self) -> Brief:
        numbers = [key for key, value in self.summary.items() if isinstance(value, float)]
        return Brief(f"A saved result of kind {self.kind!r}", picked(self.summary, *numbers))

    def _table_names(self) -> list[str]:
        return list(self.tables)


def read_folder(folder: Path) -> SavedResults:
    content, tables = _read_summary(folder), {}
    for file, layout in content["files"].items():
        try:
            tables[layout["table"]] = read_table(folder / file, layout)
        except OSError as error:
            raise InputError(f"cannot read {folder / file}: {error.strerror}") from None
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"{folder / file} does not match {SUMMARY}: {error}") from None
    summary = {key: value for key, value in content.items() if key not in _ENVELOPE}
    return SavedResults(content["kind"], summary, tables)


def claim(folder: Path, files: Iterable[str], *, overwrite: bool) -> list[str]:
    """Refuse a folder that cannot take these files. Return those of the result to be replaced."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if lexists(path))
        if not existing.is_dir():
            raise InputError(f"{existing} is not a folder, so results cannot go into {folder}")
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    old = []
    if lexists(folder / SUMMARY):
        try:
            old = [SUMMARY, REPORT, *_read_summary(folder)["files"]]
        except InputError as error:
            raise InputError(f"{error}; it is left as it is, so choose another folder") from None
        if not overwrite:
            raise InputError(f"{folder} already holds a result; choose another, or use --overwrite")
    old = [name for name in old if (folder / name).is_file()]
    for name in (REPORT, *files):
        if name not in old and lexists(folder / name):
            cause = "is not part of a saved result, and is never overwritten"
            raise InputError(f"{folder / name} {cause}; move it, or choose another folder")
    return old


def write_folder(
    folder: Path, saved: SavedResults, files: Mapping[str, str], page: str, *, overwrite: bool
) -> None:
    """Write everything aside, then move it in. `files` names the file of each table."""
    if taken := [key for key in _ENVELOPE if key in saved.summary]:
        raise InputError(f"{taken[0]!r} is the folder's own key, so a summary cannot have it")
    old = claim(folder, files.values(), overwrite=overwrite)
    try:
        near = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryDirectory(prefix=".gridbid-", dir=near) as scratch:
            draft, aside = Path(scratch, "new"), Path(scratch)
            _write_draft(draft, saved, files, page)
            if near != folder:
                folder.absolute().parent.mkdir(parents=True, exist_ok=True)
                draft.rename(folder)
                return
            # The summary leaves first and comes last, and so marks a whole result.
            leaving = [(folder / name, aside / name) for name in old]
            coming = [(draft / name, folder / name) for name in (*files.values(), REPORT, SUMMARY)]
            _move_all(leaving + coming)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _write_draft(draft: Path, saved: SavedResults, files: Mapping[str, str], page: str) -> None:
    draft.mkdir()
    layouts = {
        file: {"table": name, **write_table(saved.tables[name], draft / file)}
        for name, file in files.items()
    }
    envelope = {"format_version": FORMAT_VERSION, "kind": saved.kind}
    text = json.dumps(envelope | saved.summary | {"files": layouts}, indent=2, allow_nan=False)
    (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
    (draft / REPORT).write_text(page, encoding="utf-8")


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All or none, also if the user interrupts."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not lexists(source):
                target.replace(source)
        raise


def _read_summary(folder: Path) -> Summary:
    path = folder / SUMMARY
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} holds no saved result: {SUMMARY}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    match content:
        case {"format_version": int(version)} if version > FORMAT_VERSION:
            cause = f"this gridbid reads up to version {FORMAT_VERSION}, and needs an upgrade"
            raise InputError(f"{path} has format version {version}, but {cause}")
        case {"format_version": 1, "kind": str(), "files": dict(files)}:
            # Overwriting deletes these, so none may lead out of the folder.
            if all(_TABLE_FILE.fullmatch(name) for name in files):
                return content
    raise InputError(f"{path} is not the summary of a saved result")
