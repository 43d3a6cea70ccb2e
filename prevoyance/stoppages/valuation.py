"""Open claims valued on one basis."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from prevoyance.base.warnings import Notice
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.projection import Projection, project
from prevoyance.stoppages.terms import BenefitTerms


@dataclass(frozen=True, eq=False)
class Valuation:
    """Open claims and all that is needed to reserve them on one basis."""

    claims: OpenClaims
    tables: DisabilityTables
    terms: BenefitTerms
    discount: Discount
    notices: tuple[Notice, ...] = ()

    def projection(self) -> Projection:
        return self._projection

    @cached_property
    def _projection(self) -> Projection:
        return project(self.claims, self.tables, self.terms)

    def reserves(self) -> pd.DataFrame:
        """One row per claim: the three parts and their `total`."""
        return self.projection().reserves(self.discount)

    def run_off(self) -> pd.DataFrame:
        """One row per year of projection: its payments, and the reserve at its start and end."""
        return self.projection().by_year(self.discount)
