"""Schnieper's model: claims already reported develop, and new ones arrive in proportion to exposure."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.late_claims.development import (
    ALL_RATIOS,
    Selection,
    estimate,
    extend_variances,
    project,
    ratio,
    selected_ratios,
)
from prevoyance.late_claims.expected_loss import by_origin
from prevoyance.late_claims.triangle import Reserves, Triangle, occurred_part


@dataclass(frozen=True, eq=False, kw_only=True)
class SchnieperReserves(Reserves):
    """`reported` projects the claims known today. Parameters are by age; delta and tau2 are 0 at the first."""

    reported: Reserves
    lambdas: FloatArray
    deltas: FloatArray
    sigma2: FloatArray
    tau2: FloatArray

    @property
    def rbns(self) -> FloatArray:
        return self.reported.reserve

    @property
    def ibnr(self) -> FloatArray:
        return self.reserve - self.rbns

    def with_last_origin_of(self, early: "SchnieperReserves") -> "SchnieperReserves":
        """Project a partial origin as the same early part of the other origins developed; errors are kept."""

        def spliced(own: Reserves, other: Reserves) -> FloatArray:
            return np.vstack([own.projected[:-1], other.projected[-1:]])

        projected, known = spliced(self, early), spliced(self.reported, early.reported)
        whole = self.reported.triangle
        reported = Reserves(whole, known, known[:, -1])
        return replace(
            self, triangle=whole, projected=projected, ultimate=projected[:, -1], reported=reported
        )


def schnieper(
    triangle: Triangle, new_claims: ArrayLike, exposure: ArrayLike, selection: Selection = ALL_RATIOS
) -> SchnieperReserves:
    """Reserves split between the claims already reported and those still to come.

    C[i, j] = C[i, j-1] - D[i, j] + N[i, j], where N comes from new claims and D is the decrease on known ones.
    lambda_j = sum N / sum E and delta_j = sum D / sum C[i, j-1], with Var N = E sigma_j^2 and Var D = C tau_j^2.
    The projection is C[i, j] = C[i, j-1] (1 - delta_j) + lambda_j E_i. With T_j the product of the later
    (1 - delta), age j adds T_j^2 [tau_j^2 C + sigma_j^2 E + C^2 Var(delta_j) + E^2 Var(lambda_j)] to the squared error.

    Args:
        triangle: the cumulative amounts C.
        new_claims: the increments N on claims first reported at each age, shaped like the triangle, with NaN in
            the future.
        exposure: E, in any unit such as life-years; shape (origins,).
        selection: the ratios to use, and a tail; by default all of them, and no tail.

    Returns:
        `SchnieperReserves`: `reserve` = `rbns` + `ibnr` and `se` by origin, `total_reserve` and `total_se`, and
        `lambdas`, `deltas`, `sigma2` and `tau2` by age.

    >>> triangle = Triangle.from_rows([[100, 180], [120]])
    >>> result = schnieper(triangle, new_claims=[[100, 30], [120, np.nan]], exposure=[10, 20])
    >>> result.rbns.tolist(), result.ibnr.tolist()
    ([0.0, 60.0], [0.0, 60.0])
    """
    cumulative, new = triangle.cumulative, np.asarray(new_claims, dtype=float)
    if new.shape != cumulative.shape:
        raise DataError(f"New claims have the shape {new.shape}, and their triangle {cumulative.shape}.")
    size = by_origin(exposure, triangle, "exposure")
    if (size < 0).any() or not size.any():
        raise DataError("Schnieper's exposure must not be negative, nor zero throughout.")
    allowed = selected_ratios(triangle, selection)
    known = estimate(cumulative, allowed, selection.tail, arrivals=new)

    counted = np.hstack([np.ones((len(size), 1), dtype=bool), allowed]) & ~np.isnan(new + cumulative)
    weight = np.where(counted, size[:, None], 0.0)
    new = np.where(weight > 0, new, 0.0)
    lambdas = ratio(new.sum(axis=0), weight.sum(axis=0))
    count = (weight > 0).sum(axis=0)
    squares = ratio((new - lambdas * weight) ** 2, weight).sum(axis=0)
    sigma2 = extend_variances(ratio(squares, np.maximum(count - 1.0, 0)), count > 1)

    reported = project(cumulative, known.factors)
    ahead = np.arange(cumulative.shape[1]) >= triangle.latest_age[:, None]
    arriving, late = np.append(lambdas[1:], 0.0), np.zeros(reported.shape)
    for age, factor in enumerate(known.factors):
        late[:, age + 1] = ahead[:, age] * (late[:, age] * factor + arriving[age] * size)
    projected = reported + late
    ultimate = occurred_part(projected[:, -1], triangle.latest, triangle.occurred_share)

    share = triangle.occurred_share[:, None]
    start, exposed = share * np.where(ahead, projected[:, :-1], 0.0), share * ahead * size[:, None]
    arrival_variance = np.append(sigma2[1:], 0.0)
    lambda_variance = ratio(arrival_variance, np.append(weight.sum(axis=0)[1:], 0.0))
    process = share * (known.sigma2 * np.abs(start) + arrival_variance * exposed)

    def error(own: FloatArray, cells: FloatArray, heads: FloatArray) -> FloatArray:
        estimation = known.factor_variance * cells**2 + lambda_variance * heads**2
        return np.sqrt((known.after_step**2 * (own + estimation)).sum(axis=-1))

    return SchnieperReserves(
        triangle=triangle,
        projected=projected,
        ultimate=ultimate,
        se=error(process, start, exposed),
        total_se=float(error(process.sum(axis=0), start.sum(axis=0), exposed.sum(axis=0))),
        reported=Reserves(replace(triangle, last_origin_share=1.0), reported, reported[:, -1]),
        lambdas=lambdas,
        deltas=np.append(0.0, 1 - known.factors[:-1]),
        sigma2=sigma2,
        tau2=np.append(0.0, known.sigma2[:-1]),
    )
