"""The sheets of a workbook of any kind, held as text."""

import marshal
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from prevoyance.base.errors import DataError
from prevoyance.extracts.headers import Merge, filled_down, with_one_header_row
from prevoyance.extracts.limits import MAX_SHEET_ROWS, MAX_SHEETS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from prevoyance.extracts.source import Block, Row, Source

BLOCK_ROWS = 50_000
NOT_COMPUTED = "=(formula never computed)"
_PART_BYTES = 1 << 20


class Book:
    """What the sheets of one file share, their limits included."""

    def __init__(self, path: Path, form: str) -> None:
        self.path, self.form = path, form
        self.date_origin = "excel"
        self.sheets: list[Sheet] = []
        self._cells = self._bytes = 0

    def add_sheet(self, name: str) -> "Sheet":
        if len(self.sheets) >= MAX_SHEETS:
            raise DataError(f"{self.path.name} has more than the limit of {MAX_SHEETS:,} sheets or tables.")
        self.sheets.append(Sheet(self, name))
        return self.sheets[-1]

    def count(self, cells: int = 0, size: int = 0, last_line: int = 0) -> None:
        """Note more cells or bytes, before they are held."""
        self._cells, self._bytes = self._cells + cells, self._bytes + size
        check_bytes(self.path, self._bytes)
        if self._cells > MAX_WORKBOOK_CELLS or last_line > MAX_SHEET_ROWS:
            raise DataError(
                f"{self.path.name} spans more than the limit of {MAX_WORKBOOK_CELLS:,} cells for a workbook, "
                f"or of {MAX_SHEET_ROWS:,} rows for a sheet. Delete stray cells far from the table, or save "
                "the sheet as CSV."
            )


class Sheet(Source):
    """One sheet. Its rows are packed in parts, as Python's strings would take ten times the room."""

    usual_mark = ","

    def __init__(self, book: Book, name: str) -> None:
        self.path, self.sheet, self._book = book.path, name, book
        self.merges: list[Merge] = []
        self._parts: list[bytes] = []
        self._unpacked: dict[int, list[str]] = {}
        self._unpacked_bytes = 0
        self._errors: dict[int, dict[int, str]] = {}
        self._margin: int | None = None
        self._width = self._height = 0

    @property
    def form(self) -> str:
        return self._book.form

    @property
    def date_origin(self) -> str:  # type: ignore[override]
        return self._book.date_origin

    def reach(self, line: int, first: int, last: int) -> None:
        """Make room for filled cells on this line, from and to these columns."""
        width, height = max(self._width, last + 1), max(self._height, line)
        self._book.count(cells=width * height - self._width * self._height, last_line=height)
        self._width, self._height = width, height
        self._margin = first if self._margin is None else min(self._margin, first)
        self.check_width(width - self._margin)

    def add_part(self, part: bytes) -> None:
        """Packed rows from column A, by line; they come after those already there."""
        self._book.count(size=len(part))
        self._parts.append(part)

    def add_row(self, line: int, cells: dict[int, str]) -> None:
        """The filled cells, by column, of a line below those already there."""
        if not cells:
            return
        self.reach(line, min(cells), max(cells))
        self._unpacked[line] = row = [cells.get(place, "") for place in range(max(cells) + 1)]
        size = sum(map(len, cells.values()))
        self._book.count(size=size)
        self._unpacked_bytes += size + 60 * len(row)
        if self._unpacked_bytes > _PART_BYTES:
            self._parts.append(marshal.dumps(self._unpacked))
            self._unpacked, self._unpacked_bytes = {}, 0

    def add_error(self, line: int, place: int, text: str) -> None:
        """A cell that holds no value, and that was read as a blank."""
        self.reach(line, place, place)
        self._errors.setdefault(line, {})[place] = text

    def add_merge(self, merge: Merge) -> None:
        self._book.count(size=100)
        self.merges.append(merge)

    def rows(self) -> Iterator[Row]:
        margin = self._margin or 0
        merges = [Merge(top, left - margin, low, right - margin) for top, left, low, right in self.merges]
        rows = with_one_header_row(self._rows_as_held(margin), merges)
        return filled_down(rows, merges) if merges else rows

    def _rows_as_held(self, margin: int) -> Iterator[Row]:
        held = self._held()
        next_line, next_cells = next(held, (0, []))
        for line in range(1, self._height + 1):
            cells = []
            if line == next_line:
                cells, (next_line, next_cells) = next_cells, next(held, (0, []))
            cells = cells + [""] * (self._width - len(cells))
            if line in self._errors:
                cells = [self._errors[line].get(place, cell) for place, cell in enumerate(cells)]
            yield Row(line, cells[margin:] if margin else cells)

    def _held(self) -> Iterator[tuple[int, list[str]]]:
        for part in self._parts:
            yield from marshal.loads(part).items()
        yield from self._unpacked.items()

    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        rows = islice(self.rows(), header.line, None)
        while taken := list(islice(rows, BLOCK_ROWS)):
            if self._height - taken[-1].line < BLOCK_ROWS:
                taken += rows
            yield partial(_block, taken, self._height)


def _block(rows: list[Row], last_line: int) -> Block:
    columns = [pa.array(cells, pa.string()) for cells in zip(*(row.cells for row in rows), strict=True)]
    lines = np.array([row.line for row in rows], dtype=np.int64)
    return Block(columns, lines, rows[-1].line / last_line, rows[-1].line >= last_line)


def check_bytes(path: Path, size: int) -> None:
    if size > MAX_WORKBOOK_BYTES:
        raise DataError(
            f"{path.name} holds {size:,} bytes, above the limit of {MAX_WORKBOOK_BYTES:,} for a workbook. "
            "Save the sheet as CSV."
        )


def damaged(path: Path) -> DataError:
    return DataError(
        f"{path.name} cannot be opened: it is damaged, cut off or protected by a password. "
        "Save it again, without one."
    )
