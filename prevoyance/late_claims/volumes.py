"""The volume of business behind each origin: exposure, premium and prior ultimate, in one year's money."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.increments import Increments
from prevoyance.late_claims.periods import by_month, monthly_heads, seems_cut_short
from prevoyance.late_claims.settings import LateClaimsSettings

_MEASURES = ("exposure", "premium", "prior_ultimate")


@dataclass(frozen=True)
class WageFactors:
    """What restates the amounts of each year from `first_year` on; other years take the nearest factor."""

    first_year: int
    factors: list[float]

    @classmethod
    def of(cls, index: Mapping[int, float], money: date) -> Self:
        """Into the money of that date's year, by an index by year; without an index, nothing is restated."""
        if not index:
            return cls(money.year, [1.0])
        year_of_money = max(money.year, min(index))
        years = range(min(index), max(*index, year_of_money) + 1)
        if absent := [year for year in years if year not in index]:
            raise SettingsError(
                f"[late_claims] wage_index has no value for {absent[0]}. Give every year up to as_of."
            )
        return cls(years[0], [index[year_of_money] / index[year] for year in years])

    def restated(self, monthly: pd.Series) -> pd.Series:
        """`monthly` holds amounts by month number."""
        years = monthly.index.to_numpy(dtype=int) // 12 - self.first_year
        return monthly * np.take(self.factors, years, mode="clip")


@dataclass(frozen=True, eq=False)
class Volumes:
    """By origin, NaN where not given."""

    exposure: FloatArray
    premium: FloatArray
    prior_ultimate: FloatArray
    loss_ratio: float | None = None


@dataclass(frozen=True, eq=False)
class MonthlyVolumes:
    """Exposure (life-years), premium and prior ultimate by month number; empty where not given."""

    exposure: pd.Series
    premium: pd.Series
    prior_ultimate: pd.Series

    @classmethod
    def known_on(
        cls,
        valuation: date,
        settings: LateClaimsSettings,
        extract: pd.DataFrame | None,
        movements: pd.DataFrame | None,
    ) -> Self:
        """Exposure is that of the `exposure` extract, or else of the `movements` of lives, or else premium per head."""
        exposure, premium, prior = (
            pd.Series(dtype=float) if extract is None
            else by_month(_over_contracts(extract, name), settings.year_end_month, valuation)
            for name in _MEASURES
        )  # fmt: skip
        if exposure.empty and movements is not None:
            exposure = monthly_heads(movements, valuation)
        if exposure.empty and settings.premium_per_head is not None:
            exposure = premium / settings.premium_per_head
        wages = WageFactors.of(settings.wage_index, valuation)
        return cls(exposure, wages.restated(premium), wages.restated(prior))

    def by_origin(self, increments: Increments, loss_ratio: float | None) -> Volumes:
        exposure, premium, prior = map(
            increments.by_origin, (self.exposure, self.premium, self.prior_ultimate)
        )
        return Volumes(exposure, premium, prior, loss_ratio)


def cut_short_notices(extract: pd.DataFrame, year_end_month: int, valuation: date) -> list[Notice]:
    """A notice for each column of the `exposure` extract whose last figure seems to stop at the valuation date."""
    return [
        warnings.exposure_to_date(name)
        for name in _MEASURES
        if seems_cut_short(_over_contracts(extract, name), year_end_month, valuation)
    ]


def _over_contracts(extract: pd.DataFrame, measure: str) -> pd.Series:
    """By origin; NaN where no contract gives it."""
    return extract.groupby("origin", sort=False)[measure].sum(min_count=1)
