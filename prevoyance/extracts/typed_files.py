"""Parquet and SAS files. Their cells go through text too, so that one set of rules reads every file."""

import codecs
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.errors import DataError
from prevoyance.extracts import native
from prevoyance.extracts.isolation import ReaderError, read_apart
from prevoyance.extracts.source import Block, Row, Source
from prevoyance.extracts.words import EXACT

BLOCK_ROWS = 250_000
# Only its display format says that a SAS number is a date, and whether it counts seconds or days.
# pyreadstat's own list lacks the French and national ones, and takes DTDATE for days.
_SAS_SECONDS = re.compile(r"DATETIME|AMPM|NLDATM|^DT|DFDT|8601(D[TNXZ]|LX)")
_SAS_DAYS = re.compile(r"DATE|DDMM|MMDD|YYMM|MMYY|MONYY|YYMON|DF(DD|DE|MY|WDX|WKX)|8601DA|JULIAN")
_SAS_DAY_OF_1970 = 3653
_ARROW_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError)


class TypedFile(Source):
    """A file whose header is apart from its rows; the header counts as line 0."""

    has_titles = False
    _names: list[str]
    _count: int

    @abstractmethod
    def _batches(self) -> Iterator[list[pa.Array]]: ...

    def rows(self) -> Iterator[Row]:
        yield Row(0, self._names)
        for make in self.blocks(Row(0, self._names)):
            block = make()
            for index, line in enumerate(block.lines):
                cells = [column[index].as_py().lstrip(EXACT) for column in block.columns]
                for place in self.number_columns:
                    if "." in cells[place]:
                        cells[place] = EXACT + cells[place]
                yield Row(int(line), cells)

    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        done = 0
        for columns in self._batches():
            lines = np.arange(done + 1, done + len(columns[0]) + 1, dtype=np.int64)
            done += len(lines)
            yield partial(self._block, columns, lines, done)

    def _block(self, columns: list[pa.Array], lines: np.ndarray, done: int) -> Block:
        return Block([as_text(column) for column in columns], lines, done / self._count, done >= self._count)

    def _damaged(self) -> DataError:
        return DataError(
            f"{self.name} cannot be read as a {self.form} file. If it is damaged or cut off, ask for it again."
        )


class Parquet(TypedFile):
    def __init__(self, path: Path) -> None:
        import pyarrow.parquet as pq

        self.path = path
        try:
            with pq.ParquetFile(path) as file:
                schema, self._count = file.schema_arrow, file.metadata.num_rows
        except _ARROW_FAULTS:
            raise self._damaged() from None
        self.check_width(len(schema))
        self.check_length(self._count)
        # The row labels that pandas adds are not the user's, and would hide identical rows.
        fields = [field for field in schema if not field.name.startswith("__index_level_")]
        self._names = [field.name for field in fields]
        self.sql_types = sql_types([field.type for field in fields])
        self.number_columns = frozenset(
            index
            for index, field in enumerate(fields)
            if pa.types.is_floating(field.type) or pa.types.is_decimal(field.type)
        )

    @property
    def form(self) -> str:
        return "Parquet"

    def _batches(self) -> Iterator[list[pa.Array]]:
        import pyarrow.parquet as pq

        try:
            with pq.ParquetFile(self.path) as file:
                for batch in file.iter_batches(BLOCK_ROWS, columns=self._names):
                    batch.validate(full=True)  # Arrow trusts the text to be UTF-8
                    yield batch.columns
        except _ARROW_FAULTS:
            raise self._damaged() from None


class Sas(TypedFile):
    date_origin = "sas"

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self._encoding = encoding and codecs.lookup(encoding).name.replace("iso8859", "iso-8859")
        columns, self._count, self._formats, kinds = self._read(metadataonly=True)
        self._names = list(columns)
        # A false count would have ReadStat make room for rows that are not there.
        if not self._names or None in (self._count, *self._names) or self._count > path.stat().st_size:
            raise self._damaged()
        self.check_width(len(self._names))
        self.check_length(self._count)
        self.number_columns = frozenset(
            index for index, name in enumerate(self._names) if kinds[name] != "string"
        )

        empty = pa.array([], pa.float64())
        self.sql_types = sql_types(
            [
                _dated(empty, self._formats.get(name) or "").type if kinds[name] != "string" else pa.string()
                for name in self._names
            ]
        )

    @property
    def form(self) -> str:
        return "SAS"

    def _read(self, **options: Any) -> tuple:
        parts: list[tuple] = []
        options["encoding"] = self._encoding
        try:
            read_apart(native.sas, self.path, options, size=self.path.stat().st_size, take=parts.append)
        except ReaderError as error:
            if error.kind.startswith("Unicode") or re.search("character set|encoding", str(error)):
                raise DataError(
                    f"The text of {self.name} cannot be decoded. Set `encoding` for this file, "
                    'such as "cp1252" or "utf-8".'
                ) from None
            raise self._damaged() from None
        return parts[0]

    def _batches(self) -> Iterator[list[pa.Array]]:
        for offset in range(0, self._count, BLOCK_ROWS):
            columns, *_ = self._read(row_offset=offset, row_limit=BLOCK_ROWS)
            if {len(columns.get(name, ())) for name in self._names} != {
                min(BLOCK_ROWS, self._count - offset)
            }:
                raise self._damaged()
            yield [
                _dated(pa.array(columns[name], from_pandas=True), self._formats.get(name) or "")
                for name in self._names
            ]


def sql_types(kinds: list[pa.DataType]) -> dict[int, str]:
    tests = {
        "bigint": pa.types.is_integer,
        "double": lambda kind: pa.types.is_floating(kind) or pa.types.is_decimal(kind),
        "date": lambda kind: pa.types.is_date(kind) or pa.types.is_timestamp(kind),
        "boolean": pa.types.is_boolean,
    }
    return {place: name for place, kind in enumerate(kinds) for name, fits in tests.items() if fits(kind)}


def _dated(column: pa.Array, sas_format: str) -> pa.Array:
    """SAS's days or seconds since 1960, as dates or times."""
    if not pa.types.is_floating(column.type):
        return column
    if _SAS_SECONDS.search(sas_format.upper()):
        seconds = pc.subtract(pc.floor(column), _SAS_DAY_OF_1970 * 86_400)
        return seconds.cast(pa.int64(), safe=False).cast(pa.timestamp("s"))
    if _SAS_DAYS.search(sas_format.upper()):
        return pc.subtract(pc.floor(column), _SAS_DAY_OF_1970).cast(pa.int32(), safe=False).cast(pa.date32())
    return column


def as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        column = pc.local_timestamp(column) if column.type.tz else column
    try:
        text = column.cast(pa.string())
    except pa.ArrowException:
        return pa.array(["" if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    if pa.types.is_floating(column.type):
        # Arrow writes a long id that is stored as a float with an exponent.
        is_whole = pc.and_(pc.equal(pc.trunc(column), column), pc.less(pc.abs(column), 2.0**53))
        text = pc.if_else(is_whole, column.cast(pa.int64(), safe=False).cast(pa.string()), text)
    return pc.fill_null(text, "")
