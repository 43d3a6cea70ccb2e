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

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH, MOST_PAID_DAYS
from prevoyance.base.warnings import Notice
from prevoyance.booking import warnings
from prevoyance.booking.matching import at_opening, match_claims
from prevoyance.booking.payments import payments_between
from prevoyance.booking.position import Position, expense_share
from prevoyance.stoppages.claims import terms_of
from prevoyance.stoppages.discounting import Discount, own_rates
from prevoyance.stoppages.terms import VALUATION_TERMS, ClaimTerms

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
LATE_ANNUITIES = "late_reported_annuities"
_OWN_STEP = {"reopened": "reopened_claims", "late_reported": "late_reported_claims", "new": "new_claims"}
_HALF_CENT = 0.005


@dataclass(frozen=True, eq=False)
class Booked:
    """One closing, and the `amounts` that it booked for each claim of its ledger, at 100%."""

    position: Position
    amounts: FloatArray


@dataclass(frozen=True, eq=False)
class RollForward:
    """`claims` has one row for each claim that moves: its ids, its `movement` and a column per step, at 100%.

    `shares` has, for the same rows, our part and the quota share's: those of the opening where it knew the claim
    (`gross`, `ceded`), and today's (`gross_now`, `ceded_now`). Its `LATE_ANNUITIES` are the part of
    `late_reported_claims` that is annuities, earned or reserved.
    """

    claims: pd.DataFrame
    shares: pd.DataFrame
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

    def shared_steps(self) -> pd.DataFrame:
        """By step, and for `LATE_ANNUITIES`: `whole`, `gross`, and `ceded` by quota share.

        Steps are shared as at the opening, and `change_of_shares` then takes the closing to today's shares.
        """
        amounts, shares = self.claims[list(STEPS)].join(self.shares[LATE_ANNUITIES]), self.shares
        steps = pd.DataFrame({"whole": amounts.sum()})
        steps.loc["change_of_shares"] = 0.0
        for name in ("gross", "ceded"):
            steps[name] = amounts.mul(shares[name], axis=0).sum()
            steps.loc["change_of_shares", name] = amounts["closing"] @ (shares[f"{name}_now"] - shares[name])
            steps.loc["closing", name] = amounts["closing"] @ shares[f"{name}_now"]
        return steps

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
    opening: Booked,
    closing: Booked,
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
    then, now = opening.position, closing.position
    before = match_claims(then.ledger, now.ledger, has_own_ids)
    payments, notices = payments_between(then, now, before, paid, paid_has_annuities)
    rolled = _rolled(opening, closing, before, payments)
    return replace(rolled, notices=notices + _notices(rolled.claims, _months_between(then, now), has_own_ids))


def roll_death_cover(opening: Booked, closing: Booked, *, has_own_ids: bool = True) -> RollForward:
    """The same for the death cover. No extract gives the capitals paid: they are taken to be the expected ones."""
    then, now = (replace(each, position=each.position.of_death_cover()) for each in (opening, closing))
    return _rolled(then, now, match_claims(then.position.ledger, now.position.ledger, has_own_ids), None)


def _months_between(opening: Position, closing: Position) -> int:
    return round((closing.ledger.as_of - opening.ledger.as_of).astype(int) / DAYS_PER_MONTH)


def _rolled(opening: Booked, closing: Booked, before: IntArray, payments: FloatArray | None) -> RollForward:
    then, now = opening.position, closing.position
    months = _months_between(then, now)
    expected, held = _expected(opening, months), _held(then, now, before, months)
    actual = _actual(held, closing).assign(movement=_movements(then, held, before))
    missing = np.setdiff1d(np.arange(len(expected)), before)
    claims = pd.concat(
        [
            actual.assign(actual_payments=0.0 if payments is None else payments).join(
                expected.reindex(before).reset_index(drop=True)
            ),
            expected.iloc[missing].assign(movement="missing", claim_id=then.ledger.claim_id[missing]),
        ],
        ignore_index=True,
    )
    amounts = claims.columns.difference(["claim_id", "previous_claim_id", "movement"])
    claims[amounts] = claims[amounts].fillna(0.0)
    if payments is None:
        claims["actual_payments"] = 0 - claims["expected_payments"]
    shares = {
        LATE_ANNUITIES: np.pad(
            _annuities(held, (actual["movement"] == "late_reported").to_numpy()), (0, len(missing))
        )
    }
    for name, (old, new) in _shares(then.ledger.terms, now.ledger.terms).items():
        shares[name] = np.append(np.where(before < 0, new, at_opening(old, before, 0)), old[missing])
        shares[f"{name}_now"] = np.append(new, old[missing])
    moves = (claims[amounts] != 0).any(axis=1).to_numpy()
    return RollForward(
        _with_experience(claims[moves].reset_index(drop=True)),
        pd.DataFrame(shares)[moves].reset_index(drop=True),
        (),
    )


def _annuities(position: Position, rows: BoolArray) -> FloatArray:
    """For these claims, and 0 for the others: the annuities earned so far, and those reserved."""
    ledger, amounts = position.ledger, np.zeros(len(rows))
    values = position.value(ledger.open_claims(rows & ledger.in_payment))
    amounts[rows & ledger.in_payment] = values["pending_invalidity"] + values["invalidity"]
    return amounts + ledger.annuities_only().earned(ledger.as_of) * rows


