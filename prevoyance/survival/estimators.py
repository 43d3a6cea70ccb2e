"""Non-parametric estimators on a risk table: n at risk and d exits at each time."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.survival.counts import RiskTable


@dataclass(frozen=True)
class _Steps:
    """Right-continuous step functions of `time`, which hold their first value before it starts."""

    time: FloatArray

    def at(self, times: ArrayLike) -> Self:
        """The same estimate read at other times. Nothing is re-estimated, so the grid changes no value."""
        wanted = np.asarray(times, dtype=np.float64)
        step = np.maximum(np.searchsorted(self.time, wanted, side="right") - 1, 0)
        values = {field.name: getattr(self, field.name)[step] for field in fields(self)}
        return type(self)(**{**values, "time": wanted})


@dataclass(frozen=True)
class SurvivalCurve(_Steps):
    """A survival curve; each array has shape (T,). `at(times)` reads it at other times.

    Attributes:
        time: the times of the steps, in the unit of the durations.
        survival: the probability of not having left by then.
        se, lower, upper: its standard error and its confidence interval.
    """

    survival: FloatArray
    se: FloatArray
    lower: FloatArray
    upper: FloatArray


@dataclass(frozen=True)
class CumulativeHazard(_Steps):
    """A cumulative hazard; each array has shape (T,). `at(times)` reads it at other times.

    Attributes:
        time: the times of the steps, in the unit of the durations.
        hazard, se: the sum of the exit rates up to then, and its standard error.
    """

    hazard: FloatArray
    se: FloatArray


@dataclass(frozen=True)
class Incidence(_Steps):
    """Cumulative incidences of competing exits. `at(times)` reads them at other times.

    Attributes:
        time: the times of the steps, shape (T,).
        incidence, se: the probability of having left by cause k, and its standard error, in column k − 1 of
            shape (T, causes).
    """

    incidence: FloatArray
    se: FloatArray


@dataclass(frozen=True)
class CentralRates:
    """Central rates; each array has shape (intervals,).

    Attributes:
        events, exposure: the exits, and the time at risk in the unit of the durations.
        rate: their ratio, per unit of time; NaN where nobody is at risk.
        lower, upper: its exact Poisson interval.
    """

    events: FloatArray
    exposure: FloatArray
    rate: FloatArray
    lower: FloatArray
    upper: FloatArray


def kaplan_meier(counts: RiskTable, cause: int | None = None, *, level: float = 0.95) -> SurvivalCurve:
    """Survival S = Π (1 − d/n), with Greenwood's variance S² Σ d/(n(n − d)) and Rothman's interval.

    The interval is Wilson's for a proportion S among S(1 − S)/Var lives; at S = 1 and S = 0 that number takes
    its limit.

    Args:
        counts: from `risk_table`.
        cause: one kind of exit, the others being censorings: 1 − S is then a net rate, not a probability.
            By default, any exit.
        level: the confidence of the interval, as a fraction.

    Returns:
        A `SurvivalCurve` on the times of `counts`.

    >>> from prevoyance.survival import risk_table
    >>> counts = risk_table(exit=[3, 5, 5, 8, 10], cause=[1, 2, 0, 1, 0])
    >>> kaplan_meier(counts).at([2, 3, 5, 8]).survival.round(2).tolist()
    [1.0, 0.8, 0.6, 0.3]
    """
    n, d = counts.at_risk, counts.exits(cause)
    survival = np.cumprod(1 - _ratio(d, n), dtype=np.float64)
    variance = survival**2 * np.cumsum(_ratio(d, n * (n - d)))
    last_observed = np.maximum.accumulate(np.where(n > 0, np.arange(n.size), 0))
    lives = np.where(variance > 0, _ratio(survival * (1 - survival), variance), n[last_observed])
    if survival[-1] == 0:
        end = int(np.argmax(survival == 0))
        lives[end:] = n[end] / survival[end - 1]
    z2 = normal_quantile(level) ** 2
    centre = (lives * survival + z2 / 2) / (lives + z2)
    half = np.sqrt(z2 * (lives * survival * (1 - survival) + z2 / 4)) / (lives + z2)
    lower = np.where(lives > 0, np.clip(centre - half, 0, survival), survival)
    return SurvivalCurve(counts.time, survival, np.sqrt(variance), lower, np.clip(centre + half, survival, 1))


def nelson_aalen(counts: RiskTable, cause: int | None = None) -> CumulativeHazard:
    """The cumulative hazard H = Σ d/n, with Aalen's variance Σ d/n².

    Args:
        counts: from `risk_table`.
        cause: one kind of exit; by default, any.

    Returns:
        A `CumulativeHazard` on the times of `counts`.

    >>> from prevoyance.survival import risk_table
    >>> counts = risk_table(exit=[3, 5, 5, 8, 10], cause=[1, 2, 0, 1, 0])
    >>> nelson_aalen(counts, cause=1).at([3, 8]).hazard.round(2).tolist()
    [0.2, 0.7]
    """
    n, d = counts.at_risk, counts.exits(cause)
    return CumulativeHazard(counts.time, np.cumsum(_ratio(d, n)), np.sqrt(np.cumsum(_ratio(d, n**2))))


def aalen_johansen(counts: RiskTable) -> Incidence:
    """F_k(t) = Σ_{u ≤ t} S(u−) d_k/n, exact on ties: survival and the incidences add up to one.

    The variance is the delta method's: with G = F_k(t) − F_k(u), the sum over u ≤ t of
    G² d/(n(n − d)) + S(u−)² d_k (n − d_k)/n³ − 2 G S(u−) d_k/n².

    Args:
        counts: from `risk_table`, with one cause for each competing exit.

    Returns:
        An `Incidence`: the probability of having left by each cause, on the times of `counts`.

    >>> from prevoyance.survival import risk_table
    >>> counts = risk_table(exit=[3, 5, 5, 8, 10], cause=[1, 2, 0, 1, 0])
    >>> aalen_johansen(counts).at([8]).incidence.round(2).tolist()
    [[0.5, 0.2]]
    """
    n, d, by_cause = counts.at_risk[:, None], counts.exits()[:, None], counts.events
    before = np.append(1.0, np.cumprod(1 - _ratio(d, n))[:-1])[:, None]
    step = before * _ratio(by_cause, n)
    incidence = np.cumsum(step, axis=0)
    greenwood, cross = _ratio(d, n * (n - d)), _ratio(step, n)
    variance = (
        incidence**2 * np.cumsum(greenwood, axis=0)
        - 2 * incidence * np.cumsum(incidence * greenwood + cross, axis=0)
        + np.cumsum(
            incidence**2 * greenwood + 2 * incidence * cross + cross * before * _ratio(n - by_cause, n),
            axis=0,
        )
    )
    return Incidence(counts.time, np.minimum(incidence, 1.0), np.sqrt(np.maximum(variance, 0.0)))


def hoem(
    counts: RiskTable, edges: ArrayLike, cause: int | None = None, *, level: float = 0.95
) -> CentralRates:
    """Events over time at risk in each interval (edges[j], edges[j + 1]], per unit of time.

    The interval is the exact Poisson one. A central rate μ gives the probability q = 1 − exp(−μ × width).

    Args:
        counts: from `risk_table`.
        edges: increasing times, in the unit of the durations, such as `month_end(range(37))`.
        cause: one kind of exit; by default, any.
        level: the confidence of the interval, as a fraction.

    Returns:
        `CentralRates`, with one value for each interval.

    >>> from prevoyance.survival import risk_table
    >>> counts = risk_table(exit=[3, 5, 5, 8, 10], cause=[1, 2, 0, 1, 0])
    >>> rates = hoem(counts, edges=[0, 5, 10])
    >>> rates.events.tolist(), rates.exposure.tolist(), rates.rate.round(3).tolist()
    ([2.0, 1.0], [23.0, 8.0], [0.087, 0.125])
    """
    bounds = np.asarray(edges, dtype=np.float64)
    if bounds.ndim != 1 or bounds.size < 2 or not (np.diff(bounds) > 0).all():
        raise DataError("edges must hold at least two times, in increasing order.")
    lived = np.cumsum(counts.at_risk * np.diff(counts.time, prepend=counts.time[0]))
    exposure = np.diff(np.interp(bounds, counts.time, lived))
    left = np.append(0.0, np.cumsum(counts.exits(cause)))
    events = np.diff(left[np.searchsorted(counts.time, bounds, side="right")])
    lower, upper = poisson_interval(events, level)
    time_at_risk = np.where(exposure > 0, exposure, np.nan)
    return CentralRates(events, exposure, events / time_at_risk, lower / time_at_risk, upper / time_at_risk)


def poisson_interval(events: ArrayLike, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
    """Garwood's exact interval for the mean of each Poisson count."""
    count, tail = np.asarray(events, dtype=np.float64), _tail(level)
    lower = np.where(count > 0, gammaincinv(np.where(count > 0, count, 1.0), tail), 0.0)
    return lower, gammaincinv(count + 1, 1 - tail)


def normal_quantile(level: float) -> float:
    """Half-width of a two-sided normal interval, in standard errors: 1.96 at 0.95."""
    return float(-ndtri(_tail(level)))


def _tail(level: float) -> float:
    if not 0 < level < 1:
        raise DataError(f"level must lie between 0 and 1, such as 0.95; got {level}.")
    return (1 - level) / 2


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """top / bottom, and 0 where the bottom is 0."""
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=out, where=bottom > 0)
