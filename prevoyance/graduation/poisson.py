"""Whittaker-Henderson graduation of log hazards under the Poisson likelihood.

No Python library offers it with penalties chosen by marginal likelihood; the tests compare it with
the published results of the R package WH and with the dense textbook formulas.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import softmax

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.graduation import warnings
from prevoyance.graduation.banded import BandedFactor
from prevoyance.graduation.penalty import STIFF, Penalty, penalty_for
from prevoyance.graduation.result import (
    Graduation,
    checked_counts,
    checked_positions,
    first_cell,
    named,
    per_axis,
)
from prevoyance.graduation.search import Criterion, by_differences, settle

SMALLEST_PENALTY = 1e-2
EVENTS_PER_FREE_TERM = 2.5
NEWTON_STEPS = 200
NEGLIGIBLE_GAIN = 1e-8
ROUGH_GRADIENT = 1e-3
NEGLIGIBLE_LOG_LIKELIHOOD = 12.0


def whittaker_poisson(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    reference: ArrayLike | None = None,
    order: int | tuple[int, int] = 2,
    penalty: float | tuple[float, float] | None = None,
    positions: object = None,
) -> Graduation:
    """Graduate rates by Whittaker-Henderson under the Poisson likelihood, in one or two dimensions.

    It maximises sum(d log m - e m) - 1/2 sum_k h_k |Delta_k^order theta|^2, with m = reference * exp(theta).

    Args:
        events: The counts d, shape (n,) or (rows, columns).
        exposure: Central exposure e, in the same shape and any unit of time. Cells without exposure are
            interpolated or extrapolated.
        reference: Rates in the same shape. The ratio to them is then what is smoothed, so a thin table
            keeps their shape (at `order=1` it tends to a plain multiple of them).
        order: The order of the differences, 1 to 4, or one for each axis. Events too few to fix a slope
            lower it to 1, with the notice `graduation_order_lowered`.
        penalty: h, or one for each axis. By default they maximise the Laplace approximation of the
            marginal likelihood.
        positions: The places of unevenly spaced cells: an array, or a pair of arrays or None.

    Returns:
        Rates per unit of exposure, which give back the number of events. Their errors are Bayesian, from
        (W + P)^-1; in one dimension they also allow for the choice of h.

    Example:
        >>> fit = whittaker_poisson([10, 14, 13, 22, 25, 37], [1000] * 6)
        >>> (1000 * fit.rate).round().tolist()
        [10.0, 12.0, 16.0, 21.0, 27.0, 35.0]
    """
    counts, time = checked_counts(events, exposure)
    axes = checked_positions(positions, counts.shape)
    base = _checked_reference(reference, counts)
    base = base * counts.sum() / (base * time).sum()
    roughness = penalty_for(axes, per_axis(order, counts.ndim, "order").tolist())
    notices: tuple[Notice, ...] = ()
    if max(roughness.orders) > 1 and not _fixes_trend(counts, roughness):
        roughness = penalty_for(axes, [1] * counts.ndim)
        notices = (warnings.order_lowered(counts.sum(), int((counts > 0).sum())),)

    problem = PoissonProblem(roughness.flatten(counts), roughness.flatten(base * time), roughness)
    penalties = problem.best_penalties() if penalty is None else per_axis(penalty, counts.ndim, "penalty")
    fit = problem.precise_fit(penalties)
    variance = fit.variance()
    freedom = float(variance @ fit.fitted)
    if penalty is None and counts.ndim == 1:
        variance = problem.variance_over_penalties(penalties, fit)
    return Graduation(
        method="whittaker_poisson",
        rate=base * roughness.table(_exp(fit.log_ratio)),
        degrees_of_freedom=freedom,
        parameters=named("penalty", penalties) | named("order", roughness.orders),
        log_se=roughness.table(np.sqrt(variance)),
        notices=notices,
    )


@dataclass(frozen=True)
class PoissonFit:
    """The optimum at given penalties: theta, fitted events, the loss, and the factor of its Hessian.

    `step` is the Newton step that was too small to take.
    """

    log_ratio: FloatArray
    fitted: FloatArray
    loss: float
    factor: BandedFactor
    offsets: IntArray
    step: FloatArray

    @cached_property
    def inverse(self) -> FloatArray:
        """The diagonals of (W + P)^-1 at the penalty's `offsets`."""
        return self.factor.inverse_diagonals(self.offsets)

    def variance(self) -> FloatArray:
        """The diagonal of (W + P)^-1."""
        return self.inverse[0]


