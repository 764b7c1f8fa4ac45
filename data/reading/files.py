"""From a name to bytes: the one place that opens files, and the archives that they come in."""

import glob
import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from os import PathLike
from pathlib import Path

from ..errors import InputError, located
from . import limits
from .binary import refusing
from .names import quoted

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_DEEPEST = 3  # AEMO's archives hold archives
# What operating systems, spreadsheets and publishers put beside the data.
_CLUTTER = re.compile(
    r"(^|/)(\.|~\$|__MACOSX/|(thumbs\.db|desktop\.ini|readme[^/]*|.*\.pdf)$)", re.IGNORECASE
)


def at_home(path: str | PathLike[str]) -> Path:
    """With a leading "~/" as the user's home. Excel's "~$book.xlsx" is an ordinary name."""
    return Path(path).expanduser() if Path(path).parts[:1] == ("~",) else Path(path)


def files_named(path: str | PathLike[str]) -> list[Path]:
    """The file, or in order of name those in a folder or those that fit a `*`."""
    file = at_home(path)
    with located(path):
        if file.is_dir():
            found = list(file.iterdir())
        elif "*" in str(file) and not file.exists():
            # Only `*` is special: downloads have brackets in their names.
            pattern = "*".join(map(glob.escape, str(file).split("*")))
            found = [Path(each) for each in glob.iglob(pattern)]  # noqa: PTH207
        else:
            return [Path(path)]
        files = sorted(each for each in found if each.is_file() and not _CLUTTER.search(each.name))
        if not files:
            raise InputError("no file fits that name" if "*" in str(file) else "holds no file")
        limits.check(len(files), limits.MAX_FILES, "files")
    return files


def contents(path: str | PathLike[str]) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each file that `path` stands for, unpacked, one at a time."""
    for file in files_named(path):
        with located(file):
            yield from _Unpacker().files(str(file), _stored_bytes(file))


def read_bytes(path: str | PathLike[str]) -> bytes:
    """One file's bytes, unpacked if it comes alone in an archive. Errors do not name it."""
    found = list(islice(_Unpacker().files(str(path), _stored_bytes(path)), 2))
    if len(found) > 1:
        names = quoted([Path(name).name for name, _ in found])
        raise InputError(f"holds several files, such as {names}; unpack it, and give one of them")
    return found[0][1]


def _stored_bytes(path: str | PathLike[str]) -> bytes:
    try:
        file = at_home(path)
        limits.check(file.stat().st_size, limits.MAX_BYTES, "bytes")
        with file.open("rb") as stream:
            content = stream.read(limits.MAX_BYTES + 1)  # a pipe does not tell its size
    except InputError:
        raise
    except (FileNotFoundError, ValueError):  # a name with a zero byte, say
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {str(error.strerror).lower()}") from None
    limits.check(len(content), limits.MAX_BYTES, "bytes")
    return content


class _Unpacker:
    """Opens one archive and those inside it, within one limit for them all."""

    def __init__(self) -> None:
        self.size = self.count = 0

    def files(self, name: str, content: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        if content.startswith(_GZIP):
            parts = self._gzipped(name, content)
        elif content.startswith(_ZIP) and not _is_zipped_workbook(content):
            parts = self._zipped(name, content)
        else:
            yield name, content
            return
        limits.check(depth + 1, _DEEPEST, "archives inside each other")
        for part_name, part in parts:
            yield from self.files(part_name, part, depth + 1)

    def _gzipped(self, name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
        with refusing("a gzip archive"), gzip.open(io.BytesIO(content)) as stream:
            part = stream.read(limits.MAX_BYTES + 1)
        self._count([len(part)])
        yield name, part

    def _zipped(self, name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
        with refusing("a zip archive"):
            archive = zipfile.ZipFile(io.BytesIO(content))
        members = [m for m in archive.infolist() if not (m.is_dir() or _CLUTTER.search(m.filename))]
        if not members:
            raise InputError("is an archive that holds no file")
        self._count([member.file_size for member in members])
        for member in sorted(members, key=lambda member: member.filename):
            if member.flag_bits & 1:
                raise InputError("is an archive with a password; unpack it first")
            with refusing("a zip archive"), archive.open(member) as stream:
                part = stream.read(member.file_size)  # never more than it was counted as
            yield f"{name}/{member.filename}", part

    def _count(self, sizes: list[int]) -> None:
        self.size, self.count = self.size + sum(sizes), self.count + len(sizes)
        limits.check(max(sizes), limits.MAX_BYTES, "bytes in one file when unpacked")
        limits.check(self.size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        limits.check(self.count, limits.MAX_FILES, "files")


def _is_zipped_workbook(content: bytes) -> bool:
    with refusing("a workbook or a zip archive"):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return any(name.startswith("xl/workbook") or name == "content.xml" for name in names)
