"""Claims in payment, as the arrays that a projection needs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import DataError
from prevoyance.stoppages.laws import MONTHS, OLDEST_AGE
from prevoyance.stoppages.terms import BenefitTerms, ClaimTerms


@dataclass(frozen=True, eq=False)
class OpenClaims:
    """Claims in payment at the valuation date; every array has shape (claims,). `open_claims` builds them.

    Attributes:
        claim_id: any labels.
        is_invalidity: in invalidity rather than in incapacity.
        entry_age: exact age on entering that state, in years.
        elapsed_months: time spent in that state.
        waiting_months: deductible still to run.
        monthly_benefit, annual_annuity: the benefits at today's level.
        months_to_end: time to the annuity's own end date, infinite where it has none; None if no claim has one.
        own: each claim's own terms, which then replace the end age, indexation and loading of `BenefitTerms`.
    """

    claim_id: np.ndarray
    is_invalidity: BoolArray
    entry_age: FloatArray
    elapsed_months: FloatArray
    waiting_months: FloatArray
    monthly_benefit: FloatArray
    annual_annuity: FloatArray
    months_to_end: FloatArray | None = None
    own: ClaimTerms | None = None

    def __post_init__(self) -> None:
        may_be_long = self.is_invalidity | (self.own is not None and self.own.outlasts_36_months)
        longest = np.where(may_be_long, 12 * OLDEST_AGE, MONTHS)
        limits = {"entry_age": OLDEST_AGE, "elapsed_months": longest}
        for name in ("entry_age", "elapsed_months", "waiting_months", "monthly_benefit", "annual_annuity"):
            values = getattr(self, name)
            valid = (values >= 0) & (values <= limits.get(name, np.finfo(float).max))
            if not valid.all():
                row = valid.argmin()
                raise DataError(
                    f"Claim {self.claim_id[row]} cannot be reserved: its {name} is {values[row]:g}. "
                    "Correct its dates or amounts."
                )

    def __len__(self) -> int:
        return len(self.claim_id)

    @property
    def attained_age(self) -> FloatArray:
        """The exact age at the valuation date, in years."""
        return self.entry_age + self.elapsed_months / 12

    def annuity_months(self, terms: BenefitTerms) -> FloatArray:
        """Time left until an annuity stops, at the end age or on its contractual date."""
        months = np.maximum(12 * (terms_of(self, terms).annuity_end_age - self.attained_age), 0)
        if terms.contractual_end_dates and self.months_to_end is not None:
            return np.clip(self.months_to_end, 0, months)
        return months

    def take(self, rows: np.ndarray) -> Self:
        """The claims at these positions, or where this mask is true."""
        arrays = {name: each[rows] for name, each in vars(self).items() if name != "own" and each is not None}
        return replace(self, **arrays, own=self.own and self.own.take(np.asarray(rows)))


def terms_of(claims: OpenClaims, terms: BenefitTerms) -> ClaimTerms:
    """The claims' own terms or, where they have none, `terms` for all."""
    common = {"indexation": terms.indexation, "expense_loading": terms.expense_loading}
    return claims.own or ClaimTerms.uniform(len(claims), {"end_age": terms.invalidity_end_age, **common})
