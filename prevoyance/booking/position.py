"""One closing's claims with the assumptions of its booked basis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.death import DeathCover, one_capital_a_person
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.projection import Projection, project
from prevoyance.stoppages.terms import DEFAULT_TERMS, BenefitTerms, ClaimTerms, resolve_terms


@dataclass(frozen=True, eq=False)
class Position:
    """`death` is None without death tables; a claim with no term of its own takes `contracts`, then `defaults`."""

    ledger: ClaimLedger
    tables: DisabilityTables
    terms: BenefitTerms
    discount: Discount
    dormant_after_days: int
    death: DeathCover | None = None
    defaults: Mapping[str, float] = field(default_factory=lambda: DEFAULT_TERMS)
    contracts: pd.DataFrame | None = None

    def contract_terms(self, ledger: ClaimLedger) -> ClaimTerms:
        """What this closing's contracts and defaults give any claims, their own columns aside."""
        claims = pd.DataFrame({"contract_id": ledger.contract_id, "occurrence_date": ledger.occurrence})
        return resolve_terms(claims, self.contracts, self.defaults)

    @cached_property
    def is_reserved(self) -> BoolArray:
        """The claims in payment, and the invalids whose death cover outlasts their annuity."""
        if self.death is None:
            return self.ledger.in_payment
        return self.ledger.in_payment | (
            self.death.is_covered(self.ledger) & (self.ledger.terms.death_capital > 0)
        )

    @cached_property
    def claims(self) -> OpenClaims:
        """Those that are reserved, each person with one death capital."""
        ledger = self.ledger
        is_covered = ledger.in_payment if self.death is None else self.death.is_covered(ledger)
        terms = replace(ledger.terms, death_capital=one_capital_a_person(ledger, is_covered))
        return replace(ledger, terms=terms).open_claims(self.is_reserved)

    def projection(self) -> Projection:
        return project(self.claims, self.tables, self.terms)

    def benefits_due(self) -> FloatArray:
        """For each claim of the ledger."""
        return self.ledger.benefits_due(self.dormant_after_days)

    def value(self, claims: OpenClaims, projection: Projection | None = None) -> pd.DataFrame:
        """Any claims on these assumptions, at 100% and with their expenses. `projection` is theirs, if at hand.

        Columns: the three parts, their `total`, of which `expenses`; `death_cover`, of which `death_expenses`.
        """
        projection = projection or project(claims, self.tables, self.terms)
        values, own = projection.reserves(self.discount), terms_of(claims, self.terms)
        values["expenses"] = values["total"] * expense_share(own.expense_loading)
        if self.death is None:
            return values.assign(death_cover=0.0, death_expenses=0.0)
        cover = self.death.project(claims, self.tables, self.terms).reserves(self.discount)["total"]
        share = expense_share(self.death.terms(own).expense_loading)
        return values.assign(death_cover=cover, death_expenses=cover * share)

    def spread(self, values: pd.Series | FloatArray) -> FloatArray:
        """From one value for each of `claims` to one for each claim of the ledger; 0 where it is not reserved."""
        spread = np.zeros(len(self.ledger))
        spread[self.is_reserved] = values
        return spread

    def reserved(self) -> FloatArray:
        """Reserve plus benefits due of each claim of the ledger, computed afresh."""
        return self.benefits_due() + self.spread(self.projection().reserves(self.discount)["total"])

    def with_tables_of(self, other: Self) -> Self:
        death = (
            self.death
            and other.death
            and replace(self.death, incapacity=other.death.incapacity, invalidity=other.death.invalidity)
        )
        tables = replace(other.tables, mortality={**self.tables.mortality, **other.tables.mortality})
        return replace(self, tables=tables, death=death)

    def with_rates_of(self, other: Self) -> Self:
        """`other` holds the same claims."""
        ledger = replace(self.ledger, terms=replace(self.ledger.terms, rate=other.ledger.terms.rate))
        death = self.death and other.death and replace(self.death, rate=other.death.rate)
        return replace(self, ledger=ledger, discount=other.discount, death=death)

    def of_death_cover(self) -> "DeathPosition":
        return DeathPosition(**{each.name: getattr(self, each.name) for each in fields(self)})


@dataclass(frozen=True, eq=False)
class DeathPosition(Position):
    """The same claims, for their death capitals in place of their benefits."""

    def projection(self) -> Projection:
        assert self.death is not None
        return self.death.project(self.claims, self.tables, self.terms)

    def benefits_due(self) -> FloatArray:
        return np.zeros(len(self.ledger))


def expense_share(loading: FloatArray) -> FloatArray:
    """The part of a loaded reserve that is expenses."""
    return loading / (1 + loading)
