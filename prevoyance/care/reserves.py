"""The claims reserve (PSC) and the reserve for increasing risk (PRC), life by life."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.annuities import HealthyFactors, care_annuities
from prevoyance.care.laws import LAST_AGE, SEXES, CareLaws
from prevoyance.care.lives import Members
from prevoyance.care.settings import CareSettings

TOTALS = ("psc", "prc", "prc_unfloored", "total")


@dataclass(frozen=True)
class Reserves:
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
    premium: FloatArray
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
            members.premium[healthy],
            members.annuity[healthy],
        )

    def whole_ages(self) -> tuple[tuple[IntArray, FloatArray], ...]:
        """The two whole ages around each member's, with their weights."""
        return (self.age, 1 - self.fraction), (self.age + 1, self.fraction)


def value(members: Members, laws: CareLaws, settings: CareSettings) -> Reserves:
    """PSC = annuity × a(entry age, time in care); PRC = annuity × insurer's factor − premium × member's."""
    psc, insurer, member = np.zeros((3, len(members.life)))
    in_care = members.in_care
    psc[in_care] = members.annuity[in_care] * care_annuities(
        laws, members.sex[in_care], members.entry_age[in_care], members.years_in_care[in_care], settings
    )
    factors, payers = HealthyFactors(laws, settings), Payers.among(members, settings)
    ages = payers.whole_ages()
    insurer[~in_care] = payers.annuity * sum(
        share * factors.insurer(payers.sex, age, payers.waiting_years) for age, share in ages
    )
    member[~in_care] = (payers.premium / factors.scale[payers.age]) * sum(
        share * factors.scaled_annuity[payers.sex, age] for age, share in ages
    )
    return Reserves(psc, insurer, member)


def reserve_table(members: Members, reserves: Reserves) -> pd.DataFrame:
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


def with_amounts(members: Members) -> tuple[Members | None, tuple[Notice, ...]]:
    """The members that can be valued, a blank amount replaced by the mean; None without any annuity."""
    if not len(members.life):
        return members, (warnings.NOBODY_IN_FORCE,)
    if np.isnan(members.annuity).all():
        return None, (warnings.NO_ANNUITY,)
    said = []
    if np.isnan(members.premium[~members.in_care]).all() and not members.in_care.all():
        said.append(warnings.NO_PREMIUM)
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
            said.append(warnings.amounts_filled(f"annual_{name}", int(blank.sum()), mean))
            amounts = np.where(blank, mean, amounts)
        filled[name] = amounts
    if old := int((members.age >= LAST_AGE + 1).sum()):
        said.append(warnings.very_old(old))
    return replace(members, **filled), tuple(said)
