"""The claims that are open, or were lately paid, and have no reserve."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR, as_days
from prevoyance.base.text import Text
from prevoyance.stoppages.ledger import ClaimLedger

REASONS = {
    "past_end_age": Text(
        "Past the end age, and not known to have ended", "Âge de fin dépassé, sans fin de rente connue"
    ),
    "no_benefit": Text("Its benefit is 0", "Prestation nulle"),
    "benefits_exhausted": Text("Open, with no benefit left under its terms", "En cours, droits épuisés"),
    "paid_after_its_end": Text(
        "Closed, and paid for later days", "Clos, et réglé pour des jours postérieurs"
    ),
    "retired": Text("Payments stopped at the end age", "Règlements arrêtés à l'âge de fin"),
    "closed": Text("Closed lately", "Clos récemment"),
}
_ORDINARY = ["retired", "closed"]
_SIX_MONTHS, _A_MONTH, _PAYMENT_LAG = (np.timedelta64(days, "D") for days in (183, 31, 92))


def unreserved_claims(
    ledger: ClaimLedger, reserve: FloatArray, paid: pd.DataFrame | None, decided: Collection[str | None] = ()
) -> pd.DataFrame:
    """One row for each: its `reason`, its `yearly_benefit`, and whether that `is_in_doubt`.

    `reserve` is each claim's PM, and `paid` has claim_id, last_period_end and last_payment_date. A payment with no
    period is taken for days up to three months before its date. The last one may cover the rest of its month.
    The claims that an adjustment has `decided` on are in no doubt.
    """
    period_end = payment_date = as_days(np.full(len(ledger), np.datetime64("NaT")))
    if paid is not None:
        by_claim = paid.set_index("claim_id").reindex(ledger.claim_id)
        period_end, payment_date = (
            as_days(by_claim[name]) for name in ("last_period_end", "last_payment_date")
        )
    has_period = ~np.isnat(period_end)
    last_paid = np.where(has_period, period_end, payment_date)
    paid_to_at_least = np.where(has_period, period_end, payment_date - _PAYMENT_LAG)
    is_recent = last_paid > ledger.as_of - _SIX_MONTHS
    is_paid_beyond = is_recent & (
        paid_to_at_least > np.maximum(ledger.last_benefit_day, ledger.incapacity_end) + _A_MONTH
    )
    is_open = ledger.in_incapacity | ledger.in_invalidity

    # Where the payments hold annuities, one that they do not show going on has stopped.
    shows_annuities = (ledger.in_invalidity & (paid_to_at_least > ledger.incapacity_end)).any()
    is_retired = ledger.in_invalidity & ~ledger.in_payment
    yearly = np.where(
        ledger.in_invalidity | (ledger.annuity_end > ledger.incapacity_end),
        ledger.annual_annuity,
        ledger.daily_benefit * DAYS_PER_YEAR,
    )
    cases = {
        "past_end_age": is_retired & (is_paid_beyond | ~shows_annuities),
        "retired": is_retired,
        "no_benefit": is_open & (yearly == 0),
        "benefits_exhausted": is_open,
        "paid_after_its_end": is_paid_beyond,
    }
    rows = (reserve <= 0) & (is_open | is_recent)
    reason = np.select([case[rows] for case in cases.values()], list(cases), "closed")
    listed = pd.DataFrame(
        {
            "claim_id": ledger.claim_id[rows],
            "contract_id": ledger.contract_id[rows],
            "reason": reason,
            "is_in_doubt": ~np.isin(reason, _ORDINARY) & ~ledger.claim_id[rows].isin(decided),
            "yearly_benefit": yearly[rows],
            "last_paid_date": last_paid[rows],
        }
    )
    return listed.sort_values(["is_in_doubt", "yearly_benefit"], ascending=False, kind="stable")
