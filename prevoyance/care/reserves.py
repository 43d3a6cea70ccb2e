"""The claims reserve (PSC) and the reserve for increasing risk (PRC), life by life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, Dates
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.annuities import NODES, HealthyFactors, care_annuities, premium_scale
from prevoyance.care.laws import LAST_AGE, SEXES, CareLaws
from prevoyance.care.lives import Members
from prevoyance.care.settings import CareSettings

TOTALS = ("psc", "prc", "prc_unfloored", "total")


@dataclass(frozen=True)
class MemberReserves:
    """For each member: the PSC of one in care; the insurer's and the member's commitments of a healthy one."""

    psc: FloatArray
    insurer: FloatArray
    member: FloatArray

    def totals(self) -> FloatArray:
        """The amounts of `TOTALS`. The PRC is floored at zero life by life, and the total is PSC + PRC."""
        unfloored = self.insurer - self.member
        psc, prc = self.psc.sum(), np.maximum(unfloored, 0.0).sum()
        return np.array([psc, prc, unfloored.sum(), psc + prc])


@dataclass(frozen=True)
class Payers:
    """The healthy members. One aged x + f is valued as 1 − f of a life aged x and f of a life aged x + 1."""

    sex: np.ndarray
    age: IntArray
    fraction: FloatArray
    waiting_years: FloatArray
    net_premium: FloatArray
    annuity: FloatArray

    @classmethod
    def among(cls, members: Members, settings: CareSettings) -> "Payers":
        healthy = ~members.in_care
        exact = np.where(members.age < LAST_AGE + 1, members.age, LAST_AGE)[healthy]
        waiting = np.maximum(settings.waiting_days / DAYS_PER_YEAR - members.years_covered[healthy], 0.0)
        whole = exact.astype(np.int64)
        return cls(
            members.sex[healthy],
            whole,
            exact - whole,
            waiting,
            members.premium[healthy] * (1 - settings.premium_loading),
            members.annuity[healthy],
        )

    def whole_ages(self) -> tuple[tuple[IntArray, FloatArray], ...]:
        """The two whole ages around each member's, with their weights."""
        return (self.age, 1 - self.fraction), (self.age + 1, self.fraction)


class MembersToValue:
    """The members, laid out once to be valued under many sets of laws."""

    def __init__(self, members: Members, settings: CareSettings) -> None:
        self.settings, self.size = settings, len(members.life)
        self.in_care, self.healthy = np.flatnonzero(members.in_care), np.flatnonzero(~members.in_care)
        self.claimants = members.where(members.in_care)
        self.payers = payers = Payers.among(members, settings)
        self.node = payers.sex * np.int64(NODES) + payers.age
        self.shares = [share for _, share in payers.whole_ages()]
        self.waiting = np.flatnonzero(payers.waiting_years > 0)
        self.unscaled_premium = payers.net_premium / premium_scale(settings)[payers.age]

    def under(self, laws: CareLaws, factors: HealthyFactors | None = None) -> MemberReserves:
        """The reserves; `factors` are those of `laws`, for a caller who already has them."""
        factors, claimants = factors or HealthyFactors(laws, self.settings), self.claimants
        psc, insurer, member = np.zeros((3, self.size))
        psc[self.in_care] = claimants.annuity * care_annuities(
            laws, claimants.sex, claimants.entry_age, claimants.years_in_care, self.settings
        )
        younger, older = (self._insurer_factors(factors, years_on) for years_on in (0, 1))
        insurer[self.healthy] = self._between_ages(younger, older, self.payers.annuity)
        younger, older = (factors.scaled_annuity.ravel()[years_on:].take(self.node) for years_on in (0, 1))
        member[self.healthy] = self._between_ages(younger, older, self.unscaled_premium)
        return MemberReserves(psc, insurer, member)

    def _insurer_factors(self, factors: HealthyFactors, years_on: int) -> FloatArray:
        """At each healthy member's completed age plus `years_on`. Past the waiting period, a table is enough."""
        values = np.maximum(factors.benefits, 0.0).ravel()[years_on:].take(self.node)
        payers, waiting = self.payers, self.waiting
        values[waiting] = factors.insurer(
            payers.sex[waiting], payers.age[waiting] + years_on, payers.waiting_years[waiting]
        )
        return values

    def _between_ages(self, younger: FloatArray, older: FloatArray, amounts: FloatArray) -> FloatArray:
        """Amounts times the factors, interpolated at each member's exact age; works in place."""
        younger *= self.shares[0]
        older *= self.shares[1]
        younger += older
        younger *= amounts
        return younger


