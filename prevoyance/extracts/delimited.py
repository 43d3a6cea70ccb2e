"""Delimited text.

Arrow's parser splits the cells, all as text. DuckDB's own reader is not used: it gives no line number
for a row that it keeps, and it refuses mixed line ends.
"""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from prevoyance.base.arrays import IntArray
from prevoyance.base.errors import DataError
from prevoyance.extracts.decoding import TextFile
from prevoyance.extracts.headers import with_one_header_row
from prevoyance.extracts.limits import MAX_LINE_BYTES, MAX_LINES, MAX_RAGGED_ROWS
from prevoyance.extracts.source import HEAD_ROWS, Block, Row, Source

BLOCK_BYTES = 24 << 20
# Commas come last: they are also decimal marks.
SEPARATORS = {"\t": "tab", ";": ";", "|": "|", ",": ","}
_DECLARED = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)


class Delimited(Source):
    """A text file read with one separator."""

    def __init__(self, text: TextFile, separator: str) -> None:
        self.path, self._text, self._separator = text.path, text, separator
        self.usual_mark = "," if separator == ";" else "."
        mark = re.escape(separator.encode())
        self._quoted = re.compile(rb"(?<![^" + mark + rb'\n]) *("(?:[^"]++|"")*+("|\Z))')

    @property
    def form(self) -> str:
        return f"CSV ({SEPARATORS.get(self._separator, self._separator)}) {self._text.encoding or 'ascii'}"

    def rows(self) -> Iterator[Row]:
        return with_one_header_row(self._rows())

    def _rows(self) -> Iterator[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
        reader = csv.reader(_lines(self._text), delimiter=self._separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                self.check_width(len(cells))
                if line > 1 or not _DECLARED.fullmatch(self._separator.join(cells)):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error:
            raise self._open_quote(line) from None

    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        below = [row for row in islice(self._rows(), HEAD_ROWS) if row.line > header.line]
        if not below:
            return
        width, line, skipped = _width(header, below), below[0].line, 0
        pieces: list[bytes] = []
        size, is_counted = 0, False
        for piece in self._text.pieces():
            while skipped < below[0].line - 1 and piece:
                _, end, piece = piece.partition(b"\n")
                skipped += len(end)
            pieces.append(piece)
            size += len(piece)
            # The latest piece is held back, so that the last block has the file's last rows together.
            if size - len(piece) >= BLOCK_BYTES:
                # Cut before joining: the block then seldom needs cutting, which would copy it.
                *whole, last = pieces[:-1]
                cut = last.rfind(b"\n") + 1
                data, rest = self._whole_rows(b"".join([*whole, last[:cut]]), line)
                rest += last[cut:]
                count, share = _line_ends(data), self._text.share_read
                if not is_counted and line + count > share * MAX_LINES:
                    is_counted = True
                    self._count_lines()
                if data:
                    yield partial(self._split, data, line, count, width, share, False)
                pieces, size, line = [rest, piece], len(rest) + len(piece), line + count
        if data := b"".join(pieces):
            count = data.count(b"\n") + (not data.endswith(b"\n"))
            self.check_length(line + count - 1)
            yield partial(self._split, data, line, count, width, 1.0, True)

    def _count_lines(self) -> None:
        """Refuse a file that is heading past the limit now, rather than once its rows are read."""
        lines = 0
        for piece in self._text.pieces():
            lines += _line_ends(piece)
            self.check_length(lines)

    def _whole_rows(self, data: bytes, line: int) -> tuple[bytes, bytes]:
        """Cut at the last line end that is not inside quotes."""
        end = data.rfind(b"\n") + 1
        if b'"' in data:
            quotes = self._enclosing_quotes(data)
            while (before := int(np.searchsorted(quotes, end))) % 2:
                end = data.rfind(b"\n", 0, quotes[before - 1]) + 1
            if len(data) - end > 2 * MAX_LINE_BYTES:
                raise self._open_quote(line + data.count(b"\n", 0, end))
        return data[:end], data[end:]

    def _enclosing_quotes(self, data: bytes) -> IntArray:
        """Where quoted text opens and closes, in turn. Every quote does, unless one is a letter, as in 5"."""
        letters = np.frombuffer(b"\n" + data, np.uint8)
        quotes = np.flatnonzero(letters[1:] == ord('"'))
        if np.isin(letters[quotes[::2]], list(f'{self._separator}\n"'.encode())).all():
            return quotes
        places = (
            place for field in self._quoted.finditer(data) for place in (field.start(1), field.start(2))
        )
        return np.fromiter(places, np.int64)

    def _split(self, data: bytes, line: int, count: int, width: int, share: float, is_last: bool) -> Block:
        odd: list[tuple[int, str]] = []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            odd.append((row.number - 1, row.text))
            return "skip" if len(odd) <= MAX_RAGGED_ROWS else "error"

        if b'"' in data and (self._separator + ' "').encode() in data:
            data = self._quoted.sub(rb"\1", data)  # Arrow takes a quote after a space for a letter
        names = [str(index) for index in range(width)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                arrow_csv.ParseOptions(
                    delimiter=self._separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            if len(odd) <= MAX_RAGGED_ROWS:
                raise self._open_quote(line) from None
            raise DataError(
                f"{self.name}: more than {MAX_RAGGED_ROWS:,} rows, from line {line + odd[0][0]}, do not have "
                f"the header's {width} cells. Export it again with quotes around text."
            ) from None
        columns = [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
        ]
        is_regular = np.ones(len(table) + len(odd), dtype=bool)
        is_regular[[index for index, _ in odd]] = False
        lines = np.arange(line, line + len(is_regular), dtype=np.int64)
        if len(lines) != count:
            lines = self._lines_with_breaks(columns, odd, is_regular, lines)
        ragged = [Row(int(lines[index]), self._cells(text)) for index, text in odd]
        is_unfinished = is_last and not data.rstrip(b"\x1a\x00 ").endswith(b"\n")
        return Block(columns, lines[is_regular], share, is_last, is_unfinished, ragged)

    def _lines_with_breaks(
        self, columns: list[pa.Array], odd: list[tuple[int, str]], is_regular: np.ndarray, lines: IntArray
    ) -> IntArray:
        """Number the rows when some hold a quoted line break; refuse a quote that swallows other rows."""
        breaks, swallows = np.zeros(len(lines), dtype=np.int64), np.zeros(len(lines), dtype=bool)
        for column in columns:
            inside = pc.count_substring(column, "\n").to_numpy()
            if inside.any():
                breaks[is_regular] += inside
                cells = pc.count_substring(column, self._separator).to_numpy() + 1
                swallows[is_regular] |= (inside > 0) & (cells >= max(len(columns), 3))
        for index, text in odd:
            breaks[index] = text.count("\n")
            swallows[index] = breaks[index] > 0 and text.count(self._separator) >= len(columns)
        lines = lines + np.cumsum(breaks) - breaks
        if swallows.any():
            raise self._open_quote(int(lines[swallows][0]))
        return lines

    def _cells(self, text: str) -> list[str]:
        return next(csv.reader([text.replace("\n", " ")], delimiter=self._separator), [])

    def _open_quote(self, line: int) -> DataError:
        return DataError(
            f'{self.name}, line {line}: a quote (") opens a cell and seems not to be closed, so the next '
            "rows would be read as part of that cell. Remove the quote, or that cell's line breaks."
        )


def open_delimited(path: Path, encoding: str | None) -> list[Source]:
    """The file under each separator that it may have, the likeliest first."""
    text = TextFile(path, encoding)
    head = [line for line in islice(_lines(text), HEAD_ROWS) if line.strip()]
    if not head:
        raise DataError(f"{path.name} is empty. Export it again.")
    if sum(ord(letter) < 9 for letter in head[0][:200]) > 3 or head[0].lstrip().startswith(
        ("<!", "<?", "<h")
    ):
        raise DataError(f"{path.name} is not a CSV, Excel, Parquet or SAS table. Save it as CSV or .xlsx.")
    if (declared := _DECLARED.fullmatch(head[0].rstrip("\n"))) and declared[1].isascii():
        return [Delimited(text, declared[1])]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in head]
    shares = {mark: sum(mark in line for line in unquoted) / len(head) for mark in SEPARATORS}
    found = sorted((mark for mark in SEPARATORS if shares[mark]), key=lambda mark: -min(shares[mark], 0.6))
    return [Delimited(text, mark) for mark in found or [";"]]


def _line_ends(data: bytes) -> int:
    """In slices that stay in the processor's cache."""
    letters, step = np.frombuffer(data, np.uint8), 1 << 18
    return sum(
        int(np.count_nonzero(letters[at : at + step] == ord("\n"))) for at in range(0, len(data), step)
    )


def _lines(text: TextFile) -> Iterator[str]:
    rest = b""
    for piece in text.pieces():
        *lines, rest = (rest + piece).split(b"\n")
        yield from (line.decode() + "\n" for line in lines)
    if rest:
        yield rest.decode()


def _width(header: Row, below: list[Row]) -> int:
    """The header's width, unless it and the rows differ only by a trailing separator."""
    named = max(index for index, cell in enumerate(header.cells) if cell.strip()) + 1
    widths = [
        len(row.cells)
        for row in below
        if len(row.cells) >= named and not "".join(row.cells[len(header.cells) :]).strip()
    ]
    return max(sorted(set(widths)), key=widths.count, default=len(header.cells))
