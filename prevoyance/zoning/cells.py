"""Rows summed into rating cells, without losing anything that a log-link Tweedie model needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.zoning.portfolio import Claims, HealthPortfolio
from prevoyance.zoning.sums import combine, sum_by

Component = Literal["frequency", "severity", "premium"]


@dataclass(frozen=True)
class RatingCells:
    """Sums over rows of weight w and response y, whose variance is proportional to mean^power / w."""

    power: float
    levels: Mapping[str, IntArray]
    weight: FloatArray
    total: FloatArray
    """Sum of w y."""
    squares: FloatArray
    """Sum of w y^2, which gives the rows' own Pearson statistic."""
    rows: FloatArray
    claims: FloatArray
    """Rows with y > 0."""

    def collapse(self, names: Sequence[str]) -> "RatingCells":
        """The same rows, in the coarser cells of some of the factors."""
        number, example = combine([self.levels[name] for name in names], len(self.weight))
        sums = (sum_by(number, x) for x in (self.weight, self.total, self.squares, self.rows, self.claims))
        return RatingCells(self.power, {name: self.levels[name][example] for name in names}, *sums)

    def as_rows(self) -> "RatingCells":
        """Treat each cell as one observation, so that the dispersion is that between cells."""
        return replace(self, squares=self.total**2 / self.weight, rows=np.ones(len(self.rows)))

    def losses(self, mean: FloatArray) -> FloatArray:
        """Each cell's deviance, up to a term that no model changes, however the rows are grouped."""
        p = self.power
        gain = np.log(mean) if p == 1 else mean ** (1 - p) / (1 - p)
        cost = np.log(mean) if p == 2 else mean ** (2 - p) / (2 - p)
        return 2 * (self.weight * cost - self.total * gain)


def aggregate(
    portfolio: HealthPortfolio,
    claims: Claims,
    component: Component,
    rows: BoolArray,
    names: Sequence[str],
    *,
    cell_offset: FloatArray | None = None,
    area_offset: FloatArray | None = None,
) -> RatingCells:
    """Sum `rows` by the factors `names`. Severity counts only rows with a positive cost.

    An offset r, a known multiplier of the mean, enters as the response y / r with the weight w r^(2 - power).
    """
    power = {"frequency": 1.0, "severity": 2.0, "premium": claims.power}[component]
    counts = claims.amount if claims.count is None else claims.count
    if component == "severity":
        rows = rows & (claims.amount > 0)
    cell, area = portfolio.cell[rows], portfolio.area[rows]
    weight = (counts if component == "severity" else portfolio.exposure)[rows].astype(float, copy=False)
    total = (counts if component == "frequency" else claims.amount)[rows].astype(float, copy=False)
    for offset, index in ((cell_offset, cell), (area_offset, area)):
        if offset is not None:
            weight *= (offset ** (2 - power))[index]
            total *= (offset ** (1 - power))[index]
    by_area = {name: portfolio.area_levels[name] for name in names if name in portfolio.area_levels}
    by_cell = {name: portfolio.cell_levels[name] for name in names if name not in by_area}
    cell_kind = combine(list(by_cell.values()), portfolio.cells)[0].astype(np.int32)
    area_kind = combine(list(by_area.values()), portfolio.areas)[0].astype(np.int32)
    number, example = combine([cell_kind[cell], area_kind[area]], len(weight))
    levels = {name: codes[cell[example]] for name, codes in by_cell.items()}
    levels |= {name: codes[area[example]] for name, codes in by_area.items()}
    return RatingCells(
        power,
        levels,
        weight=sum_by(number, weight),
        total=sum_by(number, total),
        squares=sum_by(number, total**2 / weight),
        rows=np.bincount(number).astype(float),
        claims=sum_by(number, total > 0),
    )
