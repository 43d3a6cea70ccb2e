"""Measures of how well graduated rates follow crude ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, kl_div, ndtr

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.graduation.result import Graduation, checked_counts, crude_rates
from prevoyance.survival.estimators import poisson_interval

CHI_SQUARE_FEWEST_EXPECTED = 5.0


@dataclass(frozen=True)
class Score:
    """One method on one table. NaN marks a test that the table is too small for."""

    degrees_of_freedom: float
    fidelity: float
    regularity_first: float
    regularity_second: float
    actual_over_expected: float
    inside_share: float
    chi_square: float
    chi_square_freedom: float
    chi_square_p: float
    sign_statistic: float
    sign_p: float
    runs_statistic: float
    runs_p: float


def crude_interval(
    events: ArrayLike, exposure: ArrayLike, level: float = 0.95
) -> tuple[FloatArray, FloatArray]:
    """Garwood's exact Poisson bounds on the crude rate events / exposure.

    Args:
        events: Counts, of any shape.
        exposure: Central exposure, in the same shape. Expected events give bounds on actual over expected.
        level: The confidence level, two-sided.

    Returns:
        The lower and upper bounds, per unit of exposure; NaN where there is no exposure.

    Example:
        >>> lower, upper = crude_interval([0, 10], [100, 100])
        >>> lower.round(3).tolist(), upper.round(3).tolist()
        ([0.0, 0.048], [0.037, 0.184])
    """
    counts, time = np.asarray(events, dtype=float), np.asarray(exposure, dtype=float)
    time = np.where(time > 0, time, np.nan)
    lower, upper = poisson_interval(counts, level)
    return lower / time, upper / time


def deviance(events: FloatArray, expected: FloatArray) -> float:
    """2 sum(d log(d / expected) - d + expected); infinite if an event was thought impossible."""
    return 2 * float(kl_div(events, expected).sum())


def score(
    events: ArrayLike,
    exposure: ArrayLike,
    graduation: Graduation,
    *,
    width: ArrayLike = 1.0,
    level: float = 0.95,
) -> Score:
    """Fidelity sum |q^ - q| and regularity sum (Delta q^)^2, sum (Delta^2 q^)^2 are on probabilities
    q = 1 - exp(-rate * width); the tests are on events. Two-way tables are read row by row.
    """
    counts, time = checked_counts(events, exposure)
    exposed = time > 0
    graduated = graduation.probability(width)
    crude = -np.expm1(-crude_rates(counts, time) * np.asarray(width, dtype=float))
    actual, rate = counts[exposed], graduation.rate[exposed]
    expected = rate * time[exposed]
    lower, upper = crude_interval(actual, time[exposed], level)
    above = (actual > expected)[~np.isclose(actual, expected, rtol=1e-9, atol=0.0)]
    first, second = (
        sum(float(np.square(np.diff(graduated, order, axis)).sum()) for axis in range(counts.ndim))
        for order in (1, 2)
    )
    return Score(
        graduation.degrees_of_freedom,
        float(np.abs(graduated - crude)[exposed].sum()),
        first,
        second,
        float(actual.sum() / expected.sum()),
        float(((lower <= rate) & (rate <= upper)).mean()),
        *_chi_square(actual, expected, graduation.degrees_of_freedom),
        *_sign_test(above),
        *_runs_test(above),
    )


def _chi_square(actual: FloatArray, expected: FloatArray, used: float) -> tuple[float, float, float]:
    """Pearson's statistic, its degrees of freedom and upper tail, neighbours pooled to 5 expected events."""
    starts, running = [0], 0.0
    for cell, value in enumerate(expected):
        running += value
        if running >= CHI_SQUARE_FEWEST_EXPECTED:
            starts.append(cell + 1)
            running = 0.0
    groups = starts[:-1] or [0]
    seen, due = np.add.reduceat(actual, groups), np.add.reduceat(expected, groups)
    statistic, freedom = float(((seen - due) ** 2 / due).sum()), len(groups) - used
    if freedom < 1:
        return statistic, np.nan, np.nan
    return statistic, freedom, float(chdtrc(freedom, statistic))


def _sign_test(above: BoolArray) -> tuple[float, float]:
    """(|n+ - n-| - 1) / sqrt(n), not below zero, and its two-sided normal tail."""
    if not len(above):
        return np.nan, np.nan
    statistic = max(abs(2 * int(above.sum()) - len(above)) - 1, 0) / float(np.sqrt(len(above)))
    return statistic, float(2 * ndtr(-statistic))


def _runs_test(above: BoolArray) -> tuple[float, float]:
    """Wald and Wolfowitz's standardised number of runs (negative: too smooth) and its two-sided tail."""
    size = len(above)
    pairs = 2.0 * above.sum() * (size - above.sum())
    if pairs <= size:
        return np.nan, np.nan
    runs = 1 + np.count_nonzero(np.diff(above))
    statistic = float((runs - 1 - pairs / size) / np.sqrt(pairs * (pairs - size) / (size**2 * (size - 1))))
    return statistic, float(2 * ndtr(-abs(statistic)))
