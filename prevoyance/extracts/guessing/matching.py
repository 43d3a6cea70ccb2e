"""Which header is which of our columns: by its words first, then by its values."""

import re

from prevoyance.extracts.columns import SEX_CODES
from prevoyance.extracts.guessing.codes import MOST_CODES, meaning
from prevoyance.extracts.guessing.dates import dates_by_order
from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.sample import Column, Sample, share
from prevoyance.extracts.guessing.spelling import MEANINGFUL, header_words
from prevoyance.extracts.guessing.terms import may_be_term
from prevoyance.extracts.guessing.vocabulary import LOOSE, OURS, PLAIN, rank
from prevoyance.extracts.schema import EXTRACTS, STOCK, Field
from prevoyance.extracts.words import code_key, quoted
from prevoyance.sql import identifier

BY_VALUES = "guessed from its values alone"
# For want of one of our columns, what it can be computed from: (their column, the expression, the doubt).
_COMPUTED = {
    "occurrence_date": (
        Field("last_worked_date", "date"),
        "date({}) + 1",
        "taken as the day after the last day worked",
    ),
    "birth_date": (
        Field("birth_year", "integer"),
        "make_date(number({})::int, 7, 1)",
        "taken as 1 July of the year",
    ),
}
_FLAGS = re.compile(r"[01onyxtf]|oui|non|yes|no|true|false|vrai|faux")
_FEWEST_IDS = 5


def match(name: str, sample: Sample) -> Guess:
    """Each header serves one column, the surest first, and only if its values are of the right kind."""
    guess = Guess(EXTRACTS[name], sample)
    _by_words(guess)
    recent = (guess.headers[ours] for ours in ("occurrence_date", "payment_date") if ours in guess.headers)
    if any(map(sample.take_as_sas_days, recent)):
        guess.headers, guess.doubts = {}, {}
        _by_words(guess)
    for ours, (field, expression, doubt) in _COMPUTED.items():
        if (header := guess.drop(field.name)) and ours not in guess.headers:
            guess.take(ours, header, doubt)
            guess.derive[ours] = expression.format(identifier(header))
    _codes_by_values(guess)
    if name == "claims":
        _claims_by_values(guess)
    elif name == "payments":
        _payments_by_values(guess)
    elif name == "annuities" and "kind" not in guess.headers:
        _kind_by_name(guess)
    return guess


def _by_words(guess: Guess) -> None:
    extract, sample = guess.extract, guess.sample
    fields = list(extract.fields)
    if extract.name == "claims":  # `État` is a state before it is an exit reason
        fields = [*STOCK[:1], *fields, *STOCK[1:], *(field for field, _, _ in _COMPUTED.values())]
    pairs = sorted(
        (found[0], order, found[1], place, field.name, header)
        for place, header in enumerate(sample.headers)
        for order, field in enumerate(fields)
        if (found := rank(extract.name, field.name, header))
        and (found[0] == OURS or _fits(field, header, sample[header], found[0]))
    )
    levels = {}
    for level, *_, ours, header in pairs:
        if ours not in guess.headers and header not in guess.headers.values():
            guess.take(ours, header, "a weak guess" if level > PLAIN else "")
            levels[ours] = level
    for level, *_, ours, header in pairs:
        if levels.get(ours) == level < LOOSE and header in guess.unused and ours not in ("insured_id", "sex"):
            guess.doubt(ours, f"it could also be {quoted(header)}")


def _fits(field: Field, header: str, column: Column, level: int) -> bool:
    said = header_words(header)
    if field.name == "snapshot_date" and any(
        re.fullmatch(r"\d{4}\W?\d\d|\w+\W\d{4}", c) for c in column.filled
    ):
        return True
    if field.kind == "date":
        # `Rente` over numbers, or over nothing, is an amount, though Excel's days are numbers too.
        is_other = said.words <= {
            "rente",
            "invalidite",
            "sinistre",
            "reglement",
            "etat",
            "comptable",
            "arret",
        }
        return column.may_be_dates and (said.says_date or column.is_dates or not (is_other or level > PLAIN))
    if field.kind == "period":
        return True
    if said.says_date or (column.is_dates and not all(map(str.isdigit, column.filled))):
        return False
    if field.bounds:
        return may_be_term(field, column)
    if field.kind in ("number", "integer"):
        is_category = level > PLAIN and field.kind == "number" and set(column.filled) <= set("0123")
        return column.may_be_numbers and not is_category
    codes = set(map(code_key, column.filled))
    if field.kind == "flag":
        return all(map(_FLAGS.fullmatch, codes))
    if field.name == "insured_id" and "id" not in said.words:  # `Assuré` may hold a name, which is not stored
        return not codes or any(re.search(r"\d", code) for code in codes)
    if field.name == "kind":
        return share(meaning("kind", cell) for cell in column.filled) > 0.9
    return field.kind != "code" or len(codes) <= MOST_CODES


