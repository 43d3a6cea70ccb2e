"""Chain-Ladder reserves, Mack's error to ultimate, and the one-year error of Merz and Wüthrich.

The formulas are arranged so that they never divide by a cell or a factor, and so stay finite with zeros.
With C the projected cells, v_j = Var(f_j) and T_j the product of the factors after step j, Mack's
mean squared error of a sum of origins is  sum_j T_j^2 [sigma_j^2 sum_i |C_ij| + v_j (sum_i C_ij)^2],
over the steps that each origin has yet to make.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.development import (
    ALL_RATIOS,
    Development,
    Selection,
    develop,
    estimate,
    project,
    ratio,
    selected_ratios,
)
from prevoyance.late_claims.triangle import Reserves, Triangle, last_filled, occurred_part

_THIN_VOLUME, _MUCH_OF_THE_RESERVE = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class OneYearRisk:
    """Reserves and the standard errors of next year's claims development result, by origin and in total."""

    reserve: FloatArray
    se: FloatArray
    total_reserve: float
    total_se: float


def chain_ladder(triangle: Triangle, selection: Selection = ALL_RATIOS) -> Reserves:
    """Ultimate = latest cell x the product of the later volume-weighted factors.

    Args:
        triangle: cumulative amounts or counts; results are in the same unit.
        selection: the ratios to use, and a tail; by default all of them, and no tail.

    Returns:
        `Reserves`, with `ultimate` and `reserve` by origin, `total_reserve`, `notices` and `to_frame()`. No error
        is attached: see `mack`.

    >>> triangle = Triangle.from_rows([[100, 150, 160, 162], [110, 170, 179], [90, 142], [105]])
    >>> chain_ladder(triangle).reserve.round(1).tolist()
    [0.0, 2.2, 10.3, 68.4]
    """
    full = mack(triangle, selection)
    return replace(full, se=None, total_se=None, one_year_se=None, total_one_year_se=None)


def mack(triangle: Triangle, selection: Selection = ALL_RATIOS) -> Reserves:
    """Chain-Ladder reserves with Mack's standard errors, and the one-year ones of Merz and Wüthrich.

    Args:
        triangle: cumulative amounts or counts; results are in the same unit.
        selection: the ratios to use, and a tail; by default all of them, and no tail.

    Returns:
        The `Reserves` of `chain_ladder`, with `se` and `one_year_se` by origin, and `total_se` and
        `total_one_year_se`. Each covers both process and estimation error.

    >>> triangle = Triangle.from_rows([[100, 150, 160, 162], [110, 170, 179], [90, 142], [105]])
    >>> result = mack(triangle)
    >>> round(result.total_reserve, 1), round(result.total_se, 1)
    (81.0, 6.0)
    """
    return mack_with(triangle, develop(triangle, selection))


def merz_wuthrich(triangle: Triangle, selection: Selection = ALL_RATIOS) -> OneYearRisk:
    """The one-year view: the error that the diagonals of the next twelve months will reveal.

    Args:
        triangle: cumulative amounts or counts; results are in the same unit.
        selection: the ratios to use, and a tail; by default all of them, and no tail.

    Returns:
        A `OneYearRisk`: Chain-Ladder's `reserve` and the standard error `se` of next year's claims development
        result, by origin, then `total_reserve` and `total_se`.

    >>> triangle = Triangle.from_rows([[100, 150, 160, 162], [110, 170, 179], [90, 142], [105]])
    >>> risk = merz_wuthrich(triangle)
    >>> round(risk.total_se / risk.total_reserve, 3)
    0.07
    """
    result = mack(triangle, selection)
    assert result.one_year_se is not None and result.total_one_year_se is not None
    return OneYearRisk(result.reserve, result.one_year_se, result.total_reserve, result.total_one_year_se)


def mack_with(triangle: Triangle, development: Development) -> Reserves:
    """`mack` with given parameters, which may come from a larger triangle of the same shape."""
    (result,) = _reserves([triangle], triangle.cumulative[None], development)
    notices = development.notices + _empty_origins(triangle, development) + _thin_factors(result, development)
    return replace(result, notices=notices)


def mack_within(result: Reserves, development: Development, periods: float) -> Reserves:
    """What is paid within `periods`, with Mack's error on the steps that each origin makes by then."""
    made, triangle = result.steps_within(periods), result.triangle
    factors = 1 + made * (development.factors - 1)
    after = np.hstack([np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1], np.ones((len(made), 1))])
    effect = triangle.occurred_share[:, None] * made * after
    start = np.nan_to_num(result.projected[:, :-1])
    process = (effect**2 * np.abs(start)) @ development.sigma2
    se = np.sqrt(process + (effect * start) ** 2 @ development.factor_variance)
    total = process.sum() + (effect * start).sum(axis=0) ** 2 @ development.factor_variance
    return Reserves(triangle, result.projected, triangle.latest + result.paid_within(periods), se, total**0.5)


