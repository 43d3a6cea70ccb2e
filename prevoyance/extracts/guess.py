"""Guessing an extract's mapping and codes from its headers and values."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from pathlib import Path

import pyarrow.compute as pc

from prevoyance.base.errors import DataError
from prevoyance.extracts.columns import known_codes
from prevoyance.extracts.dates import TIME, DateFormat, read_date, settle_order
from prevoyance.extracts.files import open_sources
from prevoyance.extracts.guess_dates import dates_by_order
from prevoyance.extracts.layout import Table, body, filled, is_footer
from prevoyance.extracts.limits import MAX_TITLE_ROWS
from prevoyance.extracts.numbers import MARKS, read_number, settle_mark
from prevoyance.extracts.schema import EXTRACTS, Extract, Field
from prevoyance.extracts.source import HEAD_ROWS
from prevoyance.extracts.vocabulary import HEADERS, NAMES, OWN_ID, WEAK_HEADERS, guess_code, header_words
from prevoyance.extracts.words import code_key, header_key, is_blank, tidy

_MOST_CODES = 40
_MOST_AMOUNTS = 50_000
_PAST_EVENTS = (
    "snapshot_date",
    "occurrence_date",
    "report_date",
    "payment_date",
    "care_start_date",
    "death_date",
)
_DATED = (*_PAST_EVENTS, "exit_date")
_MOST_DAYS_TO_EXIT = 62
_WEAK = 8
_A_DATE = re.compile(r"\d+[-/.]\d\d?[-/.]\d\d")


@dataclass(frozen=True)
class Code:
    """One of their codes. `ours` is None where it could not be guessed."""

    theirs: str
    ours: str | None
    rows: int


@dataclass(frozen=True)
class Guess:
    """`doubtful` are the columns that no usual header names, and `unused` the other headers.

    `ambiguous_amount` is a value that only `decimal` can settle.
    """

    extract: Extract
    table: Table
    columns: dict[str, str | list[str]]
    doubtful: set[str]
    codes: dict[str, list[Code]]
    rows: int
    unused: list[str]
    latest_event: date | None
    ambiguous_amount: str | None


def guess_extract(
    name: str, paths: Sequence[Path], sheet: str | None = None, encoding: str | None = None
) -> Guess:
    """Map the first file's headers, then look through every file for its codes and its latest date."""
    extract = EXTRACTS[name]
    tables = [_likeliest_table(extract, path, sheet, encoding) for path in paths]
    mapping = _mapping(extract, tables[0])
    mapping = {
        ours: header
        for ours, header in mapping.items()
        if all(t.position(header) is not None for t in tables)
    }
    counts, rows = _distinct_values(extract, tables, mapping)
    codes = {
        field.name: _codes(field, counts[field.name])
        for field in extract.fields
        if field.name in mapping and field.kind in ("code", "flag")
    }
    # A column with that many values is not the coded one that its header suggests.
    for ours in [ours for ours, found in codes.items() if len(found) > _MOST_CODES]:
        del mapping[ours], codes[ours]
    columns: dict[str, str | list[str]] = dict(mapping)
    if name == "claims" and not {"claim_id", "insured_id"} & set(mapping):
        _build_key(columns, tables[0])
    used = {header for given in columns.values() for header in ([given] if isinstance(given, str) else given)}
    amounts = [counts[ours] for ours in mapping if extract.field(ours).kind == "number"]
    return Guess(
        extract=extract,
        table=tables[0],
        columns={ours: columns[ours] for ours in extract.names if ours in columns},
        doubtful={ours for ours, header in mapping.items() if not _is_sure(extract, ours, header)},
        codes=codes,
        rows=rows,
        unused=[header for header in filled(tables[0].headers) if header not in used],
        latest_event=_latest(counts, tables[0].source.date_origin),
        ambiguous_amount=None if tables[0].source.number_columns else _ambiguous(amounts, name == "areas"),
    )


def _likeliest_table(extract: Extract, path: Path, sheet: str | None, encoding: str | None) -> Table:
    """The row with most headers that we know; among equals, the first of the widest."""
    tables = [
        Table(source, row)
        for source in open_sources(path, sheet, encoding)
        for row in islice(source.rows(), MAX_TITLE_ROWS + 1 if source.has_titles else 1)
        if filled(row.cells)
    ]
    if not tables:
        raise DataError(f"{path.name} is empty. Export it again.")

    def score(table: Table) -> tuple[int, int]:
        labels = [header for header in table.headers if re.search(r"[^\W\d]", header)]
        ranks = (_rank(extract, field, header) for field in extract.fields for header in labels[:100])
        # In a row of data, `Accident` or `Reprise` is no header.
        is_data = any(_A_DATE.match(header) for header in table.headers)
        return 0 if is_data else sum(rank is not None for rank in ranks), len(labels)

    return max(tables, key=score)


def _rank(extract: Extract, field: Field, header: str) -> int | None:
    """How surely this header names the field: 0 is surest, None is not at all."""
    if header_key(header) == header_key(field.name):
        return 0
    words = header_words(header)
    own = ("id|contrat id|id contrat" if extract.name != "claims" else "id",)
    patterns = (*HEADERS.get(field.name, ()), *(own if OWN_ID.get(extract.name) == field.name else ()))
    ranked = [*enumerate(patterns, 1), (_WEAK, WEAK_HEADERS.get(field.name))]
    return next((rank for rank, pattern in ranked if pattern and re.fullmatch(pattern, words)), None)


