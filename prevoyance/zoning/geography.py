"""The map: area codes, centroids and the neighbour graph, with its islands and gaps made explicit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.zoning.cholesky import Pattern, analyse

EARTH_RADIUS_KM = 6371.0088
# A triangle's side this many times longer than is usual at both its ends crosses a sea or a border.
LONGEST_SIDE = 4.0
# A centroid further from the middle than this many times the ninth decile of all is overseas.
FRAME_RADII = 1.8


@dataclass(frozen=True)
class AreaMap:
    """Areas in a fixed order, which every array of shape (areas,) follows."""

    codes: pd.Index
    is_listed: BoolArray
    """False for a code that only the portfolio holds."""
    points: FloatArray
    """Centroids in kilometres from the Earth's centre, shape (areas, 3); NaN where there is none."""
    adjacency: sparse.csr_array
    component: IntArray
    pattern: Pattern
    unmatched_pairs: int
    """Neighbour pairs left out because they name a code that the map does not list."""

    @property
    def size(self) -> int:
        return len(self.codes)

    @property
    def degrees(self) -> FloatArray:
        return np.diff(self.adjacency.indptr).astype(float)

    @property
    def is_located(self) -> BoolArray:
        return ~np.isnan(self.points[:, 0])

    @property
    def shares_centroid(self) -> BoolArray:
        return pd.DataFrame(self.points).duplicated(keep=False).to_numpy() & self.is_located

    def completed_points(self) -> FloatArray:
        """`points`, where an area without a centroid stands at the mean of its neighbours' centroids."""
        located = self.adjacency @ self.is_located.astype(float)
        around = self.adjacency @ np.nan_to_num(self.points) / np.where(located > 0, located, np.nan)[:, None]
        return np.where(self.is_located[:, np.newaxis], self.points, around)

    def plane(self) -> FloatArray:
        """Kilometres east and north of the map's middle, shape (areas, 2); NaN if overseas or nowhere."""
        points = self.completed_points()
        if not self.is_located.any():
            return points[:, :2]
        x, y, z = np.nanmedian(points, axis=0)
        longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        north = np.append(
            -np.sin(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.cos(latitude)
        )
        return np.where(is_in_frame(points)[:, np.newaxis], points @ np.column_stack([east, north]), np.nan)

    def component_means(self, values: FloatArray) -> FloatArray:
        """The plain mean of `values` over each connected component, shape (components,)."""
        return np.bincount(self.component, values) / np.bincount(self.component)

    def laplacian(self, values: FloatArray) -> FloatArray:
        """(Q u)_i = sum over i's neighbours j of (u_i - u_j)."""
        return self.degrees * values - self.adjacency @ values


def build_map(
    areas: pd.DataFrame, neighbours: pd.DataFrame | None = None, other_codes: Iterable[str] = ()
) -> AreaMap:
    """The map that the smoothers work on: codes, centroids and the graph of neighbours.

    An area with no neighbour that shares its centroid with others, as an arrondissement does with its city,
    is joined to the best connected of them.

    Args:
        areas: One row an area: its code `area`, and its centroid's `longitude` and `latitude` in degrees
            (WGS 84), which may be blank.
        neighbours: Pairs of codes (`area`, `neighbour`), in one direction or both. Without it, the centroids
            are triangulated.
        other_codes: Codes to add as islands if `areas` lacks them, such as those of the portfolio.

    Returns:
        The map. Its `codes` are those of `areas` in their order, then the others, sorted; every array by area
        follows that order.

    Example:
        >>> areas = pd.DataFrame({"area": list("ABC"), "longitude": [2.0, 2.1, 2.2], "latitude": 46.0})
        >>> area_map = build_map(areas, pd.DataFrame({"area": ["A", "B"], "neighbour": ["B", "C"]}), ["Z"])
        >>> area_map.codes.tolist(), area_map.degrees.tolist()
        (['A', 'B', 'C', 'Z'], [1.0, 2.0, 1.0, 0.0])
    """
    listed = pd.Index(areas["area"].astype(str))
    if listed.has_duplicates:
        raise DataError(
            f"areas: the code {listed[listed.duplicated()][0]} is listed twice. Keep one row of it."
        )
    codes = listed.append(pd.Index(sorted(set(other_codes) - set(listed)), dtype=listed.dtype))
    points = np.full((len(codes), 3), np.nan)
    points[: len(listed)] = _points(areas)
    if neighbours is None:
        pairs = _triangulate(points)
    else:
        pairs = np.column_stack(
            [listed.get_indexer(neighbours[end].astype(str)) for end in ("area", "neighbour")]
        )
    is_matched = (pairs >= 0).all(axis=1)
    pairs = pairs[is_matched & (pairs[:, 0] != pairs[:, 1])]
    pairs = np.vstack([pairs, _join_shared_centroids(points, pairs)])
    both = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32)
    adjacency = sparse.csr_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(len(codes),) * 2)
    adjacency.data[:] = 1.0
    return AreaMap(
        codes=codes,
        is_listed=np.arange(len(codes)) < len(listed),
        points=points,
        adjacency=adjacency,
        component=connected_components(adjacency, directed=False)[1].astype(np.int64),
        pattern=analyse(adjacency),
        unmatched_pairs=int((~is_matched).sum()),
    )


