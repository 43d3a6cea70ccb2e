"""From one closing's reserves to the next, claim by claim, with no balancing item.

The opening projection is cut at the new date. With v its discount factors, h the time between closings and
c the expected payments at times τ:

    expected payments  E = benefits due at the opening + Σ_{τ ≤ h} c
    expected reserve   R = Σ_{τ > h} c v(τ) / v(h)
    unwinding            = Σ_{τ ≤ h} c (1 - v(τ)) + Σ_{τ > h} c v(τ) (1 / v(h) - 1)

Today's claims are then valued four times: on the opening assumptions, then with the new tables, the new rate
and the new terms in turn. Each step is its own valuation; none is derived from the closing reserve.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.booking import warnings
from prevoyance.booking.matching import match_claims
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.projection import BenefitTerms, project

STEPS = (
    "opening",
    "restatement",
    "unwinding",
    "expected_payments",
    "expense_release",
    "payments_above_expected",
    "experience",
    "reopened_claims",
    "late_reported_claims",
    "new_claims",
    "new_claim_payments",
    "change_of_tables",
    "change_of_rate",
    "change_of_terms",
    "closing",
)
"""The first and last are balances; the opening plus the others gives the closing."""

MOVEMENTS = (
    "left_incapacity",
    "stayed_in_incapacity",
    "passed_to_invalidity",
    "stayed_in_invalidity",
    "left_invalidity",
    "closed_earlier",
    "missing",
    "reopened",
    "late_reported",
    "new",
)
_OWN_STEP = {"reopened": "reopened_claims", "late_reported": "late_reported_claims", "new": "new_claims"}
_HALF_CENT = 0.005
_LONGEST_SILENCE = pd.Timedelta(days=92)
_PAYMENTS_TOLERANCE = 1.5
"""Payments this many times above or below the benefits of the days paid point to a wrong input."""


@dataclass(frozen=True, eq=False)
class Position:
    """One closing: its claims and assumptions, and what it `booked` for each claim, benefits due included."""

    ledger: ClaimLedger
    tables: DisabilityTables
    terms: BenefitTerms
    discount: Discount
    dormant_after_days: int
    booked: FloatArray

    def benefits_due(self) -> FloatArray:
        return self.ledger.benefits_due(self.terms.invalidity_end_age, self.dormant_after_days)

    def state(self) -> IntArray:
        return self.ledger.state(self.terms.invalidity_end_age)

    def value(self) -> FloatArray:
        """Reserve plus benefits due of each claim of the ledger, computed afresh."""
        value, rows = self.benefits_due(), self.state() > 0
        projection = project(self.ledger.open_claims(rows), self.tables, self.terms)
        value[rows] += projection.reserves(self.discount)["total"].to_numpy()
        return value


@dataclass(frozen=True, eq=False)
class RollForward:
    """`claims` has one row for each claim that moves: its ids, its `movement` and a column per step."""

    claims: pd.DataFrame
    notices: tuple[Notice, ...]

    def steps(self) -> pd.DataFrame:
        """One row per step: `position`, `step`, `amount`, and how many `claims` it concerns."""
        amounts = self.claims[list(STEPS)]
        return pd.DataFrame(
            {
                "position": np.arange(1, len(STEPS) + 1),
                "step": STEPS,
                "amount": amounts.sum().to_numpy(dtype=float),
                "claims": (amounts.abs() >= _HALF_CENT).sum().to_numpy(dtype=np.int64),
            }
        )

    def movements(self) -> pd.DataFrame:
        """Expected against actual by movement, on the opening assumptions; a positive `loss` is a mali."""
        claims = self.claims
        frame = claims[
            ["movement", "opening", "expected_reserve", "actual_payments", "actual_reserve"]
        ].assign(
            claims=1,
            expected_payments=0 - claims["expected_payments"],
            loss=claims[["experience", *_OWN_STEP.values()]].sum(axis=1),
        )
        sums = frame.groupby("movement").sum()
        return sums.loc[[name for name in MOVEMENTS if name in sums.index]].reset_index()


def roll_forward(
    opening: Position,
    closing: Position,
    paid: FloatArray | None = None,
    *,
    has_own_ids: bool = True,
    paid_has_annuities: bool = True,
) -> RollForward:
    """Explain the change in booked reserves.

    `paid` is what each claim of `closing` was paid between the two dates; without it, that is derived from
    the days paid, as are the annuities unless `paid_has_annuities`. `has_own_ids` is false when the ids were
    made up on loading, and so identify nothing.
    """
    months = round((closing.ledger.as_of - opening.ledger.as_of).astype(int) / DAYS_PER_MONTH)
    if months < 1:
        raise DataError(f"The opening, {opening.ledger.as_of}, must be at least a month before the closing.")
    before = match_claims(opening.ledger, closing.ledger, has_own_ids)
    expected = _expected(opening, months)
    held = replace(opening, ledger=closing.ledger, discount=opening.discount.forward(months / 12))
    payments, payment_notices = _payments(opening, closing, before, paid, paid_has_annuities)
    actual = _actual(held, closing).assign(
        movement=_movements(opening, held, before), actual_payments=payments
    )
    missing = np.setdiff1d(np.arange(len(expected)), before)
    claims = pd.concat(
        [
            actual.join(expected.reindex(before).reset_index(drop=True)),
            expected.iloc[missing].assign(movement="missing", claim_id=opening.ledger.claim_id[missing]),
        ],
        ignore_index=True,
    )
    amounts = claims.columns.difference(["claim_id", "previous_claim_id", "movement"])
    claims[amounts] = claims[amounts].fillna(0.0)
    claims = _with_experience(claims[(claims[amounts] != 0).any(axis=1)].reset_index(drop=True))
    return RollForward(claims, payment_notices + _notices(claims, months, has_own_ids))


def payment_gap_notices(first_payment: pd.Timestamp, opening_date: date) -> tuple[Notice, ...]:
    """Warn when the payments on record begin too long after the opening to hold all that was paid since."""
    if first_payment <= pd.Timestamp(opening_date) + _LONGEST_SILENCE:
        return ()
    return (warnings.payments_incomplete(first_payment),)


def _expected(opening: Position, months: int) -> pd.DataFrame:
    """What the opening projection said would happen, by claim of the opening."""
    rows, due = opening.state() > 0, opening.benefits_due()
    projection = project(opening.ledger.open_claims(rows), opening.tables, opening.terms)

    def weighted(slot_weights: FloatArray) -> FloatArray:
        sums = np.zeros(len(rows))
        sums[rows] = projection.weighted(slot_weights)["total"]
        return sums

    is_past = projection.month <= months
    at_opening = opening.discount.factors(projection.years)
    at_closing = opening.discount.forward(months / 12).factors(projection.years - months / 12)
    interest = 1 / opening.discount.factors(np.array(months / 12)) - 1
    benefits = weighted(is_past / (1 + opening.terms.expense_loading))
    restatement = weighted(at_opening) + due - opening.booked
    return pd.DataFrame(
        {
            "previous_claim_id": opening.ledger.claim_id,
            "opening": opening.booked,
            # Rounding noise is no restatement.
            "restatement": np.where(np.abs(restatement) < 1e-6, 0, restatement),
            "unwinding": weighted(np.where(is_past, 1 - at_opening, at_opening * interest)),
            "expected_payments": 0 - benefits - due,
            "expense_release": 0 - benefits * opening.terms.expense_loading,
            "expected_reserve": weighted(at_closing * ~is_past),
        }
    )


def _actual(held: Position, closing: Position) -> pd.DataFrame:
    """Today's claims on the assumptions `held` from the opening, and each change from those to today's."""
    with_tables = replace(held, tables=closing.tables)
    with_rate = replace(with_tables, discount=closing.discount)
    values = [position.value() for position in (held, with_tables, with_rate, closing)]
    return pd.DataFrame(
        {
            "claim_id": closing.ledger.claim_id,
            "actual_reserve": values[0],
            "change_of_tables": values[1] - values[0],
            "change_of_rate": values[2] - values[1],
            "change_of_terms": values[3] - values[2],
            "closing": closing.booked,
        }
    )


def _with_experience(claims: pd.DataFrame) -> pd.DataFrame:
    """Add the steps that compare the actual cost of each claim, paid and reserved, with the expected one."""
    overpaid = claims["actual_payments"] + claims["expected_payments"]
    loss = overpaid + claims["actual_reserve"] - claims["expected_reserve"]
    movement = claims["movement"]
    is_new = movement.isin(["new", "late_reported"])
    return claims.assign(
        payments_above_expected=(0 - overpaid).mask(is_new, 0.0),
        new_claim_payments=(0 - claims["actual_payments"]).where(is_new, 0.0),
        experience=loss.mask(movement.isin(list(_OWN_STEP)), 0.0),
        **{step: loss.where(movement == name, 0.0) for name, step in _OWN_STEP.items()},
    )


def _at(values: np.ndarray, rows: IntArray, absent: object) -> np.ndarray:
    """values[rows], and `absent` where a row is -1."""
    return np.append(values, np.array([absent], dtype=values.dtype))[rows]


def _movements(opening: Position, held: Position, before: IntArray) -> np.ndarray:
    closed, incapacity, invalidity = range(3)
    was, now, ledger = _at(opening.state(), before, closed), held.state(), held.ledger
    has_resumed = ledger.incapacity_end > _at(opening.ledger.incapacity_end, before, ledger.as_of)
    cases = {
        "new": (before < 0) & (ledger.occurrence > opening.ledger.as_of),
        "late_reported": before < 0,
        "reopened": (was == closed) & ((now != closed) | has_resumed),
        "closed_earlier": was == closed,
        "left_incapacity": (was == incapacity) & (now == closed),
        "left_invalidity": now == closed,
        "stayed_in_incapacity": now == incapacity,
        "stayed_in_invalidity": was == invalidity,
    }
    return np.array([*cases, "passed_to_invalidity"], dtype=object)[
        np.select(list(cases.values()), range(len(cases)), len(cases))
    ]


def _payments(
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
    was_open = _at(opening.state(), before, 0) > 0
    found, earned = paid[was_open].sum(), derived[was_open].sum()
    if max(found, earned) > _PAYMENTS_TOLERANCE * min(found, earned):
        notices.append(warnings.payments_differ(found, earned))
    return paid, tuple(notices)


def _derived_payments(opening: Position, closing: Position, before: IntArray) -> FloatArray:
    """Benefits, at today's amounts, for the days between each claim's last paid days at the two closings."""
    old, new, end_age = opening.ledger, closing.ledger, closing.terms.invalidity_end_age
    paid_to = np.minimum(old.last_paid, old.last_benefit_day(opening.terms.invalidity_end_age))
    # An annuity that only a later end age brings back into payment was not paid in the meantime.
    paid_to = np.where(old.in_invalidity & (opening.state() == 0), old.as_of, paid_to)
    then = replace(new, gap_days=_at(old.gap_days, before, 0))
    already = then.earned(_at(paid_to, before, new.as_of), end_age) * (before >= 0)
    return np.maximum(new.earned(new.last_paid, end_age) - already, 0)


def _notices(claims: pd.DataFrame, months: int, has_own_ids: bool) -> tuple[Notice, ...]:
    missing = int((claims["movement"] == "missing").sum())
    restated = int((claims["restatement"].abs() >= _HALF_CENT).sum())
    matched = claims["previous_claim_id"].notna()
    renumbered = int((claims["claim_id"][matched] != claims["previous_claim_id"][matched]).sum())
    found = [
        (not has_own_ids, warnings.WITHOUT_IDS),
        (has_own_ids and renumbered, warnings.ids_changed(renumbered)),
        (missing, warnings.claims_missing(missing)),
        (restated, warnings.restated(restated)),
        (months != 12, warnings.period(months)),
    ]
    return tuple(notice for applies, notice in found if applies)