def mack_by_segment(triangles: Sequence[Triangle], selection: Selection = ALL_RATIOS) -> list[Reserves]:
    """`mack` on many triangles in one pass, each with its own factors.

    Args:
        triangles: with the same origins, ages and grain.
        selection: applied to each of them.

    Returns:
        The `Reserves` of each triangle, in order and without notices.

    >>> triangles = [Triangle.from_rows([[100, paid], [100]]) for paid in (150, 200)]
    >>> [result.total_reserve for result in mack_by_segment(triangles)]
    [50.0, 100.0]
    """
    if not triangles:
        return []
    layouts = {(t.origins, t.cumulative.shape, t.periods_per_year) for t in triangles}
    if len(layouts) > 1:
        raise DataError("Triangles estimated together must have the same origins, ages and grain.")
    cumulative = np.array([triangle.cumulative for triangle in triangles])
    development = estimate(cumulative, selected_ratios(triangles[0], selection), selection.tail)
    return _reserves(triangles, cumulative, development)


def _reserves(
    triangles: Sequence[Triangle], cumulative: FloatArray, development: Development
) -> list[Reserves]:
    share = np.ones(cumulative.shape[:-1])
    share[:, -1] = [triangle.last_origin_share for triangle in triangles]
    latest_age = last_filled(cumulative)[..., None]
    projected = project(cumulative, development.factors)
    latest = np.take_along_axis(cumulative, latest_age, axis=-1)[..., 0]
    ultimate = occurred_part(projected[..., -1], latest, share)

    ages = np.arange(cumulative.shape[-1])
    ahead = np.where(ages >= latest_age, projected[..., :-1], 0.0)
    se, total_se = _errors(ahead, None, share, development)
    later = ahead * (ages >= latest_age + triangles[0].periods_per_year)
    ahead -= later
    one_year_se, total_one_year_se = _errors(ahead, later, share, development)
    return list(
        map(
            Reserves,
            triangles,
            projected,
            ultimate,
            se,
            total_se.tolist(),
            one_year_se,
            total_one_year_se.tolist(),
        )
    )


def _errors(
    seen: FloatArray, unseen: FloatArray | None, share: FloatArray, development: Development
) -> tuple[FloatArray, FloatArray]:
    """Standard errors by origin and in total, from the starting cells of steps seen within the horizon.

    Steps made later (`unseen`) move only through the revision of f_j, in which the D_j newly seen cells
    weigh a_j = D_j / (S_j + D_j). With B_j the unseen cells, step j adds, to first order,
    T_j^2 [sigma_j^2 D_j (1 + B_j / (S_j + D_j))^2 + v_j (D_j + a_j B_j)^2].
    This is Merz and Wüthrich's formula for one diagonal, and Mack's when every step is seen.
    Cells have shape (segments, origins, ages).
    """
    scale = np.atleast_2d(development.after_step**2)
    process, estimation = scale * development.sigma2, scale * development.factor_variance
    size = np.abs(seen)
    new_volume, weighted, weighted_twice = (_over_origins(size, share**power) for power in range(3))
    by_origin = np.einsum("sij,sj->si", size, process) + np.einsum("sij,sij,sj->si", seen, seen, estimation)
    own, exposed = weighted_twice, _over_origins(seen, share)
    if unseen is not None:
        per_unit = ratio(1.0, np.abs(development.volume) + new_volume)
        new_cells, revision = _over_origins(seen, share**0), _over_origins(unseen, share) * per_unit
        through_factors = per_unit**2 * (process * new_volume + estimation * new_cells**2)
        by_origin += np.einsum("sij,sij,sj->si", unseen, unseen, through_factors)
        own = own + 2 * revision * weighted + revision**2 * new_volume
        exposed = exposed + revision * new_cells
    return share * np.sqrt(by_origin), np.sqrt(
        np.maximum(process * own + estimation * exposed**2, 0).sum(axis=-1)
    )


def _over_origins(cells: FloatArray, weights: FloatArray) -> FloatArray:
    return np.einsum("sij,si->sj", cells, weights)


def _empty_origins(triangle: Triangle, development: Development) -> tuple[Notice, ...]:
    stuck = (triangle.latest == 0) & (development.to_ultimate[triangle.latest_age] > 1.05)
    if not stuck.any():
        return ()
    return (warnings.origin_without_amount(np.array(triangle.origins)[stuck][-6:]),)


def _thin_factors(result: Reserves, development: Development) -> tuple[Notice, ...]:
    """One stray old claim is enough to set a factor that then multiplies every later origin."""
    ahead = np.arange(len(development.factors)) >= result.triangle.latest_age[:, None]
    applied = np.where(ahead, result.projected[:, :-1], 0.0).sum(axis=0)[:-1]
    added = np.abs(applied * (development.factors[:-1] - 1))
    added *= np.abs(development.volume[:-1]) < _THIN_VOLUME * np.abs(applied)
    if not added.sum() > _MUCH_OF_THE_RESERVE * abs(result.total_reserve):
        return ()
    return (warnings.factor_from_little(int(added.argmax())),)
