"""Counting: who is at risk and who leaves, at each time. The estimators start from these counts.

Written here rather than taken from statsmodels, whose cumulative incidence has no late entry, or lifelines,
whose Aalen-Johansen breaks ties at random. Whole-day times are counted without sorting.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError

_LONGEST_DAY_GRID = 100_000
_MOST_CAUSES = 100


@dataclass(frozen=True)
class Sample:
    """Checked observations, shape (n,): at risk over (entry, exit], leaving by `cause` (0: censored)."""

    entry: np.ndarray
    exit: np.ndarray
    cause: IntArray
    weights: FloatArray | None


@dataclass(frozen=True)
class RiskTable:
    """Counts on a grid that holds every entry and exit time.

    `at_risk[i]`, shape (T,), is the weight with entry < time[i] ≤ exit; it holds over (time[i − 1], time[i]].
    `events[i, k − 1]`, shape (T, causes), is the weight leaving by cause k at time[i].
    """

    time: FloatArray
    at_risk: FloatArray
    events: FloatArray

    def exits(self, cause: int | None = None) -> FloatArray:
        """Exits at each time by one cause, or by any; shape (T,)."""
        if cause is None:
            return self.events.sum(axis=1)
        if cause < 1:
            raise DataError(f"Causes are numbered from 1, as 0 marks a censoring; got {cause}.")
        return self.events[:, cause - 1] if cause <= self.events.shape[1] else np.zeros_like(self.time)

    def at_risk_at(self, times: ArrayLike) -> FloatArray:
        """The weight with entry < t ≤ exit at any times t."""
        return np.append(self.at_risk, 0.0)[np.searchsorted(self.time, np.asarray(times), side="left")]

    def after(self, start: float) -> "RiskTable":
        """The same counts with nobody at risk up to `start`: estimates become conditional on reaching it."""
        later = self.time > start
        return RiskTable(
            time=np.append(float(start), self.time[later]),
            at_risk=np.append(0.0, self.at_risk[later]),
            events=np.vstack([np.zeros(self.events.shape[1]), self.events[later]]),
        )


def checked_sample(
    exit: ArrayLike, cause: ArrayLike, entry: ArrayLike | None, weights: ArrayLike | None
) -> Sample:
    """The observations as arrays, or a DataError naming the first row that cannot be one."""
    ends = _column("exit", exit, None)
    if ends.size == 0:
        raise DataError("There is no observation to estimate from.")
    starts = np.zeros_like(ends) if entry is None else _column("entry", entry, ends.size)
    _refuse(starts >= ends, "exit must be after entry (0 if not given): leave out rows with no time at risk")
    causes = _column("cause", cause, ends.size)
    codes = causes.astype(np.int64, copy=False)
    _refuse(
        (codes != causes) | (codes < 0) | (codes > _MOST_CAUSES),
        f"cause must be 0 (censored) or a whole number from 1 to {_MOST_CAUSES}",
    )
    if weights is None:
        return Sample(starts, ends, codes, None)
    frequencies = _column("weights", weights, ends.size).astype(np.float64)
    _refuse(frequencies < 0, "weights must not be negative")
    return Sample(starts, ends, codes, frequencies)


def risk_table(
    exit: ArrayLike, cause: ArrayLike, *, entry: ArrayLike | None = None, weights: ArrayLike | None = None
) -> RiskTable:
    """Count who is at risk and who leaves at each time. An observation is at risk when entry < t ≤ exit.

    Args:
        exit: the time of leaving, shape (n,): whole days, or real numbers in any unit.
        cause: 0 or False for a censoring, and 1, 2, ... for each kind of exit.
        entry: the time from which each is observed, such as the end of a deductible; 0 by default.
        weights: frequencies: a row of weight 3 stands for three equal rows.

    Returns:
        The `RiskTable` that `kaplan_meier`, `nelson_aalen`, `aalen_johansen` and `hoem` start from.

    >>> counts = risk_table(exit=[3, 5, 5, 8], cause=[1, 2, 0, 1], entry=[0, 0, 0, 4])
    >>> counts.at_risk_at([3, 4, 5, 6]).tolist()
    [3.0, 2.0, 3.0, 1.0]
    """
    sample = checked_sample(exit, cause, entry, weights)
    time, entered, left = time_grid(sample)
    width = max(int(sample.cause.max()), 1) + 1
    leaving = np.bincount(left * width + sample.cause, sample.weights, time.size * width)
    by_cause = leaving.reshape(time.size, width).astype(np.float64)
    events = by_cause[:, 1:]
    at_risk = sum_at_risk(entered, left, sample.weights, time.size)
    if sample.weights is not None:
        # Fractional weights leave rounding dust where the risk set is empty, or leaves all at once.
        rows = sum_at_risk(entered, left, (sample.weights > 0).astype(np.float64), time.size)
        staying = rows - np.bincount(left, (sample.weights > 0) & (sample.cause > 0), time.size)
        at_risk = np.where(staying > 0, np.maximum(at_risk, events.sum(axis=1)), events.sum(axis=1))
    return RiskTable(time, at_risk, events)


def time_grid(sample: Sample) -> tuple[FloatArray, IntArray, IntArray]:
    """An increasing grid holding every entry and exit, and the position of each entry and exit on it."""
    if sample.entry.dtype.kind == sample.exit.dtype.kind == "i":
        first, last = int(sample.entry.min()), int(sample.exit.max())
        if last - first <= _LONGEST_DAY_GRID:
            return np.arange(first, last + 1.0), sample.entry - first, sample.exit - first
    time, position = np.unique(np.concatenate([sample.entry, sample.exit]), return_inverse=True)
    return time.astype(np.float64), position[: sample.entry.size], position[sample.entry.size :]


def sum_at_risk(entered: IntArray, left: IntArray, values: FloatArray | None, size: int) -> FloatArray:
    """Σ values over the rows with entered < i ≤ left, for each grid position i < size; rows if no values."""
    change = np.bincount(left, values, size) - np.bincount(entered, values, size)
    return np.cumsum(change[::-1], dtype=np.float64)[::-1]


def _column(name: str, values: ArrayLike, size: int | None) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold numbers, not {array.dtype}.")
    if array.ndim != 1 or size not in (None, array.size):
        raise DataError(f"{name} must hold one value for each observation; its shape is {array.shape}.")
    if array.dtype.kind != "f":
        return array.astype(np.int64, copy=False)
    _refuse(~np.isfinite(array), f"{name} must be finite")
    return array.astype(np.float64, copy=False)


def _refuse(wrong: np.ndarray, rule: str) -> None:
    if wrong.any():
        raise DataError(f"{rule}. {int(wrong.sum())} row(s) fail, the first at position {wrong.argmax()}.")
