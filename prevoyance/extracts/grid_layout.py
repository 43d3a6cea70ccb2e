"""Finding a grid's header and rows among titles, units and notes.

A grid's headers are not known in advance, so it is found from below: its rows are those that start with
an age, an origin or a maturity, and its header stands above them.
"""

import re
from itertools import islice

import numpy as np

from prevoyance.base.errors import DataError
from prevoyance.extracts.layout import filled, is_footer, is_total
from prevoyance.extracts.limits import MAX_GRID_SIDE, MAX_TITLE_ROWS
from prevoyance.extracts.numbers import MARKS, read_number
from prevoyance.extracts.source import Row, Source
from prevoyance.extracts.words import plain, quoted, tidy

_LABEL = re.compile(r"([<>≤≥=]+|[qts]|age|moins de|plus de|under|over|jusqu'a|[a-z]{3,9}\W(?=\d+$))? ?\d")
_MOST_HEADER_ROWS = 12


def filled_rows(source: Source, most: int) -> list[Row]:
    rows = list(islice((row for row in source.rows() if "".join(row.cells).strip()), most + 1))
    if len(rows) > most:
        raise DataError(
            f"{source.name} has more rows than such a table may have: the limit is about {most:,}."
        )
    return [row for row in rows if any(map(tidy, row.cells))]


def has_figures(row: Row) -> bool:
    return any(figure(cell) is not None for cell in filled(row.cells[:50])[1:])


def grid_rows(source: Source, label: str | None) -> list[Row]:
    return _labels_first(filled_rows(source, MAX_GRID_SIDE + 2 * MAX_TITLE_ROWS), label)


def split_grid(source: Source, label: str | None = None, preamble: bool = False) -> tuple[Row, list[Row]]:
    """The header and the rows under it, with the labels in the first column.

    `label` is a pattern for the labels' header, should they not come first. With `preamble`, rows of
    parameters may stand between the header and the first label, as in EIOPA's workbook.
    """
    rows = grid_rows(source, label)
    while rows and (is_total(rows[-1].cells) or not (has_figures(rows[-1]) or _is_bare_label(rows[-1]))):
        rows.pop()
    margin = min((first_filled(row) for row in rows[-3:]), default=0)
    rows = [Row(row.line, row.cells[margin:]) for row in rows if filled(row.cells[margin:])]
    start = len(rows)
    while start and _is_row(rows, start - 1, preamble):
        start -= 1
    if start == len(rows):
        raise DataError(
            f"{source.name} holds no table: a row of headers, then rows of a label and its figures."
        )
    header = _header(rows[:start], rows[start])
    if header is None:
        raise DataError(
            f"{source.name}, line {rows[start].line}: the figures have no row of headers. Add one."
        )
    for row in rows[:start]:
        is_lost = is_labelled(row) or (row.line > header.line and not preamble)
        if (
            row is not header
            and is_lost
            and has_figures(row)
            and not _counts_up(row)
            and _is_wide(row, header)
        ):
            raise DataError(
                f"{source.name}, line {rows[start - 1].line}: {quoted(filled(rows[start - 1].cells)[0])} stands "
                f"among the rows of figures, which start on line {row.line}. Keep one table a file or sheet."
            )
    if is_labelled(rows[start]) and re.fullmatch(r"\D{3,}", last := tidy(rows[-1].cells[0])):
        raise DataError(
            f"{source.name}, line {rows[-1].line}: {quoted(last)} is not labelled like the rows above. "
            "If it is not part of the table, delete it."
        )
    if len(rows) - start > MAX_GRID_SIDE:
        raise DataError(
            f"{source.name} has {len(rows) - start:,} rows, above the limit of {MAX_GRID_SIDE:,}."
        )
    return header, rows[start:]


def _labels_first(rows: list[Row], label: str | None) -> list[Row]:
    for row in rows[:MAX_TITLE_ROWS] if label else ():
        places = [place for place, cell in enumerate(row.cells) if re.fullmatch(str(label), plain(cell))]
        if places and len(filled(row.cells)) > 1:
            at = places[0]
            if at == first_filled(row):
                break
            padded = ((row.line, row.cells + [""] * (at + 1 - len(row.cells))) for row in rows)
            return [Row(line, [cells[at], *cells[:at], *cells[at + 1 :]]) for line, cells in padded]
    return rows


def _is_row(rows: list[Row], index: int, preamble: bool) -> bool:
    """A row whose label is a word, such as `Prior`, is one if a header is still to be found above it."""
    row = rows[index]
    if is_labelled(row) and not tidy(row.cells[0])[0].isalpha():
        return True
    beside = [
        other for other in rows[max(index - 1, 0) : index + 2] if other is not row and has_figures(other)
    ]
    if is_labelled(row) and _shape(row) in map(_shape, beside):
        return True
    if _counts_up(row) or not has_figures(row) or (preamble and not is_labelled(row)):
        return False
    return index > 0 and _is_wide(rows[index - 1], row)


def _header(above: list[Row], first: Row) -> Row | None:
    """Of a header, its groups and its units, the header counts up or has the most distinct words."""
    candidates: list[Row] = []
    for row in above[: -_MOST_HEADER_ROWS - 1 : -1]:
        if _counts_up(row):
            return row
        if _is_wide(row, first):
            candidates.insert(0, row)
        if candidates and len(filled(row.cells)) < 2:
            break
    if not candidates:
        return above[-1] if above and len(filled(above[-1].cells)) > 1 else None
    if has_figures(candidates[-1]) and len(filled(first.cells)) > 2 and len(candidates) < 3:
        return candidates[-1]
    return max(
        candidates, key=lambda row: len({cell for cell in filled(row.cells[1:]) if figure(cell) is None})
    )


def _shape(row: Row) -> str:
    """`Q1 2020` and `Q4 2021` have one shape."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", plain(row.cells[0])))


def _is_wide(row: Row, other: Row) -> bool:
    return len(filled(row.cells[1:])) >= max(len(filled(other.cells[1:])) - 1, 1)


def is_labelled(row: Row) -> bool:
    return len(row.cells[0]) < 40 and bool(_LABEL.match(plain(row.cells[0])))


def _is_bare_label(row: Row) -> bool:
    """A last row whose figures are blank or unreadable is still a row; a note is not."""
    first = plain(filled(row.cells)[0])
    return first[:1].isdigit() and not is_footer([first], 2) and len(first) < 20


def first_filled(row: Row) -> int:
    return next(place for place, cell in enumerate(row.cells) if tidy(cell))


def figure(cell: str) -> float | None:
    """The cell as a number under either decimal mark, to tell figures from words."""
    readings = (read_number(cell, mark, percent=True)[0] for mark in MARKS)
    return next((value for value in readings if value is not None), None)


def _counts_up(row: Row) -> bool:
    """Headers such as `Age; 0; 1; 2` or `; 12; 24; 36`: even steps, after a corner that is no figure."""
    if figure(row.cells[0]) is not None:
        return False
    steps = [figure(cell) for cell in filled(row.cells[1:])]
    numbers = np.array([step for step in steps if step is not None])
    if len(numbers) < max(2, len(steps) - 2) or numbers[0] not in (0, 1, 3, 6, 12, *range(1850, 2100)):
        return False
    gaps = np.diff(numbers)
    return bool(gaps[0] in (1, 3, 6, 12) and (gaps[:5] == gaps[0]).all() and (gaps > 0).all())
