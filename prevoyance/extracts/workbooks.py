"""Excel and OpenDocument workbooks, through calamine."""

import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from prevoyance.base.errors import DataError
from prevoyance.extracts.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from prevoyance.extracts.source import Block, Row, Source
from prevoyance.extracts.words import EXACT
from prevoyance.extracts.workbook_errors import column_number, error_cells

BLOCK_ROWS = 50_000
_DIMENSION = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


class Sheet(Source):
    """One sheet. Its cells are read when first asked for."""

    usual_mark = ","

    def __init__(self, path: Path, book: CalamineWorkbook, sheet: str) -> None:
        self.path, self.sheet, self._book = path, sheet, book

    @property
    def form(self) -> str:
        return "Excel"

    @cached_property
    def _content(self) -> Any:
        try:
            content = self._book.get_sheet_by_name(str(self.sheet))
        except CalamineError as error:
            raise _damaged(self.path, error) from None
        self.check_width(content.width)
        return content

    @cached_property
    def _errors(self) -> dict[int, dict[int, str]]:
        return error_cells(self.path, str(self.sheet))

    def rows(self) -> Iterator[Row]:
        if not self._content.height:
            return
        first_column = self._content.start[1] + 1
        for line, cells in enumerate(self._content.iter_rows(), start=1):
            if errors := self._errors.get(line):
                cells = [errors.get(column, cell) for column, cell in enumerate(cells, first_column)]
            yield Row(line, [_text(cell) for cell in cells])

    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        rows = islice(self.rows(), header.line, None)
        last_line = self._content.end[0] + 1
        while taken := list(islice(rows, BLOCK_ROWS)):
            if last_line - taken[-1].line < BLOCK_ROWS:
                taken += rows
            yield partial(_block, taken, last_line)


def _block(rows: list[Row], last_line: int) -> Block:
    columns = [pa.array(cells, pa.string()) for cells in zip(*(row.cells for row in rows), strict=True)]
    lines = np.array([row.line for row in rows], dtype=np.int64)
    return Block(columns, lines, rows[-1].line / last_line, rows[-1].line >= last_line)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{EXACT}{cell!r}"
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return str(cell)


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is a workbook."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
    except zipfile.BadZipFile as error:
        raise _damaged(path, error) from None


def open_workbook(path: Path) -> list[Source]:
    """Every sheet, in the workbook's order."""
    try:
        _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise _damaged(path, error) from None
    return [Sheet(path, book, name) for name in book.sheet_names]


def _check_size(path: Path) -> None:
    """Calamine holds a sheet as a full rectangle, so one stray cell far away can ask for all the memory."""
    size, cells = path.stat().st_size, 0
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            for name in archive.namelist():
                if size <= MAX_WORKBOOK_BYTES and re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    with archive.open(name) as sheet:
                        cells += _cell_count(sheet)
    if size > MAX_WORKBOOK_BYTES:
        raise DataError(
            f"{path.name} holds {size:,} bytes, above the limit of {MAX_WORKBOOK_BYTES:,} for a workbook. "
            "Save the sheet as CSV."
        )
    if cells > MAX_WORKBOOK_CELLS:
        raise DataError(
            f"{path.name} spans more than the limit of {MAX_WORKBOOK_CELLS:,} cells for a workbook. "
            "Delete stray cells far from the table, or save the sheet as CSV."
        )


def _cell_count(sheet: IO[bytes]) -> int:
    """The declared extent if it is small; else that of the filled cells, as formats inflate the first."""
    text = sheet.read(1 << 20)
    if declared := _DIMENSION.search(text):
        count = column_number(declared[1]) * int(declared[2])
        if 1 < count <= MAX_WORKBOOK_CELLS // 4:
            return count
    width = height = 0
    while text and width * height <= MAX_WORKBOOK_CELLS:
        if cells := _FILLED_CELL.findall(text):
            width = max(width, *map(column_number, {letters for letters, _ in cells}))
            height = int(cells[-1][1])
        more = sheet.read(1 << 20)
        text = more and text[-100:] + more
    return width * height


def _damaged(path: Path, error: Exception) -> DataError:
    return DataError(
        f"{path.name} cannot be opened ({error}): it is damaged, cut off or protected by a password. "
        "Save it again, without one."
    )
