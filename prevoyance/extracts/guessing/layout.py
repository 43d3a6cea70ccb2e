"""Guessing the settings of files that have one layout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pyarrow.compute as pc

from prevoyance.base.errors import DataError
from prevoyance.extracts.dates import TIME, read_date, settle_order
from prevoyance.extracts.files import EVERY_SHEET
from prevoyance.extracts.guessing.codes import MOST_CODES, guess_codes, suggest_where
from prevoyance.extracts.guessing.conventions import settle_conventions
from prevoyance.extracts.guessing.guess import Code, Guess
from prevoyance.extracts.guessing.matching import match
from prevoyance.extracts.guessing.sample import REAL_YEARS, Sample
from prevoyance.extracts.guessing.spelling import header_words
from prevoyance.extracts.guessing.stock import settle_layout
from prevoyance.extracts.guessing.terms import settle_terms
from prevoyance.extracts.guessing.units import settle_units
from prevoyance.extracts.layout import Table, body
from prevoyance.extracts.numbers import read_number, settle_mark
from prevoyance.extracts.words import listed, quoted, tidy

_MOST_VALUES = 50_000
_PAST_EVENTS = (
    "snapshot_date",
    "occurrence_date",
    "report_date",
    "payment_date",
    "care_start_date",
    "death_date",
)
_MAY_BE_PLANNED = ("exit_date", "closure_date", "last_paid_date", "invalidity_start_date")
_MOST_DAYS_TO_EXIT = 62
Counts = dict[str, Counter[str]]


def guess_layout(name: str, tables: Sequence[Table]) -> Guess:
    """Map the headers on a sample, then look through every row for the codes and the latest date."""
    guess = match(name, Sample(tables))
    if name == "claims":
        settle_layout(guess)
        _build_key(guess)
    settle_units(guess)
    settle_terms(guess)
    if name in ("claims", "payments"):
        suggest_where(guess)
    _choose_sheet(guess)
    counts = _distinct_values(guess)
    for ours in list(counts):
        if guess.extract.field(ours).kind in ("code", "flag"):
            guess.codes[ours] = guess_codes(guess, ours, counts[ours])
            if len(guess.codes[ours]) > MOST_CODES:  # it is not the coded column that its header suggests
                guess.drop(ours)
                del guess.codes[ours], counts[ours]
    _settle_dates(guess, counts)
    _settle_decimal(guess, counts)
    settle_conventions(guess)
    return guess


def _build_key(guess: Guess) -> None:
    """Snapshots and spells need a key; a name, a first name and a birth date make one."""
    has = guess.headers.keys()
    if has & {"claim_id", "insured_id"} or not has & {"snapshot_date", "spell_start_date"}:
        return
    beside = {"assure", "famille", "premier", "dernier"}
    names = [
        header for header in guess.unused if header_words(header).words - beside in ({"nom"}, {"prenom"})
    ]
    if names and "birth_date" in has:
        guess.key_parts = [*names, guess.headers["birth_date"]]
    else:
        guess.drop("snapshot_date")
        guess.drop("spell_start_date")


def _choose_sheet(guess: Guess) -> None:
    sources = [table.source for table in guess.sample.tables]
    sheets = list(dict.fromkeys(source.sheet for source in sources if source.sheet is not None))
    if len({source.path for source in sources}) < len(sources):
        guess.options["sheet"] = EVERY_SHEET
        guess.doubt("sheet", f"the sheets {listed(sheets, 6)} have these headers, and all are read")
    elif len(sheets) == 1:
        guess.options["sheet"] = sheets[0]


def _distinct_values(guess: Guess) -> Counts:
    kinds = {ours: guess.extract.field(ours).kind for ours in guess.headers}
    counts: Counts = {
        ours: Counter() for ours, kind in kinds.items() if kind in ("code", "flag", "number", "date")
    }
    counts.pop("birth_date", None)
    for table in guess.sample.tables:
        try:
            for make in table.source.blocks(table.header):
                block = body(make(), table.header)
                guess.rows += len(block.lines)
                for ours in (ours for ours, found in counts.items() if len(found) < _MOST_VALUES):
                    cells = pc.fill_null(block.columns[table.position(guess.headers[ours]) or 0], "")
                    if kinds[ours] == "date":
                        cells = pc.replace_substring_regex(pc.unique(cells), TIME, "")
                    found = pc.value_counts(cells)
                    counts[ours].update(dict(zip(*(found.field(i).to_pylist() for i in (0, 1)), strict=True)))
        except DataError as error:
            guess.notes.append(str(error))
    return counts


def _settle_dates(guess: Guess, counts: Counts) -> None:
    """Their format where the reader cannot find it, the days that stand for blanks, and the latest event."""
    dated = [ours for ours in guess.headers if guess.extract.field(ours).kind == "date"]
    forms = {ours: guess.sample[guess.headers[ours]].form for ours in dated}
    patterns = {form.pattern for ours, form in forms.items() if form.pattern and ours != "snapshot_date"}
    if guess.sample.date_origin != guess.sample.table.source.date_origin:
        guess.options["date_format"] = guess.sample.date_origin
        guess.doubt("date_format", "the dates are numbers, too small for Excel's; taken as days from 1960")
    elif patterns:
        guess.options["date_format"] = min(patterns)
        guess.doubt("date_format", "the dates have six digits")
    days = {}
    for ours in (ours for ours in dated if ours in counts):
        form = replace(forms[ours], months=ours == "snapshot_date", pattern=min(patterns, default=None))
        form = replace(form, order=settle_order(Counter(read_date(c, form)[2] for c in counts[ours]), {}))
        read = {cell: day for cell in counts[ours] if (day := read_date(cell, form)[0])}
        days[ours] = [day for day in read.values() if day <= date.today()]
        blanks = [cell for cell, day in read.items() if day.year not in REAL_YEARS and _is_round(day)]
        if blanks and ours not in guess.derive and guess.extract.field(ours).blank == "allowed":
            guess.codes[ours] = [Code(tidy(cell), "", 0, "taken as a blank") for cell in sorted(blanks)]
    guess.latest_event = _latest(days)


def _is_round(day: date) -> bool:
    return (day.month, day.day) in ((1, 1), (12, 31)) or day.year < REAL_YEARS.start


def _latest(days: dict[str, list[date]]) -> date | None:
    """An exit may be one that is only planned, so it counts only if it soon follows another event."""
    latest = max((day for name in _PAST_EVENTS for day in days.get(name, ())), default=None)
    if latest is None or "snapshot_date" in days:
        return latest
    exits = (day for name in _MAY_BE_PLANNED for day in days.get(name, ()))
    return max([latest, *(day for day in exits if (day - latest).days <= _MOST_DAYS_TO_EXIT)])


def _settle_decimal(guess: Guess, counts: Counts) -> None:
    source = guess.sample.table.source
    for ours, found in counts.items():
        field = guess.extract.field(ours)
        if field.kind != "number" or source.number_columns:
            continue
        votes, examples = Counter[str](), {}
        for cell, rows in found.items():
            vote = read_number(cell, ".", small=field.small)[2]
            votes[vote] += rows
            examples[vote] = tidy(cell)
        if settle_mark(votes, ".") is None:
            example = examples.get("ambiguous") or examples[","]
            guess.options["decimal"] = source.usual_mark
            guess.doubt("decimal", f"amounts such as {quoted(example)} do not tell their decimal mark")
            return
