"""The death cover kept during a stoppage (maintien des garanties décès), per article 7-1 of the loi Évin.

With q and Q the monthly and yearly death rates in incapacity and invalidity, a unit of capital is worth

    invalidity:  A(y,s) = Σ_{k=s..end-y-1} L(y,k)/L(y,s) Q(y,k) v^(k-s+½)
    pending:     Σ_{k=t..35} d(x,k)/l(x,t) v^((k+1-t)/12) A(x+(k+1)/12, 0)
    incapacity:  Σ_{k=t..35} l(x,k)/l(x,t) q(x,k) v^((k-t+½)/12)               "conditional"
                 Σ_{k=t..34} (D(x,k) - D(x,k+1))/D(x,t) v^((k-t+1)/12)         "direct"
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.laws import DisabilityTables, edge_rows, extended_rates, survivors_grid
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.placing import Cover, place
from prevoyance.stoppages.projection import Projection
from prevoyance.stoppages.terms import BenefitTerms, ClaimTerms
from prevoyance.stoppages.unit_payments import from_each_duration, survivors

Reading = Literal["conditional", "direct"]
_MIDDLE_OF_THE_YEAR = (11,)


@dataclass(frozen=True, eq=False)
class DeathTable:
    """Survivors of death by entry age and duration, shape (ages, durations); NaN past a row's end."""

    ages: IntArray
    survivors: FloatArray

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> Self:
        return cls(*survivors_grid(frame, name))

    @property
    def rises(self) -> int:
        return int((np.diff(self.survivors, axis=1) > 0).sum())

    def rates_ahead(self, ages: IntArray, elapsed: int, ahead: int) -> FloatArray:
        """Death rates by age, duration up to `elapsed`, and step ahead. A row repeats its last; a rise is no death."""
        rates = np.maximum(1 - extended_rates(self.survivors, elapsed + ahead), 0)
        return from_each_duration(edge_rows(rates, self.ages, ages), ahead)


@dataclass(frozen=True, eq=False)
class DeathCover:
    """The two tables and how they are read. A `rate`, `end_age` or `expense_loading` of None is each claim's own.

    Its slots are the middle and the end of each month.
    """

    incapacity: DeathTable
    invalidity: DeathTable
    reading: Reading = "conditional"
    rate: float | None = None
    end_age: float | None = None
    expense_loading: float | None = None

    def in_incapacity(self, staying: FloatArray, ages: IntArray) -> FloatArray:
        months = staying.shape[-1] - 1
        rates, none = self.incapacity.rates_ahead(ages, months, months), np.zeros_like(staying[..., 1:])
        if self.reading == "conditional":
            return np.stack([staying[..., :-1] * rates, none], axis=-1)
        is_before_last = np.add.outer(np.arange(months + 1), np.arange(months)) < months - 1
        return np.stack([none, survivors(1 - rates)[..., :-1] * rates * is_before_last], axis=-1)

    def in_invalidity(self, staying: FloatArray, ages: IntArray) -> tuple[FloatArray, tuple[int, ...]]:
        rates = self.invalidity.rates_ahead(ages, staying.shape[1] - 1, staying.shape[2] - 1)
        return (staying[..., :-1] * rates)[..., None], _MIDDLE_OF_THE_YEAR

    def terms(self, own: ClaimTerms) -> ClaimTerms:
        """A capital is not indexed, and stops at the end age even where the annuity runs for life."""
        given = {"rate": self.rate, "end_age": self.end_age, "expense_loading": self.expense_loading}
        values = {"indexation": 0.0, "is_lifetime": False, **given}
        count = len(own.rate)
        return replace(
            own, **{name: np.broadcast_to(one, count) for name, one in values.items() if one is not None}
        )

    def is_covered(self, ledger: ClaimLedger) -> BoolArray:
        """The claims in incapacity, and the invalids under the cover's end age."""
        return replace(ledger, terms=self.terms(ledger.terms)).in_payment

    def project(self, claims: OpenClaims, tables: DisabilityTables, terms: BenefitTerms) -> Projection:
        """The expected capitals, by the state that the claim is in at the death. An unknown capital counts as 0."""
        own = self.terms(terms_of(claims, terms))
        capital = np.nan_to_num(own.death_capital)
        follows_the_claim = terms.contractual_end_dates and self.end_age is None
        cover = Cover(
            payments=self,
            in_incapacity=capital,
            in_invalidity=capital,
            from_month=np.zeros(len(claims)),
            to_month=np.fmin(np.inf, 12 * (own.incapacity_end_age - claims.attained_age)),
            months_to_end=claims.months_to_end if follows_the_claim else None,
        )
        benefits, slots = place(claims, own, cover, tables, tables)
        return Projection(replace(claims, own=own), slots // 2 + 1, (slots + 1) / 24, own, benefits)


def one_capital_a_person(ledger: ClaimLedger, is_covered: BoolArray) -> FloatArray:
    """Of a person's covered claims, one keeps its death capital: the largest, else in invalidity, else the oldest."""
    capital = np.where(is_covered, ledger.terms.death_capital, 0.0)
    rows = np.flatnonzero(is_covered)
    rows = rows[np.bincount(ledger.person[rows])[ledger.person[rows]] > 1]
    size = np.nan_to_num(capital[rows], nan=-1)
    rows = rows[np.lexsort((ledger.occurrence[rows], ledger.in_incapacity[rows], -size, ledger.person[rows]))]
    capital[rows[1:][np.diff(ledger.person[rows]) == 0]] = 0
    return capital
