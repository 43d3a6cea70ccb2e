"""Reading the tables in a run's folder, while it is built or once it is published."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prevoyance.base.database import Connection, connect, create_views
from prevoyance.base.errors import SettingsError
from prevoyance.base.text import suggestion
from prevoyance.sql import identifier, statement
from prevoyance.warehouse.listing import files_in
from prevoyance.warehouse.read_only import require_read_only

if TYPE_CHECKING:
    import pandas as pd

INPUTS, TABLES, FILES = "inputs", "tables", "files"


class Store:
    """Cleaned inputs and result tables, one Parquet file each, under one set of names."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def table_names(self) -> list[str]:
        """The result tables."""
        return list(self._files(TABLES))

    def input_names(self) -> list[str]:
        """The cleaned inputs."""
        return list(self._files(INPUTS))

    def has(self, table: str) -> bool:
        return any(path.is_file() for path in self._places(table))

    def read(self, table: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """A whole table, in its stored order."""
        chosen = "*" if columns is None else ", ".join(map(identifier, columns))
        with self._viewing(self._shared.cursor(), [table]) as connection:
            return connection.execute(f"select {chosen} from {identifier(table)}").df()

    def sql(self, query: str, **parameters: Any) -> "pd.DataFrame":
        """Run a query over the inputs and results; `$name` stands for a parameter.

        A query that could write a file raises `SettingsError`.
        """
        with self._viewing(self._shared.cursor(), self._named_in(query)) as connection:
            require_read_only(connection, query)
            return connection.execute(query, parameters).df()

    def query(self, name: str, /, **parameters: Any) -> "pd.DataFrame":
        """For the studies: run one of the project's own statements, whose names are internal."""
        return self.sql(statement(name), **parameters)

    def connect(self, tables: Sequence[str] | None = None) -> Connection:
        """A private in-memory database with a view for each of these tables; by default, all.

        Unlike `sql`, it runs whatever it is given.
        """
        return self._viewing(self._open(), tables)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shared"}

    @cached_property
    def _shared(self) -> Connection:
        """Opening a database costs more than most queries, so these share one; each has its own views."""
        database = self._open()
        database.execute("set enable_external_file_cache = false")  # a table may be written again
        return database

    def _viewing(self, connection: Connection, tables: Sequence[str] | None) -> Connection:
        files = self._files(INPUTS, TABLES) if tables is None else {name: self._file(name) for name in tables}
        connection.execute("set enable_progress_bar = false")
        create_views(connection, files)
        return connection

    def _open(self) -> Connection:
        return connect()

    def _named_in(self, query: str) -> list[str]:
        words = set(re.findall(r"\w+", query.lower()))
        return [
            name for name in self._files(INPUTS, TABLES) if name.lower() in words or not name.isidentifier()
        ]

    def _places(self, table: str) -> list[Path]:
        return [self.folder / kind / f"{table}.parquet" for kind in (TABLES, INPUTS)]

    def _file(self, table: str) -> Path:
        if found := next((path for path in self._places(table) if path.is_file()), None):
            return found
        known = list(self._files(INPUTS, TABLES))
        raise SettingsError(f"This run has no table `{table}`. {suggestion(table, known)}")

    def _files(self, *kinds: str) -> dict[str, Path]:
        return {path.stem: path for kind in kinds for path in files_in(self.folder / kind, "*.parquet")}
