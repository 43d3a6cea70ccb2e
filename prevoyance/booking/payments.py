"""What each claim was paid: on record, or derived from its days where the records lack it."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.warnings import Notice
from prevoyance.booking import warnings
from prevoyance.booking.matching import at_opening
from prevoyance.booking.position import Position
from prevoyance.stoppages.ledger import ClaimLedger

_LONGEST_SILENCE = pd.Timedelta(days=92)
_PAYMENTS_TOLERANCE = 1.5
"""Payments this many times above or below the benefits of the days paid point to a wrong input."""


def paid_so_far(ledger: ClaimLedger, recorded: pd.DataFrame | None, has_annuities: bool) -> FloatArray:
    """The `amount` of each claim in `recorded`, with the annuities if it holds none; without it, the days paid."""
    if recorded is None:
        return ledger.earned(ledger.last_paid)
    paid = ledger.per_claim(recorded, "amount")
    return paid if has_annuities else paid + ledger.annuities_only().earned(ledger.last_paid)


def history_notices(ledger: ClaimLedger, recorded: pd.DataFrame | None) -> tuple[Notice, ...]:
    """Warn of the claims that drew benefits long before the first payment on record."""
    if recorded is None or recorded.empty:
        return ()
    first = recorded["first_payment_date"].min()
    well_before = np.datetime64(first - _LONGEST_SILENCE, "D")
    earlier = ledger.earned(well_before) * (ledger.report < well_before)
    return (
        (warnings.payments_begin_late(first, int((earlier > 0).sum()), earlier.sum()),)
        if earlier.any()
        else ()
    )


def payment_gap_notices(first_payment: pd.Timestamp, opening_date: date) -> tuple[Notice, ...]:
    """Warn when the payments on record begin too long after the opening to hold all that was paid since."""
    if first_payment <= pd.Timestamp(opening_date) + _LONGEST_SILENCE:
        return ()
    return (warnings.payments_incomplete(first_payment),)


def payments_between(
    opening: Position, closing: Position, before: IntArray, paid: FloatArray | None, has_annuities: bool
) -> tuple[FloatArray, tuple[Notice, ...]]:
    """What each of today's claims was paid between the closings, and the warnings on it."""
    derived = _derived_payments(opening, closing, before)
    if paid is None:
        return derived, (warnings.PAYMENTS_DERIVED,)
    notices = []
    if not has_annuities:
        annuities = _derived_payments(
            opening, replace(closing, ledger=closing.ledger.annuities_only()), before
        )
        paid = paid + annuities
        if annuities.any():
            notices.append(warnings.ANNUITIES_DERIVED)
    # New claims are left out: much of what they have earned is still on its way.
    was_open = at_opening(opening.ledger.state, before, 0) > 0
    found, earned = paid[was_open].sum(), derived[was_open].sum()
    if max(found, earned) > _PAYMENTS_TOLERANCE * min(found, earned):
        notices.append(warnings.payments_differ(found, earned))
    return paid, tuple(notices)


def _derived_payments(opening: Position, closing: Position, before: IntArray) -> FloatArray:
    """Benefits, at today's amounts, for the days between each claim's last paid days at the two closings."""
    old, new = opening.ledger, closing.ledger
    paid_to = np.minimum(old.last_paid, old.last_benefit_day)
    # An annuity that only a later end age brings back into payment was not paid in the meantime.
    paid_to = np.where(old.in_invalidity & (opening.ledger.state == 0), old.as_of, paid_to)
    then = replace(new, gap_days=at_opening(old.gap_days, before, 0))
    already = then.earned(at_opening(paid_to, before, new.as_of)) * (before >= 0)
    return np.maximum(new.earned(new.last_paid) - already, 0)
