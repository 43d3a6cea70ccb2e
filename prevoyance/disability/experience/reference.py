"""Reference tables as exit rates by cell: what experience is compared with, and leans on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import LAST_MONTH
from prevoyance.stoppages.laws import OLDEST_AGE, DisabilityTables, edge_rows

HIGHEST_HAZARD = 15.0
"""A period with this hazard keeps 3 claims in 10 million; a table needs someone left to divide by."""


@dataclass(frozen=True)
class Rates:
    """Rates of all exits and, where known, of passage; shape (ages, periods). Month 36 holds probabilities."""

    ages: IntArray
    total: FloatArray
    passage: FloatArray | None = None

    def on(self, ages: IntArray, periods: int) -> "Rates":
        """The rates of the first periods at other ages; an age outside the table takes its edge row."""
        total = edge_rows(self.total, self.ages, ages)[:, :periods]
        return Rates(ages, total, None if self.passage is None else edge_rows(self.passage, self.ages, ages))


@dataclass(frozen=True)
class Reference:
    """The reference rates in incapacity, by month, and in invalidity, by year; either may be absent."""

    incapacity: Rates | None = None
    invalidity: Rates | None = None

    @classmethod
    def from_frames(
        cls,
        incapacity: pd.DataFrame | None = None,
        passage: pd.DataFrame | None = None,
        invalidity: pd.DataFrame | None = None,
    ) -> Self:
        """From long frames (age, duration, value), as published.

        Rates cannot be negative: a table that rises stays level until it falls below its earlier low, and a
        month with more passages than exits has no other exit. Passage is ignored without the incapacity table.
        """
        has_passage = incapacity is not None and passage is not None
        tables = DisabilityTables.from_frames(
            _level(1.0, LAST_MONTH + 1) if incapacity is None else incapacity,
            passage if has_passage else _level(0.0, LAST_MONTH),
            invalidity,
        )
        return cls(
            None if incapacity is None else _monthly_rates(tables, has_passage),
            None if invalidity is None else _yearly_rates(tables),
        )


def _level(value: float, durations: int) -> pd.DataFrame:
    """Stands in for a table that was not given, so that the others are read and checked as for the reserves."""
    return pd.DataFrame({"age": 40, "duration": np.arange(durations), "value": value})


def _monthly_rates(tables: DisabilityTables, has_passage: bool) -> Rates:
    leaving = 1 - _never_rising(tables.staying_rates)
    leaving = np.clip(np.maximum(leaving, tables.passage_rates), 0, 1)
    total = np.column_stack([_hazard(leaving[:, :-1]), leaving[:, -1]])
    share = np.divide(tables.passage_rates, leaving, out=np.zeros_like(leaving), where=leaving > 0)
    return Rates(tables.ages, total, total * np.minimum(share, 1) if has_passage else None)


def _yearly_rates(tables: DisabilityTables) -> Rates:
    staying = tables.invalidity_rates(tables.invalidity_ages, OLDEST_AGE)
    return Rates(tables.invalidity_ages, _hazard(1 - _never_rising(staying)))


def _never_rising(staying_rates: FloatArray) -> FloatArray:
    """The staying rates of the running minimum of the table."""
    logs = np.cumsum(np.log(np.maximum(staying_rates, np.finfo(float).tiny)), axis=1)
    return np.exp(np.diff(np.minimum.accumulate(np.minimum(logs, 0), axis=1), axis=1, prepend=0))


def _hazard(probability: FloatArray) -> FloatArray:
    return -np.log1p(-np.minimum(probability, -np.expm1(-HIGHEST_HAZARD)))