def departements(codes: Iterable[str]) -> pd.Index:
    """The département of each INSEE code: its first two characters, or three overseas."""
    return pd.Index([code[:3] if code.startswith(("97", "98")) else code[:2] for code in codes])


def is_in_frame(points: FloatArray) -> BoolArray:
    """Which of `points`, shape (areas, axes), are neither NaN nor far from the rest; one at least is not NaN."""
    away = np.linalg.norm(points - np.nanmedian(points, axis=0), axis=1)
    return away <= FRAME_RADII * np.nanquantile(away, 0.9)


def _points(areas: pd.DataFrame) -> FloatArray:
    degrees = areas.reindex(columns=["longitude", "latitude"]).to_numpy(dtype=float, na_value=np.nan)
    is_outside = (np.abs(degrees) > (180, 90)).any(axis=1)
    if is_outside.any():
        first = int(np.argmax(is_outside))
        raise DataError(
            f"areas: {areas['area'].iloc[first]} has longitude {degrees[first, 0]:g} and latitude "
            f"{degrees[first, 1]:g}. Give centroids in degrees (WGS 84), not in Lambert metres."
        )
    longitude, latitude = np.radians(degrees).T
    unit = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    unit[np.isnan(degrees).any(axis=1)] = np.nan
    return EARTH_RADIUS_KM * unit


def _triangulate(points: FloatArray) -> IntArray:
    """Sides of the Delaunay triangles of the distinct centroids, less the long ones; shape (pairs, 2)."""
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    distinct, first = np.unique(points[located], axis=0, return_index=True)
    if len(distinct) < 2:
        return np.empty((0, 2), dtype=np.int64)
    # The stereographic projection keeps circles, and so the triangulation, as they are on the sphere.
    axes = np.linalg.svd(np.median(distinct, axis=0)[np.newaxis])[2]
    height = distinct @ axes[0]
    plane = distinct @ axes[1:].T / (EARTH_RADIUS_KM + np.sign(np.median(height)) * height)[:, np.newaxis]
    try:
        corners = scipy.spatial.Delaunay(plane).simplices
        sides = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    except scipy.spatial.QhullError:  # two centroids, or all on one line
        order = np.argsort(plane[:, np.argmax(np.ptp(plane, axis=0))])
        sides = np.column_stack([order[:-1], order[1:]])
    length = np.linalg.norm(distinct[sides[:, 0]] - distinct[sides[:, 1]], axis=1)
    usual = pd.Series(np.repeat(length, 2)).groupby(sides.ravel()).quantile(0.25, interpolation="lower")
    usual_at_ends = usual.reindex(range(len(distinct))).to_numpy()[sides]
    return located[first][sides[length <= LONGEST_SIDE * usual_at_ends.mean(axis=1)]]


def _join_shared_centroids(points: FloatArray, pairs: IntArray) -> IntArray:
    places = pd.DataFrame(points, columns=["x", "y", "z"])
    places["degree"] = np.bincount(pairs.ravel(), minlength=len(points))
    places = places.dropna()
    places["hub"] = places.groupby(["x", "y", "z"])["degree"].transform("idxmax")
    alone = places[(places["degree"] == 0) & (places["hub"] != places.index)]
    return np.column_stack([alone.index, alone["hub"]]).astype(np.int64)
