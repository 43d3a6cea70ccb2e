"""Group areas into zones that rise with risk, by weighted Ward or by the exact optimum.

SciPy's Ward takes no weights and needs every pairwise distance. On a line only neighbouring values merge,
which is done here; the tests compare the two on equal weights.
"""

from typing import Literal

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.compiled import compiled
from prevoyance.base.errors import DataError

# Ward's tree is searched this far down for a cut whose small zones can be absorbed.
FINEST_CUT = 200


def group_into_zones(
    values: FloatArray,
    weights: FloatArray,
    zones: int,
    *,
    minimum_share: float = 0.0,
    method: Literal["ward", "exact"] = "ward",
) -> IntArray:
    """Group areas into zones that rise with risk, reducing sum_i w_i (x_i - mean of i's zone)^2.

    Args:
        values: The relativity x of each area, shape (areas,). Equal values share a zone.
        weights: The exposure w of each area. One of no weight joins the zone of the nearest value.
        zones: The number of zones wanted. There are fewer only where the values are too few, or where no cut
            gives each zone its minimum share.
        minimum_share: The least share of the total weight in a zone, from 0 to 1.
        method: "ward" merges greedily; "exact" finds the minimum.

    Returns:
        The zone of each area, from 1 (lowest value) up, shape (areas,).

    Example:
        >>> group_into_zones(np.array([1.0, 0.8, 1.3, 1.02, 0.82]), np.ones(5), 3).tolist()
        [2, 1, 3, 2, 1]
    """
    values, weights = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
    are_finite = np.isfinite(values).all() and np.isfinite(weights).all()
    if not are_finite or weights.min() < 0 or weights.sum() == 0:
        raise DataError("Zones need finite values, and weights that are zero or more and not all zero.")
    distinct, position = np.unique(values[weights > 0], return_inverse=True)
    mass = np.bincount(position, weights[weights > 0]) / weights.sum()
    centred = distinct - mass @ distinct
    sums = np.zeros((3, len(mass) + 1))
    sums[:, 1:] = np.cumsum([mass, mass * centred, mass * centred**2], axis=1)
    count, least = min(zones, len(mass)), minimum_share - 1e-12
    cuts = _ward_cuts(centred, mass, count, least) if method == "ward" else None
    if cuts is None:
        cuts = _exact_cuts(sums, count, least)
    # The first value of each zone settles rounding where two values are one float apart.
    limits = np.maximum((distinct[cuts - 1] + distinct[cuts]) / 2, np.nextafter(distinct[cuts - 1], np.inf))
    return np.searchsorted(limits, values, side="right").astype(np.int64) + 1


def _ward_cuts(values: FloatArray, mass: FloatArray, zones: int, least: float) -> IntArray | None:
    """The coarsest cut of Ward's tree that still gives `zones` once its light groups are absorbed."""
    last_removed_first = _merge_order(values, mass)[::-1]
    for groups in range(zones, min(len(mass), max(FINEST_CUT, zones)) + 1):
        cuts = np.sort(last_removed_first[: groups - 1])
        while True:
            weight = np.add.reduceat(mass, np.append(0, cuts))
            mean = np.add.reduceat(mass * values, np.append(0, cuts)) / weight
            cost = _merge_costs(mean, weight)
            is_light = np.minimum(weight[1:], weight[:-1]) < least
            if len(weight) < zones or (len(weight) == zones and not is_light.any()):
                break
            cuts = np.delete(cuts, np.argmin(np.where(is_light | ~is_light.any(), cost, np.inf)))
        if len(weight) == zones:
            return cuts
    return None


def _merge_order(values: FloatArray, mass: FloatArray) -> IntArray:
    """The boundaries 1..n-1 between sorted values, in the order in which Ward removes them.

    A merge never makes a neighbouring one cheaper, so every boundary that costs less than the two beside it can
    go in the same round, and sorting by cost gives the greedy order.
    """
    boundaries, total = np.arange(1, len(values)), mass * values
    removed, costs = [boundaries[:0]], [np.empty(0)]
    while len(boundaries):
        cost = _merge_costs(total / mass, mass)
        beside = np.minimum(np.append(np.inf, cost[:-1]), np.append(cost[1:], np.inf))
        goes = (cost < beside) | ((cost == beside) & (np.arange(len(cost)) % 2 == 0))
        removed.append(boundaries[goes])
        costs.append(cost[goes])
        starts = np.flatnonzero(np.append(True, ~goes))
        boundaries, total, mass = (
            boundaries[~goes],
            np.add.reduceat(total, starts),
            np.add.reduceat(mass, starts),
        )
    return np.concatenate(removed)[np.argsort(np.concatenate(costs), kind="stable")]


def _merge_costs(mean: FloatArray, weight: FloatArray) -> FloatArray:
    """What merging each two neighbouring groups adds to the weighted sum of squares."""
    return np.diff(mean) ** 2 / (1 / weight[1:] + 1 / weight[:-1])


def _exact_cuts(sums: FloatArray, zones: int, least: float) -> IntArray:
    """Dynamic programming on the sorted values; `sums` holds the running sums of w, w x and w x^2."""
    size = sums.shape[1] - 1
    latest_start = np.minimum(
        np.searchsorted(sums[0], sums[0] - least, side="right") - 1, np.arange(-1, size)
    )
    best = np.append(0.0, np.full(size, np.inf))
    starts = []
    for _ in range(zones):
        best, start = _add_zone(sums, best, latest_start)
        if np.isinf(best[-1]):
            break
        starts.append(start)
    cuts = [size]
    for start in reversed(starts[1:]):
        cuts.append(start[cuts[-1]])
    return np.array(cuts[:0:-1], dtype=np.int64)


@compiled()
def _add_zone(sums: FloatArray, previous: FloatArray, latest_start: IntArray) -> tuple[FloatArray, IntArray]:
    """best[j] = min_i previous[i] + cost(i, j). The best i rises with j, so each j halves the search."""
    size = len(previous) - 1
    best, start = np.full(size + 1, np.inf), np.zeros(size + 1, dtype=np.int64)
    pending = [(1, size, 0, size)]
    while pending:
        first, last, low, high = pending.pop()
        if first > last:
            continue
        j = (first + last) // 2
        start[j] = low
        for i in range(low, min(high, latest_start[j]) + 1):
            weight = max(sums[0, j] - sums[0, i], 1e-300)
            cost = previous[i] + max(sums[2, j] - sums[2, i] - (sums[1, j] - sums[1, i]) ** 2 / weight, 0.0)
            if cost < best[j]:
                best[j], start[j] = cost, i
        pending.append((first, j - 1, low, start[j]))
        pending.append((j + 1, last, start[j], high))
    return best, start
