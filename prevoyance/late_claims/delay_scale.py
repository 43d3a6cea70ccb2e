"""Reporting delays that keep their shape while their scale moves from one origin to the next.

If origin o reports exp(k_o) times faster than another, the chance p that a claim reported by delay d was
reported at d satisfies  ln(-ln(1 - p)) = ln(width of d on a log scale) + g(ln d + k_o) + a_d.
So the first months of a young origin tell its later ones. g and k are broken lines, a_d is a small effect of each
delay, and all are fitted by penalised Gauss-Newton on the binomial likelihood.
"""

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray

MAX_DELAY = 24
_WINDOW_MONTHS = 72
_HALF_LIFE = 48.0
_SHAPE_KNOTS = np.arange(-1.5, 4.6, 0.5)
_SPEED_KNOT_MONTHS = 3
_OWN_EFFECTS = 12
_SHAPE_BEND, _OWN_SPREAD = 0.4, 0.15
_ITERATIONS = 12


def scaled_ratios(counts: FloatArray, end: int, step_spread: float, bend_spread: float) -> FloatArray:
    """Ratios p / (1 - p), shape (months, up to MAX_DELAY), from the reports of the months before `end`.

    The spreads are the prior standard deviations of the first and second differences of k, quarter to quarter.
    """
    delays = np.arange(1, min(counts.shape[1] - 1, MAX_DELAY) + 1)
    origin, delay = (grid.ravel() for grid in np.meshgrid(np.arange(len(counts)), delays, indexing="ij"))
    reported = np.cumsum(counts, axis=1)[origin, delay]
    seen = (origin + delay < end) & (origin >= end - _WINDOW_MONTHS) & (reported > 0)
    size = reported[seen] * 0.5 ** ((end - 1 - origin - delay)[seen] / _HALF_LIFE)
    share = counts[origin, delay][seen] / reported[seen]

    speed_knots = np.arange(
        end + 2.0, max(end - _WINDOW_MONTHS, 0) - _SPEED_KNOT_MONTHS, -_SPEED_KNOT_MONTHS
    )[::-1]
    by_origin = _broken_line(origin.clip(speed_knots[0], speed_knots[-1]), speed_knots)
    own = (delay[:, None] == np.arange(1, _OWN_EFFECTS + 1)).astype(float)
    centre, width = np.log(delay**2 - 0.25) / 2, np.log(np.log((delay + 0.5) / (delay - 0.5)))
    penalty = _penalty(len(speed_knots), step_spread, bend_spread)
    cuts = [len(_SHAPE_KNOTS), len(_SHAPE_KNOTS) + len(speed_knots)]

    def link(parameters: FloatArray, rows: slice | BoolArray) -> tuple[FloatArray, FloatArray]:
        shape, speed, effects = np.split(parameters, cuts)
        position = centre[rows] + by_origin[rows] @ speed
        by_shape = _broken_line(position, _SHAPE_KNOTS)
        steepness = np.interp(position, _SHAPE_KNOTS, np.gradient(shape, _SHAPE_KNOTS))
        value = width[rows] + by_shape @ shape + own[rows] @ effects
        return value.clip(-25, 2), np.hstack([by_shape, steepness[:, None] * by_origin[rows], own[rows]])

    pooled = np.bincount(delay[seen], size * share, len(delays) + 1) + 0.05
    pooled = (pooled / (np.bincount(delay[seen], size, len(delays) + 1) + 1))[1:]
    parameters = np.zeros(len(penalty))
    first = slice(len(delays))
    parameters[: cuts[0]] = np.interp(_SHAPE_KNOTS, centre[first], np.log(-np.log1p(-pooled)) - width[first])
    for _ in range(_ITERATIONS):
        value, jacobian = link(parameters, seen)
        hazard = np.exp(value)
        chance = -np.expm1(-hazard)
        score = jacobian.T @ (size * (share - chance) * hazard / chance) - penalty @ parameters
        information = (jacobian.T * (size * hazard**2 * (1 - chance) / chance)) @ jacobian + penalty
        step = np.linalg.solve(information, score)
        parameters += step / max(np.abs(step).max() / 1.5, 1)
        if step @ score < 0.1:
            break
    return np.expm1(np.exp(link(parameters, slice(None))[0])).reshape(len(counts), len(delays))


def _broken_line(x: FloatArray, knots: FloatArray) -> FloatArray:
    """Weights on evenly spaced knots that interpolate linearly, and extrapolate beyond the ends."""
    position = (x - knots[0]) / (knots[1] - knots[0])
    left = np.floor(position).clip(0, len(knots) - 2).astype(np.int64)
    basis = np.zeros((len(x), len(knots)))
    basis[np.arange(len(x)), left] = left + 1 - position
    basis[np.arange(len(x)), left + 1] = position - left
    return basis


def _penalty(speeds: int, step_spread: float, bend_spread: float) -> FloatArray:
    """Prior precision of (g, k, a). The mean of k is held at zero, as g would absorb it."""

    def roughness(size: int, order: int, spread: float) -> FloatArray:
        differences = np.diff(np.eye(size), order, axis=0)
        return differences.T @ differences / spread**2

    shapes = len(_SHAPE_KNOTS)
    penalty = np.diag(np.append(np.full(shapes + speeds, 1e-3), np.full(_OWN_EFFECTS, _OWN_SPREAD**-2)))
    penalty[:shapes, :shapes] += roughness(shapes, 2, _SHAPE_BEND)
    block = slice(shapes, shapes + speeds)
    penalty[block, block] += roughness(speeds, 1, step_spread) + roughness(speeds, 2, bend_spread) + 100.0
    return penalty