def _is_sure(extract: Extract, ours: str, header: str) -> bool:
    """A date taken for a snapshot's by mistake would close most open claims, so only our own name is sure."""
    rank = _rank(extract, extract.field(ours), header)
    return rank is not None and rank < (1 if ours == "snapshot_date" else _WEAK)


def _mapping(extract: Extract, table: Table) -> dict[str, str]:
    """Each header serves one field, the surest first, and only if its first values are of the right kind."""
    below = [
        row.cells
        for row in islice(table.source.rows(), HEAD_ROWS)
        if row.line > table.header.line and not is_footer(row.cells, len(table.headers))
    ]
    firsts = {
        header: [row[place] if place < len(row) else "" for row in below]
        for place, header in enumerate(table.headers)
        if header and table.headers.count(header) == 1
    }
    pairs = []
    for place, (header, texts) in enumerate(firsts.items()):
        cells = [text for text in texts if not is_blank(tidy(text))]
        for order, field in enumerate(extract.fields):
            rank = _rank(extract, field, header)
            if rank is None and field.name in ("exit_reason", "end_reason") and cells:
                rank = _WEAK + 1 if _share(guess_code(field.name, cell) for cell in cells) > 0.9 else None
            if rank == 0 or (rank is not None and _fits(field, header, cells)):
                pairs.append((rank, order, place, header))
    mapping: dict[str, str] = {}
    for _, order, _, header in sorted(pairs):
        if header not in mapping.values():
            mapping.setdefault(extract.fields[order].name, header)
    return mapping | (dates_by_order(firsts, mapping) if extract.name == "claims" else {})


def _fits(field: Field, header: str, cells: list[str]) -> bool:
    form = DateFormat(date.today(), months=field.name == "snapshot_date")
    readings = [read_date(cell, form) for cell in cells]
    if field.kind == "date":
        return not cells or _share(not is_unreadable or vote for _, is_unreadable, vote in readings) > 0.5
    if field.kind in ("number", "integer"):
        return not cells or _share(any(not read_number(cell, m)[1] for m in MARKS) for cell in cells) > 0.5
    return field.kind == "period" or not re.match(r"(?i)(date|dt)(\b|_)", header)


def _share(tests: Iterable[object]) -> float:
    results = list(map(bool, tests))
    return sum(results) / len(results)


def _build_key(columns: dict[str, str | list[str]], table: Table) -> None:
    """Snapshots and spells need a key; a name, a first name and a birth date make one."""
    if not {"snapshot_date", "spell_start_date"} & set(columns):
        return
    names = [
        header for pattern in NAMES for header in table.headers if re.fullmatch(pattern, header_words(header))
    ]
    if names and "birth_date" in columns:
        columns["insured_id"] = [*names, str(columns["birth_date"])]
    else:
        columns.pop("snapshot_date", None)
        columns.pop("spell_start_date", None)


def _distinct_values(
    extract: Extract, tables: list[Table], mapping: dict[str, str]
) -> tuple[dict[str, Counter[str]], int]:
    names = [
        name for name in mapping if extract.field(name).kind in ("code", "flag", "number") or name in _DATED
    ]
    counts: dict[str, Counter[str]] = {name: Counter() for name in names}
    rows = 0
    for table in tables:
        for make in table.source.blocks(table.header):
            block = body(make(), table.header)
            rows += len(block.lines)
            for name in names:
                if len(counts[name]) < _MOST_AMOUNTS:
                    cells = block.columns[table.position(mapping[name]) or 0]
                    if name in _DATED:
                        cells = pc.replace_substring_regex(pc.unique(cells), TIME, "")
                    found = pc.value_counts(cells)
                    counts[name].update(dict(zip(*(found.field(i).to_pylist() for i in (0, 1)), strict=True)))
    return counts, rows


def _codes(field: Field, counts: Counter[str]) -> list[Code]:
    """The codes that are not already ours, the commonest first."""
    known, codes = known_codes(field), dict[str, Code]()
    for cell, rows in counts.most_common():
        text, key = tidy(cell), code_key(cell)
        if key in codes:
            codes[key] = Code(codes[key].theirs, codes[key].ours, codes[key].rows + rows)
        elif is_blank(text):
            if field.name == "exit_reason":
                codes[key] = Code(text, "open", rows)
        elif key not in known:
            codes[key] = Code(text, guess_code(field.name, text), rows)
    return list(codes.values())


def _latest(counts: dict[str, Counter[str]], origin: str) -> date | None:
    """An exit may be one that is only planned, so it counts only if it soon follows another event."""
    today, days = date.today(), {}
    for name in set(_DATED) & set(counts):
        form = DateFormat(today, origin=origin, months=name == "snapshot_date")
        form = replace(
            form, order=settle_order(Counter(read_date(cell, form)[2] for cell in counts[name]), {})
        )
        days[name] = [day for cell in counts[name] if (day := read_date(cell, form)[0]) and day <= today]
    latest = max((day for name in _PAST_EVENTS for day in days.get(name, ())), default=None)
    if latest is None or "snapshot_date" in days:
        return latest
    return max(
        [latest, *(day for day in days.get("exit_date", ()) if (day - latest).days <= _MOST_DAYS_TO_EXIT)]
    )


def _ambiguous(columns: list[Counter[str]], small: bool) -> str | None:
    for counts in columns:
        votes: Counter[str] = Counter()
        examples = {}
        for cell, rows in counts.items():
            vote = read_number(cell, ".", small=small)[2]
            votes[vote] += rows
            examples[vote] = tidy(cell)
        if settle_mark(votes, ".") is None:
            return examples.get("ambiguous") or examples[","]
    return None
