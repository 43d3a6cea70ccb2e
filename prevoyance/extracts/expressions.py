"""A source's `derive` and `where`: DuckDB expressions on each row of its own columns.

They run in a database of their own, which is locked and can open no file. `number("X")` and `date("X")` are
read by the same readers as a mapped column, so the whole file settles their format, and a cell that does not
fit rejects its row.
"""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from typing import Literal

import duckdb
import pyarrow as pa

from prevoyance.base.database import Connection, connect
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.extract_settings import SourceSettings
from prevoyance.extracts.layout import Table, filled
from prevoyance.extracts.mapping import MappedColumn
from prevoyance.extracts.numbers import AMBIGUOUS, ambiguity, read_number
from prevoyance.extracts.schema import Field
from prevoyance.extracts.words import listed, quoted
from prevoyance.sql import identifier

_NAME = r'"(?:[^"]|"")+"|[^\W\d]\w*'
_TOKEN = re.compile(
    rf"""'(?:[^']|'')*'|--[^\n]*|/\*.*?\*/|\d[\w.]*
    |(?P<reader>number|date)\s*\(\s*(?P<read>{_NAME})\s*\)
    |(?P<name>{_NAME})(?P<call>\s*\()?""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_ORDERED_BY_FIGURES = re.compile(r"\s*(?:<=?(?!>)|>=?|(?:not\s+)?between\b)\s*'[-+]?\d", re.IGNORECASE)
_CLOCKS = frozenset(("current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"))


def headers_in(expressions: Iterable[str]) -> list[str]:
    """The names that may be headers."""
    tokens = (token for expression in expressions for token in _TOKEN.finditer(expression))
    return [_unquoted(name) for token in tokens if (name := token["read"] or token["name"])]


class Expressions:
    """The expressions of a source, bound to one file's header. They may be evaluated from several threads."""

    def __init__(self, section: str, settings: SourceSettings, table: Table, as_of: date) -> None:
        self._section, self._table, self._as_of = section, table, as_of
        self._mark, self._calls_number = settings.decimal, False
        self.typed: dict[str, tuple[MappedColumn, int]] = {}
        """The columns under `number` or `date`, with their places, by the name that stands for each."""
        self._plain: dict[str, int] = {}
        self.derived = {name: self._bound(f"derive.{name}", text) for name, text in settings.derive.items()}
        self.where = self._bound("where", settings.where) if settings.where else None
        self.read_by_where = [name for name in self.typed if identifier(name) in (self.where or "")]
        self._try_on_no_row()

    def keeps(self, texts: list[pa.Array], typed: Mapping[str, pa.Array]) -> pa.Array:
        """Whether each row meets `where`; NULL where a blank leaves it undecided."""
        return self._evaluate({"where": str(self.where)}, texts, typed)[0]

    def derive(self, texts: list[pa.Array], typed: Mapping[str, pa.Array]) -> list[pa.Array]:
        return self._evaluate({f"derive.{name}": sql for name, sql in self.derived.items()}, texts, typed)

    def _bound(self, key: str, text: str) -> str:
        def bind(token: re.Match[str]) -> str:
            if token["reader"]:
                kind: Literal["date", "number"] = "date" if token["reader"].lower() == "date" else "number"
                header = _unquoted(token["read"])
                name, place = f"{kind}({header.lower()})", self._place(key, header)
                column = MappedColumn(Field(name, kind, "allowed"), (header,), {}, None, False, False)
                self.typed[name] = (column, place)
                return identifier(name)
            name = token["name"]
            if name and token["call"] and name.lower() in _changing_functions():
                raise self._wrong(
                    key, f"`{name}()` gives another value at each run. For the date, write as_of"
                )
            self._calls_number |= bool(token["call"]) and name.lower() == "number"
            if name and not token["call"]:
                self._note_column(key, name, text[token.end() :])
            return token[0]

        return f"(\n{_TOKEN.sub(bind, text)}\n)"

    def _note_column(self, key: str, name: str, after: str) -> None:
        header = _unquoted(name)
        if name.lower() in _CLOCKS:
            raise self._wrong(key, f"`{name}` changes from one run to the next. For the date, write as_of")
        if name.startswith('"') or self._table.position(header) is not None:
            place = self._plain[header.lower()] = self._place(key, header)
            if place not in self._table.source.sql_types and _ORDERED_BY_FIGURES.match(after):
                raise self._wrong(
                    key, f"{name} is text, ordered letter by letter. Write number({name}) or date({name})"
                )

    def _place(self, key: str, header: str) -> int:
        if (place := self._table.position(header)) is None:
            raise DataError(
                f"{self._section}.{key}: {self._table.source.name} has no column {quoted(header)}. Its headers are "
                f"{listed(filled(self._table.headers))}. Headers go in double quotes, and text in single ones."
            )
        return place

    def _try_on_no_row(self) -> None:
        texts = [pa.array([], pa.string())] * len(self._table.header.cells)
        typed = {
            name: pa.array([], pa.date32() if column.field.kind == "date" else pa.float64())
            for name, (column, _) in self.typed.items()
        }
        every = {f"derive.{name}": sql for name, sql in self.derived.items()}
        for key, sql in (every | ({"where": self.where} if self.where else {})).items():
            with _database().cursor() as cursor:
                tree = cursor.execute("select json_serialize_sql(?)", [f"select {sql}"]).fetchall()[0][0]
            if re.search(r'"class":\s*"(SUBQUERY|WINDOW|STAR)"', tree):
                raise self._wrong(
                    key, "an expression sees its own row alone, so it takes no subquery or window"
                )
            try:
                duckdb.SQLExpression(sql)  # one expression, and nothing after it
                (result,) = self._select([sql], texts, typed)
            except duckdb.Error as error:
                raise self._wrong(key, self._explained(error)) from None
            if pa.types.is_nested(result.type):
                raise self._wrong(key, "it gives several values. Write decimals with a point, as in 0.35")
            if key == "where" and not pa.types.is_boolean(result.type):
                raise self._wrong(key, "it must be a condition, such as \"Branche\" = 'AT'")

    def _explained(self, error: duckdb.Error) -> str:
        words = _engine_words(error)
        if "GROUP BY" in words:
            return "an expression sees its own row alone, so it takes no aggregate"
        hints = {
            "VARCHAR": 'A column is text until you write number("...") or date("...")',
            "(DATE, DOUBLE)": 'Days are whole, as in date("Survenance") + number("Franchise")::int',
            "not found in FROM": f"Its headers are {listed(filled(self._table.headers))}",
        }
        return ". ".join([words, *(hint for sign, hint in hints.items() if sign in words)])

    def _evaluate(
        self, expressions: Mapping[str, str], texts: list[pa.Array], typed: Mapping[str, pa.Array]
    ) -> list[pa.Array]:
        try:
            return self._select(list(expressions.values()), texts, typed) if expressions else []
        except duckdb.Error as error:
            if len(expressions) > 1:  # find which one
                for key, sql in expressions.items():
                    self._evaluate({key: sql}, texts, typed)
            raise DataError(
                f"{self._section}.{next(iter(expressions))} fails on a row of {self._table.source.name}: "
                f"{_engine_words(error)}."
            ) from None

    def _select(
        self, expressions: list[str], texts: list[pa.Array], typed: Mapping[str, pa.Array]
    ) -> list[pa.Array]:
        kinds = self._table.source.sql_types
        columns = {name: texts[place] for name, place in self._plain.items()} | dict(typed)
        block = pa.table([texts[0], *columns.values()], names=[f"c{n}" for n in range(len(columns) + 1)])
        named = ['c0 as "row number"', *([] if "as_of" in columns else [f"date '{self._as_of}' as as_of"])]
        for number, name in enumerate(columns, start=1):
            value = f"c{number}" if name in typed else f"nullif(trim(c{number}), '')"
            if kind := kinds.get(self._plain.get(name, -1)):
                value = f"{value}[:10]::date" if kind == "date" else f"{value}::{kind}"
            named.append(f"{value} as {identifier(name)}")
        selected = ", ".join(f"{sql} as r{number}" for number, sql in enumerate(expressions))
        # With a column beside them, an aggregate is refused.
        rows = f"select {', '.join(named)} from block"
        query = f'select * exclude (n) from (select "row number" as n, {selected} from ({rows}))'
        with _locked() if self._calls_number else _database().cursor() as connection:
            if self._calls_number:
                self._define_number(connection)
            connection.register("block", block)
            return [column.combine_chunks() for column in connection.sql(query).to_arrow_table().columns]

    def _define_number(self, connection: Connection) -> None:
        """`number` of something else than a column has no file to settle its decimal mark."""

        def number(cell: str) -> float | None:
            for mark in [self._mark] if self._mark else [",", "."]:
                value, is_unreadable, vote = read_number(cell, mark)
                if vote == AMBIGUOUS and not self._mark:
                    raise ValueError(ambiguity(quoted(cell)))
                if not is_unreadable:
                    return value
            raise ValueError(f"{quoted(cell)} is not a number")

        def numbers(cells: pa.ChunkedArray) -> pa.Array:
            return pa.array(
                [None if cell is None else number(cell) for cell in cells.to_pylist()], pa.float64()
            )

        connection.create_function(
            "number", numbers, ["varchar"], "double", type="arrow", null_handling="special"
        )  # type: ignore[call-overload]

    def _wrong(self, key: str, why: str) -> SettingsError:
        return SettingsError(f"{self._section}.{key}, on {self._table.source.name}: {why}.")


def _locked() -> Connection:
    connection = connect()
    for setting in ("threads = 1", "enable_external_access = false", "lock_configuration = true"):
        connection.execute(f"set {setting}")
    return connection


_database = cache(_locked)


@cache
def _changing_functions() -> frozenset[str]:
    query = "select function_name from duckdb_functions() where stability <> 'CONSISTENT'"
    with _database().cursor() as cursor:
        return frozenset(name for (name,) in cursor.execute(query).fetchall()) - {"error"} | {"today"}


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name


def _engine_words(error: duckdb.Error) -> str:
    """Without the list of every other function, the query as we rewrote it, or a traceback."""
    return " ".join(re.split(r"Candidate|\nLINE \d|\nAt:", str(error))[0].split()).rstrip(".!")
