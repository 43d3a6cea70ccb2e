"""Fingerprints of files."""

import hashlib
from pathlib import Path

from prevoyance.warehouse.listing import files_in


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def folder_hashes(folder: Path) -> dict[str, str]:
    """The SHA-256 of every file below `folder`, by relative path."""
    return {path.relative_to(folder).as_posix(): file_hash(path) for path in files_in(folder)}
