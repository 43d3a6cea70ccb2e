"""A published series with one row a month, such as the TME."""

import re
from collections import Counter
from datetime import date

import numpy as np

from prevoyance.base.errors import DataError
from prevoyance.extracts.dates import DAY_FIRST, MONTH_FIRST, DateFormat, month_end, read_date
from prevoyance.extracts.grid_layout import filled_rows, has_figures
from prevoyance.extracts.grids import Grid, grid_under
from prevoyance.extracts.layout import filled, is_total
from prevoyance.extracts.limits import MAX_GRID_SIDE
from prevoyance.extracts.source import Row, Source
from prevoyance.extracts.words import EXACT, plain, quoted, tidy

_LATEST = date(2059, 12, 31)
_MOST_COLUMNS = 50


def monthly_grid(source: Source, decimal: str | None) -> tuple[Grid, np.ndarray]:
    """The rows that have a month, in the file's order, and these months as `datetime64[M]`."""
    rows = filled_rows(source, 2 * MAX_GRID_SIDE)
    # Read in the wrong order, the first days of twelve months are twelve days of January.
    readings = [_months(source, rows, order) for order in (DAY_FIRST, MONTH_FIRST)]
    place, months = max(readings, key=lambda reading: len(set(reading[1].values())))
    if not months:
        raise DataError(
            f"{source.name} has no column of months. Give a row a month, written 2025-03, 03/2025, "
            "mars 2025 or as a date, with its rate beside it."
        )
    rows = [Row(row.line, [_cell(row, place), *row.cells[:place], *row.cells[place + 1 :]]) for row in rows]
    first, last = min(months), max(months)
    for row in rows:
        is_dated_figure = has_figures(row) and re.search(r"\d", row.cells[0]) and not is_total(row.cells)
        is_beside = row.line > first or (row.line == first - 1 and re.match(r"\d", tidy(row.cells[0])))
        if row.line not in months and (first < row.line < last or (is_beside and is_dated_figure)):
            raise DataError(
                f"{source.name}, line {row.line}: {quoted(row.cells[0])} is not a month. Write it as 2025-03."
            )
    lines: dict[date, int] = {}
    for line, month in months.items():
        if lines.setdefault(month, line) != line:
            raise DataError(
                f"{source.name}, line {line}: the month {month:%Y-%m} is already on line {lines[month]}. "
                "Give one row a month."
            )
    body = [row for row in rows if row.line in months]
    grid = grid_under(source, _header(source, rows, body), body, decimal, is_curve=True)
    return grid, np.array(list(months.values()), dtype="datetime64[M]")


def _months(source: Source, rows: list[Row], order: str) -> tuple[int, dict[int, date]]:
    """The first of the columns with most months, and its months by line."""
    form = DateFormat(_LATEST, order, source.date_origin)
    found = {
        (place, row.line): month
        for row in rows
        for place, cell in enumerate(row.cells[:_MOST_COLUMNS])
        if (month := _month(cell, form))
    }
    counts = Counter(place for place, _ in found)
    chosen = max(sorted(counts), key=counts.__getitem__, default=0)
    return chosen, {line: month for (place, line), month in found.items() if place == chosen}


def _month(cell: str, form: DateFormat) -> date | None:
    text = re.sub(r"^(\d{4})\W+([a-z]{3,})\W*$", r"\2 \1", plain(cell.removeprefix(EXACT)))  # 2025 mars
    is_rate = re.fullmatch(r"-?\d{1,4}|-?\d[.,]\d+", text)  # 3.2025 is no month, nor 75 a day of 1900
    day = None if is_rate else month_end(text, _LATEST) or read_date(text, form)[0]
    return day.replace(day=1) if day and day <= _LATEST else None


def _cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _header(source: Source, rows: list[Row], body: list[Row]) -> Row:
    """The row that names every column. A statistical office puts units and sources between it and the months."""
    width = max(len(filled(row.cells[1:])) for row in body)
    above = [row for row in rows if row.line < body[0].line and len(filled(row.cells[1:])) >= max(width, 1)]
    if not above:
        raise DataError(f"{source.name}, line {body[0].line}: the figures have no row of headers. Add one.")
    named = [row for row in above if re.search(r"mois|month|date|period|titre", plain(row.cells[0])[:20])]
    return (named or above)[-1]
