"""A query's rows, through SQLAlchemy, copied in blocks to a private text file that is then read like any other.

The URL stays in its environment variable. No message quotes it, and a driver's own words are cleared of it.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.csv as arrow_csv

from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.base.extract_settings import ExtractSettings, SourceSettings
from prevoyance.extracts.decoding import TextFile
from prevoyance.extracts.delimited import Delimited
from prevoyance.extracts.mapping import sections
from prevoyance.extracts.source import Source
from prevoyance.extracts.typed_files import as_text, sql_types

BLOCK_ROWS = 50_000
CONNECT_SECONDS = 30
_SEPARATOR = "\x02"  # found in no text, so a remark of several lines is never taken for rows
_POSTGRESQL_TYPES = {
    16: "boolean",
    **dict.fromkeys((20, 21, 23), "bigint"),
    **dict.fromkeys((700, 701, 1700), "double"),
    **dict.fromkeys((1082, 1114, 1184), "date"),
}
_SELECTS = re.compile(r"(?:[\s(]|--[^\n]*+|/\*.*?\*/)*+(?:select|with)\b", re.IGNORECASE | re.DOTALL)
_NOT_LET_IN = re.compile(
    r"authenticat|password|login|denied|does not exist|unknown database|pg_hba|unable to open|certificate",
    re.I,
)
# A lost connection, a server that is stopping or short of resources, a lock, or a statement that it ended.
_PASSING_STATES = ("08", "40", "53", "55P03", "57")


@dataclass(frozen=True)
class Fetched:
    """`name` is the variable's. `sql_types` gives the places of the columns that are not text."""

    name: str
    path: Path
    dialect: str
    sql_types: dict[int, str]


class _Rows(Delimited):
    """A row's line is its rank in the query's result, plus one for the header."""

    has_titles = False

    def __init__(self, fetched: Fetched) -> None:
        super().__init__(TextFile(fetched.path, "utf-8"), _SEPARATOR)
        self._fetched, self.sql_types = fetched, fetched.sql_types
        self.number_columns = frozenset(place for place, kind in self.sql_types.items() if kind == "double")

    @property
    def name(self) -> str:
        return self._fetched.name

    @property
    def form(self) -> str:
        return f"database ({self._fetched.dialect})"


def open_fetched(fetched: Fetched) -> Source:
    return _Rows(fetched)


def database_sources(extracts: Mapping[str, ExtractSettings]) -> dict[str, SourceSettings]:
    """By section. Each one's variable must be set."""
    every = (entry for name, settings in extracts.items() for entry in sections(name, settings))
    found = {section: source for section, source in every if source.database_env}
    for section, source in found.items():
        if not os.environ.get(str(source.database_env)):
            raise SettingsError(
                f"{section}.database_env: the environment variable {source.database_env} is not set. Give it the "
                "database's URL, in the form postgresql://user:password@host/database."
            )
    return found


def fetch(section: str, source: SourceSettings, as_of: date, path: Path) -> Fetched:
    """Run the query in a transaction that is never committed, and write its rows to `path`."""
    name, query = str(source.database_env), str(source.query).strip().rstrip(";")
    if not _SELECTS.match(query):  # some databases commit a `drop` whatever the transaction
        raise SettingsError(f"{section}.query: it must start with `select` or `with`.")
    with _plain_errors(section, name) as has_connected:
        engine = _engine(section, name)
        with engine.connect() as connection, path.open("wb", buffering=1 << 20) as file:
            has_connected()
            copy = _copy_from_postgresql if engine.driver in ("psycopg", "psycopg2") else _copy_rows
            return Fetched(name, path, engine.dialect.name, copy(connection, query, as_of, file))


def _engine(section: str, name: str) -> Any:
    import sqlalchemy

    try:
        url = sqlalchemy.make_url(os.environ[name])
    except (sqlalchemy.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in f"{url.host}{url.database if url.host else ''}":
        raise SettingsError(
            f"{section}.database_env: {name} does not hold a URL in the form postgresql://user:password@host/database. "
            "In a password, write @ as %40 and / as %2F."
        )
    if url.drivername in ("postgresql", "postgres"):
        is_older = find_spec("psycopg2") and not find_spec("psycopg")
        url = url.set(drivername="postgresql+psycopg2" if is_older else "postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg"):
        url = url.update_query_dict(
            {"connect_timeout": str(CONNECT_SECONDS), **url.query, "client_encoding": "utf8"}
        )
    if url.drivername == "sqlite" and not url.query and not Path(url.database or "").is_file():
        raise SettingsError(f"{section}.database_env: the SQLite file that {name} names does not exist.")
    try:
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.NoSuchModuleError) as error:
        raise SettingsError(
            f"{section}.database_env: the driver for {name} is not installed ({error}). For PostgreSQL, install "
            "prevoyance with its extra `postgresql`; for another database, its driver for SQLAlchemy."
        ) from None


