"""Finished steps, kept in the warehouse for later runs.

An entry is a folder named by the step's key, with a copy of the step's files and a receipt that holds their hashes.
Nothing depends on it: any fault in reading or writing one only makes a run compute the step.
"""

import hashlib
import os
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from prevoyance.base.progress import say
from prevoyance.tasks.pipeline.journal import Journal
from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.held_files import SHORT_SECONDS, when_free

CACHE = "cache"
MOST_BYTES = 5 * 1024**3
MOST_IDLE_DAYS = 45
"""Longer than the time between two monthly runs. The entries hold personal data, so they do not stay for ever."""
_RECEIPT = "receipt"


@dataclass(frozen=True)
class Receipt:
    """What a step left. `outputs` gives, for each item written, the SHA-256 of its files by place in the run."""

    key: str
    computed_by: str
    outputs: dict[str, dict[str, str]]
    journal: Journal

    @property
    def files(self) -> dict[str, str]:
        return {place: digest for files in self.outputs.values() for place, digest in files.items()}


_JSON = TypeAdapter(Receipt)


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._has_complained = False

    def restore(self, key: str, run_folder: Path) -> Receipt | None:
        """Copy an entry's files into a run. None, and no file, unless every hash holds."""
        entry, copies = self.folder / key, []
        try:
            digest, _, content = (entry / _RECEIPT).read_bytes().partition(b"\n")
            if digest != _digest(key, content):
                return None
            receipt = _JSON.validate_json(content)
            for place, expected in receipt.files.items():
                copies.append(copy := run_folder / place)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(entry / expected[:16], copy)
                if file_hash(copy) != expected:
                    raise ValueError(place)
        except (OSError, ValueError):
            for copy in copies:
                copy.unlink(missing_ok=True)
            return None
        with suppress(OSError):
            os.utime(entry)
        return receipt

    def store(self, receipt: Receipt, run_folder: Path) -> None:
        """The entry appears whole, by one rename, and replaces any other of its key."""
        part = self.folder / f"part-{secrets.token_hex(8)}"
        try:
            part.mkdir(parents=True)
        except OSError as error:
            if not self._has_complained:
                say(
                    f"The cache {self.folder} cannot be written ({error.strerror}): the next run will reuse nothing."
                )
            self._has_complained = True
            return
        with suppress(OSError):
            for place, digest in receipt.files.items():
                shutil.copyfile(run_folder / place, part / digest[:16])
            content = _JSON.dump_json(receipt)
            (part / _RECEIPT).write_bytes(_digest(receipt.key, content) + b"\n" + content)
            _remove(self.folder / receipt.key)
            when_free(lambda: part.rename(self.folder / receipt.key), SHORT_SECONDS)
        _remove(part)

    def prune(self) -> None:
        """Drop the entries that have lain idle, then the least recently used beyond the size allowed."""
        found = []
        with suppress(OSError):
            for entry in self.folder.iterdir():
                with suppress(OSError):  # another run may be pruning too
                    size = sum(path.stat().st_size for path in (entry, *entry.glob("*")))
                    found.append((entry.stat().st_mtime, size, entry))
        total = 0
        for used, size, entry in sorted(found, reverse=True):
            total += size
            if total > MOST_BYTES or time.time() - used > MOST_IDLE_DAYS * 86_400:
                _remove(entry)


def _digest(key: str, content: bytes) -> bytes:
    """Of the key too, so that an entry under another's name is no entry."""
    return hashlib.sha256(key.encode() + content).hexdigest().encode()


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
