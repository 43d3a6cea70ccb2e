"""Headers that take several rows, and merged cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise, zip_longest
from typing import NamedTuple

from prevoyance.extracts.limits import MAX_TITLE_ROWS
from prevoyance.extracts.numbers import MARKS, read_number
from prevoyance.extracts.source import Row
from prevoyance.extracts.words import header_key, tidy

_MOST_ROWS = 4
_FIGURE = re.compile(r"[-+(]?\d")
_UNIT = re.compile(r"\(.*\)|\W+|en (k?€|euros?|%|jours|mois)")


class Merge(NamedTuple):
    """Lines from 1 and columns from 0, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


def with_one_header_row(rows: Iterable[Row], merges: Sequence[Merge] = ()) -> Iterator[Row]:
    """The same rows, but a header on several stands whole on the last of them, and the others are empty."""
    rows = iter(rows)
    head = list(islice(rows, MAX_TITLE_ROWS + _MOST_ROWS))
    merges = [merge for merge in merges if merge.top <= len(head)]
    widest, start = 0, 0
    while start < min(len(head), MAX_TITLE_ROWS):
        stack = _stack(head[start : start + _MOST_ROWS], merges)
        width = len(set().union(*map(_places, stack)))
        # Under a row as wide, these are rows of data.
        if len(stack) > 1 and width > widest:
            head[start : start + len(stack)] = [
                *(Row(row.line, [""] * len(row.cells)) for row in stack[:-1]),
                Row(stack[-1].line, _names(stack)),
            ]
        widest, start = max(widest, width), start + len(stack)
    return chain(head, rows)


def _stack(rows: list[Row], merges: Sequence[Merge]) -> list[Row]:
    """The first row, and those under it that carry on its headers."""
    stack = rows[:1]
    for below in rows[1:] if len(_places(rows[0])) > 1 else ():
        above = stack[-1]
        upper, lower = _places(above), _places(below)
        here = [merge for merge in merges if rows[0].line <= merge.top <= above.line <= merge.bottom]
        is_tied = any(
            merge.bottom >= below.line and merge.left in _places(rows[merge.top - rows[0].line])
            for merge in here
        )
        is_grouped = any(
            merge.left in upper and sum(merge.left <= place <= merge.right for place in lower) > 1
            for merge in here
        )
        # Saved as CSV, merged headers leave two rows that fill each other's blanks.
        is_interlocked = len(stack) == 1 and len(lower) > 1 and bool(upper - lower and lower - upper)
        is_interlocked = is_interlocked and max(upper) < len(below.cells)
        if _has_figure(above) or not (is_tied or ((is_grouped or is_interlocked) and not _has_figure(below))):
            break
        stack.append(below)
    return stack


def _names(stack: list[Row]) -> list[str]:
    """Each column's own header; with its group's before it, where two columns would have the same."""
    columns = [
        [tidy(cell) for cell in cells] for cells in zip_longest(*(row.cells for row in stack), fillvalue="")
    ]
    # With no group in the top row, the rows under it hold units or codes.
    is_top_whole = all(cells[0] for cells in columns if any(cells))
    own = [cells[0] if is_top_whole else _lowest(cells) for cells in columns]
    for before, cells in pairwise(columns):
        first = next((level for level, cell in enumerate(cells) if cell), 0)
        cells[:first] = before[:first]
    counts = Counter(map(header_key, own))
    return [
        " ".join(filter(None, cells)) if name and counts[header_key(name)] > 1 else name
        for name, cells in zip(own, columns, strict=True)
    ]


def _lowest(cells: list[str]) -> str:
    words = [cell for cell in cells if cell and not _UNIT.fullmatch(cell)]
    return words[-1] if words else "".join(cells)


def _places(row: Row) -> set[int]:
    return {place for place, cell in enumerate(row.cells) if cell and tidy(cell)}


def _has_figure(row: Row) -> bool:
    return any(_FIGURE.match(tidy(cell)) for cell in row.cells if cell)


def filled_down(rows: Iterable[Row], merges: Sequence[Merge]) -> Iterator[Row]:
    """A text or a date that is merged downwards holds for each of its rows that has cells of its own.

    A number stays on the first, as an amount would otherwise count twice.
    """
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        if merge.bottom > merge.top:
            starting.setdefault(merge.top, []).append(merge)
    held: dict[int, tuple[int, str]] = {}
    for row in rows:
        if held:
            held = {place: span for place, span in held.items() if span[0] >= row.line}
            for place, (_, text) in held.items() if any(row.cells) else ():
                row.cells[place] = row.cells[place] or text
        for merge in starting.get(row.line, ()):
            if 0 <= merge.left < len(row.cells) and not _is_amount(text := row.cells[merge.left]):
                held[merge.left] = (merge.bottom, text)
        yield row


def _is_amount(text: str) -> bool:
    is_code = re.fullmatch(r"0\d+", tidy(text))
    return not is_code and any(read_number(text, mark, percent=True)[0] is not None for mark in MARKS)