def _codes_by_values(guess: Guess) -> None:
    names = [
        name
        for name in ("sex", "exit_reason", "end_reason", "guarantee", "kind")
        if name in guess.extract.names
    ]
    for header in guess.unused:
        cells = guess.sample[header].filled
        distinct = set(cells)
        if not cells or len(distinct) > MOST_CODES:
            continue
        for ours in names:
            if ours == "sex":
                is_it = {SEX_CODES.get(code_key(c)) for c in distinct if not c.isdigit()} == {"M", "F"}
            else:
                known = {cell for cell in distinct if (found := meaning(ours, cell)) and not found[1]}
                is_it = share(cell in known for cell in cells) > 0.9
                # With claims in incapacity among them, these are states.
                is_it &= ours != "exit_reason" or all(
                    meaning("state", c) != ("incapacity", "") for c in distinct
                )
            if is_it and ours not in guess.headers:
                guess.take(ours, header, BY_VALUES)
                break


def _claims_by_values(guess: Guess) -> None:
    for ours, header in dates_by_order(guess).items():
        guess.take(ours, header, "guessed from the order of the dates")
    for header in guess.unused:
        may_name = header == guess.sample.headers[0] or "id" in header_words(header).words
        if "claim_id" not in guess.headers and may_name and _may_be_ids(guess, header):
            cells = guess.sample[header].cells
            if len(set(cells)) == len(cells) >= _FEWEST_IDS:
                guess.take("claim_id", header, BY_VALUES)


def _payments_by_values(guess: Guess) -> None:
    sample, guarantee = guess.sample, guess.column("guarantee")
    if (
        guarantee
        and "guarantee" in guess.doubts
        and not any(meaning("guarantee", c) for c in guarantee.filled)
    ):
        guess.drop("guarantee")
    dates = [header for header in guess.unused if sample[header].is_dates and _says_nothing(header)]
    if len(dates) == 2 and "payment_date" in guess.headers and "period_start" not in guess.headers:
        for start, end in (dates, dates[::-1]):
            pairs = zip(sample[start].days, sample[end].days, strict=True)
            if "period_end" not in guess.headers and share(a <= b for a, b in pairs if a and b) > 0.98:
                guess.take("period_start", start, BY_VALUES)
                guess.take("period_end", end, BY_VALUES)
    if "payment_date" not in guess.headers and len(dates) == 1:
        guess.take("payment_date", dates[0], BY_VALUES)
    elif "payment_date" not in guess.headers and "period_end" in guess.headers:
        guess.take(
            "payment_date", guess.headers["period_end"], "no date of payment; the period's end stands in"
        )
    amounts = [
        header
        for header in guess.unused
        if _says_nothing(header) and any(number and number % 1 for number in sample[header].numbers)
    ]
    if "amount" not in guess.headers and len(amounts) == 1:
        guess.take("amount", amounts[0], BY_VALUES)
    ids = [header for header in guess.unused if _may_be_ids(guess, header)]
    if "claim_id" not in guess.headers and ids:
        guess.take("claim_id", ids[0], BY_VALUES)


def _kind_by_name(guess: Guess) -> None:
    kinds = {meaning("kind", table.source.name) for table in guess.sample.tables}
    if len(kinds) == 1 and (kind := kinds.pop()):
        guess.defaults["kind"] = kind[0]
        guess.doubt("kind", "guessed from the file's name")


def _says_nothing(header: str) -> bool:
    return not header_words(header).words & MEANINGFUL


def _may_be_ids(guess: Guess, header: str) -> bool:
    column = guess.sample[header]
    is_id = share(re.fullmatch(r"[\w/-]*\d[\w/-]*", cell) for cell in column.cells) > 0.98
    return is_id and not column.is_dates and header_words(header).words & MEANINGFUL <= {"id"}
