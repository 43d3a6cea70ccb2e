"""Small tables as they are published: grids of numbers with labelled rows, and plain long tables."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from prevoyance.arrays import FloatArray
from prevoyance.errors import DataError, SettingsError
from prevoyance.extracts.dates import DateFormat, read_date, settle_order
from prevoyance.extracts.files import find_files, open_sources
from prevoyance.extracts.layout import filled, find_tables, is_footer, is_total
from prevoyance.extracts.limits import MAX_GRID_SIDE, MAX_TABLE_ROWS, MAX_TITLE_ROWS
from prevoyance.extracts.numbers import AMBIGUOUS, MARKS, ambiguity, read_number, settle_mark
from prevoyance.extracts.source import Row, Source
from prevoyance.extracts.words import listed, plain, quoted, tidy

if TYPE_CHECKING:
    import pandas as pd

Cell = tuple[int, str, str]
"""Line, header and text."""


@dataclass(frozen=True)
class Grid:
    """`values` has one row for each label and one column for each header; NaN is a blank."""

    name: str
    corner: str
    labels: list[str]
    lines: list[int]
    headers: list[str]
    values: FloatArray


def read_grid(
    path: str | Path, sheet: str | int | None = None, encoding: str | None = None, decimal: str | None = None
) -> "pd.DataFrame":
    """A triangle or a two-way table: row labels as a text index, text headers, numbers with NaN for blanks.

    Titles, notes, empty rows and columns, and a total row or column are left out.
    """
    import pandas as pd

    grid = grid_of(only_source(Path(path), sheet, encoding), decimal)
    return pd.DataFrame(grid.values, index=pd.Index(grid.labels, name=grid.corner), columns=grid.headers)


def read_table(
    path: str | Path,
    kinds: Mapping[str, Literal["text", "number", "date"]],
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """The named columns of a long table. Blanks are missing; any unreadable cell or ragged row is an error."""
    import pandas as pd

    table = find_tables(one_file(Path(path)), list(kinds), sheet, encoding)[0]
    source, places = table.source, {name: table.position(name) for name in kinds}
    if lacking := [name for name, place in places.items() if place is None]:
        raise DataError(
            f"{source.name} has no column {listed(lacking)}. Its headers are {listed(filled(table.headers))}."
        )
    width = max(place for place, header in enumerate(table.headers) if header) + 1
    rows = [row for row in _filled_rows(source, MAX_TABLE_ROWS) if row.line > table.header.line]
    while rows and is_footer(rows[-1].cells, width):
        rows.pop()
    if not rows:
        raise DataError(f"{source.name} has a header and no rows.")
    for row in rows:
        if len(row.cells) < width or filled(row.cells[len(table.headers) :]):
            raise DataError(f"{source.name}, line {row.line}: {len(row.cells)} cells under {width} headers.")
    columns: dict[str, Any] = {}
    for name, kind in kinds.items():
        cells = [(row.line, name, row.cells[places[name] or 0]) for row in rows]
        if kind == "text":
            columns[name] = [tidy(text) or None for _, _, text in cells]
        else:
            columns[name] = _numbers(source, cells, decimal) if kind == "number" else _dates(source, cells)
    return pd.DataFrame(columns)


def one_file(path: Path) -> Path:
    found = find_files([path])
    if len(found) > 1:
        raise SettingsError(f"{path} names {len(found)} files, where one is wanted.")
    return found[0]


def only_source(path: Path, sheet: str | int | None, encoding: str | None, hint: str | None = None) -> Source:
    """The file's one table. Among several sheets, the one whose name matches the pattern `hint`."""
    sources = open_sources(one_file(path), sheet, encoding)
    if sources[0].sheet is None or len(sources) == 1:
        return sources[0]
    tables = [source for source in sources if any(map(_is_data, islice(source.rows(), 2 * MAX_TITLE_ROWS)))]
    named = [source for source in tables if hint and re.search(hint, plain(str(source.sheet)))]
    if len(named) == 1 or len(tables) <= 1:
        return (named or tables or sources)[0]
    names = listed([str(source.sheet) for source in tables])
    raise SettingsError(f"{path.name} has several sheets of figures: {names}. Set `sheet` to one of them.")


