"""A file's header row, and rows drawn evenly from files of one layout."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from prevoyance.base.errors import DataError
from prevoyance.extracts.dates import DAY_NUMBER, DateFormat, read_date, settle_order
from prevoyance.extracts.files import open_sources
from prevoyance.extracts.guessing.spelling import MEANINGFUL, header_words
from prevoyance.extracts.layout import Table, body, filled
from prevoyance.extracts.limits import MAX_TITLE_ROWS
from prevoyance.extracts.numbers import MARKS, read_number, settle_mark
from prevoyance.extracts.words import header_key, is_blank, tidy

_ROWS = 1500
_FILES = 12
_MOST_IDS = 200_000
_A_DATE = re.compile(r"\d+[-/.]\d\d?[-/.]\d\d|\d{8}$")
_SIX_DIGITS = ("%y%m%d", "%d%m%y")
# Excel's day 30,000 is in 1982, and SAS's in 2042.
_SAS_BELOW = 30_000
REAL_YEARS = range(1902, 2099)
"""A day outside them, such as 01/01/1900, stands for a blank."""


def share(tests: Iterable[object]) -> float:
    results = list(map(bool, tests))
    return sum(results) / max(len(results), 1)


def tables_of(path: Path, sheet: str | None = None, encoding: str | None = None) -> list[Table]:
    """One for each sheet. Its header is the row with most words that we know; among equals, the first widest."""
    by_sheet: dict[str | None, list[Table]] = {}
    for source in open_sources(path, sheet, encoding):
        for row in islice(source.rows(), MAX_TITLE_ROWS + 1 if source.has_titles else 1):
            if filled(row.cells):
                by_sheet.setdefault(source.sheet, []).append(Table(source, row))
    if not by_sheet:
        raise DataError(f"{path.name} is empty. Export it again.")
    return [max(tables, key=_header_score) for tables in by_sheet.values()]


def is_data(table: Table) -> bool:
    return any(_A_DATE.match(header) for header in table.headers)


def _header_score(table: Table) -> tuple[bool, int, int]:
    # In a row of data, `Accident` or `Reprise` is no header.
    if is_data(table):
        return len(filled(table.headers)) > 1, 0, 0
    labels = [header for header in table.headers if re.search(r"[^\W\d]", header)]
    known = sum(bool(header_words(label).words & MEANINGFUL) for label in labels[:100])
    return len(filled(table.headers)) > 1, known, len(labels)


def layout_of(table: Table) -> frozenset[str]:
    """Files have one layout if they have the same headers, in any order and spelling."""
    return frozenset(map(header_key, filled(table.headers)))


class Column:
    """The sampled cells under one header; a blank is ""."""

    def __init__(self, sample: "Sample", cells: list[str]) -> None:
        self._sample, self._raw = sample, cells
        self.cells = ["" if is_blank(text := tidy(cell)) else text for cell in cells]
        self.filled = [cell for cell in self.cells if cell]

    @cached_property
    def _votes(self) -> Counter[str]:
        form = DateFormat(date.today())
        readings = (read_date(cell, form) for cell in self.filled)
        return Counter(vote or ("unreadable" if is_bad else "") for _, is_bad, vote in readings)

    @cached_property
    def form(self) -> DateFormat:
        form = DateFormat(date.today(), settle_order(self._votes, {}), self._sample.date_origin)
        if self.filled and all(re.fullmatch(r"\d{6}", cell) for cell in self.filled):
            for pattern in _SIX_DIGITS:
                if share(read_date(cell, replace(form, pattern=pattern))[0] for cell in self.filled) > 0.98:
                    return replace(form, pattern=pattern)
        return form

    @cached_property
    def days(self) -> list[date | None]:
        days = {cell: read_date(cell, self.form)[0] for cell in set(self.cells)}
        return [day if (day := days[cell]) and day.year in REAL_YEARS else None for cell in self.cells]

    @cached_property
    def may_be_dates(self) -> bool:
        readings = (read_date(cell, self.form) for cell in self.filled)
        return not self.filled or share(not is_bad or vote for _, is_bad, vote in readings) > 0.5

    @cached_property
    def is_dates(self) -> bool:
        """Beyond doubt: a bare number is more likely an id or an amount than a day."""
        others = self._votes["unreadable"] + self._votes[DAY_NUMBER]
        return others < 0.1 * len(self.filled) and any(self.days)

    @cached_property
    def numbers(self) -> list[float | None]:
        votes = Counter(read_number(cell, ".")[2] for cell in self._raw)
        usual = self._sample.table.source.usual_mark
        return [read_number(cell, settle_mark(votes, usual) or usual)[0] for cell in self._raw]

    @cached_property
    def may_be_numbers(self) -> bool:
        is_number = (any(not read_number(cell, mark)[1] for mark in MARKS) for cell in self.filled)
        return not self.filled or share(is_number) > 0.5


class Sample:
    """Rows from the first block of a few of the tables, the first and the last included."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables, self.table = list(tables), tables[0]
        keys = Counter(map(header_key, self.table.headers))
        self.headers = [header for header in filled(self.table.headers) if keys[header_key(header)] == 1]
        self.date_origin = self.table.source.date_origin
        self._columns: dict[str, Column] = {}
        self._blocks = [
            (table, body(make(), table.header).columns)
            for table in (tables[place] for place in _spread(len(tables), _FILES))
            for make in islice(table.source.blocks(table.header), 1)
        ]

    def __getitem__(self, header: str) -> Column:
        if header not in self._columns:
            most = _ROWS // max(len(self._blocks), 1)
            parts = (cells.take(_spread(len(cells), most)) for cells in self._cells(header))
            self._columns[header] = Column(self, [cell or "" for part in parts for cell in part.to_pylist()])
        return self._columns[header]

    def by_file(self, header: str) -> list[list[str]]:
        """Many more cells, to compare ids."""
        most = _MOST_IDS // max(len(self._blocks), 1)
        return [[tidy(cell or "") for cell in cells[:most].to_pylist()] for cells in self._cells(header)]

    def take_as_sas_days(self, header: str) -> bool:
        """Count days from 1960 if this column, of recent events, makes sense no other way."""
        numbers = [number for number in self[header].numbers if number]
        if self.date_origin == "sas" or self[header].is_dates or not numbers or max(numbers) > _SAS_BELOW:
            return False
        self.date_origin, self._columns = "sas", {}
        return True

    def _cells(self, header: str) -> list[pa.Array]:
        return [columns[table.position(header) or 0] for table, columns in self._blocks]


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
