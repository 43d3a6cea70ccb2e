"""Chain-Ladder factors and their variances.

Written here because the `chainladder` package reads a zero cell as missing; the tests compare the two on
triangles without zeros. Arrays may carry leading axes, so that many segments are estimated at once.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.triangle import Triangle, last_filled

TAIL_PERIODS = 400


@dataclass(frozen=True)
class Selection:
    """The actuary's choices on a triangle, which every triangle method takes.

    Attributes:
        excluded: ratios to leave out, each as (origin label, age) for the step from that age to the next. Ages
            count from 0.
        last_diagonals: estimate from this many latest diagonals; None for all.
        tail: the factor from the last age to ultimate, or "exponential" to extend the decay of ln(f - 1).

    >>> from prevoyance.late_claims import chain_ladder
    >>> triangle = Triangle.from_rows([[100, 300], [100, 150], [100]], origins=[2023, 2024, 2025])
    >>> chain_ladder(triangle, Selection(excluded=(("2023", 0),), tail=1.1)).ultimate.round().tolist()
    [330.0, 165.0, 165.0]
    """

    excluded: tuple[tuple[str, int], ...] = ()
    last_diagonals: int | None = None
    tail: float | Literal["exponential"] = 1.0


ALL_RATIOS = Selection()


@dataclass(frozen=True, eq=False)
class Development:
    """Parameters of each step, shape (..., ages); the last step is the tail.

    `volume` is S_j, the sum of the starting cells of the ratios used; Var(f_j) = sigma_j^2 / S_j.
    """

    factors: FloatArray
    sigma2: FloatArray
    factor_variance: FloatArray
    volume: FloatArray
    used: BoolArray
    notices: tuple[Notice, ...] = ()

    @property
    def to_ultimate(self) -> FloatArray:
        """F_j = f_j f_(j+1) ... tail."""
        return np.cumprod(self.factors[..., ::-1], axis=-1, dtype=np.float64)[..., ::-1]

    @property
    def after_step(self) -> FloatArray:
        """F_(j+1): what multiplies an error made at step j."""
        return np.concatenate([self.to_ultimate[..., 1:], np.ones_like(self.factors[..., :1])], axis=-1)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> FloatArray:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def selected_ratios(triangle: Triangle, selection: Selection) -> BoolArray:
    """Which steps the selection allows, shape (origins, ages - 1)."""
    origins, ages = triangle.cumulative.shape
    allowed = np.ones((origins, ages - 1), dtype=bool)
    if selection.last_diagonals is not None:
        diagonal = np.add.outer(np.arange(origins), np.arange(1, ages))
        allowed &= diagonal > (np.arange(origins) + triangle.latest_age).max() - selection.last_diagonals
    for origin, age in selection.excluded:
        if (
            origin not in triangle.origins
            or not 0 <= age < triangle.latest_age[triangle.origins.index(origin)]
        ):
            raise SettingsError(
                f"The excluded ratio (origin {origin}, age {age}) is not in the triangle, whose origins run "
                f"from {triangle.origins[0]} to {triangle.origins[-1]}. Ages count from 0, and name the "
                "step to the next age."
            )
        allowed[triangle.origins.index(origin), age] = False
    return allowed


def develop(triangle: Triangle, selection: Selection = ALL_RATIOS) -> Development:
    """Volume-weighted factors f_j = sum_i C[i, j+1] / sum_i C[i, j], and Mack's sigma_j^2.

    A zero cell is an observation; only cells not observed are left out.
    """
    return estimate(triangle.cumulative, selected_ratios(triangle, selection), selection.tail)


def estimate(
    cumulative: FloatArray, allowed: BoolArray, tail: float | str, arrivals: FloatArray | None = None
) -> Development:
    """`develop` on arrays of shape (..., origins, ages). `arrivals` are increments that are no development.

    sigma_j^2 = sum_i (C[i, j+1] - f_j C[i, j])^2 / C[i, j] / (n_j - 1), over the n_j positive starting cells.
    """
    start, end = cumulative[..., :-1], cumulative[..., 1:]
    if arrivals is not None:
        end = end - arrivals[..., 1:]
    used = allowed & ~np.isnan(start) & ~np.isnan(end)
    start, end = np.where(used, start, 0.0), np.where(used, end, 0.0)
    volume = _by_step(start)
    factors = ratio(_by_step(end), volume, otherwise=1.0)
    positive = start > 0
    squares = (end - factors[..., None, :] * start) ** 2 / np.where(positive, start, np.inf)
    count = positive.sum(axis=-2)
    sigma2 = extend_variances(ratio(_by_step(squares), np.maximum(count - 1.0, 0)), count > 1)
    variance = ratio(sigma2 * _by_step(np.abs(start)), volume**2)

    tail_factor = _exponential_tail(factors) if isinstance(tail, str) else np.full(factors.shape[:-1], tail)
    tail_factor = tail_factor[..., None]
    return Development(
        factors=np.concatenate([factors, tail_factor], axis=-1),
        sigma2=_with_tail(sigma2, factors, tail_factor),
        factor_variance=_with_tail(variance, factors, tail_factor),
        volume=_with_tail(volume, factors, tail_factor),
        used=used,
        notices=_notices(cumulative, used & ~positive, volume, count, isinstance(tail, str), tail_factor),
    )


def _by_step(cells: FloatArray) -> FloatArray:
    """The sum over origins; several times faster than `sum` on many small triangles."""
    return np.einsum("...ij->...j", cells)


def extend_variances(variances: FloatArray, estimated: BoolArray) -> FloatArray:
    """Mack's rule where fewer than two ratios exist: min(a^2 / b, a, b), a and b being the two before."""
    variances = variances.copy()
    for age in range(1, variances.shape[-1]):
        last, before = variances[..., age - 1], variances[..., max(age - 2, 0)]
        rule = np.minimum(ratio(last**2, before), np.minimum(last, before))
        variances[..., age] = np.where(estimated[..., age], variances[..., age], rule)
    return variances