def grid_of(source: Source, decimal: str | None, *, small: bool = False) -> Grid:
    header, rows = split_grid(source)
    width = max(len(row.cells) for row in (header, *rows))
    table = [[*row.cells, *[""] * (width - len(row.cells))] for row in (header, *rows)]
    headers = [tidy(cell) for cell in table[0]]
    first = min(place for place in range(width) if any(tidy(cells[place]) for cells in table[1:]))
    places = [
        place
        for place in range(first + 1, width)
        if any(tidy(cells[place]) for cells in table) and not is_total([headers[place]])
    ]
    if len(places) > MAX_GRID_SIDE:
        raise DataError(f"{source.name} has {len(places):,} columns, above the limit of {MAX_GRID_SIDE:,}.")
    for row, cells in zip(rows, table[1:], strict=True):
        if not tidy(cells[first]):
            raise DataError(
                f"{source.name}, line {row.line}: the row has figures and no label. Add or delete it."
            )
        if stray := [cells[place] for place in places if not headers[place] and tidy(cells[place])]:
            raise DataError(
                f"{source.name}, line {row.line}: {quoted(stray[0])} stands under no header "
                f"(the headers are on line {header.line}). Delete it, or add the header."
            )
    figures = [
        (row.line, headers[place], cells[place])
        for row, cells in zip(rows, table[1:], strict=True)
        for place in places
    ]
    values = _numbers(source, figures, decimal, small).reshape(len(rows), len(places))
    labels = [tidy(cells[first]) for cells in table[1:]]
    lines = [row.line for row in rows]
    return Grid(source.name, headers[first], labels, lines, [headers[place] for place in places], values)


def split_grid(source: Source) -> tuple[Row, list[Row]]:
    """The header and the rows of figures. The header is the first row about as wide as those under it."""
    rows = _filled_rows(source, MAX_GRID_SIDE + 2 * MAX_TITLE_ROWS)
    while rows and not (_has_label(rows[-1]) and not is_footer(rows[-1].cells, 2)):
        if _is_data(rows[-1]) and not is_total(rows[-1].cells):
            break
        rows.pop()
    start = next((index for index, row in enumerate(rows) if _starts_figures(rows, index)), None)
    if start is None:
        raise DataError(
            f"{source.name} holds no table of figures: a row of headers, then rows of a label and its numbers."
        )
    above = rows[start - 1 :: -1] if start else []
    width = len(filled(rows[start].cells))
    if _counts_up(rows[start]) and not (above and _counts_up(above[0])):
        header, start = rows[start], start + 1
    elif wide := [row for row in above[:3] if len(filled(row.cells)) >= width - 1]:
        # Of a header and its row of units, the header is the one whose cells differ.
        header = max(wide, key=lambda row: len(set(filled(row.cells))))
    elif above and len(filled(above[0].cells)) > 1:
        header = above[0]
    else:
        raise DataError(
            f"{source.name}, line {rows[start].line}: the figures have no row of headers. Add one."
        )
    if not 0 < len(rows) - start <= MAX_GRID_SIDE:
        raise DataError(
            f"{source.name} has {len(rows) - start:,} rows; a table takes 1 to {MAX_GRID_SIDE:,}."
        )
    return header, rows[start:]


def _filled_rows(source: Source, most: int) -> list[Row]:
    rows = list(islice((row for row in source.rows() if "".join(row.cells).strip()), most + 1))
    if len(rows) > most:
        raise DataError(f"{source.name} has more than the limit of {most:,} rows for such a table.")
    return [row for row in rows if filled(row.cells)]


