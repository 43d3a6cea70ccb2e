"""What one `serve` serves: its lock in the warehouse, and the folder of its own server's history."""

import hashlib
import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.progress import say
from prevoyance.flows.request import Request
from prevoyance.warehouse.publishing import WORK


@dataclass(frozen=True)
class Served:
    """A closing file and its warehouse. The same pair is the same service, from one start to the next."""

    closing_file: Path
    warehouse: Path

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(request.path.resolve(), (request.warehouse or request.path.parent / "warehouse").resolve())

    @classmethod
    def of_deployment(cls, parameters: Mapping[str, Any]) -> Self:
        folder = parameters.get("warehouse")
        return cls.of(Request(Path(parameters.get("closing_file") or ""), Path(folder) if folder else None))

    @property
    def name(self) -> str:
        """The closing file's folder, for people, and a hash, to be unique."""
        words = "".join(letter if letter.isalnum() else "-" for letter in self.closing_file.parent.name)
        digest = hashlib.sha256(os.fsencode(f"{self.closing_file}\n{self.warehouse}")).hexdigest()
        return f"{words.lower()}-{digest[:8]}"

    @contextmanager
    def alone(self) -> Iterator[None]:
        lock = FileLock(self._lock_file)
        try:
            lock.acquire(timeout=2)  # another `serve` may be looking whether this one is running
        except Timeout:
            raise SettingsError(
                f"{self.closing_file} is already being served into {self.warehouse}. Stop that `serve` first."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def is_being_served(self) -> bool:
        try:
            with FileLock(self._lock_file, timeout=0):
                return False
        except Timeout:
            return True

    def history(self) -> Path:
        """On this machine: Prefect's SQLite database needs shared memory, which a network drive does not give."""
        state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
        home = Path(state or Path.home() / ".local" / "state") / "prevoyance" / self.name
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        if (self.warehouse / "prefect" / "prefect.db").exists() and not (home / "prefect.db").exists():
            _move_history(self.warehouse / "prefect", home)
        return home

    @property
    def _lock_file(self) -> Path:
        return self.warehouse / WORK / f"serve-{self.name}.busy"


def _move_history(old: Path, home: Path) -> None:
    """The first release kept it in the warehouse. The old files go only once the new database is whole."""
    for suffix in ("db", "db-wal"):
        (home / f"moving.{suffix}").unlink(missing_ok=True)
        if (old / f"prefect.{suffix}").exists():
            shutil.copyfile(old / f"prefect.{suffix}", home / f"moving.{suffix}")
    try:
        with closing(sqlite3.connect(home / "moving.db")) as database:  # closing it folds the log in
            (verdict,) = database.execute("pragma quick_check").fetchone()
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise DataError(
            f"The schedule's history in {old} is damaged ({verdict}). It holds no result: remove that folder, "
            "and start again."
        )
    (home / "moving.db").replace(home / "prefect.db")
    shutil.rmtree(old, ignore_errors=True)
    say(f"Moved the schedule's history from {old} to {home}")
