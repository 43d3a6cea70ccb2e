"""The starting point of the trees: the portfolio's own table of what is still to be paid.

Expected units = prior x one factor for each of a few classifications (duration, silence, arrears, horizon).
The factors are fitted by marginal totals on the chained targets, so the table is its own fixed point.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.late_claims.examples import OPEN, Examples, Features

_DURATION_EDGES = np.array([1, 2, 3, 4.5, *range(6, 49, 3), 60, 84, 120])
_SILENCE_EDGES = np.array([1.2, 2.2, 3.2, 6.2, 9.2, 12.2, 18.2, 24.2, 36.2, 48.2, 60])
_ARREARS_EDGES = np.array([-15, 2, 7, 15, 30, 60, 120, 240])
_STAGE_EDGES = np.array([3, 6, 12, 24])
STAGES = len(_STAGE_EDGES) + 2
_DORMANT_MONTHS = 4
_PACE_LEVELS = np.array([0.05, *np.arange(1, 10) / 10, 0.95, 0.98])
_LEAST_ROWS = 30
_SWEEPS, _UNCHAINED_SWEEPS = 16, 4
_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class StayingTable:
    """Survivors in incapacity, shape (ages, months), by age at occurrence and whole months since."""

    ages: FloatArray
    survivors: FloatArray

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> "StayingTable":
        """From columns age, duration (months) and value."""
        grid = table.pivot(index="age", columns="duration", values="value").sort_index()
        grid = grid.reindex(columns=range(int(grid.columns.max()) + 2)).fillna(0.0)
        return cls(grid.index.to_numpy(dtype=float), grid.to_numpy(dtype=float))

    def expected_days(self, age: FloatArray, duration: FloatArray, months: FloatArray) -> FloatArray:
        """Days in incapacity over the next `months`: the integral of l(t) / l(duration), by trapezoids."""
        row = np.searchsorted(self.ages, np.floor(np.nan_to_num(age, nan=self.ages.mean())))
        row = row.clip(max=len(self.ages) - 1)
        lived = np.cumsum(self.survivors, axis=1) - (self.survivors + self.survivors[:, :1]) / 2
        last = self.survivors.shape[1] - 1

        def read(grid: FloatArray, at: FloatArray) -> FloatArray:
            at = np.clip(at, 0, last)
            month = np.minimum(at.astype(np.int64), last - 1)
            return grid[row, month] + (at - month) * (grid[row, month + 1] - grid[row, month])

        staying = np.maximum(read(self.survivors, duration), 1e-12)
        return DAYS_PER_MONTH * (read(lived, duration + months) - read(lived, duration)) / staying


def stages(features: Features, has_exits: bool) -> IntArray:
    """0 for a claim that has ended (or, without exit dates, fallen silent), then 1, 2, ... as it ages."""
    ended = features["state"] != OPEN if has_exits else features["months_since_payment"] > _DORMANT_MONTHS
    return np.where(ended, 0, 1 + np.digitize(features["months_since_occurrence"], _STAGE_EDGES))


def base_amounts(examples: Examples, features: Features, stage: IntArray, prior: FloatArray) -> FloatArray:
    """The expected amount of every example; `prior` is an amount, up to a constant."""
    classifications = _classifications(examples, features, stage)
    weight = examples.weight
    scale = max(float(weight @ np.abs(examples.paid)), _FLOOR)
    # One typical payment is added to both sides of each total, which keeps thin classes near their neighbours.
    credibility = 0.25 * scale / max(int(np.count_nonzero(examples.paid)), 1)
    expected = prior * scale / (weight @ prior)
    fitted = [np.ones(codes.max() + 1) for codes in classifications]
    for sweep in range(_SWEEPS):
        # The chain is approached from below, so that nothing is expected that payments do not bear out.
        target = weight * np.maximum(
            examples.paid if sweep < _UNCHAINED_SWEEPS else examples.completed(expected), 0
        )
        for codes, factors in zip(classifications, fitted, strict=True):
            actual, current = np.bincount(codes, target), np.bincount(codes, weight * expected)
            change = (actual + credibility) / (current + credibility * factors)
            factors *= change
            expected *= change[codes]
    return np.maximum(expected, _FLOOR * expected.mean())


def _classifications(examples: Examples, features: Features, stage: IntArray) -> list[IntArray]:
    ended, past = stage == 0, examples.weight > 0
    kind = 2 * np.where(ended, 1 + (features["state"] > 1), 0) + (features["payment_count"] > 0)

    duration = np.digitize(features["months_since_occurrence"], _DURATION_EDGES)
    # Durations that the past has hardly seen share the factor of the last class that it has.
    beyond = np.cumsum(np.bincount(duration[past & ~ended], minlength=1)[::-1])[::-1]
    duration = np.minimum(duration, max(int((beyond >= _LEAST_ROWS).sum()) - 1, 0))
    silence = np.fmin(features["months_since_payment"], features["months_since_report"])
    silence = np.digitize(np.fmin(silence, features["months_since_exit"]), _SILENCE_EDGES)
    arrears = np.digitize(features["unpaid_days"], _ARREARS_EDGES)
    classifications = [
        kind * (len(_SILENCE_EDGES) + 1) + silence,
        np.where(ended, 0, 1 + duration),
        ended * (len(_ARREARS_EDGES) + 1) + arrears,
    ]
    if "monthly_pace" in features.names:
        classifications.append(_pace_classes(features["monthly_pace"], past & ~ended))
    if examples.horizon.max() > 1:
        classifications.append(examples.horizon * STAGES + stage)
    return classifications


def _pace_classes(pace: NDArray[np.float32], running: BoolArray) -> IntArray:
    """By quantile among running claims; 0 before the first payment."""
    seen = pace[running & ~np.isnan(pace)]
    edges = np.quantile(seen, _PACE_LEVELS) if len(seen) >= _LEAST_ROWS * len(_PACE_LEVELS) else []
    return np.where(np.isnan(pace), 0, 1 + np.digitize(pace, edges))
