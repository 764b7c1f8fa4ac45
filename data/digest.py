"""The fingerprint of an input file."""

import hashlib
from contextlib import suppress
from pathlib import Path


def sha256(path: Path) -> str | None:
    """None for a file that has gone since it was read, which must not cost the result."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
