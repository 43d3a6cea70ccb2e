"""What every kind of file is turned into: numbered rows of text."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType

import pyarrow as pa

from prevoyance.base.arrays import IntArray
from prevoyance.base.errors import DataError
from prevoyance.extracts.limits import MAX_COLUMNS, MAX_LINES, MAX_TITLE_ROWS

HEAD_ROWS = MAX_TITLE_ROWS + 200


@dataclass(frozen=True)
class Row:
    """`line` is the line of a text file, the row of a sheet, or the record of a typed file, from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Block:
    """Consecutive rows, by column. Those with another number of cells than the header are `ragged`.

    `is_last` holds for the block that ends the file, and `is_unfinished` if that has no last line end.
    """

    columns: list[pa.Array]
    lines: IntArray
    share_read: float
    is_last: bool
    is_unfinished: bool = False
    ragged: list[Row] = field(default_factory=list)


class Source(ABC):
    """One table in a file."""

    path: Path
    sheet: str | None = None
    usual_mark = "."
    date_origin = "excel"
    number_columns: frozenset[int] = frozenset()
    has_titles = True
    sql_types: Mapping[int, str] = MappingProxyType({})
    """By place, the columns that the file itself holds as numbers or dates."""

    @property
    def name(self) -> str:
        return self.path.name if self.sheet is None else f"{self.path.name} [{self.sheet}]"

    @property
    @abstractmethod
    def form(self) -> str:
        """The format in a few words, for the report."""

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row from the top, titles and header included. Slow: for heads and small tables."""

    @abstractmethod
    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        """The rows under the header. Each block is made by a call, which may run on another thread."""

    def check_width(self, width: int) -> None:
        if width > MAX_COLUMNS:
            raise DataError(
                f"{self.name} has {width:,} columns, above the limit of {MAX_COLUMNS:,}. "
                "Export only the columns that are used."
            )

    def check_length(self, lines: int) -> None:
        if lines > MAX_LINES:
            raise DataError(
                f"{self.name} has more than the limit of {MAX_LINES:,} lines. Split it in several."
            )
