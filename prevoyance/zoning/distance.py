"""Credibility between an area's own ratio and the distance-weighted ratio of all the others.

    R_i = Z_i r_i + (1 - Z_i) rbar_i,   Z_i = (w_i / (w_i + w0))^l,
    rbar_i = sum_j w_j d_ij^-P r_j / sum_j w_j d_ij^-P  over j other than i

No areas-by-areas matrix is formed. Small maps are summed exactly, a block at a time. On large ones, a distant
group of areas counts as one, at its weighted centre.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.compiled import compiled
from prevoyance.zoning.geography import AreaMap

# Areas that share a centroid are taken to be this far apart.
SHORTEST_KM = 1.0
LARGEST_EXACT_MAP = 3000
GROUP_SIZE = 32
# A group is distant once the nearest area looking at it is this many of its radii from its centre.
DISTANT_RADII = 5.0


def credibility_constant(ratio: FloatArray, weight: FloatArray, within_variance: float) -> float:
    """Bühlmann-Straub's w0 = within / between, infinite where the areas differ no more than by chance.

    `within_variance` is Var(r_i) * w_i. The between variance is the usual unbiased estimator.
    """
    r, w = ratio[weight > 0], weight[weight > 0]
    if len(r) < 2:
        return np.inf
    squares = w @ (r - np.average(r, weights=w)) ** 2
    between = (squares - (len(r) - 1) * within_variance) / (w.sum() - w @ w / w.sum())
    return float(within_variance / between) if between > 0 else np.inf


def surrounding_ratios(
    area_map: AreaMap, ratio: FloatArray, weight: FloatArray, powers: Sequence[float]
) -> FloatArray:
    """rbar for each power P, shape (powers, areas).

    An area without a centroid stands at the mean of its neighbours' centroids. With neither, or with no other
    weighted area to look at, its rbar is the weighted mean of the whole map.
    """
    points = area_map.completed_points()
    means = np.full((len(powers), area_map.size), np.average(ratio, weights=weight))
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    sources = located[weight[located] > 0]
    if not len(sources):
        return means
    tree = _Tree(points, sources, np.column_stack([weight * ratio, weight]))
    is_exact = len(located) <= LARGEST_EXACT_MAP
    depth = max(0, int(np.log2(len(located) / GROUP_SIZE)))
    ordered = _order(points, located, depth)
    for group in np.split(ordered, np.flatnonzero(np.diff(_nodes(len(located), depth))) + 1):
        seen = tree.leaves if is_exact else tree.seen_from(points[group])
        squared_km = scipy.spatial.distance.cdist(points[group], tree.centres[seen], "sqeuclidean")
        logs = np.log(np.maximum(squared_km, SHORTEST_KM**2))
        itself, masses = np.nonzero(group[:, np.newaxis] == tree.area[seen]), tree.masses[seen]
        for row, power in enumerate(powers):
            kernel = np.exp(logs * (-power / 2))
            kernel[itself] = 0.0
            above, below = (kernel @ masses).T
            means[row, group] = np.divide(above, below, out=means[row, group], where=below > 0)
    return means


def blend(
    ratio: FloatArray, surrounding: FloatArray, weight: FloatArray, constant: float, exponent: float
) -> FloatArray:
    """Z r + (1 - Z) rbar, shape (areas,)."""
    credibility = (
        np.divide(weight, weight + constant, out=np.zeros(len(weight)), where=weight > 0) ** exponent
    )
    return credibility * ratio + (1 - credibility) * surrounding


def smooth_by_distance(
    area_map: AreaMap,
    ratio: FloatArray,
    weight: FloatArray,
    *,
    within_variance: float,
    power: float,
    exponent: float = 1.0,
) -> FloatArray:
    """Blend each area's own ratio, by credibility, with the distance-weighted ratio of the others.

    Args:
        area_map: From `build_map`.
        ratio: Observed over expected, r, shape (areas,). It is not read where the weight is zero.
        weight: Exposure, or the number of claims for a mean cost, w, shape (areas,).
        within_variance: Var(r) * w. For Poisson counts and exposure, one over the claim frequency.
        power: P: other areas count as w / distance^P, so a higher power gives a more local map.
        exponent: l, in the credibility Z = (w / (w + w0))^l. w0 is Bühlmann-Straub's constant.

    Returns:
        The smoothed ratio Z r + (1 - Z) rbar, shape (areas,).

    Example:
        >>> import pandas as pd
        >>> from prevoyance.zoning import build_map
        >>> areas = pd.DataFrame({"area": list("ABCD"), "longitude": [2.0, 2.1, 2.2, 2.3], "latitude": 46.0})
        >>> area_map = build_map(areas, pd.DataFrame({"area": list("ABC"), "neighbour": list("BCD")}))
        >>> ratio, weight = np.array([0.7, 1.0, 0.9, 1.4]), np.full(4, 100.0)
        >>> smooth_by_distance(area_map, ratio, weight, within_variance=4.0, power=2).round(2).tolist()
        [0.85, 0.94, 1.01, 1.17]
    """
    ratio = np.where(weight > 0, ratio, 0.0)
    surrounding = surrounding_ratios(area_map, ratio, weight, [power])[0]
    return blend(ratio, surrounding, weight, credibility_constant(ratio, weight, within_variance), exponent)


class _Tree:
    """The weighted areas, halved again and again. Node k has the children 2k and 2k + 1; the root is 1."""

    def __init__(self, points: FloatArray, members: IntArray, masses: FloatArray) -> None:
        self.depth = int(np.ceil(np.log2(len(members))))
        ordered, size = _order(points, members, self.depth), 2 ** (self.depth + 1)
        nodes = np.concatenate([2**level + _nodes(len(members), level) for level in range(self.depth + 1)])
        areas = np.tile(ordered, self.depth + 1)
        self.leaves = nodes[-len(members) :]
        self.area = np.full(size, -1)
        self.area[self.leaves] = ordered
        self.masses = np.column_stack([np.bincount(nodes, mass[areas], size) for mass in masses.T])
        share = masses[areas, 1] / self.masses[nodes, 1]
        self.centres: FloatArray = np.column_stack(
            [np.bincount(nodes, share * axis[areas], size) for axis in points.T]
        )
        self.radii = np.zeros(size)
        np.maximum.at(self.radii, nodes, np.linalg.norm(points[areas] - self.centres[nodes], axis=1))

    def seen_from(self, viewers: FloatArray) -> IntArray:
        """Nodes that hold every area once: the largest that are distant from all viewers, and single areas."""
        middle = viewers.mean(axis=0)
        reach = np.linalg.norm(viewers - middle, axis=1).max() + SHORTEST_KM
        return _walk(self.centres, self.radii, self.area, middle, reach)


@compiled()
def _walk(
    centres: FloatArray, radii: FloatArray, area: IntArray, middle: FloatArray, reach: float
) -> IntArray:
    seen, count, pending = np.empty(len(area) // 2, dtype=np.int64), 0, [1]
    while pending:
        node = pending.pop()
        if node >= len(area) // 2:
            is_seen = area[node] >= 0
        else:
            square = 0.0
            for axis in range(3):
                square += (centres[node, axis] - middle[axis]) ** 2
            is_seen = square > (reach + DISTANT_RADII * radii[node]) ** 2
            if not is_seen:
                pending.append(2 * node)
                pending.append(2 * node + 1)
        if is_seen:
            seen[count] = node
            count += 1
    return seen[:count]


def _nodes(count: int, level: int) -> IntArray:
    """Which of 2^level equal runs each of `count` ordered items is in."""
    return (np.arange(count) << level) // count


def _order(points: FloatArray, members: IntArray, depth: int) -> IntArray:
    """Sort areas so that the runs of every level are compact, by halving each along its longest side."""
    for level in range(depth):
        nodes, own = _nodes(len(members), level), points[members]
        starts = np.flatnonzero(np.diff(nodes, prepend=-1))
        longest = np.argmax(np.maximum.reduceat(own, starts) - np.minimum.reduceat(own, starts), axis=1)
        members = members[np.lexsort((own[np.arange(len(own)), longest[nodes]], nodes))]
    return members
