"""From a path or a glob to the tables that the files hold."""

import glob
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.text import nearest
from prevoyance.extracts.delimited import open_delimited
from prevoyance.extracts.limits import MAX_FILES
from prevoyance.extracts.source import Source
from prevoyance.extracts.typed_files import Parquet, Sas
from prevoyance.extracts.words import header_key, listed
from prevoyance.extracts.workbooks import open_workbook

EVERY_SHEET = "*"
_SAS = bytes(12) + b"\xc2\xea\x81\x60"


def find_files(patterns: Sequence[Path]) -> list[Path]:
    """The files that paths and globs name: in the order given, by name within a glob, each once."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        for path in _matches(pattern):
            found.setdefault(path.resolve(), path)
    if len(found) > MAX_FILES:
        raise DataError(f"{patterns[0]} names {len(found):,} files, above the limit of {MAX_FILES:,}.")
    return list(found.values())


def _matches(pattern: Path) -> list[Path]:
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        raise SettingsError(f"{pattern} is a folder. Name its files, as in '{pattern.name}/*.csv'.")
    # Brackets in the name of a folder that exists are part of that name.
    root = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    paths = [root / name for name in sorted(names)]
    # Excel leaves a `~$` file beside a workbook that is open.
    if files := [path for path in paths if path.is_file() and not path.name.startswith("~$")]:
        return files
    there = [path.name for path in root.iterdir()]
    name = nearest(pattern.relative_to(root).parts[0], there, cutoff=0.75)
    hint = f" That folder has `{name}`." if name else ""
    raise SettingsError(
        f"There is no file {pattern}. Check `path`; it is relative to the closing file.{hint}"
    )


def open_sources(path: Path, sheet: str | int | None = None, encoding: str | None = None) -> list[Source]:
    """The readings of a file: its sheets, or its possible separators. Content decides, not the extension."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from None
    if start.startswith(b"PAR1"):
        return [Parquet(path)]
    if start == _SAS:
        return [Sas(path, encoding)]
    if sheets := open_workbook(path, start, encoding, partial(_chosen, path, sheet)):
        return list(sheets)
    return open_delimited(path, encoding)


def _chosen(path: Path, sheet: str | int | None, names: list[str]) -> list[int]:
    if sheet in (None, EVERY_SHEET):
        return list(range(len(names)))
    for key in (str, header_key):
        if named := [place for place, name in enumerate(names) if key(name) == key(str(sheet))]:
            return named[:1]
    if str(sheet).isdecimal() and 1 <= int(str(sheet)) <= len(names):
        return [int(str(sheet)) - 1]
    raise SettingsError(f"{path.name} has no sheet `{sheet}`. Set `sheet` to one of {listed(names)}.")