def _copy_rows(connection: Any, query: str, as_of: date, file: IO[bytes]) -> dict[int, str]:
    import sqlalchemy

    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("pragma query_only = true")
    statement = sqlalchemy.text(query)
    if re.search(r"(?<![:\w]):as_of\b", query):
        statement = statement.bindparams(sqlalchemy.bindparam("as_of", as_of, sqlalchemy.Date()))
    result = connection.execution_options(stream_results=True).execute(statement)
    names = list(result.keys())
    seen: list[set[str | None]] = [set() for _ in names]
    _write(file, [pa.array([name]) for name in names])
    for rows in result.partitions(BLOCK_ROWS):
        columns = [_array(cells) for cells in zip(*rows, strict=True)]
        kinds = sql_types([column.type for column in columns])
        for place, column in enumerate(columns):
            if column.null_count < len(column):
                seen[place].add(kinds.get(place))
        _write(file, [as_text(column) for column in columns])
    # SQLite keeps a whole amount as an integer, and any text in any column.
    return {
        place: "double" if "double" in kinds else str(kinds.pop())
        for place, kinds in enumerate(seen)
        if kinds == {"bigint", "double"} or (len(kinds) == 1 and None not in kinds)
    }


def _array(cells: tuple[Any, ...]) -> pa.Array:
    try:
        return pa.array(cells)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _write(file: IO[bytes], columns: list[pa.Array]) -> None:
    table = pa.table(columns, names=[str(place) for place in range(len(columns))])
    arrow_csv.write_csv(table, file, arrow_csv.WriteOptions(include_header=False, delimiter=_SEPARATOR))


def _copy_from_postgresql(connection: Any, query: str, as_of: date, file: IO[bytes]) -> dict[int, str]:
    """The server writes the text itself, which spares making a Python object of every cell."""
    query = re.sub(r"(?<![:\w]):as_of\b", f"(date '{as_of}')", query)
    cursor = connection.connection.cursor()
    cursor.execute("set transaction read only; set local datestyle = 'ISO'")
    cursor.execute(f"select * from (\n{query}\n) as source limit 0")
    kinds = [_POSTGRESQL_TYPES.get(column.type_code) for column in cursor.description]
    statement = f"copy (\n{query}\n) to stdout (format csv, header, delimiter '{_SEPARATOR}')"
    if connection.engine.driver == "psycopg2":
        cursor.copy_expert(statement, file)
    else:
        with cursor.copy(statement) as rows:
            file.writelines(rows)
    return {place: kind for place, kind in enumerate(kinds) if kind}


@contextmanager
def _plain_errors(section: str, name: str) -> Iterator[Callable[[], None]]:
    """One message, with no cause attached: a traceback would show what the driver was given."""
    connected: list[bool] = []
    try:
        yield lambda: connected.append(True)
        return
    except SettingsError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and not isinstance(error, ConnectionError | TimeoutError):
            raise  # our own disk
        cause = getattr(error, "orig", None) or error
        words = _without_secrets(
            " ".join(re.split(r"\nLINE |\s+Is the server running", str(cause))[0].split()), os.environ[name]
        ).rstrip(".")
        state = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None) or ""
        is_operational = type(cause).__name__ in ("OperationalError", "InterfaceError") or isinstance(
            cause, OSError
        )
        is_from_postgresql = type(cause).__module__.startswith("psycopg")
        is_lost = getattr(error, "connection_invalidated", False) or (
            is_from_postgresql and is_operational and not state
        )
        is_away = is_lost or str(state).startswith(_PASSING_STATES) or "database is locked" in words
    if is_away if connected else (is_operational or is_away) and not _NOT_LET_IN.search(words):
        raise PassingError(
            f"The database of {name} does not answer: {words}. Nothing was published."
        ) from None
    if connected:
        raise SettingsError(f"{section}.query, on {name}: {words}.") from None
    raise SettingsError(
        f"{section}.database_env: the database of {name} refuses the connection: {words}."
    ) from None


def _without_secrets(words: str, url: str) -> str:
    secrets = re.findall(r"://[^:/@]*:(.+)@", url) + re.findall(
        r"(?i)(?:password|passwd|pwd)=([^&;]+)", unquote(url)
    )
    for secret in (url, *secrets, *map(unquote, secrets)):
        words = words.replace(secret, "***")
    return words
