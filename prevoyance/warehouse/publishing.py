"""Building a run in a private folder, then publishing it whole by one rename."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from prevoyance.base.errors import SettingsError
from prevoyance.warehouse.catalog import refresh_catalog
from prevoyance.warehouse.hashes import file_hash, folder_hashes
from prevoyance.warehouse.held_files import plain_if_held, when_free
from prevoyance.warehouse.manifest import FINGERPRINT, FORMAT_VERSION, MANIFEST, Manifest, write_json
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import MARKER, RUNS, Warehouse

WORK = "work"


@contextmanager
def draft(warehouse: Warehouse) -> Iterator[Path]:
    """A private folder named by the new run's id, removed on the way out unless it was published.

    Its lock dies with the process, which is how the next run tells an abandoned folder from a live one.
    """
    work = warehouse.folder / WORK
    try:
        work.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise SettingsError(
            f"Cannot write to the warehouse {warehouse.folder}: {error.strerror}. "
            "Give another folder with --warehouse."
        ) from None
    now = datetime.now(UTC)
    folder = work / f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03d}{secrets.token_hex(2)}"
    lock = FileLock(folder.with_suffix(".lock"))
    with _housekeeping(warehouse):
        _remove_abandoned(work)
        if not (warehouse.folder / MARKER).exists():
            write_json({"format_version": FORMAT_VERSION}, work / MARKER)
            with plain_if_held(warehouse.folder):
                when_free(lambda: (work / MARKER).replace(warehouse.folder / MARKER))
        lock.acquire()
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        lock.release()
        with suppress(OSError):
            folder.with_suffix(".lock").unlink()


def publish(warehouse: Warehouse, folder: Path, manifest: Manifest) -> Results:
    """Hash every file, write the manifest, force it all to disk, and move the folder into `runs/`."""
    with plain_if_held(warehouse.folder):
        manifest["hashes"] = when_free(partial(folder_hashes, folder))
        write_json(manifest, folder / MANIFEST)
        fingerprint = when_free(partial(file_hash, folder / MANIFEST))
        (folder / FINGERPRINT).write_bytes(f"{fingerprint}  {MANIFEST}\n".encode())
        for path in folder.rglob("*"):
            if path.is_file():
                with when_free(partial(path.open, "rb+")) as file:
                    os.fsync(file.fileno())
    target = warehouse.folder / RUNS / folder.name
    target.parent.mkdir(exist_ok=True)
    with _housekeeping(warehouse):
        with plain_if_held(warehouse.folder):
            when_free(partial(folder.rename, target))
        for path in target.rglob("*"):
            if path.is_file():
                with suppress(OSError):  # some shared drives have no permissions to set
                    path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        refresh_catalog(warehouse)
    return Results(target, manifest)


@contextmanager
def only_closing(warehouse: Warehouse, year: int) -> Iterator[None]:
    """Keep a second closing of the same year from taking the same version."""
    lock = FileLock(warehouse.folder / WORK / f"closing-{year}.busy")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise SettingsError(f"Another closing of {year} is running in {warehouse.folder}.") from None
    try:
        yield
    finally:
        lock.release()


def _housekeeping(warehouse: Warehouse) -> FileLock:
    return FileLock(warehouse.folder / WORK / "warehouse.busy")


def _remove_abandoned(work: Path) -> None:
    for name in {path.stem for path in work.glob("[0-9]*")}:
        lock = work / f"{name}.lock"
        with suppress(Timeout, OSError):
            with FileLock(lock, timeout=0):
                shutil.rmtree(work / name, ignore_errors=True)
            lock.unlink(missing_ok=True)
