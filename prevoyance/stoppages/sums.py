"""Sums of expected payments, by claim and by slot.

A claim's payments are a weighted sum of those at a few nodes, times e^(a t) for its own indexation and rate. So the
nodes are summed once for each distinct a, and a claim costs a few look-ups however long its annuity runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any, Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.stoppages.terms import is_shared

PARTS = ("incapacity", "pending_invalidity", "invalidity")
_MOST_EXPONENTS = 256
_STEP, _ORDERS = 0.002, 10
"""Over 120 years, the series leaves out (0.001 × 120)^10 / 10!, which is under 2e-16."""


@dataclass(frozen=True, eq=False)
class Exponentials:
    """e^(a t) for each claim's exponent a = `centres[column]` + `offsets`.

    Where the exponents are few, each is a centre. Where they are many, as when every claim has its own rate, the
    centres are a grid, and e^(a t) = e^(centre t) Σ_k (offset t)^k / k! gives each claim's own to rounding.
    """

    centres: FloatArray
    column: IntArray
    offsets: FloatArray | None = None

    @classmethod
    def of(cls, indexation: FloatArray, rates: FloatArray | None = None) -> Self:
        """((1 + indexation) / (1 + rate))^t."""
        count = len(indexation)
        if is_shared(indexation) and (rates is None or is_shared(rates)):
            exponent = np.log1p(indexation[:1]) - (0 if rates is None else np.log1p(rates[:1]))
            return cls(exponent, np.broadcast_to(0, count))
        exponents = np.log1p(indexation) - (0 if rates is None else np.log1p(rates))
        column, centres = pd.factorize(exponents)
        if len(centres) <= _MOST_EXPONENTS:
            return cls(centres if count else np.zeros(1), column)
        column, steps = pd.factorize(np.round(exponents / _STEP))
        return cls(steps * _STEP, column, exponents - (steps * _STEP)[column])

    def orders(self) -> Iterator[tuple[int, FloatArray]]:
        """Each order k of the series, with each claim's offset^k / k!."""
        yield 0, np.broadcast_to(1.0, len(self.column))
        if self.offsets is not None:
            yield from ((order, self.offsets**order / factorial(order)) for order in range(1, _ORDERS))

    def curves(self, years: FloatArray, order: int) -> FloatArray:
        """t^order e^(centre t), shape (slots, centres)."""
        return years[:, None] ** order * np.exp(np.outer(years, self.centres))


@dataclass(frozen=True, eq=False)
class Benefit:
    """One benefit of the claims at `rows`: `amount` times a weighted sum of rows of the nodes' payments.

    Those payments, of shape (nodes, slots), are the product of the matrices in `payments`.
    Shapes: rows and amount (n,); corners and weights (4, n).
    """

    part: str
    payments: tuple[Any, ...]
    slots: IntArray
    rows: IntArray
    amount: FloatArray
    corners: IntArray
    weights: FloatArray

    def by_claim(self, slot_weights: FloatArray, column: IntArray) -> FloatArray:
        """Each claim's payments, weighted by its own `column` of `slot_weights`."""
        used, cells = self._cells(column, slot_weights.shape[1])
        at_nodes = slot_weights[np.ix_(self.slots, used)]
        for matrix in reversed(self.payments):
            at_nodes = matrix @ at_nodes
        return self.amount * np.einsum("kn,kn->n", at_nodes.ravel()[cells], self.weights)

    def add_by_slot(self, sums: FloatArray, claim_weights: FloatArray, group: IntArray) -> None:
        """Add each claim's weighted payments to the row of its `group` in `sums`, of shape (groups, all slots)."""
        used, cells = self._cells(group, len(sums))
        weights, nodes = self.weights * (self.amount * claim_weights[self.rows]), self.payments[0].shape[0]
        amounts = np.bincount(cells.ravel(), weights.ravel(), nodes * len(used)).reshape(nodes, -1)
        for matrix in self.payments:
            amounts = matrix.T @ amounts
        sums[np.ix_(used, self.slots)] += amounts.T

    def _cells(self, column: IntArray, count: int) -> tuple[IntArray, IntArray]:
        """The columns that these claims use, and each corner's flat place among nodes by those columns."""
        if count == 1:
            return np.zeros(1, dtype=np.int64), self.corners
        own = column[self.rows]
        is_used = np.bincount(own, minlength=count) > 0
        return np.flatnonzero(is_used), self.corners * is_used.sum() + (is_used.cumsum() - 1)[own]


def sum_by_claim(
    benefits: Sequence[Benefit], growth: Exponentials, years: FloatArray, slot_weights: FloatArray
) -> dict[str, FloatArray]:
    """Σ payment × growth × weight over the slots, for each part; shape (claims,)."""
    sums = {part: np.zeros(len(growth.column)) for part in PARTS}
    for order, coefficients in growth.orders():
        weights = growth.curves(years, order) * np.asarray(slot_weights)[:, None]
        for benefit in benefits:
            values = benefit.by_claim(weights, growth.column)
            sums[benefit.part][benefit.rows] += values * coefficients[benefit.rows] if order else values
    return sums


def sum_by_slot(
    benefits: Sequence[Benefit],
    growth: Exponentials,
    years: FloatArray,
    claim_weights: FloatArray,
    groups: IntArray,
) -> dict[str, FloatArray]:
    """Σ payment × growth × weight over the claims of each group 0, 1..., for each part; shape (groups, slots)."""
    centres = len(growth.centres)
    pair, pairs = pd.factorize(groups * centres + growth.column)
    sums = {part: np.zeros((int(groups.max(initial=0)) + 1, len(years))) for part in PARTS}
    for order, coefficients in growth.orders():
        by_pair = {part: np.zeros((len(pairs), len(years))) for part in PARTS}
        weights, curves = claim_weights * coefficients, growth.curves(years, order).T[pairs % centres]
        for benefit in benefits:
            benefit.add_by_slot(by_pair[benefit.part], weights, pair)
        for part in PARTS:
            np.add.at(sums[part], pairs // centres, by_pair[part] * curves)
    return sums
