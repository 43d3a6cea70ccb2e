"""Telling a table's rows from what stands around them: titles, empty rows, totals and notes."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.arrays import BoolArray, IntArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.text import Text
from prevoyance.extracts.files import EVERY_SHEET, open_sources
from prevoyance.extracts.limits import MAX_TITLE_ROWS
from prevoyance.extracts.numbers import MARKS, read_number
from prevoyance.extracts.source import Block, Row, Source
from prevoyance.extracts.words import header_key, listed, plain, quoted, tidy

CUT_OFF = Text("the file ends in the middle of this row", "le fichier s'arrête au milieu de cette ligne")
_FOOT_ROWS = 20
_TOTAL = re.compile(
    r"(?:grand |sous.?|sub.?)?(?:tota(?:l|ls|ux)|somme|sum)\b|(?:nombre|nb) (?:de |d')?(?:ligne|enregistrement)"
)
_NOTE = re.compile(r"```|(?:source|note|fin|end|\d+ (?:ligne|row|enregistrement))s?\b")
_FULL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}")
_SHORT_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")


@dataclass(frozen=True)
class Table:
    """A source and its header row."""

    source: Source
    header: Row

    @property
    def headers(self) -> list[str]:
        return [tidy(cell) for cell in self.header.cells]

    def position(self, header: str) -> int | None:
        """Where a header stands, whatever its case, accents or padding."""
        for key in (tidy, header_key):
            wanted = key(header)
            places = [index for index, cell in enumerate(self.header.cells) if key(cell) == wanted]
            if len(places) > 1:
                raise DataError(
                    f"{self.source.name}: columns {places[0] + 1} and {places[1] + 1} are both headed "
                    f"{quoted(header)}. Rename one of them."
                )
            if places:
                return places[0]
        return None


@dataclass(frozen=True)
class Body:
    """A block without what is not a row. `broken` rows are (line, rule, detail).

    `is_unfinished` says that the file ends on a row that looks whole but has no line end.
    """

    columns: list[pa.Array]
    lines: IntArray
    broken: list[tuple[int, str, Text]]
    skipped_lines: int
    is_unfinished: bool


def find_tables(
    path: Path, wanted: Collection[str], sheet: str | int | None = None, encoding: str | None = None
) -> list[Table]:
    """The table whose header row holds most of the `wanted` headers; with `sheet = "*"`, each such sheet."""
    keys = {header_key(header) for header in wanted}
    scored = []
    for source in open_sources(path, sheet, encoding):
        head = islice(source.rows(), MAX_TITLE_ROWS + 1 if source.has_titles else 1)
        if rows := [row for row in head if filled(row.cells)]:
            widest = max(len(filled(row.cells)) for row in rows)
            scores = [
                (len(keys & set(map(header_key, row.cells))), len(filled(row.cells)) > widest / 2)
                for row in rows
            ]
            scored.append((max(scores)[0], Table(source, rows[scores.index(max(scores))])))
    if not scored:
        raise DataError(f"{path.name} is empty. Export it again.")
    most = max(score for score, _ in scored)
    best = [table for score, table in scored if score == most]
    if best[0].source.sheet is None or not most:
        return best[:1]
    if len(best) > 1 and sheet != EVERY_SHEET:
        raise SettingsError(
            f"{path.name}: the sheets {listed([str(table.source.sheet) for table in best])} all have these "
            f'columns. Set `sheet` to one of them, or `sheet = "{EVERY_SHEET}"` to read them all.'
        )
    return best


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if tidy(cell)]


def is_total(cells: list[str]) -> bool:
    """A label such as `Total`, with nothing but numbers beside it. A client named Total has dates too."""
    words = [cell for cell in filled(cells) if all(read_number(cell, m, percent=True)[1] for m in MARKS)]
    return len(words) == 1 and bool(_TOTAL.match(plain(words[0])))


def is_footer(cells: list[str], width: int) -> bool:
    texts = filled(cells)
    if len(texts) == 1 and width > 1:
        is_sentence = len(texts[0].split()) > 2 and re.search(r"[^\W\d]{3}", texts[0])
        return bool(is_sentence or _NOTE.match(plain(texts[0])) or is_total(cells))
    return not texts or is_total(cells)


def body(block: Block, header: Row) -> Body:
    """Leave out empty rows, repeats of the header, and the totals and notes that end the file."""
    width = len(block.columns)
    is_out = _all_match(block.columns, [""] * width)
    is_out |= _all_match(block.columns, [cell.strip() for cell in header.cells[:width]])
    ragged = [row for row in block.ragged if filled(row.cells)]
    broken, is_unfinished = [], block.is_unfinished
    if block.is_last:
        last = [_row(block, index) for index in np.flatnonzero(~is_out)[-_FOOT_ROWS:]]
        foot = sorted(last + ragged[-_FOOT_ROWS:], key=lambda row: row.line)
        end = foot[-1].line + 1 if foot else 0
        while foot and is_footer(foot[-1].cells, width):
            end, is_unfinished = foot.pop().line, False
        if foot and is_unfinished and _is_cut(foot, width):
            end, is_unfinished = foot[-1].line, False
            broken.append((end, "cut_off_row", CUT_OFF))
        is_out |= block.lines >= end
        ragged = [row for row in ragged if row.line < end]
    columns, lines = block.columns, block.lines
    if is_out.any():
        columns, lines = [column.filter(~is_out) for column in columns], lines[~is_out]
    # Spare separators at the end of a row lose nothing.
    named = max(index for index, cell in enumerate(header.cells) if cell.strip()) + 1
    mended = []
    for row in ragged:
        if len(row.cells) >= named and not filled(row.cells[min(width, len(header.cells)) :]):
            mended.append(Row(row.line, row.cells + [""] * width))
        else:
            count = len(row.cells)
            detail = Text(f"{count} cells under {named} headers", f"{count} cellules sous {named} en-têtes")
            broken.append((row.line, "ragged_row", detail))
    if mended:
        lines = np.concatenate([lines, [row.line for row in mended]])
        columns = [
            pa.concat_arrays([column, pa.array([row.cells[index] for row in mended], pa.string())])
            for index, column in enumerate(columns)
        ]
    skipped = len(block.lines) + len(block.ragged) - len(lines) - len(broken)
    return Body(columns, lines, broken, skipped, is_unfinished)


def _is_cut(foot: list[Row], width: int) -> bool:
    """The last row lacks cells, or ends in half a letter, or in half a year where others have a whole one."""
    *above, last = foot
    if len(last.cells) < width or last.cells[-1].endswith("\ufffd"):
        return True
    dates = filled([row.cells[-1] for row in above])
    return bool(dates and _SHORT_DATE.fullmatch(last.cells[-1]) and all(map(_FULL_DATE.fullmatch, dates)))


def _row(block: Block, index: int) -> Row:
    return Row(int(block.lines[index]), [column[index].as_py() for column in block.columns])


def _all_match(columns: list[pa.Array], cells: list[str]) -> BoolArray:
    """Rows whose trimmed cells are these; each column is compared only on the rows still in question."""
    rows = None
    for column, cell in zip(columns, cells, strict=False):
        trimmed = pc.ascii_trim_whitespace(column if rows is None else column.take(rows))
        is_same = pc.equal(trimmed, cell).to_numpy(zero_copy_only=False)
        rows = np.flatnonzero(is_same) if rows is None else rows[is_same]
        if not len(rows):
            break
    matches = np.zeros(len(columns[0]), dtype=bool)
    matches[rows] = True
    return matches
