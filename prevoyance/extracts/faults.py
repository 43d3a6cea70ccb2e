"""The findings made while a block's cells are read, before any rule in SQL."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.arrays import BoolArray, IntArray
from prevoyance.base.text import Text

_FINDINGS = pa.schema({"line": pa.int64(), "rule": pa.string(), "en": pa.string(), "fr": pa.string()})
_LONGEST_SHOWN = 60


class Faults:
    """The findings on a block's rows. A row is rejected once, for the first fault seen."""

    def __init__(self, lines: IntArray, broken: list[tuple[int, str, Text]]) -> None:
        self.lines = lines
        self.is_rejected = np.zeros(len(lines), dtype=bool)
        rows = [
            {"line": line, "rule": rule, "en": detail.en, "fr": detail.fr} for line, rule, detail in broken
        ]
        self._tables = [pa.Table.from_pylist(rows, _FINDINGS)]

    def note(self, where: BoolArray, rule: str, detail: Text, cells: pa.Array | None = None) -> None:
        """With `cells`, each row's own stands in for the last `{}` of the detail."""
        where = where & ~self.is_rejected
        lines = self.lines[where]
        details = [
            pa.repeat(words, len(lines)) if cells is None else _quoting(words, cells.filter(where))
            for words in (detail.en, detail.fr)
        ]
        self._tables.append(pa.table([lines, pa.repeat(rule, len(lines)), *details], schema=_FINDINGS))

    def reject(self, where: BoolArray, rule: str, detail: Text, cells: pa.Array | None = None) -> None:
        self.note(where, rule, detail, cells)
        self.is_rejected |= where

    def reject_blank(self, where: BoolArray, name: str) -> None:
        self.reject(where, "missing_value", Text(f"{name} is blank", f"{name} est vide"))

    def table(self) -> pa.Table:
        return pa.concat_tables(self._tables)


def _quoting(words: str, cells: pa.Array) -> pa.Array:
    before, _, after = words.rpartition("{}")
    shown = pc.utf8_slice_codeunits(pc.utf8_trim_whitespace(cells), 0, _LONGEST_SHOWN)
    return pc.binary_join_element_wise(before, shown, after, "")
