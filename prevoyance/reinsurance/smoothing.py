"""Graduated rates that can be drawn again from their posterior law, and grids of classes to hold them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.graduation.penalty import Penalty
from prevoyance.graduation.poisson import whittaker_poisson
from prevoyance.graduation.result import checked_positions
from prevoyance.survival.counts import sum_at_risk


@dataclass(frozen=True)
class Smoothed:
    """Whittaker-Henderson rates; their logarithms are normal with precision diag(fitted events) + penalty."""

    rate: FloatArray
    log_se: FloatArray
    layout: IntArray
    """The place of each cell in the banded system."""
    root: FloatArray
    """The transposed Cholesky factor of the precision, as an upper band."""

    @classmethod
    def fit(
        cls,
        events: FloatArray,
        exposure: FloatArray,
        positions: object = None,
        reference: FloatArray | None = None,
        order: int = 2,
    ) -> Self:
        graduation = whittaker_poisson(
            events, exposure, positions=positions, reference=reference, order=order
        )
        penalties, orders = (
            [value for name, value in graduation.parameters.items() if name.startswith(kind)]
            for kind in ("penalty", "order")
        )
        penalty = Penalty(checked_positions(positions, events.shape), orders)
        lower = penalty.factor(np.array(penalties), penalty.flatten(graduation.rate * exposure)).lower
        upper = np.array([np.roll(diagonal, offset) for offset, diagonal in enumerate(lower)])[::-1]
        layout = penalty.table(np.arange(penalty.size, dtype=float)).astype(np.int64)
        return cls(graduation.rate, np.asarray(graduation.log_se), layout, upper)

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        """The rates, or a log-normal draw that has them as its mean."""
        if rng is None:
            return self.rate
        noise = scipy.linalg.solve_banded(
            (0, len(self.root) - 1), self.root, rng.standard_normal(self.layout.size)
        )
        return self.rate * np.exp(np.maximum(noise[self.layout] - self.log_se**2 / 2, -200))


def class_of(edges: IntArray, values: IntArray) -> IntArray:
    """The class k with edges[k] <= value < edges[k + 1]; values outside join the first or the last."""
    return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)


def regular_edges(first: int, last: int, width: int) -> IntArray:
    """Edges of classes covering `first` to `last`, cut at the multiples of `width`."""
    return np.unique([first, *range(first - first % width + width, last + 1, width), last + 1])


def middles(edges: IntArray) -> FloatArray:
    return (edges[:-1] + edges[1:] - 1) / 2


def between_classes(values: FloatArray, edges: IntArray, ages: IntArray) -> FloatArray:
    """Rows by age class joined by lines between the classes' middles; shape (ages, columns)."""
    weights = [np.interp(ages, middles(edges), unit) for unit in np.eye(len(edges) - 1)]
    return np.transpose(weights) @ values


def count_by_class(
    row: IntArray, rows: int, entry: IntArray, exit: IntArray, event: np.ndarray, day_edges: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Events, and days at risk, by `row` and class of days; each of shape (rows, classes).

    A claim is at risk on the days after `entry` up to `exit`, and for half of the day of its event.
    """
    width = int(max(exit.max(initial=0), day_edges[-1])) + 1
    at_risk = sum_at_risk(row * width + entry, row * width + exit, None, rows * width).reshape(rows, width)
    events = np.bincount(row * width + exit, event, rows * width).reshape(rows, width)
    by_day = np.stack([events, at_risk - events / 2])[..., : day_edges[-1]]
    counts = np.add.reduceat(by_day, day_edges[:-1], axis=2)
    return counts[0], counts[1]
