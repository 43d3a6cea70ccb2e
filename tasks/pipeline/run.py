"""A run being built: what every task receives."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from prevoyance.base.closing import Closing, StudySettings
from prevoyance.base.database import Connection, connect
from prevoyance.base.outputs import ResultTable
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.settings import relative_name
from prevoyance.base.text import Kind, Text
from prevoyance.base.warnings import Notice
from prevoyance.booking.summary import Provision
from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.outputs import DATA
from prevoyance.warehouse.parquet import write_input, write_result
from prevoyance.warehouse.store import FILES, INPUTS, TABLES, Store

Section = TypeVar("Section", bound=StudySettings)
SCRATCH = "scratch"


@dataclass
class Journal:
    """What the tasks note on the way, for the run's own tables and its manifest."""

    warnings: list[dict[str, str]] = field(default_factory=list)
    headlines: list[dict[str, Any]] = field(default_factory=list)
    provisions: list[Provision] = field(default_factory=list)
    checks: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Checkpoint:
    """What a run held before a study started."""

    journal: Journal
    files: frozenset[Path]


class Run(Store):
    """A handle on the run's private folder. It holds no frame and no connection, so it is cheap to pass."""

    def __init__(self, folder: Path, closing: Closing, mapper: Mapper = serial) -> None:
        super().__init__(folder)
        self.closing = closing
        self.mapper = mapper
        self.study = DATA
        self.journal = Journal()
        for part in (INPUTS, TABLES, FILES, SCRATCH):
            (folder / part).mkdir(parents=True, exist_ok=True)

    def __repr__(self) -> str:
        return f"Run({self.folder.name})"

    @property
    def as_of(self) -> date:
        return self.closing.as_of

    @property
    def seed(self) -> int:
        return self.closing.seed

    @property
    def scratch(self) -> Path:
        """A folder for working files, deleted before the run is published."""
        return self.folder / SCRATCH

    def settings(self, section: type[Section]) -> Section:
        """That study's section, or its defaults where the closing file has none."""
        for settings in self.closing.studies.values():
            if isinstance(settings, section):
                return settings
        return section.model_validate({})

    def supplied(self, extract: str) -> set[str]:
        """Our columns that the user's extract gave, by mapping or by default."""
        return set(self._columns(extract, is_feature=False))

    def features(self, extract: str) -> list[str]:
        """The further columns kept under their own names."""
        return self._columns(extract, is_feature=True)

    def input_path(self, name: str) -> Path:
        return self.folder / INPUTS / f"{name}.parquet"

    def table_path(self, name: str) -> Path:
        """Where a result table goes, for one that DuckDB writes itself."""
        return self.folder / TABLES / f"{name}.parquet"

    def store_input(self, name: str, frame: pd.DataFrame) -> None:
        """Keep a cleaned input with the run, so that it can be replayed."""
        write_input(frame, self.input_path(name))

    def record_source(self, path: Path) -> None:
        """Note the hash of a file that was read."""
        name = relative_name(path, self.closing.path.parent)
        if name not in self.journal.sources:
            self.journal.sources[name] = {"sha256": file_hash(path), "bytes": path.stat().st_size}

    def write(self, table: ResultTable, frame: pd.DataFrame) -> None:
        write_result(table, frame, self.table_path(table.name))

    def save_file(self, name: str, content: bytes) -> None:
        """Keep a file with the run. Those under `exports/` are handed out by `prevoyance export`."""
        path = self.folder / FILES / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    def warn(self, *notices: Notice) -> None:
        for notice in notices:
            row = {"study": self.study, "code": notice.code, "message": notice.en, "message_fr": notice.fr}
            if row not in self.journal.warnings:
                self.journal.warnings.append(row)

    def headline(self, name: str, label: Text, value: float, kind: Kind) -> None:
        """A figure that is printed, and leads the report."""
        row = {"study": self.study, "name": name, "value": float(value), "kind": kind}
        self.journal.headlines.append(row | {"label": label.en, "label_fr": label.fr})

    def provision(self, item: str, label: Text, amount: float, covers: Collection[str]) -> None:
        """A line of the summary of reserves; `covers` says which claims it is for."""
        self.journal.provisions.append(Provision(self.study, item, label, float(amount), frozenset(covers)))

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(deepcopy(self.journal), self._written())

    def roll_back(self, checkpoint: Checkpoint) -> None:
        """Forget everything written since the checkpoint."""
        self.journal = checkpoint.journal
        for path in self._written() - checkpoint.files:
            path.unlink()

    def _written(self) -> frozenset[Path]:
        paths = (path for part in (INPUTS, TABLES, FILES) for path in (self.folder / part).rglob("*"))
        return frozenset(path for path in paths if path.is_file())

    def _open(self) -> Connection:
        connection = connect(temp_directory=self.scratch / "spill")
        # Threads add floating-point numbers in whichever order they finish, and a replay must match.
        connection.execute("set threads = 1")
        return connection

    def _columns(self, extract: str, is_feature: bool) -> list[str]:
        if not self.has("input_columns"):
            return []
        columns = self.read("input_columns")
        return list(columns["name"][(columns["extract"] == extract) & (columns["is_feature"] == is_feature)])
