"""The last steps of a search for a minimum, which make it end at the same place on every processor.

SciPy's searches compare values. Near a minimum these differ by less than their rounding, so where a search
stops is left to chance. The root of the gradient is sharply defined, and SciPy finds no root within bounds.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray, FloatArray

Criterion = Callable[[FloatArray], tuple[float, FloatArray]]
"""The value and the gradient at a point."""

MOST_STEPS = 60
LONGEST_STEP = 2.0
DIFFERENCE = 0.02


def settle(criterion: Criterion, start: FloatArray, bounds: ArrayLike, probe: float = 1e-3) -> FloatArray:
    """Newton's method from near a minimum to the root of the gradient, or to the bound that it points to.

    `bounds` has shape (parameters, 2). The curvature comes from gradients `probe` apart. Each short step
    divides the error by about 1 / `probe`, so the last one, under `probe` / 10,000, leaves only rounding.
    """
    low, high = np.asarray(bounds, dtype=float).T
    point, (value, slope) = start, criterion(start)
    measured_at, was_free, last_length = start, np.zeros(len(start), dtype=bool), np.inf
    may_leap = True
    for _ in range(MOST_STEPS):
        is_free = ((point > low) | (slope < 0)) & ((point < high) | (slope > 0))
        if not slope[is_free].any():
            break
        if (is_free & ~was_free).any() or np.abs(point - measured_at)[is_free].max() > 10 * probe:
            hessian = np.zeros((len(point), len(point)))
            for axis in np.flatnonzero(is_free):
                hessian[axis] = (criterion(point + probe * np.eye(len(point))[axis])[1] - slope) / probe
            measured_at, was_free, last_length = point, is_free, np.inf
        step = _newton_step(hessian, slope, is_free)
        length = np.abs(step).max()
        if length < probe / 10_000 or last_length / 2 < length < probe:  # or else it no longer gains
            return np.clip(point + step, low, high)
        step /= max(1.0, length / LONGEST_STEP)
        # Where a criterion levels off like exp(-x), every step is about 1: go to the bound at once.
        if may_leap and (is_level := (step > 0.7) & np.isfinite(high)).any():
            step, may_leap = np.where(is_level, high + probe - point, step), False
        while True:
            trial = np.clip(point + step, low, high)
            trial_value, trial_slope = criterion(trial)
            if trial_value <= value or length < 10 * probe:  # values cannot judge a short step
                break
            step /= 2
            if np.abs(step).max() < probe:
                return point
        point, value, slope, last_length = trial, trial_value, trial_slope, length
    return point


def by_differences(function: Callable[[FloatArray], float]) -> Criterion:
    """A criterion without a usable formula for its gradient. The differences are wide, to stand above rounding."""

    def criterion(point: FloatArray) -> tuple[float, FloatArray]:
        shifts = DIFFERENCE * np.eye(len(point))
        above, below = (np.array([function(point + sign * shift) for shift in shifts]) for sign in (1, -1))
        return float(np.mean(above + below) / 2), (above - below) / (2 * DIFFERENCE)

    return criterion


def _newton_step(hessian: FloatArray, slope: FloatArray, is_free: BoolArray) -> FloatArray:
    """Among the free parameters, with every curvature made positive so that the step goes downhill."""
    curvature, axes = np.linalg.eigh((hessian + hessian.T)[np.ix_(is_free, is_free)] / 2)
    curvature = np.maximum(np.abs(curvature), 1e-12 * np.abs(curvature).max() + 1e-100)
    step = np.zeros(len(slope))
    step[is_free] = -axes @ (axes.T @ slope[is_free] / curvature)
    return step
