"""From one file's blocks of text to typed rows, with a format settled for each column."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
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
from prevoyance.extracts.dates import DAY_FIRST, MONTH_FIRST, DateFormat, day_origin, settle_order
from prevoyance.extracts.faults import Faults
from prevoyance.extracts.layout import CUT_OFF, Body, body
from prevoyance.extracts.mapping import MappedColumn
from prevoyance.extracts.numbers import AMBIGUOUS, ambiguity, settle_mark
from prevoyance.extracts.outputs import FORMATS
from prevoyance.extracts.plan import FilePlan, Plan
from prevoyance.extracts.source import Block
from prevoyance.extracts.stored import UNKNOWN_IF_TAKEN_OVER, stored_columns
from prevoyance.extracts.tally import Tally
from prevoyance.extracts.typed_files import as_text
from prevoyance.extracts.words import EXACT, header_key, quoted, tidy

Formats = Mapping[str, str]
"""By column: the order of day and month, or the decimal mark."""
Readers = dict[tuple[str, str, str | None, str], Reader]
"""The column readers of an extract. The files of a source share them, as monthly files mostly repeat their values."""

_NUMERIC = ("number", "integer")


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
        self._positions = dict(file.positions)
        self._read_columns = [column for column in file.source.columns if file.positions[column.name]]
        self._typed = []
        for column, place in file.expressions.typed.values() if file.expressions else ():
            self._positions[column.name] = (place,)
            self._typed.append(column)
        self.columns = [*self._read_columns, *self._typed]
        self.formats = self.settle(Tally()) if formats is None else formats
        self._readers = {
            column.name: known.setdefault(
                (
                    file.source.section,
                    column.name,
                    self.formats.get(column.name),
                    file.table.source.date_origin,
                ),
                self._reader(column),
            )
            for column in self.columns
        }

    def given_format(self, column: MappedColumn) -> str | None:
        """The format that the closing file sets, or that a typed file carries."""
        settings = self._file.source.settings
        if column.field.kind == "date":
            given = settings.date_format
            if not isinstance(given, dict):
                return given
            same = (name for name in given if self._positions.get(name) == self._positions[column.name])
            return given.get(next(same, ""))
        is_typed = self._positions[column.name][0] in self._file.table.source.number_columns
        return "." if is_typed else settings.decimal

    def settle(self, tally: Tally, *, is_final: bool = False) -> Formats:
        """The formats that these votes prove. Once they are final, an ambiguous amount is refused."""
        source, formats = self._file.table.source, {}
        dates = [column for column in self.columns if column.field.kind == "date"]
        date_votes = sum((tally.votes[column.name] for column in dates), Counter())
        for column in dates:
            proved = settle_order(tally.votes[column.name], date_votes)
            formats[column.name] = self.given_format(column) or proved
        for column in self.columns:
            if column.field.kind in _NUMERIC:
                mark = self.given_format(column) or settle_mark(tally.votes[column.name], source.usual_mark)
                if mark is None and is_final:
                    raise self._ambiguous(column, tally)
                formats[column.name] = mark or source.usual_mark
        return formats

    def __call__(self, block: Block) -> TypedBlock:
        rows = body(block, self._file.table.header)
        tally = Tally(len(rows.lines) + len(rows.broken), skipped_lines=rows.skipped_lines)
        tally.is_cut_off = any(rule == "cut_off_row" for _, rule, _ in rows.broken)
        rows = self._meeting_where(rows, tally)
        texts, count, last_place = rows.columns, len(rows.lines), len(rows.columns) - 1
        tally.may_be_cut_off = rows.is_unfinished and any(
            last_place in self._positions[column.name] for column in self.columns if not column.is_derived
        )
        cells_of = {
            column.name: texts[self._positions[column.name][0]]
            for column in self.columns
            if not column.is_derived
        }
        read = {
            column.name: self._readers[column.name](cells_of[column.name])
            for column in self.columns
            if count and len(column.headers) == 1 and not column.is_derived
        }
        if count and self._file.expressions:
            self._derive(texts, read, cells_of)
        faults = Faults(rows.lines, rows.broken)
        others = self._unmapped(texts)
        if tally.may_be_cut_off and self._ends_unreadable(read, last_place, rows.lines):
            faults.reject(rows.lines == rows.lines.max(), "cut_off_row", CUT_OFF)
            tally.is_cut_off, tally.may_be_cut_off = True, False
        # An unknown code stops the load, so a row that is garbage throughout must be rejected first.
        for column in sorted(self.columns, key=lambda column: column.field.kind in ("code", "flag")):
            if cells := read.get(column.name):
                text = cells_of[column.name]
                tally.votes[column.name] += cells.votes
                for vote, index in cells.first_voter.items():
                    tally.examples[column.name, vote] = (int(rows.lines[index]), tidy(text[index].as_py()))
                if cells.is_unreadable.any():
                    text = as_text(text)
                    others[f"unreadable {column.name}"] = pc.if_else(cells.is_unreadable, text, "")
                    self._note_unreadable(column, text, cells, faults, tally)
        given = {
            column.name: self._values(column, read, texts, faults) for column in self._file.source.columns
        }
        values = {"row_id": pa.array(rows.lines)} | stored_columns(
            given, self._plan, self._file.source, faults
        )
        return TypedBlock(values, others, faults.table(), tally, block.share_read)

    def _meeting_where(self, rows: Body, tally: Tally) -> Body:
        """A row that an unreadable cell leaves undecided stays, to be rejected."""
        expressions = self._file.expressions
        if expressions is None or expressions.where is None or not len(rows.lines):
            return rows
        read = {
            name: self._readers[name](rows.columns[self._positions[name][0]])
            for name in expressions.read_by_where
        }
        verdict = expressions.keeps(rows.columns, {name: cells.values for name, cells in read.items()})
        is_undecided = verdict.is_null().to_numpy(zero_copy_only=False)
        stays = pc.fill_null(verdict, False).to_numpy(zero_copy_only=False)
        for cells in read.values():
            stays = stays | (is_undecided & cells.is_unreadable)
        tally.left_out, tally.undecided = int((~stays).sum()), int((is_undecided & ~stays).sum())
        if not tally.left_out:
            return rows
        # Which rows stay depends on these columns' formats, so the others vote too.
        for name in read:
            left = rows.columns[self._positions[name][0]].filter(~stays)
            tally.votes[name] += (cells := self._readers[name](left)).votes
            for vote, index in cells.first_voter.items():
                tally.examples[name, vote] = (int(rows.lines[~stays][index]), tidy(left[index].as_py()))
        return replace(
            rows,
            columns=[column.filter(stays) for column in rows.columns],
            lines=rows.lines[stays],
            is_unfinished=rows.is_unfinished and bool(stays[rows.lines.argmax()]),
        )

    def _derive(
        self, texts: list[pa.Array], read: dict[str, ParsedColumn], cells_of: dict[str, pa.Array]
    ) -> None:
        """A number or a date is taken as it is; any other result is read like a cell."""
        expressions = self._file.expressions
        assert expressions is not None
        results = expressions.derive(texts, {column.name: read[column.name].values for column in self._typed})
        by_name = dict(zip(expressions.derived, results, strict=True))
        for column in (column for column in self._read_columns if column.is_derived):
            result = cells_of[column.name] = by_name[column.name]
            is_figure = pa.types.is_floating(result.type) or pa.types.is_decimal(result.type)
            if column.field.kind == "number" and is_figure and not column.codes:
                values = result.cast(pa.float64())
                is_finite = pc.fill_null(pc.is_finite(values), True)
                is_unreadable = ~is_finite.to_numpy(zero_copy_only=False)
                read[column.name] = ParsedColumn(pc.if_else(is_finite, values, None), is_unreadable)
                continue
            if column.field.kind == "date" and pa.types.is_temporal(result.type) and not column.codes:
                read[column.name] = ParsedColumn(result.cast(pa.date32()), np.zeros(len(result), dtype=bool))
                continue
            text = cells_of[column.name] = as_text(result)
            if is_figure and column.field.kind in (*_NUMERIC, "feature"):  # its point is a decimal one
                text = pc.if_else(
                    pc.match_substring(text, "."), pc.binary_join_element_wise(EXACT, text, ""), text
                )
            read[column.name] = self._readers[column.name](text)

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
                origin=day_origin(form, self._file.table.source.date_origin),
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
            if self._positions[name] == (last_place,) and name not in self._file.source.settings.derive
        )

    def _unmapped(self, texts: list[pa.Array]) -> dict[str, pa.Array]:
        mapped = {
            place
            for column in self._read_columns
            if not column.is_derived
            for place in self._positions[column.name]
        }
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
        places, count = self._positions[column.name], len(faults.lines)
        if not places or not count:
            return pa.repeat(pa.scalar(column.default, arrow_type(column.field)), count)
        if len(places) > 1:
            # A date in a key that is also a column of ours is read under that column's format.
            dates = {
                self._positions[other.name][0]: read[other.name].values
                for other in self._read_columns
                if other.field.kind == "date" and not other.is_derived
            }
            values = self._readers[column.name](joined([dates.get(at, texts[at]) for at in places])).values
        else:
            values = read[column.name].values
        is_required = column.is_required and column.name not in UNKNOWN_IF_TAKEN_OVER
        if values.null_count and (column.default is not None or is_required):
            is_blank = values.is_null().to_numpy(zero_copy_only=False)
            name = column.label
            if column.default is None:
                faults.reject_blank(is_blank, name)
            else:
                taken = column.default
                detail = Text(f"{name} is blank and takes {taken}", f"{name} est vide et reçoit {taken}")
                faults.note(is_blank, "default_used", detail)
                values = pc.fill_null(values.cast(arrow_type(column.field)), column.default)
        return values

    def _note_unreadable(
        self, column: MappedColumn, text: pa.Array, cells: ParsedColumn, faults: Faults, tally: Tally
    ) -> None:
        kind, name = column.field.kind, column.headers[0] if column in self._typed else column.label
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

    def _ambiguous(self, column: MappedColumn, tally: Tally) -> DataError:
        votes = (AMBIGUOUS, ",", ".")
        line, cell = next(
            tally.examples[key] for vote in votes if (key := (column.name, vote)) in tally.examples
        )
        return DataError(
            f"{self._file.table.source.name}, line {line}, column {quoted(column.headers[0])}: "
            + ambiguity(quoted(cell))
        )
