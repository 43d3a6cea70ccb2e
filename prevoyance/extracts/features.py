"""Free columns: numbers if every value is one, and otherwise text with one spelling for each level."""

import re
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa

from prevoyance.base.database import Connection
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.extracts.mapping import MappedColumn
from prevoyance.extracts.numbers import AMBIGUOUS, ambiguity, read_number, settle_mark
from prevoyance.extracts.plan import Plan
from prevoyance.extracts.staging import LINES
from prevoyance.extracts.words import EXACT, quoted
from prevoyance.sql import identifier, literal, statement

_CODE = re.compile(r"0\d+|\d{16,}")
_MOSTLY = 0.9
_FEWEST_ROWS_TO_CODE = 250_000
_MOST_CODES = 50_000


@dataclass(frozen=True)
class _Level:
    text: str
    count: int
    row_id: int


def type_features(connection: Connection, plan: Plan, tables: list[str]) -> list[Notice]:
    """Rewrite the free columns of these tables, which hold the kept rows; the first is the long one."""
    notices: list[Notice] = []
    for column in plan.columns:
        if column.field.kind not in ("feature", "text"):
            continue
        name = identifier(column.staged_name)
        texts = " union all ".join(f"select row_id, {name} as text from {table}" for table in tables)
        connection.execute(f"create or replace temp view texts as {texts}")
        numbers = _numbers(connection, plan, column, notices) if column.field.kind == "feature" else None
        if numbers is None:
            _unify_spellings(connection, column, tables)
            _store_as_codes(connection, plan, column, tables[0])
            continue
        connection.register("numbers", numbers)
        for table in tables:
            connection.execute(
                f"create or replace temp table {table} as select kept.* replace (numbers.value as {name}) "
                f"from {table} as kept left join numbers "
                f"on numbers.text = kept.{name} and numbers.file = kept.row_id // {LINES}"
            )
        connection.unregister("numbers")
    return notices


def _numbers(
    connection: Connection, plan: Plan, column: MappedColumn, notices: list[Notice]
) -> pa.Table | None:
    """(file, text, value), or None if the column is text. Each file has its own decimal mark."""
    by_file: dict[int, list[_Level]] = {}
    query = "select text, count(*), min(row_id) from texts where text is not null group by text, row_id // ?"
    for text, count, row_id in sorted(connection.execute(query, [LINES]).fetchall(), key=lambda row: row[2]):
        by_file.setdefault(row_id // LINES, []).append(_Level(text, count, row_id))
    rows, words, ambiguous = [], [], []
    for number, levels in by_file.items():
        file = plan.files[number]
        places, source = file.positions[column.name], file.table.source
        given = "." if not places or places[0] in source.number_columns else file.source.settings.decimal
        readings = [read_number(level.text, given or source.usual_mark, percent=True) for level in levels]
        votes: Counter[str] = Counter()
        for level, (_, _, vote) in zip(levels, readings, strict=True):
            votes[vote] += level.count
        mark = given or settle_mark(votes, source.usual_mark)
        if mark is None:
            voters = {vote: level for level, (_, _, vote) in zip(levels[::-1], readings[::-1], strict=True)}
            ambiguous.append(voters.get(AMBIGUOUS) or voters[","])
        elif mark != (given or source.usual_mark):
            readings = [read_number(level.text, mark, percent=True) for level in levels]
        for level, (value, is_unreadable, vote) in zip(levels, readings, strict=True):
            if _CODE.fullmatch(level.text):
                return None
            if is_unreadable and (mark or not vote):
                words.append(level)
            rows.append({"file": number, "text": level.text, "value": value})
    total = sum(level.count for levels in by_file.values() for level in levels)
    if words and sum(level.count for level in words) <= (1 - _MOSTLY) * total and len(rows) > 10:
        notices.append(_nearly_numbers(plan, column, words[0]))
    if words or not any(row["value"] is not None for row in rows):
        return None
    if ambiguous:
        file = plan.files[ambiguous[0].row_id // LINES]
        header = file.source.settings.columns.get(column.name, column.name)
        raise DataError(
            f"{file.table.source.name}, line {ambiguous[0].row_id % LINES}, column {quoted(str(header))}: "
            + ambiguity(quoted(ambiguous[0].text))
        )
    return pa.Table.from_pylist(rows)


def _unify_spellings(connection: Connection, column: MappedColumn, tables: list[str]) -> None:
    name, exact = identifier(column.staged_name), literal(EXACT)
    for table in tables:
        connection.execute(f"update {table} set {name} = {name}[2:] where starts_with({name}, {exact})")
    connection.execute(f"create or replace temp table spellings as {statement('rules/spellings')}")
    connection.execute(statement("staging/spelling_findings"), {"column": column.name})
    for table in tables:
        connection.execute(
            f"update {table} as kept set {name} = spellings.usual from spellings where kept.{name} = spellings.text"
        )


def _store_as_codes(connection: Connection, plan: Plan, column: MappedColumn, table: str) -> None:
    """A long table keeps a code for each text of few levels: a byte or two a row, where a text takes dozens."""
    if connection.execute(f"select count(*) from {table}").fetchall()[0][0] < _FEWEST_ROWS_TO_CODE:
        return
    name = identifier(column.staged_name)
    query = f"select distinct {name} from {table} where {name} is not null limit {_MOST_CODES + 1}"
    levels = sorted(level for (level,) in connection.execute(query).fetchall())
    if 0 < len(levels) <= _MOST_CODES:
        kind = identifier(f"{plan.extract.name} {column.staged_name}")
        connection.execute(
            f"create or replace temp type {kind} as enum (select unnest(?::varchar[]))", [levels]
        )
        connection.execute(f"alter table {table} alter {name} type {kind}")


def _nearly_numbers(plan: Plan, column: MappedColumn, word: _Level) -> Notice:
    file, line = plan.files[word.row_id // LINES].table.source.name, word.row_id % LINES
    name, value, section = quoted(column.name), quoted(word.text), f"[extracts.{plan.extract.name}.values]"
    return Notice(
        "feature_read_as_text",
        f"The feature {name} is read as text, although most of its values are numbers, because of {value} "
        f"({file}, line {line}). To read it as numbers, recode such values under {section}.",
        f"La variable {name} est lue comme du texte, bien que ses valeurs soient surtout des nombres, à cause "
        f"de {value} ({file}, ligne {line}). Pour la lire en nombres, recodez ces valeurs sous {section}.",
    )
