"""The laws that the simulation draws from, tabulated by segment, age and day.

Every model of duration ends as the same thing, the probability of each whole day from 0 to 1,095, so one
simulation and one exact integration serve them all.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS, month_end, month_of
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.stoppages.laws import DisabilityTables, edge_rows
from prevoyance.survival.parametric_laws import ParametricLaw

DAYS = MOST_PAID_DAYS + 1
"""Durations that a claim can have: day 0 to day 1,095."""
OUTCOMES = 2 * DAYS
"""Each duration, without and then with a passage to invalidity."""
WHOLE_PORTFOLIO = "all"
OLDEST_AGE = 110
EVERY_AGE = np.arange(OLDEST_AGE + 1)
EVERY_DAY = np.arange(DAYS)


class Estimate(Protocol):
    """An array by segment and age, with its sampling error."""

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        """The estimate itself or, given a generator, a draw around it."""
        ...


@dataclass(frozen=True)
class Certain:
    """An `Estimate` without error: a law that the user gave."""

    array: FloatArray

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        return self.array


@dataclass(frozen=True)
class Laws:
    """What may happen to a life in one year. Build it with `Laws.given`, or from `calibrate`.

    Attributes:
        segments: their names, or ("all",) for laws that serve every head.
        ages: consecutive completed ages; a life outside them takes the nearest.
        incidence: the yearly probability of a claim, shape (segments, ages).
        outcomes: the law of that claim, shape (segments, ages, 2, 1096): without, then with, a passage to
            invalidity, by days in incapacity from 0 to 1,095. It sums to one for each segment and age.

    >>> laws = Laws.given(0.05, ParametricLaw("weibull", 100, 1), invalidity_share=0.02)
    >>> days = laws.outcomes[0, 40].sum(axis=0)
    >>> round(days @ np.arange(1096))
    100
    """

    segments: tuple[str, ...]
    ages: IntArray
    incidence: FloatArray
    outcomes: FloatArray

    def __post_init__(self) -> None:
        shape = (len(self.segments), len(self.ages))
        if self.incidence.shape != shape or self.outcomes.shape != (*shape, 2, DAYS):
            raise DataError(f"The laws must have shapes {shape} and {(*shape, 2, DAYS)}.")
        if not ((self.incidence >= 0) & (self.incidence <= 1)).all():
            raise DataError("An incidence is a yearly probability, between 0 and 1.")
        if not ((self.outcomes >= 0).all() and np.allclose(self.outcomes.sum(axis=(2, 3)), 1, atol=1e-9)):
            raise DataError("The probabilities of a claim's outcomes must not be negative and must sum to 1.")

    @classmethod
    def given(
        cls, incidence: float, duration: ParametricLaw, truncation_days: int = 0, invalidity_share: float = 0
    ) -> Self:
        """The same laws for every life.

        Args:
            incidence: the yearly probability of a claim that outlasts `truncation_days`.
            duration: the law of the days in incapacity, from the occurrence; it is cut at 1,095 days.
            truncation_days: shorter claims are not modelled.
            invalidity_share: the share of claims that pass to invalidity when they end.
        """
        outcomes = with_passage(rounded_days(duration, truncation_days), np.float64(invalidity_share))
        return cls(
            (WHOLE_PORTFOLIO,),
            EVERY_AGE,
            np.full((1, len(EVERY_AGE)), incidence, dtype=float),
            np.tile(outcomes, (1, len(EVERY_AGE), 1, 1)),
        )

    @property
    def flat_outcomes(self) -> FloatArray:
        """Shape (segments * ages, 2192), as the kernels number them."""
        return self.outcomes.reshape(-1, OUTCOMES)


def with_passage(days: FloatArray, share: FloatArray | np.float64) -> FloatArray:
    """Outcomes (..., 2, 1096) from P(T = day) and P(invalidity | T = day)."""
    return np.stack([days * (1 - share), days * share], axis=-2)


def whole_days(survival: FloatArray) -> FloatArray:
    """P(T = day), shape (..., 1096), from P(T > day) on days 0 to 1,094; the rest falls on day 1,095."""
    edges = [(0, 0)] * (survival.ndim - 1)
    from_one = np.pad(survival[..., :MOST_PAID_DAYS], [*edges, (1, 1)], constant_values=(1, 0))
    return np.maximum(-np.diff(from_one), 0)


def survival_of(days: FloatArray) -> FloatArray:
    """P(T > day) from P(T = day), both of shape (..., 1096)."""
    return np.maximum(np.cumsum(days[..., ::-1], axis=-1)[..., ::-1] - days, 0)


def rounded_days(law: ParametricLaw, truncation_days: int) -> FloatArray:
    """A continuous law beyond `truncation_days`, shared between whole days so as to keep every mean.

    P(T > k) is the mean of the continuous survival over day k to k + 1, so E[min(T, d)] is exact at every
    whole d. Rounding up instead would add half a day to each claim.
    """
    if not law.log_survival(truncation_days) > -700:
        raise SettingsError(
            f"Under this {law.family} law no claim outlasts {truncation_days} days. "
            "Check that `scale` is in days."
        )
    nodes, weights = np.polynomial.legendre.leggauss(8)
    within_days = EVERY_DAY[:MOST_PAID_DAYS, None] + (nodes + 1) / 2
    return whole_days(law.survival(within_days, truncation_days) @ (weights / 2))


def _monthly_staying(tables: DisabilityTables, ages: IntArray) -> FloatArray:
    """l(x, k), held level where a published table rises. Where nobody is left at month 36, the hazard of month
    35 runs on, and the others leave on the last day."""
    staying = np.minimum.accumulate(edge_rows(tables.staying, tables.ages, ages), axis=1)
    run_on = staying[:, -2] ** 2 / np.maximum(staying[:, -3], 1e-300)
    staying[:, -1] = np.where(staying[:, -1] > 0, staying[:, -1], run_on)
    return staying


def table_days(tables: DisabilityTables, ages: IntArray, truncation_days: int) -> FloatArray:
    """P(T = day), shape (ages, 1096), from a monthly staying table with a constant hazard in each month."""
    staying = _monthly_staying(tables, ages)
    logs = np.log(np.maximum(staying, 1e-12 * staying[:, :1]))
    middles = np.where(truncation_days > EVERY_DAY, truncation_days, EVERY_DAY + 0.5)
    daily = np.array([np.interp([truncation_days, *middles], month_end(np.arange(37)), row) for row in logs])
    return whole_days(np.exp(daily[:, 1:] - daily[:, :1]))


def table_passage(tables: DisabilityTables, ages: IntArray) -> FloatArray:
    """P(invalidity | T = day), shape (ages, 1096): the month's passages over its exits, at most one.

    The last month's passages fall first on day 1,095, where everybody left must leave.
    """
    staying = _monthly_staying(tables, ages)
    passages = edge_rows(tables.passage, tables.ages, ages)
    exits = -np.diff(staying, axis=1)
    at_cap = np.minimum(passages[:, -1], staying[:, -1])
    counts = np.column_stack([passages[:, :-1], passages[:, -1] - at_cap, at_cap])
    leaving = np.column_stack([exits, staying[:, -1]])
    shares = np.minimum(np.divide(counts, leaving, out=np.zeros_like(counts), where=leaving > 0), 1)
    shares[:, -1] = np.where(staying[:, -1] > 0, shares[:, -1], shares[:, -2])
    return shares[:, np.append(np.maximum(month_of(EVERY_DAY[:-1]) - 1, 0), 36)]
