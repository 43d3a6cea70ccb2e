"""Reserves set at a past date on the true tables, against what the synthetic insurer later paid."""

from datetime import date

import numpy as np
import pandas as pd

from prevoyance.disability import BenefitTerms, DisabilityTables, Discount, open_claims, project
from prevoyance.stoppages.sums import PARTS
from prevoyance.synthetic.stoppages.insurer import Insurer


def later_paid(insurer: Insurer, as_of: date, rate: float) -> pd.DataFrame:
    """By part and in total: the `reserve`, the discounted benefits later `paid`, and the `se` of the gap.

    Each job is reserved on its own laws. A payment is discounted from the middle of the days it pays for;
    `as_of` must be a month end, so that none of them straddles it.
    """
    laws, today, seen = insurer.laws, pd.Timestamp(as_of), insurer.seen(as_of).claims
    reserves = []
    for job, claims in seen.groupby("job"):
        frames = laws.incapacity_table(job), laws.passage_table(job), laws.invalidity_table()
        in_payment, terms = open_claims(claims, as_of), BenefitTerms("mid", laws.end_age)
        projection = project(in_payment, DisabilityTables.from_frames(*frames), terms)
        reserve = projection.reserves(Discount.flat(rate)).set_index(in_payment.claim_id)
        reserves.append(reserve.assign(is_invalidity=in_payment.is_invalidity))
    reserve = pd.concat(reserves)

    later = insurer.payments[insurer.payments["period_start"] > today]
    later = later[later["claim_id"].isin(reserve.index)]
    days = ((later["period_start"] - today).dt.days + (later["period_end"] - today).dt.days - 1) / 2
    value = later["amount"] * (1 + rate) ** -(days / 365.25)
    annuity = np.where(later["claim_id"].map(reserve["is_invalidity"]), "invalidity", "pending_invalidity")
    part = np.where(later["guarantee"] == "incapacity", "incapacity", annuity)
    paid = value.groupby([later["claim_id"], part]).sum().unstack()
    paid = paid.reindex(index=reserve.index, columns=PARTS).fillna(0.0)
    paid, reserve = paid.assign(total=paid.sum(axis=1)), reserve[[*PARTS, "total"]]
    se = np.sqrt(((paid - reserve) ** 2).sum())
    return pd.DataFrame({"reserve": reserve.sum(), "paid": paid.sum(), "se": se})
