"""Classic Whittaker-Henderson graduation: weighted least squares with a roughness penalty."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.graduation.banded import BandedFactor
from prevoyance.graduation.penalty import penalty_for
from prevoyance.graduation.poisson import whittaker_poisson
from prevoyance.graduation.result import (
    Graduation,
    checked_counts,
    checked_positions,
    crude_rates,
    floored,
    named,
    per_axis,
)
from prevoyance.graduation.search import by_differences, settle

Weights = Literal["one", "exposure", "relative_exposure", "inverse_variance"]
GCV_COST = 1.4
"""What a degree of freedom counts for. At 1, GCV picks a curve through the noise on up to one table in five."""


def whittaker_classic(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    weights: Weights = "relative_exposure",
    order: int | tuple[int, int] = 2,
    penalty: float | tuple[float, float] | None = None,
    positions: object = None,
    poisson: Graduation | None = None,
) -> Graduation:
    """`smooth_values` on the crude central rates, with negative results raised to zero.

    The inverse variance of a crude rate is exposure / rate. The rate there is the Poisson
    graduation's: the crude one would give infinite weight to a cell without events. `poisson` is that
    graduation, with default options, for a caller who already has it.
    """
    counts, time = checked_counts(events, exposure)
    match weights:
        case "one":
            weight = (time > 0).astype(float)
        case "exposure":
            weight = time
        case "relative_exposure":
            weight = time / time[time > 0].mean()
        case "inverse_variance":
            weight = time / (poisson or whittaker_poisson(counts, time, positions=positions)).rate
        case _:
            raise SettingsError(
                f"Unknown weights {weights!r}: use one, exposure, relative_exposure or inverse_variance."
            )
    smoothed = smooth_values(
        crude_rates(counts, time), weight, order=order, penalty=penalty, positions=positions
    )
    rate, notices = floored(smoothed.rate, smoothed.method)
    return replace(smoothed, rate=rate, notices=notices)


def smooth_values(
    values: ArrayLike,
    weights: ArrayLike,
    *,
    order: int | tuple[int, int] = 2,
    penalty: float | tuple[float, float] | None = None,
    positions: object = None,
) -> Graduation:
    """Smooth any values, such as parameters by age, by classic Whittaker-Henderson.

    It minimises sum w (y - s)^2 + sum_k h_k |Delta_k^order s|^2.

    Args:
        values: y, shape (n,) or (rows, columns). A cell of weight zero may hold anything, NaN included.
        weights: w, zero or more, in the same shape.
        order: The order of the differences, 1 to 4, or one for each axis.
        penalty: h, or one for each axis. By default they minimise GCV = n sum w (y - s)^2 / (n - 1.4 df)^2.
        positions: The places of unevenly spaced cells: an array, or a pair of arrays or None.

    Returns:
        A graduation whose `rate` holds the smoothed values s, in the unit of y. They may be negative.

    Example:
        >>> fit = smooth_values([1.0, 2.0, np.nan, 4.0, 5.0], [1, 1, 0, 1, 1], penalty=10)
        >>> fit.rate.round(2).tolist()
        [1.0, 2.0, 3.0, 4.0, 5.0]
    """
    observed, weight = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
    if observed.shape != weight.shape or observed.ndim not in (1, 2):
        raise DataError(f"Values {observed.shape} and weights {weight.shape} must share a 1-D or 2-D shape.")
    if not (np.isfinite(weight) & (weight >= 0)).all() or not np.isfinite(observed[weight > 0]).all():
        raise DataError(
            "Weights must be finite and not negative, and values finite wherever they have weight."
        )
    roughness = penalty_for(
        checked_positions(positions, observed.shape), per_axis(order, observed.ndim, "order").tolist()
    )
    w, y = roughness.flatten(weight), roughness.flatten(np.where(weight > 0, observed, 0.0))
    cells = int((w > 0).sum())
    if not roughness.is_pinned_by(w > 0):
        raise DataError(f"{cells} cells with weight cannot be smoothed at order {order}; lower the order.")

    def solve(penalties: FloatArray, is_precise: bool) -> tuple[FloatArray, float]:
        factor = roughness.factor(penalties, w) if is_precise else BandedFactor(roughness.band(penalties, w))
        return factor.solve(w * y), float(factor.inverse_diagonals(roughness.offsets[:1])[0] @ w)

    def log_gcv(log_penalties: FloatArray, is_precise: bool = False) -> float:
        try:
            smooth, freedom = solve(np.exp(log_penalties), is_precise)
        except np.linalg.LinAlgError:  # one penalty drowns the smaller weights, which a precise solve keeps
            smooth, freedom = solve(np.exp(log_penalties), is_precise=True)
        spare = cells - GCV_COST * freedom
        if spare < 1e-3:  # worse than any fit with freedom to spare, and the rougher the worse
            return 1e3 - spare
        return float(np.log(cells * (w @ (y - smooth) ** 2) / spare**2 + 1e-300))

    if penalty is None:
        # GCV often has several minima, so a coarse grid comes before the local search.
        bounds = [(np.log(1e-3 * w.mean()), np.log(top)) for top in roughness.ceiling(w.mean())]
        steps = 25 if observed.ndim == 1 else 7
        grid = np.array(list(product(*(np.linspace(low, high, steps) for low, high in bounds))))
        found = scipy.optimize.minimize(
            log_gcv,
            min(grid, key=log_gcv),
            method="L-BFGS-B",
            bounds=bounds,
            options={"eps": 1e-3, "gtol": 1e-4, "maxls": 4},
        )
        penalties = np.exp(settle(by_differences(partial(log_gcv, is_precise=True)), found.x, bounds))
    else:
        penalties = per_axis(penalty, observed.ndim, "penalty")
    try:
        smooth, freedom = solve(penalties, is_precise=True)
    except np.linalg.LinAlgError:
        raise SettingsError(f"The penalty {penalty} is too large for these weights; lower it.") from None
    parameters = named("penalty", penalties) | named("order", roughness.orders)
    return Graduation("whittaker_classic", roughness.table(smooth), freedom, parameters)
