"""Besag-York-Mollié by a sparse Laplace approximation.

Given working weights W, the noise v is eliminated area by area, which leaves one sparse system for s = u + c:

    (Q / tau + W / (1 + lambda W) + one rank-one term for each component's level) s = right-hand side

The curvature is taken at the posterior mean of e exp(x), that is W = e exp(m + var / 2), not at the mode.
With under one claim an area the mode overstates x, and the plain approximation with it. The variances
maximise their approximate marginal posterior, by Newton steps with the average information.
"""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.zoning.besag import (
    EPSILON,
    LARGEST_VARIANCE,
    LEVEL_PRIOR_SD,
    Posterior,
    Variances,
    pseudo_counts,
    variance_prior,
)
from prevoyance.zoning.cholesky import factorise
from prevoyance.zoning.geography import AreaMap

# This much of each level's prior precision sits on the diagonal, so that a component without any exposure
# still factorises. Its effect on u is a relative 1e-4 * tau.
RIDGE = 1e-3
TOLERANCE = 1e-3
MOST_ITERATIONS = 80
MOST_NEWTON_STEPS = 40


class _System:
    """The posterior precision of s for fixed weights, factorised."""

    def __init__(self, area_map: AreaMap, weights: FloatArray, variances: Variances) -> None:
        self.map = area_map
        self.kept = 1.0 / (1.0 + variances.noise * weights)
        self.weights = weights * self.kept
        sizes = np.bincount(area_map.component)[area_map.component]
        self.factor = factorise(area_map.pattern, 1.0 / variances.spatial, self.weights + RIDGE / sizes)
        # Components do not touch, so one solve gives the Sherman-Morrison correction of every level.
        self.response = self.factor.solve(1.0 / sizes)
        free_variance = area_map.component_means(self.response)
        level_precision = 1.0 / variances.level - RIDGE
        self.gain = level_precision / (1.0 + level_precision * free_variance)
        self.level_variance = free_variance / (1.0 + level_precision * free_variance)

    def solve(self, right: FloatArray) -> FloatArray:
        free = self.factor.solve(right)
        return free - self.response * (self.gain * self.map.component_means(free))[self.map.component]

    def variances(self) -> FloatArray:
        return self.factor.inverse_diagonal() - self.gain[self.map.component] * self.response**2


@dataclass(frozen=True)
class _Mode:
    structured: FloatArray
    total: FloatArray
    system: _System