def _figure(cell: str) -> float | None:
    readings = (read_number(cell, mark, percent=True)[0] for mark in MARKS)
    return next((value for value in readings if value is not None), None)


def _has_label(row: Row) -> bool:
    label = plain(filled(row.cells)[0])
    return bool(re.search(r"\d", label)) and len(label) < 30 and not label.startswith(("(", "*"))


def _is_data(row: Row) -> bool:
    cells = filled(row.cells)[1:]
    return bool(cells) and sum(_figure(cell) is not None for cell in cells[:12]) > len(cells[:12]) / 2


def _starts_figures(rows: list[Row], index: int) -> bool:
    """Not `Year; 2025` among export details, under which the real header is still to come."""
    row = rows[index]
    if not _is_data(row):
        return False
    if _counts_up(row):
        return True
    widest = max(len(filled(other.cells)) for other in rows[index : index + 3])
    is_origin = _has_label(row) or (index > 0 and len(filled(rows[index - 1].cells)) >= widest - 1)
    return is_origin and (_has_label(row) or len(filled(row.cells)) > 2)


def _counts_up(row: Row) -> bool:
    """Headers such as `Age; 0; 1; 2` or `; 12; 24; 36`: even steps from the start, under no figure."""
    cells = [tidy(cell) for cell in row.cells]
    texts = filled(cells)
    has_corner = bool(texts) and _figure(texts[0]) is None
    if has_corner and re.match(r"\D{0,12}\d", texts[0]) and re.search(r"\d\d", texts[0]):
        return False
    if not has_corner and cells[0]:
        return False
    steps = [_figure(cell) for cell in texts[has_corner:] if not is_total([cell])]
    numbers = np.array([step for step in steps if step is not None])
    if len(numbers) < max(2, len(steps) - 1) or numbers[0] not in (0, 1, 3, 6, 12, *range(1950, 2100)):
        return False
    gaps = np.diff(numbers)
    return bool(gaps[0] in (1, 3, 6, 12) and (gaps[:5] == gaps[0]).all() and (gaps > 0).all())


def _numbers(source: Source, cells: Sequence[Cell], decimal: str | None, small: bool = False) -> FloatArray:
    """All these cells share one decimal mark."""
    counts = Counter(text for _, _, text in cells)
    mark = decimal or source.usual_mark
    readings = {text: read_number(text, mark, percent=True, small=small) for text in counts}
    votes: Counter[str] = Counter()
    for text, count in counts.items():
        votes[readings[text][2]] += count
    settled = decimal or settle_mark(votes, mark)
    if settled is None:
        wanted = AMBIGUOUS if votes[AMBIGUOUS] else ","
        cell = next(cell for cell in cells if readings[cell[2]][2] == wanted)
        raise DataError(_place(source, cell) + ambiguity(quoted(cell[2])))
    if settled != mark:
        readings = {text: read_number(text, settled, percent=True, small=small) for text in counts}
    for cell in cells:
        if readings[cell[2]][1]:
            raise DataError(
                f"{_place(source, cell)}{quoted(cell[2])} is not a number (decimal mark `{settled}`). "
                "Correct it, or leave the cell blank."
            )
    return np.array([readings[text][0] for _, _, text in cells], dtype=float)


def _dates(source: Source, cells: Sequence[Cell]) -> np.ndarray:
    latest = date(2060, 12, 31)
    votes = Counter(read_date(text, DateFormat(latest, origin=source.date_origin))[2] for _, _, text in cells)
    form = DateFormat(latest, settle_order(votes, {}), source.date_origin)
    days = []
    for cell in cells:
        day, is_unreadable, _ = read_date(cell[2], form)
        if is_unreadable:
            raise DataError(f"{_place(source, cell)}{quoted(cell[2])} is not a date. Write it as 2025-12-31.")
        days.append(day)
    return np.array(days, dtype="datetime64[D]")


def _place(source: Source, cell: Cell) -> str:
    return f"{source.name}, line {cell[0]}, column {quoted(cell[1])}: "
