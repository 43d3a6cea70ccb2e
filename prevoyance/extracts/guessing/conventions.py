"""Habits of administrators' files that would change an amount without failing any rule."""

from collections import Counter
from datetime import timedelta

from prevoyance.extracts.guessing.guess import Code, Guess
from prevoyance.extracts.guessing.sample import share
from prevoyance.extracts.guessing.spelling import header_words
from prevoyance.extracts.words import plain, quoted
from prevoyance.sql import identifier, literal

_LEDGER_SIDES = {"d", "c", "db", "cr", "debit", "credit", "+", "-"}
_SIGN_HEADERS = ("sens", "signe", "sign", "d/c", "dc", "cd_sens", "code sens")
_LONGEST_DEDUCTIBLE = 365


def settle_conventions(guess: Guess) -> None:
    if guess.extract.name == "claims":
        _deductible_in_days(guess)
        _zero_for_no_annuity_yet(guess)
    if guess.extract.name == "payments" and "amount" in guess.headers:
        _sign_in_its_own_column(guess)


def _deductible_in_days(guess: Guess) -> None:
    headers = [header for header in guess.unused if "franchise" in header_words(header).words]
    if len(headers) != 1 or "benefit_start_date" in guess.given or "occurrence_date" not in guess.headers:
        return
    column = guess.sample[headers[0]]
    days = [number for number in column.numbers if number is not None]
    if (
        not days
        or len(days) < len(column.filled)
        or any(day % 1 or not 0 <= day <= _LONGEST_DEDUCTIBLE for day in days)
    ):
        return
    ends = [guess.days(ours) for ours in ("exit_date", "closure_date", "last_paid_date")]
    rows = zip(guess.days("occurrence_date"), column.numbers, *ends, strict=True)
    is_unpaid = (
        any(day and start and end and end < start + timedelta(day) for end in last)
        for start, day, *last in rows
    )
    if share(is_unpaid) > 0.005:
        guess.notes.append(
            f"{quoted(headers[0])} is not read, since claims that end within it would be rejected"
        )
        return
    start = guess.derive.get("occurrence_date") or f"date({identifier(guess.headers['occurrence_date'])})"
    guess.derive["benefit_start_date"] = f"{start} + number({identifier(headers[0])})::int"
    guess.doubt("benefit_start_date", f"{quoted(headers[0])} is taken as the deductible, in days")


def _zero_for_no_annuity_yet(guess: Guess) -> None:
    for ours in ("annual_annuity", "monthly_annuity", "quarterly_annuity"):
        column = guess.column(ours)
        if column and any(column.numbers) and share(number == 0 for number in column.numbers) > 0.5:
            doubt = "taken as a blank, so that the annuity to come is estimated; remove this if 0 means no such cover"
            guess.codes[ours] = [Code("0", "", 0, doubt)]


def _sign_in_its_own_column(guess: Guess) -> None:
    """Debit and credit depend on whose books they are, so the rarer side is taken for the cancellations."""
    if any(number < 0 for number in guess.sample[guess.headers["amount"]].numbers if number):
        return
    for header in guess.unused:
        sides = Counter(guess.sample[header].filled)
        # The sample may hold no cancellation.
        is_named = plain(header) in _SIGN_HEADERS
        if sides and set(map(plain, sides)) <= _LEDGER_SIDES and (len(sides) == 2 or is_named):
            usual = sides.most_common(1)[0][0]
            amount = guess.derive.get("amount") or f"number({identifier(guess.headers['amount'])})"
            guess.derive["amount"] = f"{amount} * if({identifier(header)} <> {literal(usual)}, -1, 1)"
            guess.doubt(
                "amount", f"a row whose {quoted(header)} is not {quoted(usual)} is taken as a cancellation"
            )
            return
