"""Payments that repeat an earlier row and count all the same, because it was cancelled.

Whether a row counts depends on which of those before it did, so this rule is a loop and not a query.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple


class Payment(NamedTuple):
    """`period` is one number for the rows of a claim, guarantee and benefit period; a cancellation is negative."""

    period: int
    row_id: int
    file: int
    fingerprint: int
    day: date
    amount: Decimal


def reissues(payments: Iterable[Payment]) -> Iterator[int]:
    """The `row_id` of each repeat that counts, among payments sorted by period, day and row."""
    for _, rows in groupby(payments, lambda payment: payment.period):
        yield from _of_period(list(rows))


def _of_period(payments: Sequence[Payment]) -> list[int]:
    """Day by day, as a file need not list the rows of one day in the order in which they were made."""
    counted: Counter[Decimal] = Counter()
    kept: list[int] = []
    duplicates: list[Payment] = []

    def balance() -> Decimal:
        return sum((amount * count for amount, count in counted.items()), Decimal(0))

    def is_due(repeat: Payment) -> bool:
        """A payment if nothing is left of it, and a cancellation if there is something to cancel."""
        standing = counted[abs(repeat.amount)] - counted[-abs(repeat.amount)]
        return standing > 0 if repeat.amount < 0 else standing <= 0 or balance() <= 0

    def count_those_due(repeats: list[Payment]) -> None:
        while due := next(filter(is_due, repeats), None):
            repeats.remove(due)
            counted[due.amount] += 1
            kept.append(due.row_id)

    for _, rows in groupby(payments, lambda payment: payment.day):
        firsts, repeats = _firsts_and_repeats(list(rows))
        counted.update(first.amount for first in firsts)
        count_those_due(repeats)
        duplicates += repeats
    # Paid twice by mistake and taken back once, some days later.
    if balance() <= 0:
        count_those_due(duplicates)
    return kept


def _firsts_and_repeats(day: Sequence[Payment]) -> tuple[list[Payment], list[Payment]]:
    """Rows that a later file merely delivers again are in neither list."""
    firsts: list[Payment] = []
    repeats: list[Payment] = []
    again: list[Payment] = []
    in_file: Counter[tuple[int, int]] = Counter()
    delivered: Counter[int] = Counter()
    for payment in day:
        in_file[payment.file, payment.fingerprint] += 1
        if in_file[payment.file, payment.fingerprint] <= delivered[payment.fingerprint]:
            again.append(payment)
            continue
        (repeats if delivered[payment.fingerprint] else firsts).append(payment)
        delivered[payment.fingerprint] += 1
    # A day may be cut between two files. The later one then carries on from a cancellation, and does not repeat it.
    overlaps = {(payment.file, payment.amount) for payment in again}
    for payment in again:
        before = [
            row for row in day if row.row_id < payment.row_id and abs(row.amount) == abs(payment.amount)
        ]
        if before[-1].amount == -payment.amount and (payment.file, -payment.amount) not in overlaps:
            repeats.append(payment)
    return firsts, repeats
