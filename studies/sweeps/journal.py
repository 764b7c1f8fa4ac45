"""The record of finished runs, from which a sweep resumes.

`runs.jsonl` has a header, with the format's version and digests of the inputs, then a line for
each finished run. Lines are only ever added, and each is on the disk before the next is written.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout
from pydantic import TypeAdapter

from ...data.errors import InputError
from ..report import save
from ..report.folder import FORMAT_VERSION, REPORT, SUMMARY, claim
from ..report.kinds.sweep import FILES
from .job import Outcome
from .result import Sweep

JOURNAL = "runs.jsonl"
_LOCK = ".sweep.lock"
_RESULTS = (*FILES.values(), REPORT)


@contextmanager
def open_journal(
    folder: Path, inputs: Mapping[str, str], *, overwrite: bool
) -> Iterator["Journal"]:
    """Hold `folder` for one sweep. What other inputs left there goes only with `overwrite`."""
    try:
        if not os.path.lexists(folder / JOURNAL):
            claim(folder, _RESULTS, overwrite=overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / _LOCK, blocking=False), (folder / JOURNAL).open("a+b") as file:
            yield Journal(folder, file, inputs, overwrite)
    except Timeout:
        raise InputError(f"another sweep is writing to {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


class Journal:
    def __init__(
        self, folder: Path, file: BinaryIO, inputs: Mapping[str, str], overwrite: bool
    ) -> None:
        self._folder, self._file = folder, file
        file.seek(0)
        lines = file.read().splitlines(keepends=True)
        changes = _changes(folder / JOURNAL, lines[0], inputs) if lines else []
        if changes and not overwrite:
            conflict = f"holds a sweep of other inputs (changed: {', '.join(changes)})"
            raise InputError(f"{folder} {conflict}; choose another folder, or use --overwrite")
        if lines and not (folder / SUMMARY).exists():  # it may have been killed while saving
            for name in _RESULTS:
                (folder / name).unlink(missing_ok=True)
        resumes = bool(lines) and not changes
        its_own = resumes and _holds_a_sweep(folder)
        self._old = claim(folder, _RESULTS, overwrite=overwrite or its_own)
        self.finished = list(_outcomes(lines[1:])) if resumes else []
        """The runs that it held when it was opened."""
        if not resumes:
            self._withdraw()
            file.truncate(0)
            _append(file, {"format_version": FORMAT_VERSION, "inputs": inputs})
        elif not lines[-1].endswith(b"\n"):
            file.write(b"\n")  # so that a torn line does not spoil the next

    def add(self, outcome: Outcome) -> None:
        """A crash may be the machine's fault, so that run is left to be tried next time."""
        self._withdraw()
        if outcome.status != "crashed":
            _append(self._file, outcome._asdict())

    def finish(self, result: Sweep) -> None:
        if not all((self._folder / name).exists() for name in _RESULTS):
            save(result, self._folder, overwrite=True)

    def _withdraw(self) -> None:
        """Remove the saved result, which is about to be out of date."""
        while self._old:
            (self._folder / self._old.pop()).unlink(missing_ok=True)


def _holds_a_sweep(folder: Path) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return json.loads((folder / SUMMARY).read_bytes())["kind"] == "sweep"
    return False


def _changes(path: Path, header: bytes, inputs: Mapping[str, str]) -> list[str]:
    """The inputs that differ from the journal's. A file that is not understood is left alone."""
    cause = "is not the record of a sweep"
    with suppress(json.JSONDecodeError, UnicodeError):
        match json.loads(header):
            case {"format_version": int(version)} if version > FORMAT_VERSION:
                cause = f"has format version {version}, which needs a later gridbid"
            case {"format_version": 1, "inputs": dict(digests)}:
                return [name for name, digest in inputs.items() if digests.get(name) != digest]
    raise InputError(f"{path} {cause}; it is left as it is, so choose another folder")


def _outcomes(lines: list[bytes]) -> Iterator[Outcome]:
    record = TypeAdapter(Outcome)
    for line in lines:
        with suppress(ValueError):  # a damaged record is a run to do again
            yield record.validate_json(line)


def _append(file: BinaryIO, record: Mapping[str, object]) -> None:
    file.write(json.dumps(record, allow_nan=False).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())
