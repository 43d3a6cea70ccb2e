"""The bases of a valuation: which tables and which discounting each takes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.stoppages import warnings
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.discounting import Discount, TechnicalRate
from prevoyance.stoppages.laws import DisabilityTables, table_notices, with_mortality
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import BenefitTerms
from prevoyance.stoppages.valuation import Valuation

_GIVEN = Text("Given tables", "Tables fournies")
_OURS = Text("Experience tables", "Tables d'expérience")


@dataclass(frozen=True, eq=False)
class TableFrames:
    """One source's tables as long frames (age, duration, value); None for one that it lacks."""

    incapacity: pd.DataFrame | None = None
    passage: pd.DataFrame | None = None
    invalidity: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """Tables and discounting, and what the reader must know about them."""

    tables_name: Text
    tables: DisabilityTables
    discount: Discount
    notices: tuple[Notice, ...]

    def value(self, claims: OpenClaims, terms: BenefitTerms) -> Valuation:
        end_ages = terms_of(claims, terms).end_age
        oldest = end_ages.max() if len(claims) else terms.invalidity_end_age
        of_tables = [
            warnings.about_tables(self.tables_name, one) for one in table_notices(self.tables, oldest)
        ]
        ages = age_notices(claims, self.tables, end_ages, self.tables_name)
        return Valuation(claims, self.tables, terms, self.discount, (*self.notices, *of_tables, *ages))


def build_bases(
    given: TableFrames,
    experience: TableFrames,
    curve: pd.DataFrame | None,
    rate: float,
    mortality: pd.DataFrame | None = None,
) -> dict[str, Basis]:
    """The bases whose inputs are there, in this order.

    `regulatory` takes the given tables and `experience` the portfolio's own, both at each claim's technical
    rate, by default `rate`.
    `best_estimate` takes the last of these on the `curve`. Annuities are valued on the given invalidity table
    where the portfolio has none, and as certain where neither has.
    """
    bases = {}
    for name, frames, label in (("regulatory", given, _GIVEN), ("experience", experience, _OURS)):
        if frames.incapacity is None or frames.passage is None:
            continue
        invalidity, notices = frames.invalidity, []
        if invalidity is None:
            invalidity = given.invalidity
            notices = [
                warnings.NO_INVALIDITY_TABLE if invalidity is None else warnings.GIVEN_INVALIDITY_TABLE_USED
            ]
        tables = DisabilityTables.from_frames(frames.incapacity, frames.passage, invalidity)
        bases[name] = Basis(
            label, with_mortality(tables, mortality), TechnicalRate.flat(rate), tuple(notices)
        )
    if not bases:
        raise DataError(
            "No table is there to reserve on: [experience] built none from these claims. "
            "Give `incapacity` and `passage` under [tables]."
        )
    if curve is not None:
        bases["best_estimate"] = replace(list(bases.values())[-1], discount=Discount.from_curve(curve))
    return bases


def best_estimate(ledger: ClaimLedger, bases: dict[str, Basis], terms: BenefitTerms) -> Valuation:
    """The claims in payment on the portfolio's tables where there are some, and on the curve or else the flat rate."""
    valuation = list(bases.values())[-1].value(ledger.open_claims(ledger.in_payment), terms)
    return replace(valuation, notices=ledger.notices() + valuation.notices)


def age_notices(
    claims: OpenClaims, tables: DisabilityTables, end_age: FloatArray, tables_name: Text
) -> tuple[Notice, ...]:
    """Count the claims whose entry age lies outside a table that values them."""
    age, is_young = claims.entry_age.astype(int), claims.attained_age < end_age

    def outside(first: int, last: int) -> np.ndarray:
        return (age < first) | (age > last)

    count = np.where(
        claims.is_invalidity,
        outside(*tables.invalidity_ages[[0, -1]]) & is_young,
        outside(*tables.staying_span) | (outside(*tables.passage_span) & is_young),
    ).sum()
    if not count:
        return ()
    spans = (tables.staying_span, tables.passage_span, tables.invalidity_ages[[0, -1]])
    staying, passage, invalidity = (f"{first}-{last}" for first, last in spans)
    return (warnings.ages_outside_tables(tables_name, count, staying, passage, invalidity),)