def smooth_by_laplace(
    area_map: AreaMap,
    observed: FloatArray,
    expected: FloatArray,
    *,
    dispersion: float = 1.0,
    epsilon: float = EPSILON,
    variances: Variances | None = None,
    start: Posterior | None = None,
    tolerance: float = TOLERANCE,
) -> Posterior:
    """Smooth observed over expected on the graph of neighbours: Besag-York-Mollié, by a Laplace approximation.

    Args:
        area_map: From `build_map`.
        observed: Claim counts or amounts y, shape (areas,).
        expected: What a tariff without geography expects of them, in the same unit; zero without exposure.
        dispersion: Var(y) / E(y): 1 for Poisson counts.
        epsilon: Each variance s has the prior exp(-epsilon / 2s), which keeps it away from zero.
        variances: The spatial, noise and level variances, to hold them fixed; by default they are estimated.
        start: A fit to similar data, which only saves time.
        tolerance: Bounds the last change of the log ratios; ten times it, that of the log variances.

    Returns:
        The posterior: by area, the smoothed `ratio` with the `log_mean` and `log_variance` of its logarithm;
        and the `variances`, the `iterations` and `is_converged`.

    Example:
        >>> import pandas as pd
        >>> from prevoyance.zoning import build_map
        >>> areas = pd.DataFrame({"area": list("ABCD"), "longitude": [2.0, 2.1, 2.2, 2.3], "latitude": 46.0})
        >>> area_map = build_map(areas, pd.DataFrame({"area": list("ABC"), "neighbour": list("BCD")}))
        >>> posterior = smooth_by_laplace(area_map, np.array([70, 100, 90, 140]), np.full(4, 100))
        >>> posterior.ratio.round(1).tolist()
        [0.7, 1.0, 0.9, 1.4]
    """
    y, e = pseudo_counts(area_map, observed, expected, dispersion)
    current = variances or (start.variances if start else Variances(0.01, 0.005, LEVEL_PRIOR_SD**2))
    total = start.log_mean if start else np.zeros(area_map.size)
    spread = start.log_variance if start else np.zeros(area_map.size)
    step, damping, is_converged, iterations = np.zeros(3), np.ones(3), False, 0
    while not is_converged and iterations < MOST_ITERATIONS:
        iterations += 1
        current = Variances(*(current.as_array() * np.exp(step)))
        mode = _find_mode(area_map, y, e * np.exp(spread / 2), current, total, 30 * tolerance)
        structured_variance = mode.system.variances()
        new_spread = mode.system.kept * (mode.system.kept * structured_variance + current.noise)
        change = max(np.abs(mode.total - total).max(), np.abs(new_spread - spread).max() / 2)
        total, spread = mode.total, new_spread
        if variances is None:
            proposed = _variance_step(area_map, mode, structured_variance, current, epsilon)
            damping = np.where(proposed * step < -0.5 * step**2, damping / 2, np.minimum(1.0, damping * 1.5))
            step = proposed * damping
        is_converged = bool(change < 10 * tolerance and np.abs(step).max() < 10 * tolerance)
    mode = _find_mode(area_map, y, e * np.exp(spread / 2), current, total, tolerance)
    ratio = np.exp(mode.total + spread / 2)
    return Posterior(ratio, mode.total, spread, mode.structured, current, is_converged, iterations)


def _find_mode(
    area_map: AreaMap, y: FloatArray, e: FloatArray, variances: Variances, total: FloatArray, tolerance: float
) -> _Mode:
    """Newton's method for x. No area rises by more than 1 a step: the exponential would overshoot."""
    for _ in range(MOST_NEWTON_STEPS):
        weights = e * np.exp(total)
        system = _System(area_map, weights, variances)
        right = weights * total + y - weights
        structured = system.solve(system.kept * right)
        change = system.kept * (structured + variances.noise * right) - total
        total = total + np.minimum(change, 1.0)
        if np.abs(change).max() < tolerance:
            break
    return _Mode(structured, total, system)


def _variance_step(
    area_map: AreaMap, mode: _Mode, structured_variance: FloatArray, variances: Variances, epsilon: float
) -> FloatArray:
    """The Newton step on (log tau, log lambda, log kappa).

    Each score is half of (sum of squares / variance - effective number of parameters), plus the prior's.
    """
    system, values = mode.system, variances.as_array()
    levels = area_map.component_means(mode.structured)
    spatial = mode.structured - levels[area_map.component]
    noise = mode.total - mode.structured
    squares = np.array([spatial @ area_map.laplacian(spatial), noise @ noise, levels @ levels])
    level_count = np.sum(1.0 - system.level_variance / variances.level)
    counts = np.array(
        [
            system.weights @ structured_variance - level_count,
            variances.noise * np.sum(system.weights - system.weights**2 * structured_variance),
            level_count,
        ]
    )
    prior_counts, prior_squares = variance_prior(epsilon)
    score = ((squares + prior_squares) / values - counts - prior_counts) / 2
    effects = np.array([spatial, noise, levels[area_map.component]])
    projected = np.array([system.weights * (x - system.solve(system.weights * x)) for x in effects])
    information = effects @ projected.T / 2 + np.diag(prior_squares / values / 2 + np.abs(score) / 2)
    room = np.log(LARGEST_VARIANCE / values)
    is_free = (room > 1e-9) | (score < 0)
    step = np.zeros(3)
    step[is_free] = np.linalg.solve(information[np.ix_(is_free, is_free)], score[is_free])
    return np.minimum(np.clip(step, -2.0, 2.0), room)
