"""Smoothers that look only at neighbouring cells: kernel, LOWESS and moving average."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.graduation.result import (
    Graduation,
    checked_counts,
    checked_positions,
    crude_rates,
    floored,
    named,
    one_way,
    per_axis,
)

Kernel = Literal["gaussian", "epanechnikov", "uniform"]
KERNELS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "gaussian": lambda u: np.exp(-0.5 * u**2),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0.0),
    "uniform": lambda u: (np.abs(u) <= 1).astype(float),
}
LOWESS_FEWEST_POINTS = 4


def nadaraya_watson(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    kernel: Kernel = "gaussian",
    bandwidth: float | tuple[float, float] | None = None,
    positions: object = None,
) -> Graduation:
    """m(x) = sum_j K((x - x_j) / b) d_j / sum_j K((x - x_j) / b) e_j: crude rates weighted by exposure.

    In two dimensions K is a product, with a bandwidth for each axis, in the units of `positions`.
    Without `bandwidth`, it maximises sum(d log m' - e m), where m' is the rate of an event's cell with
    that one event left out. Leaving out whole cells would judge extrapolation at the ends, and undersmooth.
    An empty cell with no exposure in reach takes the rate of the nearest cell that has some.
    statsmodels' kernel regression takes no weights, hence this one.
    """
    counts, time = checked_counts(events, exposure)
    axes = checked_positions(positions, counts.shape)
    if kernel not in KERNELS:
        raise SettingsError(f"Unknown kernel {kernel!r}: use {', '.join(KERNELS)}.")
    exposed = time > 0

    def sums(widths: Sequence[float] | FloatArray) -> tuple[FloatArray, FloatArray]:
        near = [KERNELS[kernel](np.subtract.outer(x, x) / b) for x, b in zip(axes, widths, strict=True)]
        if counts.ndim == 1:
            return near[0] @ counts, near[0] @ time
        return near[0] @ counts @ near[1], near[0] @ time @ near[1]

    def left_out_error(widths: Sequence[float]) -> tuple[int, float]:
        """The number of events that the others make impossible, then minus the likelihood of the rest."""
        near_events, near_time = sums(widths)
        others = near_events - np.minimum(counts, 1.0)
        judged = (counts > 0) & (others > 1e-9 * near_events)
        expected = time[exposed] @ (near_events[exposed] / near_time[exposed])
        likelihood = counts[judged] @ np.log(others[judged] / near_time[judged]) - expected
        return int(np.count_nonzero(counts) - np.count_nonzero(judged)), -float(likelihood)

    if bandwidth is None:
        steps = 60 if counts.ndim == 1 else 20
        widths = np.array(min(product(*(_candidates(axis, steps) for axis in axes)), key=left_out_error))
    else:
        widths = per_axis(bandwidth, counts.ndim, "bandwidth")
    near_events, near_time = sums(widths)
    rate = _filled(crude_rates(near_events, near_time), near_time > 0)
    freedom = float((time[exposed] / near_time[exposed]).sum())
    return Graduation("kernel", rate, freedom, named("bandwidth", widths))


def lowess(
    events: ArrayLike, exposure: ArrayLike, *, span: float = 0.4, positions: object = None
) -> Graduation:
    """A local line through the nearest `span` share of crude rates (at least four), with tricube weights.

    There are no robustness iterations: on thin data they would discard the cells with events.
    A line passes above a convex law, by an amount that grows as the square of the span.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess as local_line

    counts, time, x = one_way(events, exposure, positions, "lowess")
    if not 0 < span <= 1:
        raise SettingsError(f"The LOWESS span must be above 0 and at most 1, not {span}.")
    exposed = time > 0
    size = int(exposed.sum())
    if size < LOWESS_FEWEST_POINTS:
        raise DataError(f"LOWESS needs {LOWESS_FEWEST_POINTS} cells with exposure, and there are {size}.")
    share = max(span, LOWESS_FEWEST_POINTS / size)
    line = local_line(crude_rates(counts, time)[exposed], x[exposed], share, it=0, return_sorted=False)
    rate, notices = floored(np.interp(x, x[exposed], line), "lowess")
    return Graduation("lowess", rate, _lowess_freedom(x[exposed], share), {"span": share}, notices=notices)


def moving_average(
    events: ArrayLike, exposure: ArrayLike, *, half_width: int = 2, positions: object = None
) -> Graduation:
    """The mean of the crude rates of 2 h + 1 cells, empty ones left out.

    Near the ends the window shortens on both sides, so that a trend does not bias it.
    """
    counts, time, _ = one_way(events, exposure, positions, "moving_average")
    if half_width < 1 or half_width != int(half_width):
        raise SettingsError(
            f"The moving average's half width must be a whole number from 1, not {half_width}."
        )
    cells = np.arange(len(counts))
    reach = np.minimum(half_width, np.minimum(cells, cells[::-1]))
    window = (np.abs(np.subtract.outer(cells, cells)) <= reach[:, None]) & (time > 0)
    hat = window / np.maximum(window.sum(axis=1, keepdims=True), 1)
    rate = _filled(hat @ crude_rates(counts, time), window.sum(axis=1) > 0)
    return Graduation("moving_average", rate, float(np.trace(hat)), {"half_width": float(half_width)})


def _lowess_freedom(x: FloatArray, share: float) -> float:
    """The sum of each point's leverage on its own local line, which statsmodels does not return."""
    gaps = np.subtract.outer(x, x)
    reach = np.sort(np.abs(gaps), axis=1)[:, int(share * len(x) + 1e-10) - 1, None]
    weights = np.maximum(1 - np.abs(gaps / reach) ** 3, 0.0) ** 3
    total, first, second = ((weights * gaps**power).sum(axis=1) for power in range(3))
    return float((second / (total * second - first**2)).sum())


def _candidates(axis: FloatArray, steps: int) -> FloatArray:
    if len(axis) == 1:
        return np.ones(1)
    return np.geomspace(0.4 * np.diff(axis).min(), 1.01 * np.ptp(axis), steps)


def _filled(rate: FloatArray, known: BoolArray) -> FloatArray:
    if known.all():
        return rate
    nearest = scipy.ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return rate[tuple(nearest)]
