"""What a step receives: the run's folder and closing file, narrowed to what the step declared."""

import pickle
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, TypeVar, overload

import pandas as pd

from prevoyance.base.assumptions import Assumption, Section
from prevoyance.base.database import Connection, connect
from prevoyance.base.outputs import ResultTable
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.text import Kind, Text
from prevoyance.base.warnings import Notice
from prevoyance.tasks.pipeline.declarations import (
    SCRATCH,
    Declaration,
    File,
    Item,
    Kept,
    Setting,
    UndeclaredError,
    name_of,
    place_of,
)
from prevoyance.tasks.pipeline.journal import Journal
from prevoyance.warehouse.parquet import write_input, write_result
from prevoyance.warehouse.store import Store

Value = TypeVar("Value")
INPUT_COLUMNS = "input_columns"
"""The table behind `Run.supplied` and `Run.features`."""


class NarrowStore(Store):
    """A run's folder in which only the tables named `visible` can be read, or even asked about."""

    visible: frozenset[str]

    def _require_visible(self, name: str) -> None:
        if name not in self.visible:
            raise UndeclaredError(f"This step reads `{name}`, which is not among its `reads`.")

    def _places(self, table: str) -> list[Path]:
        self._require_visible(table)
        return super()._places(table)

    def _files(self, *kinds: str) -> dict[str, Path]:
        paths = (self.folder / kind / f"{name}.parquet" for kind in kinds for name in sorted(self.visible))
        return {path.stem: path for path in paths if path.is_file()}


@dataclass(eq=False)
class Run(NarrowStore):
    """One step's handle on the run being built. It holds no frame, and does not hold the closing file.

    `mapper` fans out on the cluster. `local_mapper` stays on this machine, so its calls may open `folder`.
    """

    folder: Path
    study: str
    as_of: date
    seed: int
    declared: Declaration
    values: Mapping[Setting, Any]
    mapper: Mapper = serial
    local_mapper: Mapper = serial
    journal: Journal = field(default_factory=Journal, init=False)
    written: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        self.visible = frozenset(map(name_of, (*self.declared.reads, *self.declared.writes)))

    def __repr__(self) -> str:
        return f"Run({self.folder.name})"

    @cached_property
    def scratch(self) -> Path:
        """A folder of this step's own for working files, deleted before the run is published."""
        (self.folder / SCRATCH).mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(dir=self.folder / SCRATCH))

    @overload
    def settings(self, setting: type[Section]) -> Section: ...
    @overload
    def settings(self, setting: Assumption[Value]) -> Value: ...
    def settings(self, setting: Setting) -> Any:
        """A study's section, or its defaults where the closing file has none; or a shared assumption."""
        if setting not in self.values:
            name = setting.name if isinstance(setting, Assumption) else setting.__name__
            raise UndeclaredError(f"This step reads `{name}`, which is not among its `settings`.")
        return self.values[setting]

    def read_optional(self, table: str) -> pd.DataFrame | None:
        return self.read(table) if self.has(table) else None

    def supplied(self, extract: str, prefix: str = "") -> set[str]:
        """Our columns that the user's extract gave, by mapping or by default; `prefix` for the previous closing's."""
        return set(self._columns(extract, is_feature=False, table=prefix + INPUT_COLUMNS))

    def features(self, extract: str) -> list[str]:
        """The further columns kept under their own names."""
        return self._columns(extract, is_feature=True)

    def kept(self, item: Kept[Value]) -> Value:
        with self.path_to_read(item).open("rb") as file:
            return pickle.load(file)

    def kept_if_any(self, item: Kept[Value]) -> Value | None:
        return self.kept(item) if self.path_to_read(item).exists() else None

    def path_to_read(self, item: File | Kept[Any]) -> Path:
        self._require_visible(item.name)
        return self.folder / place_of(item)

    def path_to_write(self, item: Item) -> Path:
        """Where an item goes; for one that DuckDB, say, writes itself."""
        place = place_of(item)
        if not any(fnmatchcase(place, place_of(declared)) for declared in self.declared.writes):
            raise UndeclaredError(f"This step writes `{name_of(item)}`, which is not among its `writes`.")
        self.written.add(place)
        (self.folder / place).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / place

    def write(self, table: ResultTable, frame: pd.DataFrame | Sequence[pd.DataFrame]) -> None:
        write_result(table, frame, self.path_to_write(table))

    def store_input(self, name: str, frame: pd.DataFrame) -> None:
        """Keep a cleaned input with the run, so that it can be replayed."""
        write_input(frame, self.path_to_write(name))

    def save_file(self, name: str, content: bytes) -> None:
        self.path_to_write(File(name)).write_bytes(content)

    def keep(self, item: Kept[Value], value: Value) -> None:
        with self.path_to_write(item).open("wb") as file:
            pickle.dump(value, file, protocol=5)

    def warn(self, *notices: Notice) -> None:
        self.journal.warn(self.study, *notices)

    def headline(self, name: str, label: Text, value: float, kind: Kind) -> None:
        """A figure that is printed, and leads the report. One that cannot be computed is named instead."""
        if not isfinite(value):
            self.warn(
                Notice(
                    "headline_missing",
                    f"This figure cannot be computed on these data: {label.en}.",
                    f"Ce chiffre ne peut pas être calculé sur ces données : {label.fr}.",
                )
            )
            return
        row = {"study": self.study, "name": name, "value": float(value), "kind": kind}
        self.journal.headlines.append(row | {"label": label.en, "label_fr": label.fr})

    def _open(self) -> Connection:
        connection = connect(temp_directory=self.scratch / "spill")
        # Threads add floating-point numbers in whichever order they finish, and a replay must match.
        connection.execute("set threads = 1")
        return connection

    def _columns(self, extract: str, is_feature: bool, table: str = INPUT_COLUMNS) -> list[str]:
        if not self.has(table):
            return []
        columns = self.read(table)
        return list(columns["name"][(columns["extract"] == extract) & (columns["is_feature"] == is_feature)])
