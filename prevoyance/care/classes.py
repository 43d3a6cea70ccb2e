"""Classes of age at entry into care, and their pooling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray

NO_LIMIT = 999


@dataclass(frozen=True)
class AgeClass:
    """Completed ages from `low` up to, but not including, `high`."""

    low: int = 0
    high: int = NO_LIMIT

    @property
    def name(self) -> str:
        if self.high == NO_LIMIT:
            return f"{self.low}+" if self.low else "all"
        return f"{self.low}-{self.high - 1}" if self.low else f"<{self.high}"

    def holds(self, ages: ArrayLike) -> BoolArray:
        return (np.asarray(ages) >= self.low) & (np.asarray(ages) < self.high)


def pooled_classes(
    starts: Sequence[int], ages: np.ndarray, deaths: np.ndarray, fewest: int
) -> tuple[AgeClass, ...]:
    """Cut at `starts`, then merge the class with fewest deaths into its thinner neighbour until each has enough."""
    edges = [0, *starts, NO_LIMIT]
    while True:
        classes = tuple(map(AgeClass, edges, edges[1:]))
        counts = [deaths[each.holds(ages)].sum() for each in classes]
        thinnest = int(np.argmin(counts))
        if len(classes) == 1 or counts[thinnest] >= fewest:
            return classes
        before, _, after = [np.inf, *counts, np.inf][thinnest : thinnest + 3]
        del edges[thinnest if before <= after else thinnest + 1]
