"""From one file's blocks of text to typed rows, with a format settled for each column."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.arrays import IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.extracts.cells import ParsedColumn
from prevoyance.extracts.columns import (
    Reader,
    arrow_type,
    date_reader,
    hashing_reader,
    joined,
    number_reader,
    text_reader,
)
from prevoyance.extracts.dates import DAY_FIRST, MONTH_FIRST, DateFormat, settle_order
from prevoyance.extracts.faults import Faults
from prevoyance.extracts.layout import CUT_OFF, body
from prevoyance.extracts.numbers import AMBIGUOUS, ambiguity, settle_mark
from prevoyance.extracts.outputs import FORMATS
from prevoyance.extracts.plan import FilePlan, MappedColumn, Plan
from prevoyance.extracts.source import Block
from prevoyance.extracts.words import header_key, quoted, tidy

Formats = Mapping[str, str]
"""By column: the order of day and month, or the decimal mark."""
Readers = dict[tuple[str, str | None, str], Reader]
"""The column readers of an extract. Its files share them, as monthly files mostly repeat their values."""

_NUMERIC = ("number", "integer")


@dataclass
class Tally:
    """What blocks of a file have shown. `examples` holds a line and a cell for each column and vote."""

    rows: int = 0
    skipped_lines: int = 0
    is_cut_off: bool = False
    may_be_cut_off: bool = False
    votes: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    examples: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)
    unknown_codes: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, later: "Tally") -> None:
        self.rows += later.rows
        self.skipped_lines += later.skipped_lines
        self.is_cut_off |= later.is_cut_off
        self.may_be_cut_off |= later.may_be_cut_off
        for name, votes in later.votes.items():
            self.votes[name] += votes
        self.examples = later.examples | self.examples
        self.unknown_codes = later.unknown_codes | self.unknown_codes


@dataclass(frozen=True)
class TypedBlock:
    """A block's rows, and the lines with a fault (line, rule, en, fr); a broken line has no row.

    `rows` has `row_id` (the line), then the wanted columns. `others` is the rest of what tells rows apart:
    unmapped cells, and the text of unreadable ones. It is hashed, never stored.
    """

    rows: dict[str, pa.Array]
    others: dict[str, pa.Array]
    findings: pa.Table
    tally: Tally
    share_read: float


class FileReader:
    """Reads one file's blocks under given formats. It may be called from several threads."""

    def __init__(self, plan: Plan, file: FilePlan, known: Readers, formats: Formats | None = None) -> None:
        self._plan, self._file = plan, file
        self._read_columns = [column for column in plan.columns if file.positions[column.name]]
        self.formats = self.settle(Tally()) if formats is None else formats
        self._readers = {
            column.name: known.setdefault(
                (column.name, self.formats.get(column.name), file.table.source.date_origin),
                self._reader(column),
            )
            for column in self._read_columns
        }

    def given_format(self, column: MappedColumn) -> str | None:
        """The format that the closing file sets, or that a typed file carries."""
        settings = self._plan.settings
        if column.field.kind == "date":
            given = settings.date_format
            return given.get(column.name) if isinstance(given, dict) else given
        is_typed = self._file.positions[column.name][0] in self._file.table.source.number_columns
        return "." if is_typed else settings.decimal

    def settle(self, tally: Tally, *, is_final: bool = False) -> Formats:
        """The formats that these votes prove. Once they are final, an ambiguous amount is refused."""
        source, formats = self._file.table.source, {}
        dates = [column for column in self._read_columns if column.field.kind == "date"]
        date_votes = sum((tally.votes[column.name] for column in dates), Counter())
        for column in dates:
            proved = settle_order(tally.votes[column.name], date_votes)
            formats[column.name] = self.given_format(column) or proved
        for column in self._read_columns:
            if column.field.kind in _NUMERIC:
                mark = self.given_format(column) or settle_mark(tally.votes[column.name], source.usual_mark)
                if mark is None and is_final:
                    raise self._ambiguous(column, tally)
                formats[column.name] = mark or source.usual_mark
        return formats

    def __call__(self, block: Block) -> TypedBlock:
        header = self._file.table.header
        rows = body(block, header)
        count = len(rows.lines)
        tally = Tally(count + len(rows.broken), rows.skipped_lines)
        texts = rows.columns
        tally.is_cut_off = any(rule == "cut_off_row" for _, rule, _ in rows.broken)
        tally.may_be_cut_off = rows.is_unfinished and any(
            len(texts) - 1 in places for places in self._file.positions.values()
        )
        read = {
            column.name: self._readers[column.name](texts[self._file.positions[column.name][0]])
            for column in self._read_columns
            if count and len(column.headers) == 1
        }
        faults = Faults(rows.lines, rows.broken)
        others = self._unmapped(texts)
        if tally.may_be_cut_off and self._ends_unreadable(read, len(texts) - 1, rows.lines):
            faults.reject(rows.lines == rows.lines.max(), "cut_off_row", CUT_OFF)
            tally.is_cut_off, tally.may_be_cut_off = True, False
        # An unknown code stops the load, so a row that is garbage throughout must be rejected first.
        for column in sorted(self._read_columns, key=lambda column: column.field.kind in ("code", "flag")):
            if cells := read.get(column.name):
                text = texts[self._file.positions[column.name][0]]
                tally.votes[column.name] += cells.votes
                for vote, index in cells.first_voter.items():
                    tally.examples[column.name, vote] = (int(rows.lines[index]), tidy(text[index].as_py()))
                if cells.is_unreadable.any():
                    others[f"unreadable {column.name}"] = pc.if_else(cells.is_unreadable, text, "")
                    self._note_unreadable(column, text, cells, faults, tally)
        values = {"row_id": pa.array(rows.lines)}
        for column in self._plan.columns:
            values[column.name] = self._values(column, read, texts, faults)
        return TypedBlock(values, others, faults.table(), tally, block.share_read)

    def _reader(self, column: MappedColumn) -> Reader:
        if len(column.headers) > 1:
            return hashing_reader(self._plan.as_of)
        if column.field.kind in _NUMERIC:
            return number_reader(column.field, self.formats[column.name], column.codes)
        if column.field.kind != "date":
            return text_reader(column.field, column.codes)
        form, as_of, ahead = self.formats[column.name], self._plan.as_of, column.field.years_ahead
        return date_reader(
            DateFormat(
                latest=date(as_of.year + ahead, 12, 31) if ahead else as_of,
                order=MONTH_FIRST if form == MONTH_FIRST else DAY_FIRST,
                origin=form if form in ("excel", "sas") else self._file.table.source.date_origin,
                pattern=form if "%" in form else None,
                months=column.name == "snapshot_date",
            ),
            column.codes,
        )

    def _ends_unreadable(self, read: Mapping[str, ParsedColumn], last_place: int, lines: IntArray) -> bool:
        """Whether the file's very last cell is the only one of its column that cannot be read."""
        return any(
            list(lines[cells.is_unreadable]) == [lines.max()]
            for name, cells in read.items()
            if self._file.positions[name] == (last_place,)
        )

    def _unmapped(self, texts: list[pa.Array]) -> dict[str, pa.Array]:
        mapped = {place for column in self._read_columns for place in self._file.positions[column.name]}
        headers = self._file.table.headers + [""] * len(texts)
        others: dict[str, pa.Array] = {}
        for place, text in enumerate(texts):
            if place not in mapped:
                name = header_key(headers[place])
                while name in others:
                    name += "+"
                others[name] = pc.ascii_trim_whitespace(text)
        return others

    def _values(
        self, column: MappedColumn, read: Mapping[str, ParsedColumn], texts: list[pa.Array], faults: Faults
    ) -> pa.Array:
        places, count = self._file.positions[column.name], len(faults.lines)
        if not places or not count:
            return pa.repeat(pa.scalar(column.default, arrow_type(column.field)), count)
        if len(places) > 1:
            # A date in a key that is also a column of ours is read under that column's format.
            dates = {
                self._file.positions[other.name][0]: read[other.name].values
                for other in self._read_columns
                if other.field.kind == "date"
            }
            values = self._readers[column.name](joined([dates.get(at, texts[at]) for at in places])).values
        else:
            values = read[column.name].values
        if values.null_count and (column.default is not None or column.is_required):
            is_blank = values.is_null().to_numpy(zero_copy_only=False)
            name = self._label(column)
            if column.default is None:
                faults.reject(is_blank, "missing_value", Text(f"{name} is blank", f"{name} est vide"))
            else:
                taken = column.default
                detail = Text(f"{name} is blank and takes {taken}", f"{name} est vide et reçoit {taken}")
                faults.note(is_blank, "default_used", detail)
                values = pc.fill_null(values, pa.scalar(column.default, values.type))
        return values

    def _note_unreadable(
        self, column: MappedColumn, text: pa.Array, cells: ParsedColumn, faults: Faults, tally: Tally
    ) -> None:
        kind, name = column.field.kind, self._label(column)
        if kind in ("code", "flag"):
            rows = np.flatnonzero(cells.is_unreadable & ~faults.is_rejected)
            codes = text.take(rows)
            for code in pc.unique(codes)[:30]:
                line = faults.lines[rows[pc.index(codes, code).as_py()]]
                tally.unknown_codes.setdefault((column.name, tidy(code.as_py())), int(line))
            return
        form = self.formats.get(column.name, "")
        shape = FORMATS.get(form, Text(form, form))
        rule, en, fr = {
            "date": ("unreadable_date", f"a date ({shape.en})", f"une date ({shape.fr})"),
            "number": (
                "unreadable_number",
                f"a number (decimal mark `{form}`)",
                f"un nombre (décimale `{form}`)",
            ),
            "integer": ("unreadable_number", "a whole number", "un nombre entier"),
            "id": ("unreadable_id", "a whole id: a spreadsheet cut it", "entier : un tableur l'a tronqué"),
        }[kind]
        detail = Text(f"{name}: `{{}}` is not {en}", f"{name} : `{{}}` n'est pas {fr}")
        faults.reject(cells.is_unreadable, rule, detail, text)

    def _label(self, column: MappedColumn) -> str:
        header = " + ".join(column.headers)
        return column.name if header == column.name else f"{column.name} ({header})"

    def _ambiguous(self, column: MappedColumn, tally: Tally) -> DataError:
        votes = (AMBIGUOUS, ",", ".")
        line, cell = next(
            tally.examples[key] for vote in votes if (key := (column.name, vote)) in tally.examples
        )
        return DataError(
            f"{self._file.table.source.name}, line {line}, column {quoted(column.headers[0])}: "
            + ambiguity(quoted(cell))
        )
