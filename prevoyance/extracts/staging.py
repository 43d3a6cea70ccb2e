"""An extract's files into DuckDB, as the table `staged` and the first `findings`.

`row_id` is the file's number times `LINES`, plus the line: it orders the rows and says where each was.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain

import pyarrow as pa

from prevoyance.base.database import Connection
from prevoyance.base.errors import DataError
from prevoyance.extracts.mapping import MappedColumn, toml_table
from prevoyance.extracts.plan import FilePlan, Plan
from prevoyance.extracts.reader import FileReader, Formats, Readers, TypedBlock
from prevoyance.extracts.schema import Field
from prevoyance.extracts.source import Block
from prevoyance.extracts.tally import Tally
from prevoyance.extracts.words import listed, quoted
from prevoyance.sql import identifier, literal, statement

LINES = 1 << 28
Progress = Callable[[float], None]
_SQL_TYPES = {"date": "date", "number": "double", "integer": "bigint", "flag": "boolean"}
# Each thread holds a block, and DuckDB has its own threads.
_THREADS = min(os.cpu_count() or 1, 4)


@dataclass(frozen=True)
class StagedFile:
    """How a file was read. `given` names the columns whose format was not for the values to settle."""

    file: FilePlan
    columns: list[MappedColumn]
    formats: Formats
    given: frozenset[str]
    tally: Tally


def sql_type(field: Field) -> str:
    return _SQL_TYPES.get(field.kind, "varchar")


def stage(connection: Connection, plan: Plan, progress: Progress) -> list[StagedFile]:
    columns = ", ".join(
        f"{identifier(column.staged_name)} {_stored_type(column.field)}" for column in plan.columns
    )
    connection.execute(f"create or replace temp table staged (row_id bigint, {columns}, fingerprint ubigint)")
    connection.execute(statement("staging/findings"))
    files = []
    known: Readers = {}
    for number in range(len(plan.files)):

        def advance(share: float, number: int = number) -> None:
            progress((number + share) / len(plan.files))

        files.append(_stage_file(connection, plan, number, known, advance))
    if not any(staged.tally.rows for staged in files):
        raise DataError(
            f"The extract `{plan.extract.name}` is empty: {plan.files[0].table.source.name} has a header "
            "and no rows. Export it again."
        )
    if all(staged.tally.rows == staged.tally.left_out for staged in files):
        raise DataError(
            f"The extract `{plan.extract.name}` is empty: `where` leaves out all its "
            f"{sum(staged.tally.rows for staged in files):,} rows. Text must match in case and accents."
        )
    return files


def _stored_type(field: Field) -> str:
    """A code takes one byte a row, where a text takes sixteen."""
    return f"enum ({', '.join(map(literal, field.codes))})" if field.codes else sql_type(field)


def _stage_file(
    connection: Connection, plan: Plan, number: int, known: Readers, advance: Progress
) -> StagedFile:
    """Read under the formats that the first block proves; read again if the whole file proves others."""
    file = plan.files[number]
    reader, is_settled = FileReader(plan, file, known), False
    while True:
        blocks = file.table.source.blocks(file.table.header)
        first = next(blocks, None)
        tally = Tally()
        if first is None:
            break
        block = first()
        typed = reader(block)
        if not is_settled and (formats := reader.settle(typed.tally)) != reader.formats:
            reader = FileReader(plan, file, known, formats)
            typed = reader(block)
        for part in chain([typed], _in_parallel(reader, blocks)):
            _insert(connection, plan, part, number)
            tally.add(part.tally)
            advance(part.share_read)
        _refuse_unknown_codes(file, tally)
        formats = reader.settle(tally, is_final=True)
        if is_settled or formats == reader.formats:
            break
        for table in ("staged", "findings"):
            connection.execute(f"delete from {table} where row_id >= {number * LINES}")
        reader, is_settled = FileReader(plan, file, known, formats), True
    given = [
        column for column in reader.columns if column.name in reader.formats and reader.given_format(column)
    ]
    return StagedFile(file, reader.columns, reader.formats, frozenset(column.name for column in given), tally)


def _in_parallel(reader: FileReader, blocks: Iterator[Callable[[], Block]]) -> Iterator[TypedBlock]:
    """In order, and with only a few blocks in memory."""
    pending: deque[Future[TypedBlock]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for make in blocks:
            pending.append(pool.submit(lambda make: reader(make()), make))
            if len(pending) > _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _insert(connection: Connection, plan: Plan, typed: TypedBlock, number: int) -> None:
    """The fingerprint hashes every cell of the row, whatever the order of the file's columns."""
    arrays = [*typed.rows.values(), *typed.others.values()]
    names = [f"c{index}" for index in range(len(arrays))]
    ours, others = names[1 : len(typed.rows)], names[len(typed.rows) :]
    fingerprint = f"hash({', '.join(ours)})"
    terms = [
        f"if({name} = '', 0::ubigint, hash({literal(header + '=')} || {name}))"
        for header, name in zip(typed.others, others, strict=True)
    ]
    if terms:
        fingerprint = f"xor({fingerprint}, {_balanced_xor(terms)})"
    connection.register("block", pa.table(arrays, names=names))
    connection.execute(
        f"insert into staged select c0 + {number * LINES}, {', '.join(ours)}, {fingerprint} from block"
    )
    if len(typed.findings):
        connection.register("block", typed.findings)
        connection.execute(statement("staging/unreadable"), {"first_row_id": number * LINES})
    connection.unregister("block")


def _balanced_xor(terms: list[str]) -> str:
    """As a tree: a chain of two thousand would pass the depth that DuckDB allows."""
    half = len(terms) // 2
    return f"xor({_balanced_xor(terms[:half])}, {_balanced_xor(terms[half:])})" if half else terms[0]


def _refuse_unknown_codes(file: FilePlan, tally: Tally) -> None:
    for column in file.source.columns:
        found = sorted(
            (line, code) for (name, code), line in tally.unknown_codes.items() if name == column.name
        )
        if found:
            raise _unknown_codes(file, column, found)


def _unknown_codes(file: FilePlan, column: MappedColumn, found: list[tuple[int, str]]) -> DataError:
    line, first = found[0]
    more = f" (and {listed([code for _, code in found[1:]], 12)})" if found[1:] else ""
    place = toml_table(file.source.section, f"values.{column.name}")
    ours = column.field.codes or ("true", "false")
    return DataError(
        f"{file.table.source.name}, line {line}, column {quoted(column.headers[0])}: unknown code "
        f"{quoted(first)}{more}. Say what it means under {place}, "
        f'as in "{quoted(first)[1:-1]}" = "...", with one of {", ".join(ours)}, or "" for a blank.'
    )