def _exponential_tail(factors: FloatArray) -> FloatArray:
    """Product of 1 + exp(a + b j) beyond the last age, from a least-squares line through ln(f_j - 1)."""
    rising = factors > 1 + 1e-5
    ages = np.arange(factors.shape[-1], dtype=float)
    logs = np.log(np.where(rising, factors - 1, 1.0))
    count = rising.sum(axis=-1, keepdims=True).astype(float)
    mean_age = ratio((ages * rising).sum(axis=-1, keepdims=True), count)
    centred = (ages - mean_age) * rising
    slope = ratio((centred * logs).sum(axis=-1, keepdims=True), (centred**2).sum(axis=-1, keepdims=True))
    later = len(ages) + np.arange(TAIL_PERIODS)
    line = ratio(logs.sum(axis=-1, keepdims=True), count) + np.minimum(slope, 0) * (later - mean_age)
    return np.exp(np.log1p(np.where(slope < 0, np.exp(line), 0.0)).sum(axis=-1))


def _with_tail(values: FloatArray, factors: FloatArray, tail: FloatArray) -> FloatArray:
    """Append the tail's parameter: that of the step whose factor is nearest to it, in ln|f - 1|."""
    if factors.shape[-1] == 0:
        return np.zeros_like(tail)
    distance = np.abs(np.log(np.abs(factors - 1) + 1e-12) - np.log(np.abs(tail - 1) + 1e-12))
    nearest = np.take_along_axis(values, distance.argmin(axis=-1)[..., None], axis=-1)
    return np.concatenate([values, np.where(tail == 1, 0.0, nearest)], axis=-1)


def _notices(
    cumulative: FloatArray,
    not_positive: BoolArray,
    volume: FloatArray,
    count: FloatArray,
    fitted_tail: bool,
    tail: FloatArray,
) -> tuple[Notice, ...]:
    notices = []
    holes = int((last_filled(cumulative) + 1).sum() - np.count_nonzero(~np.isnan(cumulative)))
    if holes:
        notices.append(warnings.missing_cells(holes))
    if cells := int(not_positive.sum()):
        notices.append(warnings.zero_cells(cells))
    if steps := int((volume == 0).sum()):
        notices.append(warnings.factor_without_volume(steps))
    if not (count[..., :1] > 1).any():
        notices.append(warnings.VARIANCE_NOT_ESTIMATED)
    if fitted_tail and (tail == 1).any():
        notices.append(warnings.TAIL_NOT_FITTED)
    return tuple(notices)


def project(cumulative: FloatArray, factors: FloatArray) -> FloatArray:
    """Fill each origin beyond its last observed age, shape (..., origins, ages + 1)."""
    latest_age = last_filled(cumulative)
    projected = np.concatenate([cumulative, cumulative[..., -1:]], axis=-1)
    for age in range(cumulative.shape[-1]):
        grown = projected[..., age] * factors[..., age, None]
        projected[..., age + 1] = np.where(latest_age <= age, grown, projected[..., age + 1])
    return projected
