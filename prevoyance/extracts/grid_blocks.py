"""A table of ages by durations that is printed in blocks, as months 0-18 above months 19-36."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from prevoyance.base.errors import DataError
from prevoyance.extracts.grid_layout import first_filled, has_figures, is_labelled
from prevoyance.extracts.layout import filled, is_total
from prevoyance.extracts.source import Row
from prevoyance.extracts.words import plain, quoted

OLDEST = 130


@dataclass(frozen=True)
class PrintedBlock:
    """`titles` are the texts that stand between the block before and this one's rows."""

    titles: list[Row]
    header: Row
    rows: list[Row]


def number_in(label: str) -> float | None:
    """The one number in a label. The 0 of a spreadsheet's `#DIV/0!` is none."""
    if "#DIV/0" in label:
        return None
    numbers = re.findall(r"\d+(?:[.,]\d+)?(?:[eE][-+]\d\d)?", label)
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else None


def printed_blocks(name: str, rows: list[Row]) -> list[PrintedBlock]:
    """Each row of durations that has rows of ages under it starts a block. Fewer than two give none."""
    starts = Counter(first_filled(row) for row in rows if has_figures(row) and not _is_header(row))
    margin = max(starts, key=lambda place: starts[place], default=0)
    blocks: list[PrintedBlock] = []
    between: list[Row] = []
    strays: list[Row] = []
    for whole in rows:
        row = Row(whole.line, whole.cells[margin:] or [""])
        if not _is_age_row(row):
            between.append(whole)
            continue
        cut = [Row(other.line, other.cells[margin:]) for other in between]
        if headers := [other for other in cut if _is_header(other)]:
            header = max(reversed(headers), key=lambda other: len(filled(other.cells[1:])))
            strays += [other for other in cut if other is not header and blocks and _is_lost(other)]
            blocks.append(PrintedBlock([other for other in between if other.line != header.line], header, []))
        elif blocks:
            strays += between
        if blocks:
            blocks[-1].rows.append(row)
        elif has_figures(row):
            strays.append(row)
        between = []
    if len(blocks) < 2:
        return []
    if strays := strays + [row for row in between if _is_lost(row)]:
        raise DataError(
            f"{name}, line {strays[0].line}: {quoted(filled(strays[0].cells)[0])} is neither an age under a row "
            "of durations, nor a title between two blocks. Correct it, or delete the row."
        )
    return blocks


def _is_age_row(row: Row) -> bool:
    """Its figures may all be blank, in a late block. `1. Maintien` and `2/2` are titles."""
    age = number_in(row.cells[0])
    if age is None or age > OLDEST or not is_labelled(row):
        return False
    label = plain(row.cells[0])
    if re.match(r"(?!age|under|over)[a-z]+\W\d+$", label):  # `Page 2`, `Tableau 1`
        return False
    return has_figures(row) or bool(re.fullmatch(r"\W*(age )?\d+( ans?\b.*| years?\b.*|\W*)", label))


def _is_header(row: Row) -> bool:
    durations = [number for cell in row.cells[1:] if (number := number_in(cell)) is not None]
    if not durations or max(durations) > OLDEST or is_total(row.cells) or _is_age_row(row):
        return False
    return all(abs(after - before) == 1 for before, after in pairwise(durations))


def _is_lost(row: Row) -> bool:
    return has_figures(row) and len(filled(row.cells)) > 2 and not is_total(row.cells)
