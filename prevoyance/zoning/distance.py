"""Credibility between an area's own ratio and the distance-weighted ratio of all the others.

    R_i = Z_i r_i + (1 - Z_i) rbar_i,   Z_i = (w_i / (w_i + w0))^l,
    rbar_i = sum_j w_j d_ij^-P r_j / sum_j w_j d_ij^-P  over j other than i

No areas-by-areas matrix is formed. Small maps are summed exactly, a block at a time. On large ones, a distant
group of areas counts as one, at its weighted centre.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from prevoyance.arrays import FloatArray, IntArray
from prevoyance.zoning.geography import AreaMap

# Areas that share a centroid are taken to be this far apart.
SHORTEST_KM = 1.0
LARGEST_EXACT_MAP = 3000
GROUP_SIZE = 48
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
    points = _complete_points(area_map)
    means = np.full((len(powers), area_map.size), np.average(ratio, weights=weight))
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    if not (weight[located] > 0).any():
        return means
    is_exact = len(located) <= LARGEST_EXACT_MAP
    targets = _groups(points, located, 256 if is_exact else GROUP_SIZE)
    sources = _groups(points, located[weight[located] > 0], GROUP_SIZE // 2)
    masses = np.column_stack([weight * ratio, weight])
    group_masses = np.array([masses[group].sum(axis=0) for group in sources])
    centres = np.array([np.average(points[group], axis=0, weights=weight[group]) for group in sources])
    radii = np.array([cdist(points[g], c[np.newaxis]).max() for g, c in zip(sources, centres, strict=True)])
    for group in targets:
        to_centres = cdist(points[group], centres, "sqeuclidean")
        is_near = is_exact | (to_centres.min(axis=0) <= (DISTANT_RADII * radii + SHORTEST_KM) ** 2)
        near = np.concatenate([group[:0], *(sources[k] for k in np.flatnonzero(is_near))])
        squares = np.hstack([cdist(points[group], points[near], "sqeuclidean"), to_centres[:, ~is_near]])
        logs = np.log(np.maximum(squares, SHORTEST_KM**2))
        itself = np.nonzero(group[:, np.newaxis] == near)
        seen = np.vstack([masses[near], group_masses[~is_near]])
        for row, power in enumerate(powers):
            kernel = np.exp(logs * (-power / 2))
            kernel[itself] = 0.0
            above, below = (kernel @ seen).T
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
    """The credibility ratio R of each area, from its ratio r = y / e and its weight; all of shape (areas,)."""
    ratio = np.where(weight > 0, ratio, 0.0)
    surrounding = surrounding_ratios(area_map, ratio, weight, [power])[0]
    return blend(ratio, surrounding, weight, credibility_constant(ratio, weight, within_variance), exponent)


def _complete_points(area_map: AreaMap) -> FloatArray:
    located = area_map.adjacency @ area_map.is_located.astype(float)
    around = (
        area_map.adjacency @ np.nan_to_num(area_map.points) / np.where(located > 0, located, np.nan)[:, None]
    )
    return np.where(area_map.is_located[:, np.newaxis], area_map.points, around)


def _groups(points: FloatArray, members: IntArray, size: int) -> list[IntArray]:
    """Compact groups of at most `size` areas, by halving along the longest side."""
    if len(members) <= size:
        return [members]
    along = points[members, np.argmax(np.ptp(points[members], axis=0))]
    first, second = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return _groups(points, first, size) + _groups(points, second, size)
