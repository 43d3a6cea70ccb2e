"""The increments of a portfolio at a valuation date, and the triangles that they add up to."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.late_claims.development import estimate, project
from prevoyance.late_claims.periods import Periods, month_number
from prevoyance.late_claims.triangle import MAX_PERIODS, Triangle

LEAST_CLAIMS = 500
ATTRITIONAL, TAKEN_OVER = "attritional", "taken_over"
PAID, NEW_PAID = "paid", "paid_on_new_claims"
CLAIM_COUNTS, INVALIDITY_COUNTS = "claim_counts", "invalidity_counts"


@dataclass(frozen=True, eq=False)
class Increments:
    """`frame` has part, segment, origin (a period index), is_early and age, then one column for each quantity."""

    frame: pd.DataFrame
    periods: Periods
    valuation: date
    first_origin: int

    def __post_init__(self) -> None:
        if len(self.origins) > MAX_PERIODS:
            raise DataError(
                f"Claims go back to {self.periods.label(self.first_origin)}, which makes {len(self.origins)} "
                f"origins; the limit is {MAX_PERIODS}. Set `first_origin`, or a coarser `grain`."
            )

    @property
    def origins(self) -> range:
        return range(self.first_origin, int(self.periods.index(month_number(self.valuation))) + 1)

    def split(self, column: str) -> dict[str, "Increments"]:
        """The increments of each part or segment, on the same origins."""
        return {str(name): replace(self, frame=rows) for name, rows in self.frame.groupby(column, sort=True)}

    def without(self, part: str) -> "Increments":
        return replace(self, frame=self.frame[self.frame["part"] != part])

    def grid(self, quantity: str) -> FloatArray:
        """Shape (origins, origins): zero where nothing happened, NaN after the valuation date."""
        size = len(self.origins)
        position = (self.frame["origin"].to_numpy() - self.first_origin) * size + self.frame["age"].to_numpy()
        grid = np.bincount(position, self.frame[quantity].to_numpy(), size * size).reshape(size, size)
        return np.where(np.add.outer(np.arange(size), np.arange(size)) < size, grid, np.nan)

    def triangle(self, quantity: str = PAID) -> Triangle:
        return Triangle(
            np.cumsum(self.grid(quantity), axis=1),
            tuple(self.periods.label(origin) for origin in self.origins),
            12 // self.periods.months,
            self._last_origin_share(quantity),
        )

    def early(self) -> "Increments":
        """The claims that occurred as early in their period as those of a last origin still in progress."""
        return replace(self, frame=self.frame[self.frame["is_early"]])

    @property
    def is_thin(self) -> bool:
        return bool(self.frame[CLAIM_COUNTS].sum() < LEAST_CLAIMS)

    def _last_origin_share(self, quantity: str) -> float:
        """The early claims' share of past ultimates, which allows for seasons; in a thin portfolio, that of time."""
        elapsed = self.periods.elapsed_share(self.valuation)
        if elapsed == 1 or self.is_thin:
            return elapsed
        cumulative = np.cumsum([self.early().grid(quantity), self.grid(quantity)], axis=-1)
        factors = estimate(cumulative, np.ones(1, dtype=bool), 1.0).factors
        early, whole = project(cumulative, factors)[:, :-1, -1].sum(axis=1)
        return float(early / whole) if 0 < early < whole else elapsed

    def by_origin(self, monthly: pd.Series) -> FloatArray:
        """Sum monthly figures over each whole origin period; NaN where an elapsed month is not covered.

        Months of the last period that are still to come repeat the month of the valuation date. The first
        period may be covered from any month on, as a portfolio may start within it.
        """
        months = self.periods.first_month(self.first_origin) + np.arange(
            len(self.origins) * self.periods.months
        )
        now = month_number(self.valuation)
        values = monthly.reindex(np.minimum(months, now)).to_numpy(dtype=float, copy=True)
        grid = values.reshape(-1, self.periods.months)
        if not np.isnan(grid[0]).all():
            grid[0] = np.nan_to_num(grid[0])
        return grid.sum(axis=1)
