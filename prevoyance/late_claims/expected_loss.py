"""Bornhuetter-Ferguson, and the Cape Cod estimate of its loss ratio."""

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.late_claims.development import ALL_RATIOS, Development, Selection, develop, ratio
from prevoyance.late_claims.triangle import Reserves, Triangle, occurred_part


def bornhuetter_ferguson(
    triangle: Triangle, prior_ultimate: ArrayLike, selection: Selection = ALL_RATIOS
) -> Reserves:
    """Reserve_i = prior_i (1 - 1 / F_i), F_i being Chain-Ladder's factor to ultimate.

    Args:
        triangle: cumulative amounts.
        prior_ultimate: the expected ultimate of each whole origin period, in the triangle's unit, such as
            premium x loss ratio; shape (origins,).
        selection: the ratios to use, and a tail; by default all of them, and no tail.

    Returns:
        `Reserves`, with `ultimate` and `reserve` by origin, `total_reserve` and `to_frame()`; no error is attached.

    >>> bornhuetter_ferguson(Triangle.from_rows([[100, 200], [80]]), [200, 220]).reserve.tolist()
    [0.0, 110.0]
    """
    return bornhuetter_ferguson_with(
        triangle, by_origin(prior_ultimate, triangle, "prior"), develop(triangle, selection)
    )


def bornhuetter_ferguson_with(triangle: Triangle, prior: FloatArray, development: Development) -> Reserves:
    reached = np.append(_share_reached(development), 1.0)
    latest, latest_age = triangle.latest, triangle.latest_age
    future = latest[:, None] + prior[:, None] * (reached - reached[latest_age, None])
    observed = np.hstack([triangle.cumulative, latest[:, None]])
    projected = np.where(np.arange(len(reached)) > latest_age[:, None], future, observed)
    return Reserves(triangle, projected, occurred_part(projected[:, -1], latest, triangle.occurred_share))


def cape_cod_ratio(triangle: Triangle, premium: FloatArray, development: Development) -> float:
    """Sum of the latest cells over the sum of premium_i / F_i, on the origins that have a premium."""
    known = ~np.isnan(premium)
    used_up = premium * _share_reached(development)[triangle.latest_age]
    return float(ratio(triangle.latest[known].sum(), used_up[known].sum()))


def _share_reached(development: Development) -> FloatArray:
    return ratio(np.ones(1), development.to_ultimate, 1.0)


def by_origin(values: ArrayLike, triangle: Triangle, name: str) -> FloatArray:
    """Check that there is one finite figure for each origin."""
    array = np.asarray(values, dtype=float)
    if array.shape != (len(triangle.origins),) or not np.isfinite(array).all():
        raise DataError(f"The {name} needs one finite value for each of the {len(triangle.origins)} origins.")
    return array
