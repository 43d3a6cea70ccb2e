"""Reporting delays that keep their shape while their scale moves from one origin to the next.

If origin o reports exp(k_o) times faster than another, the chance p that a claim reported by delay d was
reported at d satisfies  ln(-ln(1 - p)) = ln(width of d on a log scale) + g(ln d + k_o) + a_d.
So the first months of a young origin tell its later ones. g and k are broken lines, a_d is a small effect of each
delay, and all are fitted by penalised Gauss-Newton on the binomial likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray

MAX_DELAY = 24
_WINDOW_MONTHS = 72
_HALF_LIFE = 48.0
_SHAPE_STEP = 0.5
_SHAPE_KNOTS = np.arange(-1.5, 4.6, _SHAPE_STEP)
_SHAPES = len(_SHAPE_KNOTS)
_SPEED_KNOT_MONTHS = 3
_OWN_EFFECTS = 12
_SHAPE_BEND, _OWN_SPREAD = 0.4, 0.15
_ITERATIONS = 12


class _Design(NamedTuple):
    """For some cells of origin and delay: the middle of the delay on a log scale, the log of its width, the
    weights of the origin on the knots of k, and the indicators of the delays that have an effect of their own."""

    centre: FloatArray
    width: FloatArray
    by_origin: FloatArray
    own: FloatArray

    def rows(self, chosen: BoolArray) -> "_Design":
        return _Design(*(columns[chosen] for columns in self))

    def link(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """ln(-ln(1 - p)) of each cell, then ln d + k_o and its weights on the knots of g."""
        shape, speed, effects = (
            parameters[:_SHAPES],
            parameters[_SHAPES:-_OWN_EFFECTS],
            parameters[-_OWN_EFFECTS:],
        )
        position = self.centre + self.by_origin @ speed
        by_shape = _broken_line(position, _SHAPE_KNOTS)
        return (self.width + by_shape @ shape + self.own @ effects).clip(-25, 2), position, by_shape


def scaled_ratios(counts: FloatArray, end: int, spreads: Sequence[tuple[float, float]]) -> list[FloatArray]:
    """Ratios p / (1 - p), shape (months, up to MAX_DELAY), from the reports of the months before `end`.

    There is one fit for each pair of `spreads`: the prior standard deviations of the first and second
    differences of k, quarter to quarter.
    """
    months, delays = np.arange(len(counts)), np.arange(1, min(counts.shape[1] - 1, MAX_DELAY) + 1)
    origin, delay = months.repeat(len(delays)), np.tile(delays, len(months))
    reported = np.cumsum(counts, axis=1)[origin, delay]
    seen = (origin + delay < end) & (origin >= end - _WINDOW_MONTHS) & (reported > 0)
    size = reported[seen] * 0.5 ** ((end - 1 - origin - delay)[seen] / _HALF_LIFE)
    share = counts[origin, delay][seen] / reported[seen]

    speed_knots = np.arange(
        end + 2.0, max(end - _WINDOW_MONTHS, 0) - _SPEED_KNOT_MONTHS, -_SPEED_KNOT_MONTHS
    )[::-1]
    centre, width = np.log(delays**2 - 0.25) / 2, np.log(np.log((delays + 0.5) / (delays - 0.5)))
    every_cell = _Design(
        centre[delay - 1],
        width[delay - 1],
        _broken_line(months.clip(speed_knots[0], speed_knots[-1]), speed_knots)[origin],
        (delays[:, None] == np.arange(1, _OWN_EFFECTS + 1)).astype(float)[delay - 1],
    )
    pooled = np.bincount(delay[seen], size * share, len(delays) + 1) + 0.05
    pooled = (pooled / (np.bincount(delay[seen], size, len(delays) + 1) + 1))[1:]
    start = np.zeros(_SHAPES + len(speed_knots) + _OWN_EFFECTS)
    start[:_SHAPES] = np.interp(_SHAPE_KNOTS, centre, np.log(-np.log1p(-pooled)) - width)
    seen_cells = every_cell.rows(seen)
    fits = [_fit(seen_cells, size, share, _penalty(len(speed_knots), *pair), start) for pair in spreads]
    return [np.expm1(np.exp(every_cell.link(fit)[0])).reshape(len(months), len(delays)) for fit in fits]


def _fit(
    cells: _Design, size: FloatArray, share: FloatArray, penalty: FloatArray, start: FloatArray
) -> FloatArray:
    """The parameters (g, k, a) under which `share` of `size` claims are reported in each cell."""
    parameters, jacobian = start.copy(), np.empty((len(size), len(start)))
    jacobian[:, -_OWN_EFFECTS:] = cells.own
    for _ in range(_ITERATIONS):
        value, position, jacobian[:, :_SHAPES] = cells.link(parameters)
        steepness = np.interp(position, _SHAPE_KNOTS, np.gradient(parameters[:_SHAPES], _SHAPE_STEP))
        np.multiply(steepness[:, None], cells.by_origin, out=jacobian[:, _SHAPES:-_OWN_EFFECTS])
        hazard = np.exp(value)
        chance = -np.expm1(-hazard)
        score = jacobian.T @ (size * (share - chance) * hazard / chance) - penalty @ parameters
        information = (jacobian.T * (size * hazard**2 * (1 - chance) / chance)) @ jacobian + penalty
        step = np.linalg.solve(information, score)
        parameters += step / max(np.abs(step).max() / 1.5, 1)
        if step @ score < 0.1:
            break
    return parameters


def _broken_line(x: FloatArray, knots: FloatArray) -> FloatArray:
    """Weights on evenly spaced knots that interpolate linearly, and extrapolate beyond the ends."""
    position = (x - knots[0]) / (knots[1] - knots[0])
    left = np.floor(position).clip(0, len(knots) - 2).astype(np.int64)
    basis, cell = np.zeros(len(x) * len(knots)), np.arange(len(x)) * len(knots) + left
    basis[cell], basis[cell + 1] = left + 1 - position, position - left
    return basis.reshape(len(x), len(knots))


def _penalty(speeds: int, step_spread: float, bend_spread: float) -> FloatArray:
    """Prior precision of (g, k, a). The mean of k is held at zero, as g would absorb it."""

    def roughness(size: int, order: int, spread: float) -> FloatArray:
        differences = np.diff(np.eye(size), order, axis=0)
        return differences.T @ differences / spread**2

    penalty = np.diag(np.append(np.full(_SHAPES + speeds, 1e-3), np.full(_OWN_EFFECTS, _OWN_SPREAD**-2)))
    penalty[:_SHAPES, :_SHAPES] += roughness(_SHAPES, 2, _SHAPE_BEND)
    block = slice(_SHAPES, _SHAPES + speeds)
    penalty[block, block] += roughness(speeds, 1, step_spread) + roughness(speeds, 2, bend_spread) + 100.0
    return penalty