def value(members: Members, laws: CareLaws, settings: CareSettings) -> MemberReserves:
    """PSC = annuity × a(entry age, time in care); PRC = annuity × insurer's factor − net premium × member's."""
    return MembersToValue(members, settings).under(laws)


def reserve_table(members: Members, reserves: MemberReserves) -> pd.DataFrame:
    """One row for each member in force, indexed by position in the extract."""
    unfloored = reserves.insurer - reserves.member
    return pd.DataFrame(
        {
            "sex": np.array(SEXES)[members.sex],
            "state": np.where(members.in_care, "in_care", "healthy"),
            "age": members.age,
            "years_in_care": members.years_in_care,
            "annual_premium": np.where(members.in_care, 0.0, members.premium),
            "annual_annuity": members.annuity,
            "psc": reserves.psc,
            "insurer": reserves.insurer,
            "member": reserves.member,
            "prc_unfloored": unfloored,
            "prc": np.maximum(unfloored, 0.0),
        },
        index=members.life,
    )


def booked_lines(
    members: Members, reserves: MemberReserves, care_dates: Dates, settings: CareSettings, has_prc: bool
) -> pd.DataFrame:
    """The PSC by calendar year of entry into care (`origin`), then the PRC, which has no origin.

    `expenses` is the part of `whole` that would go without the expense loading. Because of the floor, that is
    at most a member's PRC. `care_dates` has one date for each row of the extract.
    """
    expense_share, in_care = settings.expense_loading / (1 + settings.expense_loading), members.in_care
    years = pd.DatetimeIndex(care_dates[members.life[in_care]]).year
    claims = pd.Series(reserves.psc[in_care]).groupby(years.to_numpy()).sum()
    rows: list[tuple[object, str, float, float]] = [
        (year, "care_claims", psc, psc * expense_share) for year, psc in claims.items()
    ]
    if has_prc:
        prc = np.maximum(reserves.insurer - reserves.member, 0.0)
        expenses = np.minimum(prc, reserves.insurer * expense_share)
        rows.append((None, "care_increasing_risk", prc.sum(), expenses.sum()))
    return booked_frame(rows)


def booked_frame(rows: Sequence[tuple[object, str, float, float]] = ()) -> pd.DataFrame:
    types = {"origin": "Int64", "reserve": "str", "whole": "float64", "expenses": "float64"}
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def with_amounts(members: Members) -> tuple[Members | None, tuple[Notice, ...]]:
    """The members that can be valued, a blank amount replaced by the mean; None without any annuity."""
    if not len(members.life):
        return members, (warnings.NOBODY_IN_FORCE,)
    if np.isnan(members.annuity).all():
        return None, (warnings.NO_ANNUITY,)
    notices = []
    if np.isnan(members.premium[~members.in_care]).all() and not members.in_care.all():
        notices.append(warnings.NO_PREMIUM)
        members = members.where(members.in_care)
    filled = {}
    for name, needed in (("premium", ~members.in_care), ("annuity", members.age >= 0)):
        amounts = getattr(members, name)
        if (amounts < 0).any():
            raise DataError(f"`annual_{name}` holds the negative amount {np.nanmin(amounts):g}; correct it.")
        blank = np.isnan(amounts) & needed
        if blank.all() and len(blank):
            return None, (warnings.NO_ANNUITY,)
        if blank.any():
            mean = float(np.nanmean(amounts[needed]))
            notices.append(warnings.amounts_filled(f"annual_{name}", int(blank.sum()), mean))
            amounts = np.where(blank, mean, amounts)
        filled[name] = amounts
    if old := int((members.age >= LAST_AGE + 1).sum()):
        notices.append(warnings.very_old(old))
    return replace(members, **filled), tuple(notices)