def _shares(*terms: ClaimTerms) -> dict[str, list[FloatArray]]:
    return {
        "gross": [each.own_share for each in terms],
        "ceded": [each.own_share * each.ceded_share for each in terms],
    }


def _held(opening: Position, closing: Position, before: IntArray, months: int) -> Position:
    """Today's claims on the opening's assumptions.

    A claim that the opening knew keeps the terms that it had. Another takes what the opening's contracts and defaults
    would have given it, but for its own columns and a contract's row that is new. So does every death capital: a
    claim's own is an amount, like its benefits, unless the opening did not know it.
    """
    old, new, held = opening.ledger.terms, closing.ledger.terms, {}
    then, now = (position.contract_terms(closing.ledger) for position in (opening, closing))
    for name in (*VALUATION_TERMS, "death_capital"):
        today, given = getattr(new, name), getattr(then, name)
        was_known = (then.contract_row >= 0) | _is_same(today, closing.defaults[name])
        held[name] = np.where(was_known & _is_same(today, getattr(now, name)), given, today)
        if name in VALUATION_TERMS:
            held[name] = np.where(before < 0, held[name], at_opening(getattr(old, name), before, 0))
    was_unknown = np.isnan(at_opening(old.death_capital, before, 0))
    held["death_capital"] = np.where(was_unknown, np.nan, held["death_capital"])
    # Past 1,095 days, `max_days` decides the claim's very state, which is today's. A life annuity needs a sex.
    is_long = new.outlasts_36_months | (held["max_days"] > MOST_PAID_DAYS)
    held["max_days"] = np.where(is_long, new.max_days, held["max_days"])
    sex = np.where(new.sex == "", at_opening(old.sex, before, ""), new.sex)
    held["is_lifetime"] = held["is_lifetime"].astype(bool) & (sex != "")
    tables = replace(opening.tables, mortality={**closing.tables.mortality, **opening.tables.mortality})
    ledger = replace(closing.ledger, terms=replace(new, sex=sex, **held))
    return replace(opening, ledger=ledger, tables=tables, discount=opening.discount.forward(months / 12))


def _is_same(terms: np.ndarray, others: np.ndarray | float) -> BoolArray:
    return (terms == others) | (np.isnan(terms) & np.isnan(others))


def _expected(opening: Booked, months: int) -> pd.DataFrame:
    """What the opening projection said would happen, by claim of the opening."""
    position, discount = opening.position, opening.position.discount
    projection, due = position.projection(), position.benefits_due()
    own = terms_of(projection.claims, position.terms)
    # An annuity in payment is projected by the year, and accrues through it.
    is_past, accrued = projection.month <= months, np.clip(months / 12 - (projection.month - 1) // 12, 0, 1)

    def weighted(discounted: Discount | None, is_later: bool = False) -> FloatArray:
        by_month, by_year = (
            projection.weighted(np.abs(is_later - 1.0 * each), discounted) for each in (is_past, accrued)
        )
        return position.spread(
            by_month["incapacity"] + by_month["pending_invalidity"] + by_year["invalidity"]
        )

    rates = own_rates(discount, own)
    growth = (
        1 / discount.factors(np.array(months / 12))
        if rates is None
        else position.spread((1 + rates) ** (months / 12))
    )
    past, past_value, later_value = weighted(None), weighted(discount), weighted(discount, is_later=True)
    expenses = past * position.spread(expense_share(own.expense_loading))
    restatement = past_value + later_value + due - opening.amounts
    return pd.DataFrame(
        {
            "previous_claim_id": position.ledger.claim_id,
            "opening": opening.amounts,
            # Rounding noise is no restatement.
            "restatement": np.where(np.abs(restatement) < 1e-6, 0, restatement),
            "unwinding": past - past_value + later_value * (growth - 1),
            "expected_payments": expenses - past - due,
            "expense_release": 0 - expenses,
            "expected_reserve": later_value * growth,
        }
    )


def _actual(held: Position, closing: Booked) -> pd.DataFrame:
    """Today's claims on the assumptions `held` from the opening, and each change from those to today's."""
    with_tables = held.with_tables_of(closing.position)
    positions = (held, with_tables, with_tables.with_rates_of(closing.position), closing.position)
    values = np.array([position.reserved() for position in positions])
    changes = np.diff(values, axis=0)
    changes[np.abs(changes) < 1e-13 * values[1:]] = 0  # the same terms in other company round otherwise
    return pd.DataFrame(
        {
            "claim_id": held.ledger.claim_id,
            "actual_reserve": values[0],
            **dict(zip(("change_of_tables", "change_of_rate", "change_of_terms"), changes, strict=True)),
            "closing": closing.amounts,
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


def _movements(opening: Position, held: Position, before: IntArray) -> np.ndarray:
    closed, incapacity, invalidity = range(3)
    was, now, ledger = at_opening(opening.ledger.state, before, closed), held.ledger.state, held.ledger
    has_resumed = ledger.incapacity_end > at_opening(opening.ledger.incapacity_end, before, ledger.as_of)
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
