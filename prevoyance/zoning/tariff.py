"""A benefit's tariff: its GLMs, and the yearly frequency and premium that they give each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.zoning.cells import Component, aggregate
from prevoyance.zoning.glm import Glm, fit_glm
from prevoyance.zoning.portfolio import Claims, HealthPortfolio
from prevoyance.zoning.terms import Term


@dataclass(frozen=True)
class Rate:
    """A yearly rate that is the product of a rating cell's value and an area's."""

    by_cell: FloatArray
    by_area: FloatArray

    def expected(self, portfolio: HealthPortfolio, rows: BoolArray) -> FloatArray:
        """Rate times exposure, for the chosen rows."""
        return (
            self.by_cell[portfolio.cell[rows]] * self.by_area[portfolio.area[rows]] * portfolio.exposure[rows]
        )

    def times(self, other: "Rate") -> "Rate":
        return Rate(self.by_cell * other.by_cell, self.by_area * other.by_area)


@dataclass(frozen=True)
class Tariff:
    glms: Mapping[Component, Glm]
    frequency: Rate | None
    premium: Rate
    balance: float
    """What the GLMs' premium was multiplied by to match the claims; under 1 where some claims cost nothing."""


def fit_tariff(
    portfolio: HealthPortfolio,
    claims: Claims,
    terms: Mapping[Component, Sequence[Term]],
    rows: BoolArray,
    offsets: Mapping[Component, FloatArray] | None = None,
) -> Tariff:
    """Fit each component on `rows`. The premium is its own GLM's if there is one, else frequency x severity.

    `offsets` are fixed relativities by area.
    """
    glms: dict[Component, Glm] = {}
    rates: dict[Component, Rate] = {}
    for component, own in terms.items():
        offset = offsets[component] if offsets else None
        cells = aggregate(portfolio, claims, component, rows, [term.name for term in own], area_offset=offset)
        glm = glms[component] = fit_glm(cells, own)
        rates[component] = Rate(
            np.exp(glm.coefficients[0]) * glm.relativity(portfolio.cell_levels, portfolio.cells),
            glm.relativity(portfolio.area_levels, portfolio.areas) * (1.0 if offset is None else offset),
        )
    premium = rates.get("premium") or rates["frequency"]
    if "severity" in rates:
        premium = premium.times(rates["severity"])
    balance = float(claims.amount[rows].sum(dtype=float) / premium.expected(portfolio, rows).sum())
    return Tariff(glms, rates.get("frequency"), Rate(premium.by_cell * balance, premium.by_area), balance)


def deviances(
    observed: FloatArray, expected: FloatArray, exposure: FloatArray | float, power: float
) -> FloatArray:
    """Each row's Tweedie deviance of the rate observed / exposure, weighted by exposure; 1 <= power < 2."""
    y, mean = observed / exposure, expected / exposure
    if power == 1:
        return 2 * exposure * (xlogy(y, y / mean) - y + mean)
    a, b = 1 - power, 2 - power
    return 2 * exposure * (y**b / (a * b) - y * mean**a / a + mean**b / b)


def gain_and_error(before: FloatArray, after: FloatArray) -> tuple[float, float]:
    """The fall in a total loss, and its standard error from the paired differences."""
    differences = before - after
    return float(differences.sum()), float(np.sqrt(len(differences)) * differences.std())
