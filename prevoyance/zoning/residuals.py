"""Observed against expected by area: what the smoothers receive."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.zoning.portfolio import Claims, HealthPortfolio
from prevoyance.zoning.settings import ZoningSettings
from prevoyance.zoning.sums import combine, sum_by
from prevoyance.zoning.tariff import Tariff

Part = Literal["frequency", "cost", "amount"]

# Whatever the quantile, a row is never capped under this many times its expected amount: on rows that sum
# many members, a large excess is signal.
LOWEST_CAP = 3.0
LEAST_WITHIN_FREEDOM = 30


@dataclass(frozen=True)
class Residual:
    """Arrays of shape (areas,). Observed and expected have the same total."""

    observed: FloatArray
    expected: FloatArray
    weight: FloatArray
    """Exposure; for mean costs, the number of claims."""
    dispersion: float
    """Var(observed) / expected, within areas."""

    @property
    def ratio(self) -> FloatArray:
        return np.divide(
            self.observed, self.expected, out=np.zeros(len(self.weight)), where=self.expected > 0
        )

    @property
    def within_variance(self) -> float:
        """Bühlmann-Straub's within variance: Var(ratio) * weight."""
        return float(self.dispersion * self.weight.sum() / self.expected.sum())


def parts(claims: Claims, settings: ZoningSettings) -> tuple[Part, ...]:
    """The ratios to smooth; their product is the premium's."""
    if claims.settings.amount is None:
        return ("frequency",)
    return ("amount",) if claims.count is None or settings.residuals == "amount" else ("frequency", "cost")


def area_residual(
    portfolio: HealthPortfolio,
    claims: Claims,
    tariff: Tariff,
    part: Part,
    rows: BoolArray,
    cap_quantile: float,
) -> Residual:
    """Sum `rows` by area. `cost` compares amounts with what the claims that did occur should have cost."""
    if part == "amount" or claims.count is None or tariff.frequency is None:
        observed, expected = claims.amount[rows], tariff.premium.expected(portfolio, rows)
        weight = portfolio.exposure[rows]
    elif part == "frequency":
        observed, expected = claims.count[rows].astype(float), tariff.frequency.expected(portfolio, rows)
        weight = portfolio.exposure[rows]
    else:
        rows = rows & (claims.count > 0)
        observed, weight = claims.amount[rows], claims.count[rows].astype(float)
        expected = (
            weight * tariff.premium.expected(portfolio, rows) / tariff.frequency.expected(portfolio, rows)
        )
    if part != "frequency" and cap_quantile < 1:
        observed = _cap(observed, expected, cap_quantile)
    expected *= observed.sum() / expected.sum()
    area = portfolio.area[rows].astype(np.int64)
    y, e, w = (sum_by(area, x, portfolio.areas) for x in (observed, expected, weight))
    if portfolio.member is not None:
        member, example = combine([portfolio.member[rows]], len(area))
        area, observed, expected = area[example], sum_by(member, observed), sum_by(member, expected)
    return Residual(y, e, w, _dispersion(area, observed, expected, y, e, part))


def _cap(observed: FloatArray, expected: FloatArray, quantile: float) -> FloatArray:
    """Cap the Pearson residual: one large claim would otherwise pass for a costly commune."""
    root = np.sqrt(expected)
    limit = np.quantile(((observed - expected) / root)[observed > 0], quantile)
    return np.minimum(observed, np.maximum(expected + limit * root, LOWEST_CAP * expected))


def _dispersion(
    area: IntArray, observed: FloatArray, expected: FloatArray, y: FloatArray, e: FloatArray, part: Part
) -> float:
    """sum (y - e r)^2 / sum e r (1 - e / E), with r and E the area's ratio and expected total.

    It is taken within areas, so that geography does not inflate it, and over members where they are known, so
    that their lasting differences do. Where areas have a single row each, counts are taken as Poisson, and amounts
    get the dispersion between areas, which errs towards a smoother map.
    """
    share = expected / e[area]
    fitted = share * y[area]
    if np.count_nonzero((share < 1 - 1e-9) & (fitted > 0)) >= LEAST_WITHIN_FREEDOM:
        dispersion = float(np.sum((observed - fitted) ** 2) / (fitted @ (1 - share)))
    else:
        dispersion = 1.0 if part == "frequency" else np.sum((observed - expected) ** 2) / expected.sum()
    return float(max(dispersion, 1e-4 * observed.mean()))