class PoissonProblem:
    """Events against expected events, as flat cells. Each fit starts from the one before."""

    def __init__(
        self,
        events: FloatArray,
        expected: FloatArray,
        penalty: Penalty,
        factorise: Callable[[FloatArray], BandedFactor] = BandedFactor,
    ) -> None:
        self.events, self.expected, self.penalty, self.factorise = events, expected, penalty, factorise
        self._level = np.zeros(penalty.size)
        self._level_loss = self._loss(self._level, np.zeros(len(penalty.shape)))
        self._last: PoissonFit | None = None
        self._last_penalties: list[float] = []

    def _loss(self, theta: FloatArray, penalties: FloatArray) -> float:
        misfit = self.expected @ _exp(theta) - self.events @ theta
        return float(misfit + 0.5 * penalties @ self.penalty.roughness(theta))

    def _slope(self, theta: FloatArray, penalties: FloatArray) -> FloatArray:
        return self.events - self.expected * _exp(theta) - penalties @ self.penalty.pull(theta)

    def fit(self, penalties: FloatArray) -> PoissonFit:
        """Newton's method with step halving on the penalised likelihood, which is concave. Good enough to search."""
        theta, loss = self._level, self._level_loss
        if self._last is not None and (last_loss := self._loss(self._last.log_ratio, penalties)) <= loss:
            if penalties.tolist() == self._last_penalties:
                return self._last
            theta, loss = self._last.log_ratio, last_loss
        noise = 1e-13 * (self.events.sum() + abs(loss))
        for _ in range(NEWTON_STEPS):
            fitted = self.expected * _exp(theta)
            try:
                factor = self.factorise(self.penalty.band(penalties, fitted))
            except np.linalg.LinAlgError:
                break
            slope = self._slope(theta, penalties)
            step = factor.solve(slope)
            gain = float(slope @ step)
            if gain < NEGLIGIBLE_GAIN:
                self._last = PoissonFit(theta, fitted, loss, factor, self.penalty.offsets, step)
                self._last_penalties = penalties.tolist()
                return self._last
            for _ in range(60):
                trial = self._loss(theta + step, penalties)
                if trial <= loss + noise:
                    theta, loss = theta + step, trial
                    break
                step = step / 2
        raise DataError(
            f"The graduation does not converge with penalties {penalties.tolist()} on {self.events.sum():g} "
            "events; leave the penalty to be chosen, or lower the order."
        )

    def precise_fit(self, penalties: FloatArray) -> PoissonFit:
        """`fit` to ten digits, which then depend neither on the fit before it nor on the processor."""
        rough = self.fit(penalties)
        theta = rough.log_ratio + rough.step
        for _ in range(2):  # so near the optimum, each step gains four digits with the factor at hand
            theta = theta + rough.factor.solve(self._slope(theta, penalties))
        fitted = self.expected * _exp(theta)
        factor = self.penalty.factor(penalties, fitted, self.factorise)
        loss = self._loss(theta, penalties)
        return PoissonFit(theta, fitted, loss, factor, self.penalty.offsets, np.zeros_like(theta))

    def criterion(self, log_penalties: FloatArray, is_precise: bool = True) -> tuple[float, FloatArray]:
        """Minus the log marginal likelihood, loss + (log |W + P| - log |P|) / 2, and its gradient."""
        penalties = np.exp(log_penalties)
        fit = self.precise_fit(penalties) if is_precise else self.fit(penalties)
        prior_gradient = self.penalty.log_determinant(penalties)[1]
        # W moves with the penalties too, through d theta / d h_k = -(W + P)^-1 D_k' D_k theta.
        through_weights = self.penalty.pull(fit.log_ratio) @ fit.factor.solve(fit.variance() * fit.fitted)
        through_fit = penalties * (self.penalty.roughness(fit.log_ratio) - through_weights)
        traces = self.penalty.traces(penalties, fit.fitted, fit.inverse)
        return self._value(penalties, fit), 0.5 * (through_fit + traces - prior_gradient)

    def _value(self, penalties: FloatArray, fit: PoissonFit) -> float:
        return fit.loss + 0.5 * (fit.factor.log_determinant() - self.penalty.log_determinant(penalties)[0])

    def best_penalties(self) -> FloatArray:
        """The penalties of highest marginal likelihood, by a quasi-Newton search on their logarithms, settled."""
        highest = self._highest()
        start = np.minimum(np.log(100.0), highest)
        if len(highest) == 1:
            # The likelihood levels off at high penalties, where a search could stall.
            start = min(self._descent(highest[0], 2.0), key=lambda tried: tried[1])[0]
        # The search's first step is as long as the gradient, so that is scaled to at most one.
        scale = max(1.0, float(np.abs(self.criterion(start, is_precise=False)[1]).max()))

        def scaled(log_penalties: FloatArray) -> tuple[float, FloatArray]:
            value, gradient = self.criterion(log_penalties, is_precise=False)
            return value / scale, gradient / scale

        bounds = [(np.log(SMALLEST_PENALTY), top) for top in highest]
        found = scipy.optimize.minimize(
            scaled,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"gtol": ROUGH_GRADIENT / scale, "ftol": 0.0, "maxfun": 80, "maxls": 8},
        )
        precise: Criterion = self.criterion
        # The gradient's formula can spare one axis the rounding of a very high penalty, but not two.
        if len(highest) > 1 and self.penalty.stiffness(np.exp(found.x), self.events).min() > STIFF:
            precise = by_differences(lambda at: self._value(np.exp(at), self.precise_fit(np.exp(at))))
        return np.exp(settle(precise, found.x, bounds))

    def variance_over_penalties(self, chosen: FloatArray, fit: PoissonFit) -> FloatArray:
        """The mean squared error of a one-way fit, averaged over the penalties that the data allows.

        On a nearly straight table the chosen penalty is often infinite, and errors at that penalty
        alone would claim that the table is known to be straight. The prior is flat in h^(-1/2).
        """
        centre = float(np.log(chosen[0]))
        tried = self._descent(centre + np.clip(np.floor(self._highest()[0] - centre), 0, 12), 1.0)
        weights = softmax([-value - log_penalty[0] / 2 for log_penalty, value, _ in tried])
        return weights @ [other.variance() + (other.log_ratio - fit.log_ratio) ** 2 for _, _, other in tried]

    def _highest(self) -> FloatArray:
        return np.log(np.maximum(self.penalty.ceiling(self.events.mean()), 10 * SMALLEST_PENALTY))

    def _descent(self, start: float, step: float) -> list[tuple[FloatArray, float, PoissonFit]]:
        """Log penalty, criterion and fit of a one-way table, downwards until the likelihood is spent."""
        tried: list[tuple[FloatArray, float, PoissonFit]] = []
        for log_penalty in np.arange(start, np.log(SMALLEST_PENALTY) - 1e-6, -step)[:, None]:
            fit = self.precise_fit(np.exp(log_penalty))
            tried.append((log_penalty, self._value(np.exp(log_penalty), fit), fit))
            if tried[-1][1] > min(value for _, value, _ in tried) + NEGLIGIBLE_LOG_LIKELIHOOD:
                break
        return tried


def _fixes_trend(counts: FloatArray, roughness: Penalty) -> bool:
    """Whether the events are numerous and spread enough to settle what the penalty leaves free."""
    has_enough_events = counts.sum() >= EVENTS_PER_FREE_TERM * np.prod(roughness.orders)
    return bool(has_enough_events) and roughness.is_pinned_by(roughness.flatten(counts) > 0)


def _exp(theta: FloatArray) -> FloatArray:
    """exp, kept finite and positive in cells far from any data."""
    return np.exp(np.minimum(np.maximum(theta, -200.0), 200.0))


def _checked_reference(reference: ArrayLike | None, counts: FloatArray) -> FloatArray:
    if reference is None:
        return np.ones_like(counts)
    rates = np.asarray(reference, dtype=float)
    if rates.shape != counts.shape:
        raise DataError(
            f"The reference rates {rates.shape} must have the shape of the events {counts.shape}."
        )
    bad = ~np.isfinite(rates) | (rates < 0) | ((rates == 0) & (counts > 0))
    if bad.any():
        raise DataError(
            f"The reference rate of cell {first_cell(bad)} is {rates[bad][0]}; it must be finite, not "
            "negative, and positive where there are events."
        )
    return rates
