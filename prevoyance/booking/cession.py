"""From each claim's reserve at 100% to our share of it, and the part that is ceded.

gross = whole × own share.  ceded = gross × ceded share + layer(paid + reserve) - layer(paid), where the per-head
layer, min(max(cost - priority, 0), limit), works on what the quota share leaves.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import calendar_year
from prevoyance.booking.lines import REPORTED
from prevoyance.booking.position import Position, expense_share
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.sums import PARTS
from prevoyance.stoppages.terms import ClaimTerms


@dataclass(frozen=True, eq=False)
class BookedClaims:
    """For each claim of the ledger: its reserves at 100% by kind, their expenses, and what its layer takes of each.

    `layer_share` is a fraction of what the quota share leaves; `paid` is at 100%.
    """

    ledger: ClaimLedger
    whole: dict[str, FloatArray]
    expenses: dict[str, FloatArray]
    paid: FloatArray
    layer_share: FloatArray

    def by_claim(self) -> pd.DataFrame:
        """`whole`, `gross`, `ceded` and `layer`, all kinds together."""
        return pd.DataFrame(
            shared(np.sum([*self.whole.values()], axis=0), self.ledger.terms, self.layer_share)
        )

    def by_contract(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of `Lines`; and the payments at 100%, as contract_id, origin and paid."""
        ledger, terms = self.ledger, self.ledger.terms
        contract, ids = pd.factorize(ledger.contract_id, use_na_sentinel=False)
        group, pairs = pd.factorize(contract * 10_000 + calendar_year(ledger.occurrence))
        keys = pd.DataFrame({"contract_id": ids.take(pairs // 10_000), "origin": pairs % 10_000})

        def sums(**columns: FloatArray) -> pd.DataFrame:
            return keys.assign(
                **{name: np.bincount(group, each, len(keys)) for name, each in columns.items()}
            )

        rows = [
            sums(
                **shared(whole, terms, self.layer_share), expenses=self.expenses[name] * terms.own_share
            ).assign(reserve=name)
            for name, whole in self.whole.items()
        ]
        return pd.concat(rows), sums(paid=self.paid)

    def in_layers(self) -> pd.DataFrame:
        """The claims that reach their layer, with the amounts that the quota share leaves."""
        rows, ledger, amounts = self.layer_share > 0, self.ledger, self.by_claim()
        terms = ledger.terms.take(rows)
        return pd.DataFrame(
            {
                "claim_id": ledger.claim_id[rows],
                "contract_id": ledger.contract_id[rows],
                "paid": self.paid[rows] * _retained(terms),
                "reserve": amounts["whole"].to_numpy()[rows] * _retained(terms),
                "priority": terms.priority,
                "limit": terms.limit,
                "ceded": amounts["layer"].to_numpy()[rows],
            }
        )


def book_claims(position: Position, paid: FloatArray, values: pd.DataFrame | None = None) -> BookedClaims:
    """`paid` is each claim's payments so far; `values` are `position.value(position.claims)`, if already at hand."""
    ledger, values = position.ledger, position.value(position.claims) if values is None else values
    whole = {name: position.spread(values[name]) for name in PARTS}
    expenses = {
        name: amounts * expense_share(ledger.terms.expense_loading) for name, amounts in whole.items()
    }
    whole[REPORTED[-1]], expenses[REPORTED[-1]] = position.benefits_due(), np.zeros(len(ledger))
    if position.death is not None:
        whole["death_cover"], expenses["death_cover"] = (
            position.spread(values[name]) for name in ("death_cover", "death_expenses")
        )
    return BookedClaims(
        ledger, whole, expenses, paid, _layer_share(ledger, paid, np.sum([*whole.values()], axis=0))
    )


def shared(
    whole: FloatArray, terms: ClaimTerms, layer_share: FloatArray | float = 0.0
) -> dict[str, FloatArray]:
    gross, layer = whole * terms.own_share, whole * _retained(terms) * layer_share
    return {"whole": whole, "gross": gross, "ceded": gross * terms.ceded_share + layer, "layer": layer}


def _retained(terms: ClaimTerms) -> FloatArray:
    return terms.own_share * (1 - terms.ceded_share)


def _layer_share(ledger: ClaimLedger, paid: FloatArray, reserve: FloatArray) -> FloatArray:
    """A head is one person's claims of one contract and year of occurrence, under one layer."""
    share, rows = np.zeros(len(ledger)), ledger.terms.has_layer
    if not rows.any():
        return share
    terms = ledger.terms.take(rows)
    priority, limit = terms.priority, np.nan_to_num(terms.limit, nan=np.inf)
    head = ledger.person[rows]
    for part in (ledger.contract_id[rows], calendar_year(ledger.occurrence[rows]), priority, limit):
        codes, distinct = pd.factorize(part, use_na_sentinel=False)
        head = pd.factorize(head * len(distinct) + codes)[0]
    so_far, to_come = (np.bincount(head, each[rows] * _retained(terms))[head] for each in (paid, reserve))
    ceded = np.clip(so_far + to_come - priority, 0, limit) - np.clip(so_far - priority, 0, limit)
    share[rows] = np.divide(ceded, to_come, out=np.zeros(len(ceded)), where=to_come > 0).clip(0, 1)
    return share * (reserve > 0)
