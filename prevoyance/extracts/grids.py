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

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.extracts.dates import DateFormat, read_date, settle_order
from prevoyance.extracts.files import find_files, open_sources
from prevoyance.extracts.grid_layout import figure, filled_rows, has_figures, split_grid
from prevoyance.extracts.layout import filled, find_tables, is_footer, is_total
from prevoyance.extracts.limits import MAX_GRID_SIDE, MAX_TABLE_ROWS, MAX_TITLE_ROWS
from prevoyance.extracts.numbers import AMBIGUOUS, ambiguity, read_number, settle_mark
from prevoyance.extracts.source import Row, Source
from prevoyance.extracts.words import listed, plain, quoted, tidy

if TYPE_CHECKING:
    import pandas as pd

Cell = tuple[int, str, str]
"""Line, header and text."""


@dataclass(frozen=True)
class Grid:
    """`values` has one row for each label and one column for each header; NaN is a blank.

    `has_percent_sign` says which of them were written with one, and so are already divided by 100.
    """

    name: str
    corner: str
    labels: list[str]
    lines: list[int]
    headers: list[str]
    values: FloatArray
    has_percent_sign: BoolArray


def read_grid(
    path: str | Path, sheet: str | int | None = None, encoding: str | None = None, decimal: str | None = None
) -> "pd.DataFrame":
    r"""Read a triangle or a two-way table as it is published.

    Titles, notes, empty rows and columns, and a total row or column are left out.

    Args:
        path: a CSV file, which may be compressed, or a workbook.
        sheet: its name, or its number from 1; needed only where several sheets hold a table.
        encoding: that of a text file, such as "cp850"; detected by default.
        decimal: "," or "."; by default the mark that the numbers prove.

    Returns:
        A frame of numbers, NaN for blanks, with the row labels as a text index and the headers as text.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "paid.csv")
    ...     _ = path.write_text("Origin;1;2\n2024;100,5;150\n2025;110;\n")
    ...     read_grid(path).to_dict("index")
    {'2024': {'1': 100.5, '2': 150.0}, '2025': {'1': 110.0, '2': nan}}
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
    r"""Read the named columns of a long table. Any unreadable cell or ragged row is a `DataError`.

    Args:
        path, sheet, encoding, decimal: as for `read_grid`.
        kinds: "text", "number" or "date" for each header wanted, whatever its case or accents in the file.

    Returns:
        A frame with those columns, in the file's order of rows; blanks are missing.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "areas.csv")
    ...     _ = path.write_text("Code;Name;Doctors\n01;Ain;1,5\n02;Aisne;2,25\n")
    ...     read_table(path, {"code": "text", "doctors": "number"}).to_dict("list")
    {'code': ['01', '02'], 'doctors': [1.5, 2.25]}
    """
    import pandas as pd

    table = find_tables(one_file(Path(path)), list(kinds), sheet, encoding)[0]
    source, places = table.source, {name: table.position(name) for name in kinds}
    if lacking := [name for name, place in places.items() if place is None]:
        raise DataError(
            f"{source.name} has no column {listed(lacking)}. Its headers are {listed(filled(table.headers))}."
        )
    width = max(place for place, header in enumerate(table.headers) if header) + 1
    rows = [row for row in filled_rows(source, MAX_TABLE_ROWS) if row.line > table.header.line]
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
    sources = likely_sources(path, sheet, encoding, hint)
    if len(sources) > 1:
        names = listed([str(source.sheet) for source in sources])
        raise SettingsError(
            f"{path.name} has several sheets of figures: {names}. Set `sheet` to one of them."
        )
    return sources[0]


def likely_sources(
    path: Path, sheet: str | int | None, encoding: str | None, hint: str | None
) -> list[Source]:
    """The sheets that hold figures; only those whose name matches `hint`, if some do."""
    sources = open_sources(one_file(path), sheet, encoding)
    if sources[0].sheet is None or len(sources) == 1:
        return sources[:1]
    tables = [
        source for source in sources if any(map(has_figures, islice(source.rows(), 2 * MAX_TITLE_ROWS)))
    ]
    named = [source for source in tables if hint and re.search(hint, plain(str(source.sheet)))]
    return named or tables or sources[:1]


def grid_of(source: Source, decimal: str | None, label: str | None = None, *, is_curve: bool = False) -> Grid:
    return grid_under(source, *split_grid(source, label, preamble=is_curve), decimal, is_curve=is_curve)


def grid_under(
    source: Source, header: Row, rows: list[Row], decimal: str | None, *, is_curve: bool = False
) -> Grid:
    width = max(len(row.cells) for row in (header, *rows))
    headers = [_label(cell) for cell in header.cells] + [""] * (width - len(header.cells))
    if len(filled(headers[1:])) > MAX_GRID_SIDE:
        raise DataError(f"{source.name} has {width:,} columns, above the limit of {MAX_GRID_SIDE:,}.")
    table = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    places = [
        place for place in range(1, width) if _holds_figures(headers[place], [row[place] for row in table])
    ]
    if not places:
        raise DataError(f"{source.name} has no figures under its headers (line {header.line}).")
    for row, cells in zip(rows, table, strict=True):
        if not tidy(cells[0]):
            raise DataError(
                f"{source.name}, line {row.line}: figures with no label. Add one, or delete the row."
            )
        if stray := [cells[place] for place in places if not headers[place] and tidy(cells[place])]:
            raise DataError(
                f"{source.name}, line {row.line}: {quoted(stray[0])} stands under no header "
                f"(the headers are on line {header.line}). Delete it, or add the header."
            )
    lines = [row.line for row in rows]
    figures = [
        (line, headers[place], row[place]) for line, row in zip(lines, table, strict=True) for place in places
    ]
    values = _numbers(source, figures, decimal, small=is_curve).reshape(len(rows), len(places))
    labels = [_label(cells[0]) for cells in table]
    signs = np.array(["%" in text for _, _, text in figures]).reshape(values.shape)
    return Grid(source.name, headers[0], labels, lines, [headers[place] for place in places], values, signs)


def _label(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0$", r"\1", tidy(cell))


def _holds_figures(header: str, cells: list[str]) -> bool:
    """Not a total, nor remarks. A column with a number in its header is one even while it is empty."""
    if re.search(r"\d", header):
        return True
    return not is_total([header]) and any(figure(cell) is not None for cell in cells)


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
