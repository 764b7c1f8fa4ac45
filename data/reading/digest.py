"""The fingerprint of an input file."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .files import files_named


def sha256(path: Path) -> str | None:
    """Of a file, or of all that a folder or a name with `*` stands for, one after another.

    None for a file that has gone since it was read, which must not cost the result.
    """
    digest = hashlib.sha256()
    with suppress(OSError, InputError):
        for each in files_named(path):
            with each.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()
    return None
